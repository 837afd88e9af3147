"""What is known of a problem before it is loaded."""

from dataclasses import dataclass
from enum import StrEnum

import numpy as np

from pfsqp_problems.base import LoadedProblem


class ConstraintType(StrEnum):
    """The most general kind of constraint in a problem."""

    NONE = "none"
    BOUNDS = "bounds"
    LINEAR = "linear"
    NONLINEAR = "nonlinear"

    @classmethod
    def classify(cls, *, rows: int, linear_rows: bool, bounded: bool) -> "ConstraintType":
        if rows:
            return cls.LINEAR if linear_rows else cls.NONLINEAR
        return cls.BOUNDS if bounded else cls.NONE

    @classmethod
    def of(cls, problem: LoadedProblem) -> "ConstraintType":
        bounded = bool(np.isfinite(problem.lower).any() or np.isfinite(problem.upper).any())
        return cls.classify(rows=problem.m, linear_rows=problem.linear_rows, bounded=bounded)


@dataclass(frozen=True, kw_only=True)
class Entry:
    """A line of the catalogue: `load(entry.spec)` gives its problem.

    The sizes and the constraint type are None where only loading could tell.
    """

    spec: str
    name: str
    source: str
    n: int | None = None
    m: int | None = None
    constraints: ConstraintType | None = None
