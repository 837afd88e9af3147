"""Where the Lagrangian's Hessian can have entries, found from first derivatives alone."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array, vstack

from pfsqp.model.start import displaced
from pfsqp.model.user_problem import UserPoint

_MOVES = (0.05, 0.5)  # of each variable's size: off a special start, and across kinks near it
_LONG_ROW = 40  # varying entries; such a row, like f, is seldom dense in its own second derivatives
_MOST_NEIGHBOURS, _FIRST_PROBES = 20, 3  # of a variable in those rows, on average


def hessian_pattern(start: UserPoint) -> Any:
    """A symmetric CSR matrix, or None if it is dense or the functions are undefined nearby."""
    problem, random = start.problem, np.random.default_rng(0)
    near, far = (
        problem.at(displaced(problem, start.x, move * random.uniform(0.5, 1.0, problem.n)))
        for move in _MOVES
    )
    if not np.isfinite((base := _slopes(near)).data).all():
        return None
    varying = ((base != _slopes(start)) + (base != _slopes(far))).astype(float)
    is_long = np.diff(varying.indptr) > _LONG_ROW
    short = varying[np.flatnonzero(~is_long)]
    pattern = short.T @ short
    if (long_rows := np.flatnonzero(is_long)).size:
        if (probed := _probed(near, long_rows, np.unique(varying[long_rows].indices))) is None:
            return None
        pattern = pattern + probed
    return csr_array(pattern)


def _slopes(point: UserPoint, needs_rows: bool = True) -> Any:
    gradient = csr_array(point.gradient[None, :])
    return vstack([gradient, csr_array(point.jacobian)], format="csr") if needs_rows else gradient


def _probed(point: UserPoint, rows: NDArray[np.intp], variables: NDArray[np.intp]) -> Any:
    """Moves together the variables whose places leave one remainder, and sees which slopes change.

    Remainders by two coprime numbers tell a place, and a third weeds out chance pairings. That
    takes about 3√n gradients.
    """
    count, odd = variables.size, math.isqrt(variables.size) + 1 | 1
    divisors = odd, odd + 1, odd + 2
    reactions = []
    for divisor in divisors:
        if (found := _reactions(point, rows, variables, divisor)) is None:
            return None
        reactions.append(found)
    first, second, third = reactions
    owners, remainders = np.nonzero(first)
    pairs, others = csr_array(second)[owners].nonzero()
    owners, remainders = owners[pairs], remainders[pairs]
    places = remainders + odd * ((remainders - others) % (odd + 1))
    is_real = (places < count) & third[owners, places % divisors[2]]
    entries = np.ones(is_real.sum()), (variables[owners[is_real]], variables[places[is_real]])
    pattern = csr_array(entries, shape=(point.x.size, point.x.size))
    return pattern * pattern.T


def _reactions(
    point: UserPoint, rows: NDArray[np.intp], variables: NDArray[np.intp], divisor: int
) -> NDArray[np.bool_] | None:
    """For each variable, the remainders whose variables change a slope in it."""
    problem, needs_rows = point.problem, bool(rows[-1])
    base, moves = (
        _slopes(point, needs_rows)[rows],
        np.random.default_rng(0).uniform(0.5, 1, problem.n),
    )
    moved = displaced(problem, point.x, _MOVES[0] * moves)
    found = np.zeros((problem.n, divisor), bool)
    most = min(_MOST_NEIGHBOURS / divisor, 0.5) * variables.size  # for each probe
    reactions = 0
    for remainder in range(divisor):
        x, group = point.x.copy(), variables[remainder::divisor]
        x[group] = moved[group]
        found[(_slopes(problem.at(x), needs_rows)[rows] != base).indices, remainder] = True
        reactions += int(np.count_nonzero(found[:, remainder]))
        if reactions > most * max(remainder + 1, _FIRST_PROBES):
            return None
    return found[variables]
