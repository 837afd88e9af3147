"""An object with cyipopt's callbacks, which CVXPY's oracles have too, as a `pfsqp.Problem`."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from pfsqp.problem import Matrix, Vector
from pfsqp_bridges._differences import Differences
from pfsqp_bridges._infinite_bounds import true_bounds
from pfsqp_bridges._triplets import Triplets
from pfsqp_bridges.options import Settings

# Callbacks reuse what earlier ones computed at the same x, since IPOPT calls them in this order.
_NEEDS = {
    "objective": (),
    "constraints": (),
    "gradient": ("objective",),
    "jacobian": ("constraints",),
    "hessian": ("gradient", "jacobian"),
}


class CyIpoptEvaluationError(ArithmeticError):
    """Raised by a callback to say that its function is undefined at x. The step is shortened."""


class FaultyCallback(ValueError):
    """The message begins with the callback's name."""


def nan_if_undefined(function: Callable[..., Any], shape: Any, *arguments: Any) -> Any:
    try:
        return function(*arguments)
    except ArithmeticError as error:  # It is known by name, so that cyipopt's own class counts too.
        if all(kind.__name__ != CyIpoptEvaluationError.__name__ for kind in type(error).__mro__):
            raise
        return np.full(shape, np.nan)


def wants_hessian(settings: Settings) -> bool:
    return settings.options.hessian in ("auto", "exact")


class CallbackProblem:
    """For one solve. Callbacks get copies, and may reuse the arrays that they return."""

    def __init__(
        self,
        callbacks: Any,
        x0: Vector,
        bounds: tuple[Vector, Vector],
        row_bounds: tuple[Vector, Vector],
        settings: Settings,
    ) -> None:
        self._callbacks, self.x0 = callbacks, x0
        self.lower, self.upper = true_bounds(*bounds)
        self.row_lower, self.row_upper = true_bounds(*row_bounds)
        self.multipliers0: Vector | None = None
        n, m = x0.size, self.row_lower.size
        self._jacobian = Triplets(*(places := self._jacobian_places(m, n)), (m, n))
        self._differences: dict[str, Differences] = {}
        if settings.differences_jacobian:
            self._differences["jacobian"] = Differences(*places, (m, n))
        if settings.differences_gradient:
            self._differences["gradient"] = Differences(np.zeros(n, int), np.arange(n), (1, n))
        self._sizes = {"objective": 1, "gradient": n, "constraints": m}
        self._sizes["jacobian"] = self._jacobian.size
        self.hessian: Callable[[Vector, float, Vector], Matrix] | None = None
        if getattr(callbacks, "hessian", None) is not None and wants_hessian(settings):
            self._hessian = Triplets(*self._hessian_places(n), (n, n), mirror=True)
            self._sizes["hessian"], self.hessian = self._hessian.size, self._exact_hessian
        self._point = b""
        self._known: dict[str, Vector] = {}

    def objective(self, x: Vector) -> float:
        return self._values("objective", x).item()

    def gradient(self, x: Vector) -> Vector:
        return self._values("gradient", x)

    def constraints(self, x: Vector) -> Vector:
        return self._values("constraints", x)

    def jacobian(self, x: Vector) -> Matrix:
        return self._jacobian.matrix(self._values("jacobian", x))

    def _exact_hessian(self, x: Vector, objective_weight: float, row_weights: Vector) -> Matrix:
        return self._hessian.matrix(self._call("hessian", x, row_weights.copy(), objective_weight))

    def _values(self, name: str, x: Vector) -> Vector:
        if (point := x.tobytes()) != self._point:
            self._point, self._known = point, {}
        if name not in self._known:
            values = self._call(name, x)
            if self._point != point:  # differences have been elsewhere
                return values
            self._known[name] = values
        return self._known[name]

    def _call(self, name: str, x: Vector, *weights: Any) -> Vector:
        if not (size := self._sizes[name]):
            return np.empty(0)
        if differences := self._differences.get(name):
            function = partial(self._values, _NEEDS[name][0])
            return differences.of(function, x, self.lower, self.upper)
        for earlier in _NEEDS[name]:
            self._values(earlier, x)
        answer = nan_if_undefined(getattr(self._callbacks, name), size, x.copy(), *weights)
        if answer is None or hasattr(answer, "tocsr"):
            raise TypeError(f"{name} must return an array of values, not {type(answer).__name__}")
        values = np.array(answer, dtype=float).ravel()
        if values.size != size:
            raise FaultyCallback(f"{name} returned {values.size} values; expected {size}")
        return values

    def _jacobian_places(self, m: int, n: int) -> tuple[Any, Any]:
        if m and getattr(self._callbacks, "jacobianstructure", None):
            return self._structure("jacobianstructure", (m, n))
        return np.divmod(np.arange(m * n), n)

    def _hessian_places(self, n: int) -> tuple[Any, Any]:
        if not getattr(self._callbacks, "hessianstructure", None):
            return np.tril_indices(n)
        rows, columns = self._structure("hessianstructure", (n, n))
        for i in np.flatnonzero(rows < columns)[:1]:
            raise FaultyCallback(
                f"hessianstructure must be the lower triangle, but has ({rows[i]}, {columns[i]})"
            )
        return rows, columns

    def _structure(self, name: str, shape: tuple[int, int]) -> tuple[Any, Any]:
        given = getattr(self._callbacks, name)()
        rows, columns = (np.asarray(given[axis]).astype(np.int64).ravel() for axis in (0, 1))
        if rows.size != columns.size:
            raise FaultyCallback(f"{name} returned {rows.size} rows and {columns.size} columns")
        is_inside = (rows >= 0) & (rows < shape[0]) & (columns >= 0) & (columns < shape[1])
        for i in np.flatnonzero(~is_inside)[:1]:
            raise FaultyCallback(f"{name} has ({rows[i]}, {columns[i]}), outside the shape {shape}")
        return rows, columns
