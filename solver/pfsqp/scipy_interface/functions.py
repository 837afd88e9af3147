"""A user's function with its derivatives: given, or by differences."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import HessianUpdateStrategy
from scipy.sparse import csr_array, issparse
from scipy.sparse.linalg import LinearOperator

from pfsqp.linear.matrices import undefined
from pfsqp.model.bounds import Bounds
from pfsqp.model.domain import Domain
from pfsqp.names import unknown_name
from pfsqp.problem import Matrix, Vector
from pfsqp.scipy_interface.arguments import real_array
from pfsqp.scipy_interface.differences import METHODS, Differences, Scheme

# Up to this many variables, a Hessian known only through products or differences is formed.
FORMED_HESSIAN_LIMIT = 500
_NESTED_STEP = 1e-4  # relative, for differences of differences

_UNDEFINED: Any = object()


class Names(NamedTuple):
    """What messages call a function and its derivatives."""

    fun: str = "fun"
    jac: str = "jac"
    hess: str = "hess"


class Function:
    """A map from n variables to `size` values. The user's code only ever sees copies of x.

    `jac` is a callable, True if `fun` returns its derivative too, or a difference method.
    `hess(x, weights)` is the Hessian of the weighted sum of the values.
    """

    def __init__(
        self,
        names: Names,
        fun: Callable[..., Any],
        jac: Any,
        hess: Any,
        *,
        args: tuple[Any, ...],
        box: Bounds,
        scheme: Scheme,
        size: int | None = None,
    ) -> None:
        if not callable(fun):
            raise TypeError(f"{names.fun} must be callable, not {type(fun).__name__}")
        self.names, self.box, self.size = names, box, size
        self.calls = 0
        self.domain = Domain()
        self.leader: Function | None = None  # whose call at x must come before this one's
        self.leads = False
        self._called_at = self._differentiated_at = b""
        self.scheme = scheme
        self._fun, self._jac, self._args = fun, jac, args
        self._hess = _hessian_source(names.hess, hess)
        self.differences: Differences | None = None
        if not (callable(jac) or jac is True):
            method = _method(names.jac, jac) if jac is not None and jac is not False else None
            scheme = scheme if method in (None, "2-point") else replace(scheme, method=method)
            self.differences, self.scheme = Differences(self.evaluate, box, scheme), scheme
        self._last: tuple[bytes, Vector, Any] = (b"", np.empty(0), None)
        self._returned_jacobian: Any = None
        self._sizes: Vector | None = None

    @property
    def hessian_is_given(self) -> bool:
        return callable(self._hess)

    def evaluate(self, x: Vector, is_alone: bool = False) -> Vector:
        """Call the user's function, whatever is remembered; `is_alone`, without its leader."""
        key = x.tobytes()
        if self.leader is not None and not is_alone:
            self.leader.stand_at(x)
        self.calls += 1
        self._called_at, self._differentiated_at = key, b""
        answer = self._call(self._fun, x)
        if answer is _UNDEFINED:
            self._returned_jacobian = undefined((self.size or 1, x.size))
            return undefined((self.size or 1,))
        if self._jac is True:
            answer, self._returned_jacobian = self._pair(answer)
        if x.dtype.kind == "c":
            return np.array(answer, dtype=complex).ravel()
        if isinstance(answer, float):
            value = np.array((answer,))
        elif answer is None:
            raise ValueError(f"{self.names.fun} returned None")
        else:
            value = real_array(f"the value of {self.names.fun}", answer).ravel()
        if self.size is None:
            self.size = value.size
        elif value.size != self.size:
            expected = "a scalar" if self.size == 1 else self.size
            raise ValueError(f"{self.names.fun} returned {value.size} values; expected {expected}")
        return value

    def stand_at(self, x: Vector, is_differentiated: bool = False) -> None:
        """Makes x the point of the last call, and of the last given derivative too if asked."""
        if x.tobytes() != self._called_at:
            self.evaluate(x)
        if is_differentiated and callable(self._jac) and self._differentiated_at != self._called_at:
            self.jacobian(x)

    def value(self, x: Vector) -> Vector:
        key = x.tobytes()
        if key != self._last[0]:
            value = self.evaluate(x)
            jacobian = self._checked(self._returned_jacobian, x) if self._jac is True else None
            self._last = key, value, jacobian
        return self._last[1]

    def _call(self, function: Any, x: Vector) -> Any:
        try:
            return function(x.copy(), *self._args)
        except Exception as error:
            self.domain.excuse(error)
            return _UNDEFINED

    def jacobian(self, x: Vector) -> Matrix:
        if self.differences:
            return self.differences.jacobian(x, self.value(x))
        if self._jac is True:
            self.value(x)
            return self._last[2]
        if self.leader is not None:
            self.leader.stand_at(x, is_differentiated=True)
        elif self.leads:
            self.stand_at(x)
        self._differentiated_at = x.tobytes()
        given = self._call(self._jac, x)
        return (
            undefined((self.size or 1, x.size)) if given is _UNDEFINED else self._checked(given, x)
        )

    def set_sizes(self, sizes: Vector) -> None:
        """Make difference steps follow these lengths, not the size of x."""
        self._sizes = sizes
        if self.differences:
            self.differences.sizes = sizes

    def refine_differences(self, x: Vector, weights: Vector, target: float) -> Vector:
        if not self.differences:
            return np.zeros(x.size)
        return self.differences.refine(x, self.value(x), weights, target)

    def hessian(self, x: Vector, weights: Vector) -> Matrix:
        """The user's Hessian, or else differences of the Jacobian."""
        if not callable(self._hess):
            return self._differenced_hessian(x, weights)
        hessian = self._hess(x.copy(), weights.copy())
        if isinstance(hessian, LinearOperator):
            hessian = np.array([np.array(hessian.matvec(unit)) for unit in np.eye(x.size)])
        return as_matrix(self.names.hess, hessian, (x.size, x.size))

    def offers_hessian(self, x: Vector) -> bool:
        """Whether the user asked for this Hessian, and it can be formed at a fair cost."""
        if self._hess is None:
            return False
        if x.size <= FORMED_HESSIAN_LIMIT:
            return True
        return callable(self._hess) and not isinstance(
            self._hess(x.copy(), np.ones(self.size or 0)), LinearOperator
        )

    def _differenced_hessian(self, x: Vector, weights: Vector) -> Matrix:
        def slope(point: Vector) -> Vector:
            return weights @ self.jacobian(point)

        scheme = Scheme(
            method="3-point" if self._hess == "3-point" else "2-point",
            relative_step=_NESTED_STEP if self.differences else None,
        )
        if self.differences:
            self.differences.stop_forward()
        differences = Differences(slope, self.box, scheme)
        differences.sizes = self._sizes
        hessian = differences.jacobian(x, slope(x))
        return (hessian + hessian.T) / 2

    def _checked(self, jacobian: Any, x: Vector) -> Matrix:
        return as_matrix(self.names.jac, jacobian, (self.size or 0, x.size))

    def _pair(self, answer: Any) -> tuple[Any, Any]:
        try:
            value, jacobian = answer
        except (TypeError, ValueError):
            raise ValueError(
                f"with jac=True, {self.names.fun} must return its value and its derivative"
            ) from None
        return value, jacobian


