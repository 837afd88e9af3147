"""Fails if one of pfsqp's packages imports a module or a name that is private to another.

import-linter sees whole modules only, and its patterns cannot match a leading underscore.
"""

import ast
import sys
from collections.abc import Iterator
from pathlib import Path

PACKAGES = {
    "pfsqp": "solver",
    "pfsqp_problems": "problems",
    "pfsqp_bridges": "harness",
    "pfsqp_harness": "harness",
}


def private_imports(source: str, package: str) -> Iterator[tuple[int, str]]:
    """Each line and full name that a module of `package` should not import."""
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import | ast.ImportFrom):
            prefix = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
            for name in (prefix + alias.name for alias in node.names):
                owner, *parts = name.split(".")
                is_private = any(part.startswith("_") and not part.endswith("__") for part in parts)
                if is_private and owner in PACKAGES and owner != package:
                    yield node.lineno, name


def faults(root: Path) -> Iterator[str]:
    for package, folder in PACKAGES.items():
        for path in sorted((root / folder / package).rglob("*.py")):
            file = path.relative_to(root / folder).as_posix()
            for line, name in private_imports(path.read_text(encoding="utf-8"), package):
                yield f"{folder}/{file}:{line}: {name} is private to another package"


if __name__ == "__main__":
    sys.exit("\n".join(faults(Path(__file__).parents[1])) or 0)
