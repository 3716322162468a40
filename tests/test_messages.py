"""Each message is given a value for every placeholder, also on paths that no other test runs."""

import ast

import pytest
from lib.checkout import ROOT
from lib.messages import FOLDERS

from facility_networks.algorithms.language.templates import placeholders


def english_of(node, assigned):
    """The messages that an expression may be, as far as its own function shows."""
    if isinstance(node, ast.IfExp):
        return english_of(node.body, assigned) + english_of(node.orelse, assigned)
    if isinstance(node, ast.Name):
        return assigned.get(node.id, [])
    is_message = isinstance(node, ast.Call) and getattr(node.func, "id", "") == "tr"
    return [node.args[0].value] if is_message else []


class Unfilled(ast.NodeVisitor):
    def __init__(self):
        self.assigned = {}
        self.found = []

    def visit_FunctionDef(self, node):
        self.assigned = {}
        self.generic_visit(node)

    def visit_Assign(self, node):
        self.generic_visit(node)
        if isinstance(name := node.targets[0], ast.Name):
            self.assigned[name.id] = english_of(node.value, self.assigned)

    def visit_Call(self, node):
        self.generic_visit(node)
        given = {*map(str, range(len(node.args))), *(each.arg for each in node.keywords)}
        is_unpacked = None in given or any(isinstance(each, ast.Starred) for each in node.args)
        if getattr(node.func, "attr", "") == "format" and not is_unpacked:
            for english in english_of(node.func.value, self.assigned):
                if {each.key for each in placeholders(english)} - given:
                    self.found.append(english)


def unfilled(source):
    visitor = Unfilled()
    visitor.visit(ast.parse(source))
    return visitor.found


def test_a_missing_value_is_noticed():
    source = "text = tr('{} km') if short else tr('{name}')\ntext.format(1)\ntr('{} {}').format(1)"
    assert unfilled(source) == ["{name}", "{} {}"]


@pytest.mark.parametrize("folder", FOLDERS)
def test_every_placeholder_is_given_a_value(folder):
    sources = (path.read_text(encoding="utf-8") for path in (ROOT / folder).rglob("*.py"))
    assert [text for source in sources if ".format(" in source for text in unfilled(source)] == []
