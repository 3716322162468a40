"""Every message that the source hands to `tr`."""

from __future__ import annotations

import ast
from functools import cache
from typing import NamedTuple

from .checkout import ROOT

FOLDERS = ("plugin", "processing_provider", "algorithms")


class Message(NamedTuple):
    english: str
    meaning: str = ""


@cache
def messages() -> dict[Message, list[str]]:
    """With the files that use each, in the order in which they are read."""
    found: dict[Message, list[str]] = {}
    for folder in FOLDERS:
        paths = (ROOT / folder).rglob("*.py")
        for name in sorted(path.relative_to(ROOT).as_posix() for path in paths):
            for message in _in_file(name):
                found.setdefault(message, []).append(name)
    return found


def _in_file(name: str) -> list[Message]:
    source = (ROOT / name).read_text(encoding="utf-8")
    if "tr(" not in source:
        return []
    nodes = ast.walk(ast.parse(source))
    calls = [node for node in nodes if isinstance(node, ast.Call) and _name(node.func) == "tr"]
    calls.sort(key=lambda call: (call.lineno, call.col_offset))
    for call in calls:
        if call.keywords or not all(isinstance(each, ast.Constant) for each in call.args):
            raise ValueError(f"{name}:{call.lineno}: give tr literals, or it cannot be translated")
    return [Message(*map(ast.literal_eval, call.args)) for call in calls]


def _name(function: ast.expr) -> str:
    return getattr(function, "id", getattr(function, "attr", ""))
