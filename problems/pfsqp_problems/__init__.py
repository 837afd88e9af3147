"""Turns a name or a file into a `pfsqp.Problem`."""

from pfsqp_problems.base import LoadedProblem
from pfsqp_problems.entry import Entry
from pfsqp_problems.errors import ProblemError
from pfsqp_problems.identity import fingerprint
from pfsqp_problems.selection import load, select
from pfsqp_problems.sets import problem_sets
from pfsqp_problems.sources import source_status
from pfsqp_problems.starts import perturbed

__all__ = [
    "Entry",
    "LoadedProblem",
    "ProblemError",
    "fingerprint",
    "load",
    "perturbed",
    "problem_sets",
    "select",
    "source_status",
]
