"""Importing a tool that pfsqp does not install by default."""

from importlib import import_module
from types import ModuleType


def require(module: str, extra: str) -> ModuleType:
    """The module, or an ImportError of one line that names the extra to install.

    A tool that lacks `module` is too old, and gets the same advice. Any other error is its own.
    """
    try:
        return import_module(module)
    except ModuleNotFoundError as error:
        if not f"{module}.".startswith(f"{error.name}."):
            raise
        advice = f'{module} is not installed; run: pip install "pfsqp[{extra}]"'
        raise ModuleNotFoundError(advice, name=error.name) from None
