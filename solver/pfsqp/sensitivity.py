"""The derivatives of a solution, from one factorisation with its active set as equations."""

import math
import warnings
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pfsqp._kernel import combine_rows, max_norm, row_sizes
from pfsqp.linear.system import KktSystem
from pfsqp.model.bounds import Bounds
from pfsqp.model.user_problem import UserPoint, finite, reals
from pfsqp.names import MOST_NAMES
from pfsqp.problem import Vector

_NONE = 10.0  # times tol: a multiplier or a gap that may be zero
_SMALL, _ALIKE = 1e-3, 1e-2  # both are small, and neither clearly the smaller, on a central path
_TOLERANCE, _MOST_SOLVES = 1e-10, 20
_DEGENERATE = "the solution is degenerate, and has no derivatives"
_LOST = 1e-4  # of a test vector, on its way through the matrix and its inverse


class Change(NamedTuple):
    """Derivatives along a direction, or a column for each of several."""

    x: Vector
    multipliers: Vector
    bound_multipliers: Vector


class Sensitivity:
    """It raises ValueError unless the point is a regular minimiser, and warns of a weak bound."""

    def __init__(
        self, point: UserPoint, multipliers: Vector, tol: float, system: KktSystem
    ) -> None:
        problem = self._problem = point.problem
        if problem.hessian is None:
            raise ValueError("sensitivities need the exact Hessian, and this problem has none")
        self._jacobian, self._system = point.jacobian, system
        self._hessian: Any = point.given_hessian(problem.sense, -problem.sense * multipliers)
        self._sizes = np.maximum(1.0, np.abs(point.x))
        slopes = row_sizes(point.jacobian)
        self._slopes = np.where(slopes > 0, slopes, 1.0)
        z, unit = (
            point.gradient - combine_rows(point.jacobian, multipliers),
            max(1.0, max_norm(point.gradient)),
        )
        self.sides, is_weak = _sides(problem.variables, point.x, problem.sense * z / unit, 1.0, tol)
        pulls = problem.sense * multipliers / unit
        self.row_sides, is_weak_row = _sides(
            problem.rows, point.constraints, pulls, self._slopes, tol
        )
        self._factor()
        weak = [problem.variable_name(int(j)) for j in np.flatnonzero(is_weak)[:MOST_NAMES]]
        weak += [problem.row_name(int(i)) for i in np.flatnonzero(is_weak_row)[:MOST_NAMES]]
        self._doubt = weak and (
            f"the solution is degenerate: a bound of {', '.join(weak)} holds with no multiplier, "
            "so these derivatives may be right on one side only"
        )

    def warn(self, stacklevel: int) -> None:
        if self._doubt:
            warnings.warn(self._doubt, RuntimeWarning, stacklevel=stacklevel + 1)

    def along(self, **directions: ArrayLike | None) -> Change:
        """`Solver.sensitivity` explains the directions."""
        n, m, sense = self._problem.n, self._problem.m, self._problem.sense
        given = {
            name: _columns(name, value, m if name.startswith(("row", "constraints")) else n)
            for name, value in directions.items()
            if value is not None
        }
        if not given:
            raise TypeError(f"give a direction, as one or more of {', '.join(directions)}")
        if len(counts := {value.shape[1] for value in given.values()}) > 1:
            raise ValueError(f"the directions have different numbers of columns: {sorted(counts)}")
        count = counts.pop()
        x = _of_active(self._problem.variables, self.sides, given, "", count)
        rows = _of_active(self._problem.rows, self.row_sides, given, "row_", count)
        gradient = sense * given.get("gradient", np.zeros((n, count)))
        top = -gradient - self._hessian @ x
        rhs = np.vstack([top, rows - given.get("constraints", 0.0) - self._jacobian @ x])
        found = np.array([self._solved(column) for column in rhs.T]).reshape(count, n + m).T
        x, y = x + found[:n], -found[n:]
        z = (gradient + self._hessian @ x - self._jacobian.T @ y) * (self.sides != 0)[:, None]
        parts = x, sense * y + 0.0, sense * z + 0.0
        is_one = all(np.ndim(value) < 2 for value in directions.values())  # type: ignore[arg-type]
        return Change(*(part[:, 0] if is_one else part for part in parts))

    def inverse_reduced_hessian(self, independent: ArrayLike) -> Vector:
        n, chosen = self._problem.n, np.asarray(independent)
        if chosen.ndim != 1 or not chosen.size or chosen.dtype.kind not in "iu":
            raise ValueError(f"independent must list variables by index, not {independent!r}")
        if chosen.min() < 0 or chosen.max() >= n or np.unique(chosen).size < chosen.size:
            raise ValueError(f"independent must hold different indices from 0 to {n - 1}")
        for j in chosen[self.sides[chosen] != 0][:1]:
            name = self._problem.variable_name(int(j))
            raise ValueError(f"{name} is on a bound, so it is no independent variable")
        pushes = np.zeros((n, chosen.size))
        pushes[chosen, np.arange(chosen.size)] = -1.0
        inverse = self.along(gradient=pushes).x[chosen]
        return 0.5 * (inverse + inverse.T)

    def _factor(self) -> None:
        system, is_held = self._system, np.append(self.sides != 0, self.row_sides == 0)
        system.load(self._hessian, self._jacobian)
        system.factoriser.forget_troubles()
        self._diagonal = np.where(is_held, math.inf, 0.0)
        # A singular matrix loses part of a vector, whatever the factors.
        curvature = max_norm(self._hessian) * max_norm(self._sizes) or 1.0
        units = np.append(self._sizes, curvature / self._slopes)
        test = np.random.default_rng(0).uniform(0.5, 1.0, units.size) * units * ~is_held
        x, y = np.split(test, [self._problem.n])
        image = np.append(self._hessian @ x + combine_rows(self._jacobian, y), self._jacobian @ x)
        while True:
            is_convex = system.factor(self._diagonal, self._sizes)
            errors = np.abs(self._solved(image) - test) / units
            if is_convex and max_norm(errors) <= _LOST:
                return
            if not system.factoriser.improve(math.inf, math.inf):
                raise ValueError(f"{_DEGENERATE}: {self._fault(np.nan_to_num(errors))}")

    def _fault(self, errors: Vector) -> str:
        problem, worst = self._problem, int(errors.argmax())
        if errors[worst] <= _LOST:
            return "it is no strict minimiser on its active set"
        if worst < problem.n:
            return f"nothing settles {problem.variable_name(worst)}, as far as curvature tells"
        return (
            f"{problem.row_name(worst - problem.n)} depends on other rows or bounds that look "
            "active (a smaller tol may tell them apart)"
        )

    def _solved(self, rhs: Vector) -> Vector:
        system = self._system
        while True:
            answer = system.solve(rhs, _TOLERANCE, _MOST_SOLVES, is_noisy=False)
            if answer.error <= 1 or not system.factoriser.improve(*answer[1:]):
                return answer.vector
            system.factor(self._diagonal, self._sizes)


