"""Once anything imports SciPy, Pyomo imports `scipy.stats` and more, which takes seconds."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def unseen_by_pyomo() -> Iterator[None]:
    """Pyomo then does so when it first uses SciPy itself."""
    pyomo = sys.modules.get("pyomo.common.dependencies")
    hooks = pyomo.DeferredImportCallbackFinder._callbacks if pyomo else {}
    waiting = hooks.pop("scipy", None)
    try:
        yield
    finally:
        if waiting is not None:
            hooks["scipy"] = waiting
