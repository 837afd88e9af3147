"""`IpoptProblemWrapper` and its helpers, by which programs give SciPy's functions to `Problem`."""

from collections.abc import Callable, Iterable, Mapping
from functools import partial
from typing import Any

import numpy as np
from scipy.optimize import approx_fprime


def bound(function: Any, args: Iterable[Any], kwargs: Mapping[str, Any] | None) -> Any:
    if not callable(function):
        return function
    return lambda *leading: function(*leading, *args, **(kwargs or {}))


def with_arguments_bound(constraint: Any) -> Any:
    if not isinstance(constraint, Mapping):
        return constraint
    plain = dict(constraint)
    args, kwargs = plain.pop("args", ()), plain.pop("kwargs", None)
    args = tuple(args) if isinstance(args, Iterable) else (args,)
    return {key: bound(value, args, kwargs) for key, value in plain.items()}


class _Part:
    """The objective or a constraint, with its arguments bound."""

    def __init__(self, given: Mapping[str, Any], eps: float = 1e-8) -> None:
        fun, jac, self.curvature = map(with_arguments_bound(given).get, ("fun", "jac", "hess"))
        self.value = (lambda x: fun(x)[0]) if jac is True else fun
        self.slopes = (lambda x: fun(x)[1]) if jac is True else jac
        self.slopes = self.slopes or partial(approx_fprime, f=fun, epsilon=eps)


class IpoptProblemWrapper:
    """A `problem_obj` from the arguments of `minimize_ipopt`, and the sizes of its constraints."""

    def __init__(
        self,
        fun: Callable[..., Any],
        args: Any = (),
        kwargs: Mapping[str, Any] | None = None,
        jac: Any = None,
        hess: Any = None,
        hessp: None = None,
        constraints: Any = (),
        eps: float = 1e-8,
        con_dims: Any = (),
        sparse_jacs: Any = (),
        jac_nnz_row: Any = (),
        jac_nnz_col: Any = (),
        hess_tril: Any = None,
        hess_nnz_row: Any = None,
        hess_nnz_col: Any = None,
    ) -> None:
        args = args if isinstance(args, tuple) else (args,)
        self._goal = _Part(
            {"fun": fun, "jac": jac, "hess": hess, "args": args, "kwargs": kwargs}, eps
        )
        self._rows = [_Part(each, eps) for each in _listed(constraints)]
        if hessp or any(bool(row.curvature) != bool(hess) for row in self._rows):
            raise NotImplementedError("give hess, not hessp, for all functions or for none")
        self._ends, self._lower_triangle = np.cumsum(con_dims, dtype=int), hess_tril
        self._hessian_is_sparse = hess_nnz_row is not None
        self.jacobianstructure = lambda: (jac_nnz_row, jac_nnz_col)
        if hess:
            self.hessian = self._hessian
        if self._hessian_is_sparse:
            self.hessianstructure = lambda: (hess_nnz_row, hess_nnz_col)
        self.nfev = self.njev = self.nit = 0

    def objective(self, x: Any) -> Any:
        self.nfev += 1
        return self._goal.value(x)

    def gradient(self, x: Any) -> Any:
        self.njev += 1
        return self._goal.slopes(x)

    def constraints(self, x: Any) -> Any:
        return np.hstack([row.value(x) for row in self._rows])

    def jacobian(self, x: Any) -> Any:
        blocks = (row.slopes(x) for row in self._rows)
        return np.hstack([each.data if hasattr(each, "nnz") else np.ravel(each) for each in blocks])

    def intermediate(self, _mode: int, iteration: int, *_: Any) -> None:
        self.nit = iteration

    def _hessian(self, x: Any, lagrange: Any, obj_factor: float) -> Any:
        shares = zip(self._rows, np.split(np.asarray(lagrange), self._ends), strict=False)
        terms = [obj_factor * self._goal.curvature(x), *(row.curvature(x, y) for row, y in shares)]
        if self._hessian_is_sparse:
            return np.concatenate([term.data for term in terms])[self._lower_triangle]
        return np.sum(terms, axis=0)[np.tril_indices(len(x))]


def get_bounds(bounds: Any) -> tuple[Any, Any]:
    """The lower and the upper bounds, from a pair for each variable."""
    return (None, None) if bounds is None else ([b[0] for b in bounds], [b[1] for b in bounds])


def get_constraint_dimensions(constraints: Any, x0: Any) -> Any:
    """How many rows each of SciPy's dicts has."""
    return np.array([np.size(_Part(each).value(x0)) for each in _listed(constraints)], int)


def get_constraint_bounds(constraints: Any, x0: Any, INF: float = 1e19) -> tuple[Any, Any]:
    """The `cl` and `cu` of SciPy's dicts."""
    limits = [{"eq": 0.0, "ineq": INF}[each["type"]] for each in _listed(constraints)]
    upper = np.repeat(limits, get_constraint_dimensions(constraints, x0))
    return np.zeros(upper.size), upper


def replace_option(options: dict[Any, Any], oldname: Any, newname: Any) -> None:
    """Renames an option, unless the new name is there already."""
    if oldname in options and newname not in options:
        options[newname] = options.pop(oldname)


def convert_to_bytes(options: dict[Any, Any]) -> None:
    """Makes the names bytes."""
    for name in [name for name in options if isinstance(name, str)]:
        options[name.encode()] = options.pop(name)


def _listed(constraints: Any) -> Any:
    return [constraints] if isinstance(constraints, Mapping) else constraints
