"""Turn numerical Python code into the text of a .nl expression by running it on symbols.

A comparison cannot be answered for a symbol. The code is therefore run once for each way
through its comparisons, and the results are joined with `if`.
"""

import math
from collections import Counter
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from pfsqp_problems.nl.layout import number_text

MAX_DECISIONS = 12
_LONGEST_REPEATED = 100  # characters; a longer part that is used twice is computed once

_COMPARISONS = {"less": 22, "less_equal": 23, "equal": 24}
_COMPARISONS |= {"greater_equal": 28, "greater": 29, "not_equal": 30}
_CODES = {"add": 0, "subtract": 1, "multiply": 2, "divide": 3, "power": 5, "negative": 16, "if": 35}
_CODES |= {"tanh": 37, "tan": 38, "sqrt": 39, "sinh": 40, "sin": 41, "log10": 42, "log": 43}
_CODES |= {"exp": 44, "cosh": 45, "cos": 46, "arctan2": 48, "arctan": 49, "arcsin": 51}
_CODES |= {"arccos": 53, **_COMPARISONS}

Value: TypeAlias = "Symbol | float"


class UntraceableError(Exception):
    """The code does something that a .nl file cannot express."""


class Template(NamedTuple):
    """Format strings. Their fields are the inputs, and then the shared parts in order."""

    shared: list[str]
    text: str


class _Path:
    """One run: it takes the given decisions, then says yes to every further comparison."""

    def __init__(self, decisions: Sequence[bool]) -> None:
        self._decisions = decisions
        self.conditions: list[Symbol] = []

    def decide(self, condition: "Symbol") -> bool:
        index = len(self.conditions)
        if index == MAX_DECISIONS:
            raise UntraceableError(f"more than {MAX_DECISIONS} branches in a row")
        self.conditions.append(condition)
        return self._decisions[index] if index < len(self._decisions) else True


class Symbol(np.lib.mixins.NDArrayOperatorsMixin):
    """A scalar that records the arithmetic and the NumPy functions applied to it."""

    def __init__(self, line: str, operands: Sequence[Value], path: _Path) -> None:
        self.line, self.operands, self._path = line, operands, path

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *operands: Any, **_: Any) -> Any:
        name, values = ufunc.__name__, list(map(_scalar, operands))
        if name in _COMPARISONS:
            return self._path.decide(self.apply(name, *values))
        if name in _COMPOSED:
            return _COMPOSED[name](self)
        if name not in _CODES:
            raise UntraceableError(f"a .nl file has no {name}")
        simpler = _simplified(name, *values) if len(values) == 2 else None
        return self.apply(name, *values) if simpler is None else simpler

    def apply(self, name: str, *operands: Value) -> "Symbol":
        return Symbol(f"o{_CODES[name]}\n", operands, self._path)

    def where_negative(self, value: Value, otherwise: Value) -> "Symbol":
        return self.apply("if", self.apply("less", self, 0.0), value, otherwise)

    def __bool__(self) -> bool:
        return self != 0

    def item(self) -> "Symbol":
        return self


def _erf(x: Symbol) -> Symbol:
    """(2x/√π)·∫₀¹ exp(−x²t²) dt by Gauss's rule. It is exact to rounding until erf is ±1."""
    points, weights = (part[24:] for part in np.polynomial.legendre.leggauss(48))
    integral = sum(w * np.exp(-t * t * x**2) for t, w in zip(points, weights, strict=True))
    return (x**2 - 36).where_negative(2 / math.sqrt(math.pi) * x * integral, np.sign(x))


_COMPOSED: dict[str, Callable[[Any], Symbol]] = {
    "positive": lambda x: x,
    # At 0, abs has the slope 0, and so would give |t|·log(1 + |t|) no curvature there.
    "absolute": lambda x: x.where_negative(-x, x),
    "sign": lambda x: x.where_negative(-1.0, (-x).where_negative(1.0, 0.0)),
    "erf": _erf,
}


def _simplified(name: str, a: Any, b: Any) -> "Value | None":
    """Zeros and ones come from matrices that pick variables, and must not hide sparsity."""
    if a is b and name == "multiply":
        return a.apply("power", a, 2.0)
    match name, None if isinstance(a, Symbol) else a, None if isinstance(b, Symbol) else b:
        case ("multiply", 0, _) | ("multiply", _, 0) | ("divide", 0, _):
            return np.float64(0)
        case ("add", 0, _) | ("multiply", 1, _):
            return b
        case ("add" | "subtract", _, 0) | ("multiply" | "divide" | "power", _, 1):
            return a
    return None


def trace(function: Callable[[list[Any]], Any], size: int) -> Template:
    """A scalar function of `size` scalars."""
    return _template(_explore(function, size, ()), size)


def _explore(function: Callable[[list[Any]], Any], size: int, decisions: tuple[bool, ...]) -> Value:
    """The value of the function wherever its first comparisons come out as `decisions`."""
    path = _Path(decisions)
    try:
        value = _scalar(function([Symbol(f"{{{i}}}", (), path) for i in range(size)]))
    except (UnboundLocalError, ZeroDivisionError):
        # Decisions that contradict each other, such as neither x < 1 nor x ≥ 1, set no value.
        value = math.nan
    for index in reversed(range(len(decisions), len(path.conditions))):
        same_so_far = decisions + (True,) * (index - len(decisions))
        otherwise = _explore(function, size, (*same_so_far, False))
        value = path.conditions[index].apply("if", path.conditions[index], value, otherwise)
    return value


def _template(root: Value, size: int) -> Template:
    if not isinstance(root, Symbol):
        return Template([], constant(root))
    symbols = _operands_first(root)
    uses = Counter(id(operand) for symbol in symbols for operand in symbol.operands)
    # The ASL evaluates a shared part even where only a branch that is not taken has it.
    may_share = all(symbol.line != f"o{_CODES['if']}\n" for symbol in symbols)
    texts: dict[int, str] = {}
    shared: list[str] = []
    for symbol in symbols:
        parts = (texts[id(a)] if isinstance(a, Symbol) else constant(a) for a in symbol.operands)
        text = symbol.line + "".join(parts)
        if may_share and uses[id(symbol)] > 1 and len(text) > _LONGEST_REPEATED:
            shared.append(text)
            text = f"{{{size + len(shared) - 1}}}"
        texts[id(symbol)] = text
    return Template(shared, texts[id(root)])


def _operands_first(root: Symbol) -> list[Symbol]:
    """Each once. A long sum is too deep for recursion."""
    ordered, seen, waiting = [], set(), [(root, False)]
    while waiting:
        symbol, is_ready = waiting.pop()
        if is_ready:
            ordered.append(symbol)
        elif id(symbol) not in seen:
            seen.add(id(symbol))
            waiting.append((symbol, True))
            waiting += [(each, False) for each in symbol.operands if isinstance(each, Symbol)]
    return ordered


def constant(value: float) -> str:
    return "o3\nn0\nn0\n" if math.isnan(value) else f"n{number_text(value)}\n"


def _scalar(value: Any) -> Value:
    if isinstance(value, np.ndarray):
        value = value.item()
    return value if isinstance(value, Symbol) else float(value)
