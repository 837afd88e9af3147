"""CUTEst with no set-up: the S2MPJ problems (Gratton and Toint), traced into graphs."""

from pfsqp_problems.s2mpj.building import load
from pfsqp_problems.s2mpj.library import SOURCE, default_parameters, definition
from pfsqp_problems.s2mpj.table import describe, names, sif_name

__all__ = ["SOURCE", "default_parameters", "definition", "describe", "load", "names", "sif_name"]
