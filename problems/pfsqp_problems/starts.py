"""Seeded starting points near a problem's own."""

import copy
from typing import TypeVar

import numpy as np

from pfsqp.problem import Vector
from pfsqp_problems.base import LoadedProblem
from pfsqp_problems.errors import ProblemError

AnyProblem = TypeVar("AnyProblem", bound=LoadedProblem)

SPREAD = 0.1
_ATTEMPTS = 20


def perturbed(problem: AnyProblem, seed: int) -> AnyProblem:
    """A copy that starts within the bounds, up to 0.1·max(1, |x0|) from x0 in each variable.

    Where the functions are undefined at the point drawn, another is drawn at half the distance.
    """
    if not isinstance(seed, int | np.integer) or seed < 0:
        raise ProblemError(f"the seed must be a whole number from 0 up, not {seed!r}")
    random = np.random.default_rng(seed)
    for attempt in range(_ATTEMPTS):
        start = random_point(problem, SPREAD / 2**attempt, random)
        if np.isfinite(problem.objective(start)) and np.isfinite(problem.constraints(start)).all():
            break
    moved = copy.copy(problem)
    moved.x0 = start
    return moved


def random_point(problem: LoadedProblem, spread: float, random: np.random.Generator) -> Vector:
    """Uniform in the part of a box round x0 that lies within the bounds."""
    centre = np.clip(problem.x0, problem.lower, problem.upper)
    reach = spread * np.maximum(1.0, np.abs(centre))
    low, high = np.maximum(problem.lower, centre - reach), np.minimum(problem.upper, centre + reach)
    return np.minimum(low + random.random(problem.n) * (high - low), high)
