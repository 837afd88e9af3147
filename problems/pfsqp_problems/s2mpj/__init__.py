"""CUTEst with no set-up: the S2MPJ problems (Gratton and Toint), traced into graphs."""

from pfsqp_problems.s2mpj.building import load
from pfsqp_problems.s2mpj.library import SOURCE, default_parameters, definition
from pfsqp_problems.s2mpj.table import describe, is_tabulated, names, sif_name, standard_entries

__all__ = [
    "SOURCE",
    "default_parameters",
    "definition",
    "describe",
    "is_tabulated",
    "load",
    "names",
    "sif_name",
    "standard_entries",
]
