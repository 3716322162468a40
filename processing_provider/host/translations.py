"""Handing Qt's translations to the code that has no Qt: the core, and a child process."""

from __future__ import annotations

import ast
from collections.abc import Iterator
from pathlib import Path

from ...algorithms import words
from ..locations import ROOT
from ..text import tr

_FOLDERS = ("algorithms", "plugin", "processing_provider/host")


def fill_catalogue() -> None:
    """Qt cannot list its translations, so it is asked for each message in the source."""
    messages = {
        call.args[0].value
        for _, call in tr_calls()
        if isinstance(call.args[0], ast.Constant) and isinstance(call.args[0].value, str)
    }
    words.catalogue.clear()
    words.catalogue.update(zip(messages, map(tr, messages)))


def tr_calls() -> Iterator[tuple[Path, ast.Call]]:
    for path in sorted(path for folder in _FOLDERS for path in (ROOT / folder).rglob("*.py")):
        source = path.read_text(encoding="utf-8")
        if "tr(" not in source or "words" not in source:
            continue
        for node in ast.walk(ast.parse(source)):
            if isinstance(node, ast.Call) and node.args and _name(node.func) == "tr":
                yield path, node


def _name(function: ast.expr) -> str:
    return getattr(function, "id", getattr(function, "attr", ""))
