"""Mehrotra's predictor-corrector method, which finds the active set of an affine inequality."""

import time
from typing import NamedTuple

import numpy as np

from pfsqp.companions.vi.affine import REGULARISATION, Affine, factorise
from pfsqp.problem import Vector

_MOST_ITERATIONS = 80
_PATIENCE = 15  # iterations with no real fall in the error
_TO_THE_BOUNDARY = 0.99
_ACCURACY = 1e-10


class _State(NamedTuple):
    step: Vector
    equality_multipliers: Vector  # one for each constraint; zero for an inequality
    slacks: Vector  # one for each finite side of an inequality
    prices: Vector  # the sides' multipliers


class InteriorPoint:
    """Converges when B is monotone and a solution exists; otherwise its answer is a guess."""

    def __init__(self, affine: Affine) -> None:
        self._affine = affine
        self._equal = affine.lower == affine.upper
        lower = np.flatnonzero(np.isfinite(affine.lower) & ~self._equal)
        upper = np.flatnonzero(np.isfinite(affine.upper) & ~self._equal)
        self._owner = np.concatenate((lower, upper))
        self._sign = np.concatenate((np.ones(lower.size), -np.ones(upper.size)))
        self._limit = np.concatenate((affine.lower[lower], affine.upper[upper]))

    def solve(self, deadline: float) -> tuple[Vector, Vector]:
        """The step and multipliers with the least error seen."""
        affine = self._affine
        size = max(affine.size, np.finfo(float).tiny ** 0.25)
        slacks = np.maximum(-self._sign * self._limit, size)
        state = _State(
            np.zeros(affine.offset.size), np.zeros(affine.lower.size), slacks, size**2 / slacks
        )
        best, least = (state.step, self._multipliers(state)), np.inf
        improved = 0
        for iteration in range(_MOST_ITERATIONS):
            state = self._advance(state)
            answer = state.step, self._multipliers(state)
            error = affine.error(*answer)
            if error < 0.9 * least:
                improved = iteration
            if error < least:
                best, least = answer, error
            hopeless = error == np.inf or iteration > improved + _PATIENCE
            if error <= _ACCURACY * size or hopeless or time.perf_counter() > deadline:
                break
        return best

    def _multipliers(self, state: _State) -> Vector:
        return state.equality_multipliers + self._by_constraint(self._sign * state.prices)

    def _by_constraint(self, by_side: Vector) -> Vector:
        return np.bincount(self._owner, by_side, minlength=self._equal.size).astype(float)

    def _advance(self, state: _State) -> _State:
        affine, n = self._affine, state.step.size
        _, _, slacks, prices = state
        values = affine.values(state.step)
        shortfall = self._sign * (values[self._owner] - self._limit) - slacks
        excess = np.where(self._equal, values - affine.lower, 0.0)
        imbalance = affine.imbalance(state.step, self._multipliers(state))
        stiffness = self._by_constraint(prices / slacks) + self._equal / REGULARISATION + 1e-30
        solve = factorise(affine.matrix, affine.rows, stiffness[:n], 1 / stiffness[n:])

        def direction(products: Vector | float) -> _State:
            """Newton's step toward slacks·prices = products."""
            pull = (products - prices * (slacks + shortfall)) / slacks
            force = self._by_constraint(self._sign * pull) - excess / REGULARISATION
            move, on_rows = solve(force[:n] - imbalance, force[n:] / stiffness[n:])
            on_bounds = imbalance + affine.matrix @ move - on_rows @ affine.rows
            change = self._sign * affine.values(move)[self._owner]
            on_equalities = self._equal * np.concatenate((on_bounds, on_rows))
            return _State(move, on_equalities, change + shortfall, pull - prices / slacks * change)

        move = direction(0.0)
        if slacks.size:
            predicted = _moved(state, move, 1.0)
            centring = (predicted.slacks @ predicted.prices / (slacks @ prices)) ** 3
            mean = slacks @ prices / slacks.size
            move = direction(np.minimum(centring, 1.0) * mean - move.slacks * move.prices)
        return _moved(state, move, _TO_THE_BOUNDARY)


def _moved(state: _State, move: _State, share: float) -> _State:
    """The longest move, up to the whole, that goes at most `share` of the way to the boundary."""
    shrinkage = np.concatenate((-move.slacks / state.slacks, -move.prices / state.prices))
    length = share / shrinkage.max(initial=share)
    return _State(*(now + length * change for now, change in zip(state, move, strict=True)))