def _sides(
    bounds: Bounds, values: Vector, pulls: Vector, slopes: Vector | float, tol: float
) -> tuple[NDArray[np.int8], NDArray[np.bool_]]:
    """1 at an active lower bound and −1 at an upper one, and which of them are in doubt."""
    below, above = bounds.steps_from(values, math.inf)
    is_equal, is_lower = below == above, np.where(below == above, pulls > 0, -below < above)
    gaps = np.abs(np.where(is_lower, below, above)) / np.maximum(slopes, np.abs(values))
    pulls = np.abs(pulls) * slopes
    least, most = np.minimum(gaps, pulls), np.maximum(gaps, pulls)
    is_weak = (most <= _NONE * tol) | ((most < _SMALL) & (least > _ALIKE * most))
    is_active = is_equal | ((pulls > gaps) & (pulls > _ALIKE * _ALIKE * tol))
    return (np.where(is_lower, 1, -1) * is_active).astype(np.int8), is_weak & ~is_equal


def _of_active(
    bounds: Bounds, sides: NDArray[np.int8], given: dict[str, Vector], prefix: str, count: int
) -> Vector:
    """How the active bounds move. An equality follows the one side that is given."""
    lower, upper = given.get(f"{prefix}lower"), given.get(f"{prefix}upper")
    change = np.zeros((sides.size, count))
    for side, own, other in (1, lower, upper), (-1, upper, lower):
        if own is not None:
            follows = (sides == side) | ((bounds.lower == bounds.upper) & (other is None))
            change[follows] = own[follows]
    return change


def _columns(name: str, value: Any, size: int) -> Vector:
    array = reals(name, value.toarray() if hasattr(value, "toarray") else value)
    if array.ndim not in (1, 2) or len(array) != size:
        raise ValueError(f"{name} has shape {array.shape}, but must be ({size},) or ({size}, k)")
    finite(name, array.ravel())
    return array if array.ndim == 2 else array[:, None]
