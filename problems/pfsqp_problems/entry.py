"""What is known of a problem before it is loaded."""

from dataclasses import dataclass, replace
from enum import StrEnum

import numpy as np

from pfsqp_problems.base import LoadedProblem
from pfsqp_problems.starts import random_point

FILE_SOURCES = ("nl", "ampl", "sif")  # those whose spec is a path
_ROUNDING = 1e-9


class ConstraintType(StrEnum):
    """The most general kind of constraint in a problem. Complementarity is nonlinear."""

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
        is_linear = problem.linear_rows and problem.complements is None
        return cls.classify(rows=problem.m, linear_rows=is_linear, bounded=bounded)


class ObjectiveType(StrEnum):
    """CUTEst's classes of objective. Each has its initial as its letter in a classification."""

    NONE = "none"
    CONSTANT = "constant"
    LINEAR = "linear"
    QUADRATIC = "quadratic"
    SQUARES = "squares"
    OTHER = "other"

    @classmethod
    def declared(cls, classification: str) -> "ObjectiveType | None":
        return next((kind for kind in cls if kind.name[0] == classification[:1]), None)

    @classmethod
    @np.errstate(all="ignore")
    def of(cls, problem: LoadedProblem) -> "ObjectiveType":
        """From gradients along a line, which cannot tell a sum of squares from another function."""
        if getattr(problem, "objno", 1) == 0:
            return cls.NONE
        random = np.random.default_rng(0)
        a, b = (random_point(problem, 1.0, random) for _ in range(2))
        first, last, between = map(problem.gradient, (a, b, (a + 2 * b) / 3))
        if np.array_equal(first, last) and np.array_equal(first, between):
            return cls.LINEAR if first.any() else cls.CONSTANT
        bend, size = abs(first + 2 * last - 3 * between), abs(first) + abs(last)
        return cls.QUADRATIC if (bend <= _ROUNDING * size.max()).all() else cls.OTHER


@dataclass(frozen=True, kw_only=True)
class Entry:
    """A line of the catalogue: `load(entry.spec)` gives its problem.

    The sizes and the types are None where only loading could tell. `classification` is CUTEst's,
    as in `QLR2-AN-V-V`, and is empty for a problem from elsewhere.
    """

    spec: str
    name: str
    source: str
    n: int | None = None
    m: int | None = None
    constraints: ConstraintType | None = None
    objective: ObjectiveType | None = None
    classification: str = ""

    def __post_init__(self) -> None:
        if self.objective is None:
            object.__setattr__(self, "objective", ObjectiveType.declared(self.classification))


def completed_by(problem: LoadedProblem, entry: Entry) -> Entry:
    kind, objective = ConstraintType.of(problem), entry.objective or ObjectiveType.of(problem)
    return replace(entry, n=problem.n, m=problem.m, constraints=kind, objective=objective)
