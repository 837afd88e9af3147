"""Turn numerical Python code into a CasADi expression by running it on symbols.

A comparison cannot be answered for a symbol. The code is therefore run once for each way
through its comparisons, and the results are joined with `if_else`.
"""

import math
import operator
from collections.abc import Callable, Sequence
from typing import Any

import casadi
import numpy as np

MAX_DECISIONS = 12

_COMPARISONS = {
    "less": operator.lt,
    "less_equal": operator.le,
    "greater": operator.gt,
    "greater_equal": operator.ge,
    "equal": operator.eq,
    "not_equal": operator.ne,
}
_SAME_NAME = ("sin", "cos", "tan", "sinh", "cosh", "tanh", "exp", "log", "log10", "sqrt", "sign")
_OPERATIONS = {
    "add": operator.add,
    "subtract": operator.sub,
    "multiply": operator.mul,
    "divide": operator.truediv,
    "power": operator.pow,
    "negative": operator.neg,
    "positive": operator.pos,
    # At 0, fabs has the slope 0, and so would give |t|·log(1 + |t|) no curvature there.
    "absolute": lambda value: casadi.if_else(value < 0, -value, value),
    "arcsin": casadi.asin,
    "arccos": casadi.acos,
    "arctan": casadi.atan,
    "arctan2": casadi.atan2,
    "erf": casadi.erf,
} | {name: getattr(casadi, name) for name in _SAME_NAME}


class UntraceableError(Exception):
    """The code does something that a graph cannot express."""


class _Path:
    """One run: it takes the given decisions, then says yes to every further comparison."""

    def __init__(self, decisions: Sequence[bool]) -> None:
        self._decisions = decisions
        self.conditions: list[casadi.SX] = []

    def decide(self, condition: casadi.SX) -> bool:
        if condition.is_constant():
            return bool(condition)
        index = len(self.conditions)
        if index == MAX_DECISIONS:
            raise UntraceableError(f"more than {MAX_DECISIONS} branches in a row")
        self.conditions.append(condition)
        return self._decisions[index] if index < len(self._decisions) else True


class Symbol(np.lib.mixins.NDArrayOperatorsMixin):
    """A scalar that records the arithmetic and the NumPy functions applied to it."""

    def __init__(self, expression: casadi.SX, path: _Path) -> None:
        self.expression = expression
        self._path = path

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *operands: Any, **_: Any) -> Any:
        name, values = ufunc.__name__, map(_unwrap, operands)
        if name in _COMPARISONS:
            return self._path.decide(_COMPARISONS[name](*values))
        if name not in _OPERATIONS:
            raise UntraceableError(f"no graph operation for {name}")
        return Symbol(_OPERATIONS[name](*values), self._path)

    def __bool__(self) -> bool:
        return self != 0

    def item(self) -> "Symbol":
        return self


def trace(function: Callable[[list[Symbol]], Any], size: int) -> casadi.Function:
    """The graph of a scalar function of `size` scalars."""
    x = casadi.SX.sym("x", size)
    return casadi.Function("traced", [x], [_explore(function, casadi.vertsplit(x), ())])


def _explore(
    function: Callable[[list[Symbol]], Any], x: list[casadi.SX], decisions: tuple[bool, ...]
) -> casadi.SX:
    """The value of the function wherever its first comparisons come out as `decisions`."""
    path = _Path(decisions)
    try:
        value = casadi.SX(_unwrap(function([Symbol(entry, path) for entry in x])))
    except (UnboundLocalError, ZeroDivisionError):
        # Decisions that contradict each other, such as neither x < 1 nor x ≥ 1, set no value.
        value = casadi.SX(math.nan)
    for index in reversed(range(len(decisions), len(path.conditions))):
        same_so_far = decisions + (True,) * (index - len(decisions))
        otherwise = _explore(function, x, (*same_so_far, False))
        value = casadi.if_else(path.conditions[index], value, otherwise)
    return value


def _unwrap(value: Any) -> casadi.SX | float:
    if isinstance(value, np.ndarray):
        value = value.item()
    return value.expression if isinstance(value, Symbol) else float(value)
