"""Linearisations from points round an iterate, and the QP that heeds them all.

This is the proximal bundle model of Kiwiel and Lemaréchal. A cut from elsewhere is trusted less by
what it misses at the centre, and by its distance, so that the functions need not be convex.
"""

from collections import deque

import numpy as np

from pfsqp.linear.dense_qp import DenseBackend
from pfsqp.linear.matrices import dense
from pfsqp.linear.qp import Region, Solution
from pfsqp.model.point import Point
from pfsqp.model.precision import SHORT_MOVE, TINY
from pfsqp.problem import Vector

_DISTRUST = 1e-2  # of a function's slope, for a cut at a distance of x's own size


class Bundle:
    def __init__(self, backend: DenseBackend, capacity: int) -> None:
        self._backend = backend
        # The latest: x, and the values and slopes of f and the rows.
        self._cuts: deque[tuple[Vector, Vector, Vector]] = deque(maxlen=capacity)

    def add(self, point: Point) -> None:
        values = np.append(point.objective, point.constraints)
        self._cuts.append((point.x, values, np.vstack([point.gradient, dense(point.jacobian)])))

    def propose(self, centre: Point, multipliers: Vector, stiffness: float) -> Solution:
        """Minimises t + ½·stiffness·‖s‖², where t, its value, is the highest cut of f."""
        n, rows, sizes = centre.x.size, centre.form.rows, np.maximum(1.0, np.abs(centre.x))
        places, values, slopes = (np.array(part) for part in zip(*self._cuts, strict=True))
        offsets = centre.x - places
        distances = np.abs(offsets / sizes).max(axis=1)
        misses = np.append(centre.objective, centre.constraints) - values
        misses -= np.einsum("kin,kn->ki", slopes, offsets)
        steepest, squares = np.abs(slopes * sizes).max(axis=2), distances[:, None] ** 2
        distrust = _DISTRUST * steepest
        # A cut that lies above f shows how far from convex f is.
        is_far = distances > SHORT_MOVE  # from nearer cuts, rounding would pass for concavity
        concavity = (-misses[is_far, 0] / squares[is_far, 0]).max(initial=0.0)
        distrust[:, 0] = np.maximum(distrust[:, 0], 2 * concavity)
        slack = np.maximum(np.abs(misses), distrust * squares)
        nearest = int(np.argmin(distances))
        slack[nearest, 1:] *= rows.lower < rows.upper

        # Of an equality's two sides, cuts from elsewhere heed the one that its multiplier holds.
        is_equal = rows.lower == rows.upper
        lower = np.append(-np.inf, np.where(is_equal & (multipliers <= 0), -np.inf, rows.lower))
        upper = np.append(
            centre.objective, np.where(is_equal & (multipliers >= 0), np.inf, rows.upper)
        )
        here = np.append(centre.objective, centre.constraints)
        lower, upper = lower - here - slack, upper - here + slack
        lower[nearest, 1:] = rows.lower - here[1:] - slack[nearest, 1:]
        upper[nearest, 1:] = rows.upper - here[1:] + slack[nearest, 1:]
        is_new = (slopes != slopes[nearest]).any(axis=2) & (
            np.minimum(-lower, upper) < n * steepest
        )
        is_new[nearest], is_new[:, 0] = True, True
        function = np.nonzero(is_new)[1]

        unit = max(steepest[:, 0].max(), TINY)  # of t
        jacobian = np.column_stack([slopes[is_new], -unit * (function == 0)])
        below, above = centre.form.variables.steps_from(centre.x, np.inf)
        bounds = np.append(below, -np.inf), np.append(above, np.inf)
        qp = self._backend.minimize(
            np.diag(np.append(stiffness / sizes**2, 0.0)),
            np.append(np.zeros(n), unit),
            Region(jacobian, lower[is_new], upper[is_new], *bounds),
        )
        totals = np.bincount(function, qp.multipliers, here.size).astype(float)
        return Solution(qp.status, qp.step[:n], totals[1:], unit * float(qp.step[n]))
