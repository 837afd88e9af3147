"""Trust-region SQP with no penalty function and no filter."""

import lazy_loader

__version__ = "0.2.0"

# The names in __init__.pyi load on first use, since SciPy takes longer to load than a small solve.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
