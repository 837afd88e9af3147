"""Writes docs/reference.md from the docstrings of the public names."""

import inspect
from collections.abc import Iterator
from enum import Enum
from importlib import import_module
from pathlib import Path
from typing import Any

PAGE = Path(__file__).parents[1] / "docs" / "reference.md"
MODULES = (
    *("pfsqp", "pfsqp_problems", "pfsqp_bridges", "pfsqp_bridges.casadi"),
    *("pfsqp_bridges.cyipopt", "pfsqp_harness"),
)
HEAD = """# Reference

The public names. Each keeps working, or has its upgrade step in [the changelog](../CHANGELOG.md).
`python scripts/write_reference.py` writes this page from their docstrings.
"""


def page() -> str:
    return "\n".join([HEAD, *(part for name in MODULES for part in _module(name))])


def _module(name: str) -> Iterator[str]:
    module = import_module(name)
    yield f"## `{name}`\n\n{inspect.getdoc(module)}\n"
    values = {each: getattr(module, each) for each in sorted(module.__all__, key=str.lower)}
    if constants := [f"`{each}`" for each, value in values.items() if not callable(value)]:
        yield f"Constants: {', '.join(constants)}.\n"
    for each, value in values.items():
        if callable(value):
            yield from _entry(each, value)


def _entry(name: str, value: Any) -> Iterator[str]:
    yield f"### `{name}`\n"
    if not inspect.isclass(value) or _is_made_by_users(value):
        yield f"`{name}{_arguments(value)}`\n"
    if text := inspect.cleandoc(value.__doc__ or ""):
        yield text + "\n"
    members = vars(value).items() if inspect.isclass(value) else ()
    methods = [
        f"- `{each}{_arguments(member)}`: {' '.join(member.__doc__.split())}\n"
        for each, member in members
        if inspect.isfunction(member) and member.__doc__ and not each.startswith("_")
    ]
    yield from ["".join(methods)] if methods else []


def _is_made_by_users(kind: type) -> bool:
    is_plain = not (issubclass(kind, Enum | Exception) or getattr(kind, "_is_protocol", False))
    return is_plain and "__init__" in vars(kind)


def _arguments(function: Any) -> str:
    """Without annotations, whose text differs between versions of NumPy."""
    signature, none = inspect.signature(function), inspect.Parameter.empty
    kept = [each.replace(annotation=none) for each in signature.parameters.values()]
    kept = [each for each in kept if each.name != "self" and not each.name.startswith("_")]
    return str(signature.replace(parameters=kept, return_annotation=none))


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
