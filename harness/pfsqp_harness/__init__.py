"""Runs solvers, judges them, and stores, compares and draws the results."""

import lazy_loader

# The names in __init__.pyi load on first use, since the processes that solve do not need pandas.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
