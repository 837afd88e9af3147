"""A problem with some of its attributes replaced."""

from types import SimpleNamespace
from typing import Any


class Altered(SimpleNamespace):
    """What is not given comes from `original`."""

    def __getattr__(self, name: str) -> Any:
        return getattr(self.original, name)
