"""Imported functions, from the libraries that the user's environment names and from no others."""

import atexit
import ctypes
import os
import re
from functools import cache

from _pfsqp_reader import ImportedFunction, Library, register_library

# As in the AMPL Solver Library: the first variable that is set, with a path a line or in quotes.
_VARIABLES = ("ampl_funclibs", "AMPLFUNC")
_PATH = re.compile(r""""([^"]+)"|'([^']+)'|(\S(?:[^\r\n\t]*\S)?)""")
_ENTRY_POINTS = ("funcadd_ASL", "funcadd")


def find_function(name: bytes) -> ImportedFunction | str:
    """The function from the first library that has it, or else why there is none."""
    variable = next(filter(os.environ.get, _VARIABLES), _VARIABLES[-1])
    paths = ["".join(groups) for groups in _PATH.findall(os.environ.get(variable, ""))]
    reasons = [f"no library in ${variable} has it" if paths else f"set ${variable} to its library"]
    for path in paths:
        try:
            if (function := _load(os.path.abspath(path)).find(name)) is not None:
                return function
        except OSError as error:
            reasons.append(f"cannot load {' '.join(str(error).split())}")
    cause = f"imported functions, such as {name.decode(errors='replace')[:60]!r}"
    return f"{cause} ({'; '.join(reasons)})".encode(errors="backslashreplace").decode()


@cache
def _load(path: str) -> Library:
    """The path is absolute, so that the system's folders are not searched for the name."""
    shared = ctypes.CDLL(path)
    for entry_point in _ENTRY_POINTS:
        if hasattr(shared, entry_point):
            library = register_library(ctypes.cast(shared[entry_point], ctypes.c_void_p).value or 0)
            atexit.register(library.clean_up)
            return library
    raise OSError(f"{path}: it has no {_ENTRY_POINTS[0]}, so it is not a library for AMPL")
