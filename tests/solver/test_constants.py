"""The method's numbers have names."""

import ast
from pathlib import Path

import pytest

import pfsqp

PACKAGE = Path(pfsqp.__file__).parent
FOLDERS = ("method", "steps", "driver", "linear", "model")
PLAIN = {0, 1, 2, 0.5}  # as in the formulas, and in halving and doubling


@pytest.mark.parametrize("folder", FOLDERS)
def test_no_function_holds_an_unnamed_constant(folder):
    files = list((PACKAGE / folder).rglob("*.py"))
    unnamed = {
        f"{path.relative_to(PACKAGE)}:{node.lineno}: {node.value}"
        for path in files
        for function in ast.walk(ast.parse(path.read_text(encoding="utf-8")))
        if isinstance(function, ast.FunctionDef)
        for node in ast.walk(function)
        if isinstance(node, ast.Constant) and type(node.value) in (int, float)
        if node.value not in PLAIN
    }
    assert files
    assert not unnamed, "\n".join(sorted(unnamed))
