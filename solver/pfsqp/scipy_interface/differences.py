"""Finite differences that never leave the bounds, and that can measure their own error."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy.sparse import csc_array, csr_array, issparse

from pfsqp._kernel import row_sizes
from pfsqp.linear.matrices import finite_part
from pfsqp.model.bounds import Bounds
from pfsqp.model.precision import MODERATE, TINY, VISIBLE
from pfsqp.problem import Mask, Matrix, Vector
from pfsqp.scipy_interface.columns import ColumnGroups, Evaluate, dense_changes

METHODS = ("2-point", "3-point", "cs")

_EPSILON = float(np.finfo(float).eps)
_FORWARD_STEP = _EPSILON ** (1 / 2)
_CENTRAL_STEP = _EPSILON ** (1 / 3)
_SMALL = 0.1
_RESOLVED = 1e4 * _EPSILON  # a relative change in a value that is more than rounding
_FAR_PROBE, _NEAR_PROBE = 0.1, 2e-5  # relative moves that would show a slope
_GROWTHS = 8  # of a variable's size, a hundredfold each
_SHARE_OF_BOX = 1e-2  # a narrow box tells the scale of its variable
_LONGEST_STEP = 0.1  # relative: where the search for the best step begins
_RUNG = 3.7  # not a power of two, so that rounding errors of two steps do not agree
_RUNGS = 22
_CLIFF = 1e3  # times the change on the other side, or the steepest slope so far
_HIGH = 1e-2  # of a value: the least height of a cliff, since lower steps may be noise
_REMEMBERED = 6  # sets of changes: the solver looks round a point, and then comes back to it
_NEARBY = 1e-2  # of each variable's size: as far as the best steps hold


@dataclass(frozen=True)
class Scheme:
    """How to difference. "2-point" is forward, until `refine` turns to second order."""

    method: str = "2-point"
    relative_step: Vector | float | None = None
    absolute_step: Vector | float | None = None
    pattern: csc_array | None = None
    forward_step: float = _FORWARD_STEP  # relative, where neither of the steps above is given

    @cached_property
    def groups(self) -> ColumnGroups | None:
        return None if self.pattern is None else ColumnGroups(self.pattern)


class Differences:
    """The Jacobian of `evaluate`. The column of a fixed variable is zero."""

    def __init__(self, evaluate: Evaluate, box: Bounds, scheme: Scheme) -> None:
        self._evaluate = evaluate
        self._box = box
        self._scheme = scheme
        self._columns = dense_changes if scheme.groups is None else scheme.groups.changes
        self._forward = scheme.method == "2-point"
        self.sizes: Vector | None = None  # the lengths over which the variables vary, if known
        self._least_sizes: Any = None
        self._best_steps: Vector | None = None  # relative
        self._noise = 0.0  # of the weighted values
        self._refined_at: Vector | None = None
        self._recent: dict[bytes, Matrix] = {}
        self._steepest: Vector | float = 0.0  # each function's largest change in a forward step
        self._bias: Any = None  # what curvature adds to forward differences, as `check` found it

    def jacobian(self, x: Vector, value: Vector) -> Matrix:
        if self._scheme.method == "cs":
            return self._complex_step(x, value)
        if not self._forward:
            return self._central(x, value, self._steps(x, _CENTRAL_STEP))
        if self._least_sizes is None:
            # A small start tells its variable's unit, unless a step in that unit changes nothing.
            self._least_sizes = np.where((x != 0) & (abs(x) < _SMALL), abs(x), 1.0)
            weights = 1 / (abs(value) + TINY)
            changes = weights @ abs(self._changes(x, value, self._forward_steps(x)))
            self._lengthen(x, value, weights * (value != 0) / value.size, changes <= _RESOLVED)
        jacobian = self._one_sided(x, value)
        return jacobian if self._bias is None else jacobian - self._bias

    def _changes(self, x: Vector, value: Vector, steps: Vector) -> Any:
        moved = self._box.clip(x + steps)
        if (key := x.tobytes() + moved.tobytes()) not in self._recent:
            self._recent[key] = self._columns(self._evaluate, x, value, moved)
            if len(self._recent) > _REMEMBERED:
                del self._recent[next(iter(self._recent))]
        return self._recent[key]

    def _one_sided(self, x: Vector, value: Vector) -> Any:
        """A change far beyond all earlier ones is put to the other side, which may overrule it."""
        ahead = self._changes(x, value, steps := self._forward_steps(x))
        floors = np.maximum(_HIGH * abs(value), _CLIFF * self._steepest)
        if (is_odd := _exceeds(ahead, _combine((ahead, 0 * steps)), floors)).any():
            behind, back = self._changes(x, value, -steps * is_odd), self._box.clip(x - steps) - x
            is_cliff = _exceeds(ahead, behind, _HIGH * abs(value)) & (back != 0)
            ahead = _combine((ahead, ~is_cliff), (behind, is_cliff))
            steps = np.where(is_cliff, back, steps)
        self._steepest = np.fmax(self._steepest, row_sizes(finite_part(ahead)))
        return _combine((ahead, _reciprocal(steps)))

    def _lengthen(self, x: Vector, value: Vector, weights: Vector, is_lost: Mask) -> Mask:
        """Gives each of these variables the least size at which it visibly changes the values.

        Returns those that have grown. One that does nothing at any size stays as it is.
        """
        sizes, has_grown = self._size(x), np.zeros(x.size, bool)
        way = _FAR_PROBE * np.where(self._box.upper - x >= x - self._box.lower, sizes, -sizes)
        for growth in MODERATE ** np.arange(_GROWTHS):
            if not is_lost.any():
                break
            changes = weights @ abs(self._changes(x, value, growth * way * is_lost))
            is_seen = is_lost & (changes > VISIBLE * (weights @ abs(value))) & (changes < np.inf)
            has_grown |= is_seen & (growth > 1)
            self._least_sizes = np.where(is_seen & has_grown, growth * sizes, self._least_sizes)
            is_lost = is_lost & ~is_seen & np.isfinite(changes)
        return has_grown

    def is_refined_near(self, x: Vector) -> bool:
        """Whether the steps of `refine` still suit. Much nearer to a bound, a root needs others."""
        if (there := self._refined_at) is None:
            return False
        size = self._size(x)
        gaps, earlier = (np.minimum(self._box.gaps(at), size) for at in (x, there))
        is_near = abs(x - there) < _NEARBY * size
        return bool((is_near & ((gaps > _SMALL * earlier) | (gaps == 0))).all())

    def check(self, x: Vector, value: Vector, weights: Vector, skipped: Any) -> Vector:
        """The error of weightsᵀ·J for each variable, from differences the other way.

        Half of their disagreement is curvature, which later Jacobians are rid of. So what counts
        as error is the change in it since the last check.
        """
        if self._scheme.method == "cs":
            return np.zeros(x.size)
        if not self._forward:
            return np.full(x.size, np.inf)
        forward, steps, weights = self._one_sided(x, value), self._forward_steps(x), abs(weights)
        # A step that changes the values visibly may have leapt over a dip beside the bound.
        skipped = skipped & (weights @ abs(forward) * abs(steps) <= VISIBLE * weights @ abs(value))
        # With no room behind, a step of twice the length tells the same.
        has_room = x - steps == self._box.clip(x - steps)
        other = self._first_order(x, value, np.where(has_room, -steps, 2 * steps) * ~skipped)
        # Beside a cliff the other side tells nothing, and `refine` takes two steps on this one.
        behind, ahead = (_combine((slopes, steps)) for slopes in (other, forward))
        if (is_cliff := _exceeds(behind, ahead, _HIGH * abs(value))).any():
            return np.where(is_cliff, np.inf, 0.0)
        share = np.where(has_room, 0.5, -1.0) * ~skipped
        bias = _combine((forward, share), (other, -share))
        change = bias if self._bias is None else bias - self._bias
        error = weights @ abs(change) + _EPSILON * (weights @ abs(value)) * _reciprocal(abs(steps))
        if not np.isfinite(error).all():
            return np.full(x.size, np.inf)
        self._bias = bias
        is_idle = (weights @ abs(forward) == 0) & (steps != 0) & ~skipped
        error[self._lengthen(x, value, weights, is_idle)] = np.inf
        if (is_idle := is_idle & (weights @ abs(other) == 0)).any():
            error[is_idle] += self._hidden_slope(x, value, weights, is_idle)
        return np.where(skipped, 0.0, error)

    def _hidden_slope(self, x: Vector, value: Vector, weights: Vector, is_idle: Any) -> float:
        """Of variables that seem to do nothing, which a function with few digits would hide."""
        way = self._size(x) * np.sign(self._forward_steps(x)) * (2 + np.cos(np.arange(x.size)))

        def change(move: float) -> Vector:
            return self._evaluate(self._box.clip(x + move * way * is_idle)) - value

        if weights @ abs(change(_FAR_PROBE)) == 0:
            return 0.0
        near, twice = change(_NEAR_PROBE), change(2 * _NEAR_PROBE)
        slope = weights @ abs(2 * near - twice / 2) / (_NEAR_PROBE * abs(way[is_idle]).min())
        return float(slope) if weights @ abs(near) > 0 else np.inf

    def _forward_steps(self, x: Vector) -> Vector:
        """Signed, and away from a near bound."""
        steps = self._steps(x, self._scheme.forward_step)
        above, below = self._box.upper - x, x - self._box.lower
        return self._box.clip(x + np.where(above >= np.minimum(steps, below), steps, -steps)) - x

    def forget(self) -> None:
        """Undoes `check` and `refine`."""
        self._forward, self._bias, self._best_steps = self._scheme.method != "cs", None, None
        self._refined_at = None

    def stop_forward(self) -> None:
        """Use second-order differences from now on."""
        self._forward = False

    def refine(
        self, x: Vector, value: Vector, weights: Vector, target: float, noise: Vector | float = 0.0
    ) -> Vector:
        """Choose steps that bring the error of weightsᵀ·J under `target`, where any can.

        Returns that error for each variable. Later Jacobians use these steps.
        """
        self.stop_forward()
        weights, self._refined_at = abs(weights), x
        if self._scheme.method == "cs" or not weights.any():
            return np.zeros(x.size)
        self._best_steps = None
        steps = self._fitted(x, self._steps(x, _CENTRAL_STEP))
        jacobian = self._central(x, value, steps)
        # No change at all may only mean that the function has few digits. Then its noise does not
        # show here, and the last that was measured stands.
        is_flat = (weights @ abs(jacobian) == 0) & (steps > 0)
        measured = float(weights @ (noise + _EPSILON * abs(value)))
        self._noise = max(measured, self._noise * is_flat.all())
        error = np.where(is_flat, np.inf, self._error(x, value, weights, steps, jacobian)[0])
        steps, error = self._search_steps(x, value, weights, target, steps, error)
        self._best_steps = steps / self._size(x)
        return error

    def _search_steps(
        self, x: Vector, value: Vector, weights: Vector, target: float, best: Vector, error: Vector
    ) -> tuple[Vector, Vector]:
        """Shorten a long step until its error meets the target, and keep the best seen."""
        steps = self._fitted(x, _LONGEST_STEP * self._size(x)) * (error > target)
        jacobian = self._central(x, value, steps)
        for _ in range(_RUNGS):
            if not steps.any():
                break
            rung_error, finer = self._error(x, value, weights, steps, jacobian)
            better = (steps > 0) & (rung_error < error)
            best, error = np.where(better, steps, best), np.where(better, rung_error, error)
            still_resolved = weights @ abs(finer) != 0
            # Once noise alone would exceed the best error, no shorter step can do better.
            may_gain = (error > target) & (_RUNG * self._noise < error * steps)
            steps, jacobian = steps / _RUNG * (may_gain & still_resolved), finer
        return best, error

    def _error(
        self, x: Vector, value: Vector, weights: Vector, steps: Vector, jacobian: Matrix
    ) -> tuple[Vector, Matrix]:
        """The error of `jacobian`, judged by shorter steps, and the Jacobian that those give."""
        finer = self._central(x, value, steps / _RUNG)
        rounding = self._noise * _reciprocal(steps)
        with np.errstate(invalid="ignore"):
            error = weights @ abs(jacobian - finer) + rounding
        return np.where(np.isnan(error), np.inf, error), finer

    def _size(self, x: Vector) -> Vector:
        if self.sizes is not None:
            return self.sizes
        return np.maximum(1.0 if self._least_sizes is None else self._least_sizes, abs(x))

    def _steps(self, x: Vector, relative: float) -> Vector:
        if self._best_steps is not None:
            steps = self._best_steps * self._size(x)
        elif self._scheme.relative_step is not None:
            steps = self._scheme.relative_step * self._size(x)
        elif self._scheme.absolute_step is not None:
            steps = self._scheme.absolute_step * np.ones(x.size)
        else:
            width = self._box.upper - self._box.lower
            steps = np.minimum(relative * self._size(x), _SHARE_OF_BOX * width)
        return np.maximum(steps, 4 * _EPSILON * abs(x))

    def _fitted(self, x: Vector, steps: Vector) -> Vector:
        return np.minimum(steps, np.maximum(self._box.upper - x, x - self._box.lower) / 2)

    def _complex_step(self, x: Vector, value: Vector) -> Matrix:
        step = 1e-30

        def slope(point: Vector) -> Vector:
            return self._evaluate(point).imag / step

        moved: Any = x + 1j * step
        return self._columns(slope, x, np.zeros_like(value), moved)

    def _first_order(self, x: Vector, value: Vector, steps: Vector) -> Matrix:
        return _combine(
            (self._changes(x, value, steps), _reciprocal(self._box.clip(x + steps) - x))
        )

    def _central(self, x: Vector, value: Vector, steps: Vector) -> Matrix:
        """Second-order differences; one-sided where the other side is undefined or over a cliff."""
        jacobian, is_below, is_above = self._second_order(x, value, steps, self._box)
        if not (is_cliff := is_below | is_above).any():
            return jacobian
        box = Bounds(np.where(is_below, x, self._box.lower), np.where(is_above, x, self._box.upper))
        one_sided = self._second_order(x, value, steps * is_cliff, box)[0]
        return _combine((jacobian, ~is_cliff), (one_sided, is_cliff))

    def _second_order(
        self, x: Vector, value: Vector, steps: Vector, box: Bounds
    ) -> tuple[Matrix, Mask, Mask]:
        """The slope of the parabola through x and two neighbours, on either side if they fit.
        With it come the variables that have a cliff below, and those that have one above."""
        above, below = box.upper - x, x - box.lower
        central = np.minimum(above, below) >= steps
        inward = np.where(above >= below, 1, -1) * np.minimum(steps, np.maximum(above, below) / 2)
        near = box.clip(x + np.where(central, -steps, inward))
        far = box.clip(x + np.where(central, steps, 2 * inward))
        a, b = near - x, far - x
        distinct = (a != 0) & (a != b)  # a box may hold only two numbers
        near_weight = np.where(distinct, b * _reciprocal(b - a), 0) * _reciprocal(a)
        far_weight = np.where(distinct, a * _reciprocal(a - b), 1) * _reciprocal(b)
        first, second = self._changes(x, value, a), self._changes(x, value, b)
        is_below = central & _exceeds(first, second, _HIGH * abs(value))
        is_above = central & _exceeds(second, first, _HIGH * abs(value)) & ~is_below
        return _combine((first, near_weight), (second, far_weight)), is_below, is_above


def _exceeds(changes: Any, others: Any, floors: Vector) -> Mask:
    """The columns in which some change is undefined, or is over its row's floor and out of all
    scale, while the other is defined. The two matrices have one pattern."""
    if not issparse(changes):
        limits = np.maximum(_CLIFF * abs(others), floors[:, None])
        return (~(abs(changes) <= limits) & np.isfinite(limits)).any(axis=0)
    limits = np.maximum(_CLIFF * abs(others.data), np.repeat(floors, np.diff(changes.indptr)))
    columns = changes.indices[~(abs(changes.data) <= limits) & np.isfinite(limits)]
    return np.bincount(columns, minlength=changes.shape[1]) > 0


def _reciprocal(values: Vector) -> Vector:
    return np.divide(1.0, values, out=np.zeros(values.size), where=values != 0)


def _combine(*terms: tuple[Any, Any]) -> Matrix:
    """Σ matrix·diag(weights), over matrices with one pattern. A weight of 0 hides even a NaN."""
    if issparse(first := terms[0][0]):
        data = _combine(*((matrix.data, weights[first.indices]) for matrix, weights in terms))
        return csr_array((data, first.indices, first.indptr), first.shape)
    with np.errstate(invalid="ignore", over="ignore"):
        return sum(np.where(weights, matrix * weights, 0.0) for matrix, weights in terms)
