"""The provider and the plugin import one way, as the core does."""

import ast
from graphlib import TopologicalSorter

import pytest
from lib.checkout import ROOT

# Each imports only from itself and from those after it. A file that is not named comes last.
ORDERS = {
    "processing_provider": [
        *("provider", "models", "tools", "base", "writing", "reports", "styles", "reading"),
        *("second_language", "parameters", "model_steps", "run", "host"),
    ],
    "plugin": ["lifecycle", "menu", "panel"],
}


def imports(package):
    """For each module of the package, those of it that it imports, as tuples of names."""
    found = {}
    for path in (ROOT / package).rglob("*.py"):
        own = path.relative_to(ROOT).with_suffix("").parts
        used = set()
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.ImportFrom) and node.level:
                module = (*own[: -node.level], *filter(None, (node.module or "").split(".")))
                is_folder = ROOT.joinpath(*module).is_dir()
                used |= {(*module, name.name) for name in node.names} if is_folder else {module}
        found[own[1:]] = {module[1:] for module in used if module[0] == package}
    assert any(found.values())
    return found


@pytest.mark.parametrize("package", ORDERS)
def test_no_import_runs_backwards(package):
    order = ORDERS[package]

    def rank(module):
        return order.index(module[0]) if module[0] in order else len(order)

    found = imports(package)
    assert [(own, used) for own in found for used in found[own] if rank(used) < rank(own)] == []
    assert {module[0] for module in found if len(module) > 1} <= set(order)


@pytest.mark.parametrize("package", ORDERS)
def test_no_modules_import_each_other_in_a_circle(package):
    found = imports(package)
    assert set(TopologicalSorter(found).static_order()) >= set(found)
