"""The interior method's two kinds of step. Each returns the primal step length."""

import numpy as np

from pfsqp.problem import Vector
from pfsqp.subproblems.sparse.barrier import Barrier, Direction, reach
from pfsqp.subproblems.sparse.program import NOISE_SHIFT

_BLOCKED = 0.3  # a predictor step this short means that μ is too small for the infeasibility
_WIDENING = 10.0
_BLOCKAGE = 0.2
_LONGEST_DESCENT = 4.0  # a shifted Hessian overstates the curvature, so longer steps may pay
# Gains, as shares of the duality gap, below which μ falls and above which it rises.
_SOLVED_GAIN, _CRAWLING_GAIN = 0.03, 0.5
_INVERSE_ITERATIONS = 4


def predictor_corrector(barrier: Barrier, is_outside: bool) -> float:
    """Mehrotra's step, for a model that is convex."""
    slacks, duals, mu = barrier.slacks, barrier.duals, barrier.mu
    predictor = barrier.newton(0.0, refined=False)
    primal, dual = reach(slacks, predictor.slacks), reach(duals, predictor.duals)
    gap = (slacks + primal * predictor.slacks) @ (duals + dual * predictor.duals)
    centring = min(gap / barrier.count / mu, 1.0) ** 3 if mu > 0 else 0.0
    if primal < _BLOCKED and is_outside and barrier.remaining > 1e-8:
        centring = _WIDENING  # where the region is empty, this soon drives y to a certificate
    second_order = predictor.slacks * predictor.duals * min(1.0, 10 * primal * dual)
    fraction = min(max(0.99, 1 - centring), 0.9999)
    direction = barrier.newton(centring * mu - second_order)
    primal = reach(slacks, direction.slacks, fraction)
    dual = reach(duals, direction.duals, fraction)
    # Unequal lengths spoil a QP's stationarity, which is worth it only to get past a blockage.
    if min(primal, dual) > _BLOCKAGE:
        primal = dual = min(primal, dual)
    barrier.advance(direction, primal, dual, dual)
    barrier.remaining *= 1 - primal
    return primal


class Descent:
    """Steps that lower the barrier function, for a model that is not convex.

    Mehrotra's rule would cut μ long before the step settles, and then crawl from bound to bound.
    """

    def __init__(self, barrier: Barrier) -> None:
        self._barrier = barrier
        self._mu = barrier.mu / 2
        self._probe = np.random.default_rng(0).standard_normal(barrier.program.n)

    def step(self) -> float:
        barrier, mu = self._barrier, self._mu
        direction = barrier.newton(mu)
        length = reach(barrier.slacks, direction.slacks, 0.99)
        is_solved = False
        if barrier.remaining < 1e-3:
            section = _Section(barrier, direction, mu)
            lengths = [share * length for share in (1.0, 0.9, 0.6, 0.3)]
            if length == 1:
                farthest = reach(barrier.slacks, direction.slacks, 0.9, _LONGEST_DESCENT)
                lengths += [farthest, farthest / 2]
            length = section.best_of(lengths) or length
            gain = section.gain / (mu * barrier.count)
            is_solved = gain < _SOLVED_GAIN
            self._mu *= 0.2 if is_solved else 2.0 if gain > _CRAWLING_GAIN else 1.0
        elif length > 0.5:
            self._mu /= 2
        dual = reach(barrier.duals, direction.duals, 0.99)
        barrier.advance(direction, length, dual, min(length, 1.0))
        barrier.remaining *= abs(1 - length)
        if is_solved and barrier.shift > NOISE_SHIFT:
            self._leave_saddle(mu)
        return length

    def _leave_saddle(self, mu: float) -> None:
        """Follow negative curvature, found by inverse iteration with the shifted factors."""
        barrier, n = self._barrier, self._barrier.program.n
        for _ in range(_INVERSE_ITERATIONS):
            direction = barrier.response(self._probe)
            self._probe = direction.move[:n] / (abs(direction.move[:n]).max() or 1.0)
        direction = barrier.response(self._probe)
        section = _Section(barrier, direction, mu)
        if section.curvature >= 0:
            return
        sign = 1.0 if section.gain >= 0 else -1.0
        farthest = sign * reach(barrier.slacks, sign * direction.slacks, 0.9, 1e30)
        length = section.best_of([farthest, farthest / 3, farthest / 10])
        barrier.advance(direction, length, 0.0, 0.0)
        self._mu = max(self._mu, -0.1 * section.change(length) / barrier.count)


class _Section:
    """The barrier function along one direction."""

    def __init__(self, barrier: Barrier, direction: Direction, mu: float) -> None:
        program, point, n = barrier.program, barrier.point, barrier.program.n
        step = direction.move[:n]
        # The equations' multipliers cancel the effect of what infeasibility is left.
        multipliers = (point.multipliers[n:] - direction.move[n:]) * program.equal[n:]
        self._slope = float(step @ program.point(point.values[:n], multipliers).multipliers[:n])
        image = program.point(step, np.zeros(program.kkt.m)).multipliers[:n] - program.gradient
        self.curvature = float(step @ image)
        self._ratios: Vector = direction.slacks / barrier.slacks
        self._mu = mu
        self.gain = mu * self._ratios.sum() - self._slope  # minus the derivative at 0

    def best_of(self, lengths: list[float]) -> float:
        """The length with the lowest value, or 0 if none lowers it."""
        return min([0.0, *lengths], key=self.change)

    def change(self, length: float) -> float:
        model = length * (self._slope + length * self.curvature / 2)
        return model - self._mu * np.log1p(length * self._ratios).sum() if length else 0.0
