"""Turns a name or a file into a `pfsqp.Problem`."""

import lazy_loader

# The names in __init__.pyi load on first use, since a .nl file needs neither CasADi nor SciPy.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