class LinearMap:
    """x ↦ matrix·x, with the methods of `Function` that a linear map needs."""

    def __init__(self, matrix: Any) -> None:
        self._matrix = matrix

    def value(self, x: Vector) -> Vector:
        return self._matrix @ x

    def jacobian(self, x: Vector) -> Matrix:
        return self._matrix


def as_matrix(name: str, given: Any, shape: tuple[int, int]) -> Matrix:
    """A copy of a derivative as an array or a `csr_array`. A single row or column may be flat."""
    if given is None:
        raise ValueError(f"{name} returned None")
    matrix = given if issparse(given) else real_array(name, given)
    if matrix.shape != shape:
        if min(shape) > 1 or [k for k in matrix.shape if k != 1] != [k for k in shape if k != 1]:
            raise ValueError(f"{name} has shape {matrix.shape}; expected {shape}")
        matrix = matrix.reshape(shape)
    if isinstance(matrix, np.ndarray):
        return matrix
    matrix = csr_array(matrix, dtype=float, copy=True)
    matrix.sum_duplicates()
    return matrix


def _method(name: str, method: Any) -> str:
    if not isinstance(method, str):
        raise TypeError(f"{name} must be callable or one of {METHODS}, not {type(method).__name__}")
    if method not in METHODS:
        raise ValueError(unknown_name(f"{name} method", method, METHODS))
    return method


def _hessian_source(name: str, hess: Any) -> Callable[..., Any] | str | None:
    if hess is None or isinstance(hess, HessianUpdateStrategy):
        return None
    return hess if callable(hess) else _method(name, hess)
