"""An interior iterate and its Newton equations."""

from dataclasses import dataclass

import numpy as np

from pfsqp.problem import Vector
from pfsqp.subproblems.sparse.kkt import TIGHT
from pfsqp.subproblems.sparse.program import SHIFT_GROWTH, Point, Program

_LEAST_SHIFT = 1e-8


@dataclass(slots=True)
class Direction:
    move: Vector  # of the step, then minus that of the rows' multipliers
    slacks: Vector
    duals: Vector


class Barrier:
    """Each finite side of an inequality has a positive slack and dual; the start is infeasible."""

    def __init__(self, program: Program, start: Point, length: float) -> None:
        """`length` is a guess at the size of the answer."""
        self.program = program
        below = np.flatnonzero(np.isfinite(program.lower) & ~program.equal)
        above = np.flatnonzero(np.isfinite(program.upper) & ~program.equal)
        self._owners = np.concatenate([below, above])
        self._signs = np.repeat([1.0, -1.0], [len(below), len(above)])
        self._bounds = np.concatenate([program.lower[below], program.upper[above]])
        self.count = max(len(self._owners), 1)
        self.shift = self._last_shift = 0.0  # of the Hessian, in the latest factors
        self.remaining = 1.0  # the share of the start's infeasibility

        n, self.point = program.n, start
        margins = np.minimum(length, (program.upper - program.lower)[self._owners] / 2)
        force = max(abs(start.multipliers).max(), length)
        self.slacks = np.maximum(self._distances(), margins)
        self.duals = force * margins.sum() / self.count / self.slacks
        multipliers = np.where(program.equal, start.multipliers, self.signed_sum(self.duals))
        self.point = program.point(start.values[:n], multipliers[n:])

    @property
    def mu(self) -> float:
        return float(self.slacks @ self.duals) / self.count

    def signed_sum(self, by_side: Vector) -> Vector:
        """For each variable and row, its lower side's value less its upper side's."""
        return self._sum(self._signs * by_side)

    def factor(self) -> bool:
        """Factor with about the least shift of the Hessian that makes the model convex."""
        program, kkt, n = self.program, self.program.kkt, self.program.n
        self._weights = np.maximum(self._sum(self.duals / self.slacks), 1e-30)
        self._weights[program.equal] = np.inf
        self._gaps = self._distances() - self.slacks
        diagonal = np.concatenate(
            [self._weights[:n] + program.shift, program.softness + 1 / self._weights[n:]]
        )
        first = max(self._last_shift / 3 or 1e-3 * kkt.convexifying_shift, _LEAST_SHIFT)
        shift = 0.0
        while not kkt.factor(diagonal):
            if program.is_late():
                return False
            if not shift <= kkt.convexifying_shift < np.inf:  # so the factors are wrong
                return False
            shift = SHIFT_GROWTH * shift or first
            diagonal[:n] = self._weights[:n] + program.shift + shift
        self.shift, self._last_shift = shift, shift or self._last_shift
        return True

    def newton(self, products: Vector | float, refined: bool = True) -> Direction:
        """Newton's direction toward feasibility, stationarity and slack·dual = products."""
        program, point, n = self.program, self.point, self.program.n
        aims = (products - self.duals * self._gaps) / self.slacks
        rhs = self.signed_sum(aims) - point.multipliers
        rhs[:n] *= ~program.equal[:n]
        rhs[n:] = np.where(
            program.equal[n:], program.lower[n:] - point.values[n:], rhs[n:] / self._weights[n:]
        )
        if refined:
            # Far from the answer a rough direction does as well.
            looseness = min(max(1e-4 * self.mu / program.product_tolerance(point), 1.0), 1e4)
            move = program.kkt.solve(rhs, looseness * TIGHT)
        else:
            move = program.kkt.estimate(rhs)
        slacks = self._slack_change(move, rhs[n:]) + self._gaps
        return Direction(move, slacks, (products - self.duals * slacks) / self.slacks - self.duals)

    def response(self, force: Vector) -> Direction:
        """The direction that a force on the variables gives. It keeps every residual."""
        zeros = np.zeros(self.program.kkt.m)
        move = self.program.kkt.estimate(np.concatenate([force, zeros]))
        return Direction(move, self._slack_change(move, zeros), np.zeros(len(self.duals)))

    def advance(self, direction: Direction, primal: float, dual: float, rows: float) -> None:
        """Move the step and slacks, the duals, and the rows' multipliers by these lengths."""
        n = self.program.n
        self.slacks = self.slacks + primal * direction.slacks
        self.duals = self.duals + dual * direction.duals
        self.point = self.program.point(
            self.point.values[:n] + primal * direction.move[:n],
            self.point.multipliers[n:] - rows * direction.move[n:],
        )

    def _slack_change(self, move: Vector, row_rhs: Vector) -> Vector:
        n = self.program.n
        change = np.concatenate([move[:n], row_rhs + move[n:] / self._weights[n:]])
        return self._signs * change[self._owners]

    def _distances(self) -> Vector:
        return self._signs * (self.point.values[self._owners] - self._bounds)

    def _sum(self, by_side: Vector) -> Vector:
        return np.bincount(self._owners, by_side, len(self.program.lower)).astype(float, copy=False)


def reach(values: Vector, change: Vector, fraction: float = 1.0, most: float = 1.0) -> float:
    """That fraction of the way to the first zero, but no farther than `most`."""
    return fraction / max(-(change / values).min(initial=0.0), fraction / most)
