"""Tell problems apart by what they are: one name can mean different problems."""

import hashlib
from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike

from pfsqp_problems.base import LoadedProblem

# Values are rounded on a grid whose step is irrational, so that no round number lies at a tie.
_STEPS_PER_UNIT = np.pi * 1e6


def fingerprint(problem: LoadedProblem) -> str:
    """Sixteen hex digits that depend on the problem's source, start, bounds and functions.

    They depend on no name or path, and not on the last digits, which differ between machines.
    """
    start = np.clip(problem.x0, problem.lower, problem.upper)
    # A second point tells apart functions that are equal at the start, often a point of zeros.
    nearby = np.clip(start + 0.01 * np.sin(1 + np.arange(problem.n)), problem.lower, problem.upper)
    data = [problem.x0, problem.lower, problem.upper, problem.row_lower, problem.row_upper]
    data += [] if problem.complements is None else [problem.complements.astype(float)]
    values = [_summary(problem, start), _summary(problem, nearby)]
    return digest([problem.source, "max" if problem.maximize else "min"], data + values)


def digest(labels: Iterable[str], arrays: Iterable[ArrayLike]) -> str:
    """A hash of labels and of numbers, rounded to about 3e-7, relatively where they exceed 1."""
    hashed = hashlib.sha256("\0".join(labels).encode())
    for array in arrays:
        steps = np.round(np.arcsinh(np.asarray(array, dtype=float)) * _STEPS_PER_UNIT)
        whole = np.nan_to_num(steps, nan=2**62, posinf=2**61, neginf=-(2**61)).astype("<i8")
        hashed.update(f"{whole.shape}".encode() + whole.tobytes())
    return hashed.hexdigest()[:16]


def _summary(problem: LoadedProblem, x: np.ndarray) -> np.ndarray:
    # One sum for all rows: each further number is another chance to round differently elsewhere.
    weights = 2 + np.cos(np.arange(problem.m))
    with np.errstate(all="ignore"):
        return np.array([problem.objective(x), weights @ np.arcsinh(problem.constraints(x))])
