"""docs/limits.md states every limit, at the value that the code has."""

import ast
import re
from pathlib import Path

import make_limits
from lib.checkout import ROOT

LIMIT = r"\b_?(?:MAX|MOST)_[A-Z_]+\b"
# These tell that a raster holds some other quantity than was asked for, whatever its size.
NOT_LIMITS = {"_MOST_MARKS", "_MOST_CLASSES"}


def guarding_a_refusal(path):
    """The limits that stand in the condition of an `if` which raises."""
    text = path.read_text(encoding="utf-8")
    if "raise InputError" not in text or not re.search(LIMIT, text):
        return
    for node in ast.walk(ast.parse(text)):
        if isinstance(node, ast.If) and isinstance(node.body[-1], ast.Raise):
            for part in ast.walk(node.test):
                name = getattr(part, "id", None) or getattr(part, "attr", "")
                if re.fullmatch(LIMIT, name):
                    yield path.stem if isinstance(part, ast.Name) else part.value.id, name


def test_the_page_is_current():
    written = make_limits.TARGET.read_text(encoding="utf-8")
    assert written == make_limits.page(), "run scripts/make_limits.py"


def test_no_limit_is_missing():
    script = Path(make_limits.__file__).read_text(encoding="utf-8")
    stated = set(re.findall(rf"(\w+)\.({LIMIT})", script))
    central = {("limits", name) for name in dir(make_limits.limits) if re.fullmatch(LIMIT, name)}
    packages = (ROOT / "algorithms", ROOT / "processing_provider")
    paths = [path for package in packages for path in package.rglob("*.py")]
    local = {found for path in paths for found in guarding_a_refusal(path)}
    assert ("size", "MAX_JOINS") in local
    central_names = {name for _, name in central}
    local = {(file, name) for file, name in local if name not in NOT_LIMITS | central_names}
    assert (central | local) - stated == set()
