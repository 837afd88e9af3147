"""The user's options."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, fields
from numbers import Integral, Real
from typing import Any, Literal, Self, get_args, get_origin

from pfsqp import departures
from pfsqp.names import unknown_name


@dataclass(frozen=True, kw_only=True)
class Options:
    """Options of `solve` and `minimize`. `pfsqp -=` lists what each does."""

    variant: Literal["default", "paper"] = "default"
    qp_solver: Literal["auto", "dense", "sparse", "osqp"] = "auto"
    path: Literal["auto", "active-set", "interior"] = "auto"
    hessian: Literal["auto", "exact", "quasi-newton", "limited-memory"] = "auto"
    delta_schedule: Literal["residual", "geometric"] = "residual"
    presolve: bool = True
    tol: float = 1e-6
    max_iter: int = 3000
    time_limit: float = math.inf
    starts: int = 1
    verbose: bool = False
    tau: float = 0.5
    beta: float = 0.5
    initial_radius: float | None = None
    initial_delta: float | None = None
    without: str = ""

    def __post_init__(self) -> None:
        for name, kind in _TYPES.items():
            if get_origin(kind) is Literal and (value := getattr(self, name)) not in get_args(kind):
                raise ValueError(unknown_name(name, value, get_args(kind)))
        for name, (kind, holds, rule) in _RULES.items():
            if not (isinstance(value := getattr(self, name), kind) and holds(value)):
                raise ValueError(f"{name} must {rule}, not {value!r}")
        if not departures.chosen(self.variant, self.without).interior and self.path == "interior":
            raise ValueError(
                "variant='paper' and without='interior' leave no interior path; "
                "leave out that option or path='interior'"
            )

    @classmethod
    def from_mapping(cls, values: Mapping[str, Any]) -> Self:
        """Options from names and values. A value may be text, as on a command line."""
        for name in values:
            if name not in _TYPES:
                raise ValueError(unknown_name("option", name, _TYPES))
        return cls(**{name: _convert(name, value) for name, value in values.items()})


DESCRIPTIONS = {
    "variant": "default, or paper for the method exactly as published",
    "qp_solver": "auto (by size), dense, sparse or osqp",
    "path": "auto (by structure and start, with hand-overs), active-set or interior",
    "hessian": "auto (exact where the problem has it), exact, quasi-newton or limited-memory",
    "delta_schedule": "residual (delta = tau * KKT residual) or geometric (tau * the last delta)",
    "presolve": "remove the rows and variables that the linear parts settle",
    "tol": "the largest violation and optimality error that count as optimal",
    "max_iter": "the most inner iterations",
    "time_limit": "the most wall-clock seconds",
    "starts": "solve from so many starts, all but one of them seeded, and return the best",
    "verbose": "print the iteration log",
    "tau": "between 0 and 1: delta's share of the KKT residual, or of the last delta",
    "beta": "between 0 and 1: the factor by which a step is shortened",
    "initial_radius": "the first trust radius; by default it is chosen from the start",
    "initial_delta": "the first delta; by default it is chosen from the start",
    "without": "departures from the published method to switch off, joined by +",
}

_TYPES: dict[str, Any] = {field.name: field.type for field in fields(Options)}
_SHARE = Real, lambda value: 0 < value < 1, "lie between 0 and 1"
_FIRST = (
    (Real, type(None)),
    lambda value: value is None or 0 < value < math.inf,
    "be a positive number or None",
)
_RULES: dict[str, Any] = {
    "without": (str, lambda _: True, "be names joined by +"),
    "tau": _SHARE,
    "beta": _SHARE,
    "initial_radius": _FIRST,
    "initial_delta": _FIRST,
    "tol": (Real, lambda value: 0 < value < math.inf, "be a positive number"),
    "max_iter": (Integral, lambda value: value >= 0, "be a whole number, 0 or more"),
    "starts": (Integral, lambda value: value >= 1, "be a whole number, 1 or more"),
    "time_limit": (Real, lambda value: value >= 0, "be 0 or more seconds"),
}
_TRUTH = {"yes": True, "true": True, "1": True, "no": False, "false": False, "0": False}


def _convert(name: str, value: Any) -> Any:
    kind = _TYPES[name]
    if isinstance(value, str):
        value = value.strip().lower()
        try:
            if kind is bool:
                return _TRUTH[value]
            if kind == float | None and value == "none":
                return None
            if kind in (int, float, float | None):
                value = float(value)
        except (KeyError, ValueError):
            expected = "yes or no" if kind is bool else "a number"
            raise ValueError(f"{name} must be {expected}, not {value!r}") from None
    if kind is int and isinstance(value, float) and value.is_integer():
        return int(value)
    return value
