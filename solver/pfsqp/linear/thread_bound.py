"""Holds an object that only the thread which made it may free, as feral's solver is."""

import threading
import weakref
from typing import Any


class _Kept(threading.local):
    """Python frees a thread's own attributes in that thread, when it ends."""

    def __init__(self) -> None:
        self.values: dict[weakref.ref[ThreadBound], Any] = {}


_kept = _Kept()


class ThreadBound:
    """If another thread drops this, its value lives until the maker next makes one, or ends."""

    def __init__(self, value: Any) -> None:
        _sweep()
        self._key = weakref.ref(self, _sweep)
        _kept.values[self._key] = value

    @property
    def value(self) -> Any:
        return _kept.values[self._key]


def _sweep(_: object = None) -> None:
    for key in list(_kept.values):
        if key() is None:
            _kept.values.pop(key, None)
