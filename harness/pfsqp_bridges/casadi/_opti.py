"""`solve_opti`: CasADi's `Opti` models."""

from collections.abc import Mapping
from copy import copy
from typing import Any, NamedTuple

import casadi
import numpy as np

from pfsqp.problem import Vector
from pfsqp.trace import Observer, TraceRow
from pfsqp_bridges.casadi._solver import Solver


class Solution:
    """Has the methods of CasADi's `OptiSol`, which Python cannot construct."""

    def __init__(self, opti: casadi.Opti, stats: dict[str, Any]) -> None:
        self.opti, self._stats = opti.copy(), stats  # later solves must not change this one

    def value(self, expression: Any, *values: Any) -> Any:
        return self.opti.value(expression, *values)

    def value_variables(self) -> list[Any]:
        return self.opti.value_variables()

    def value_parameters(self) -> list[Any]:
        return self.opti.value_parameters()

    def stats(self) -> dict[str, Any]:
        return self._stats


class _Prepared(NamedTuple):
    """The solver of a model, kept on the model."""

    expressions: tuple[casadi.MX, ...]  # a change to the model replaces them
    options: dict[str, Any]
    solver: Solver


def solve_opti(opti: casadi.Opti, options: Mapping[str, Any] | None = None) -> Solution:
    """`opti.solve()`, with pfsqp in the place of `opti.solver(...)`, and `nlpsol`'s options.

    Derivatives are built again only when the model or the options change. A failure raises
    RuntimeError, unless `error_on_fail` is false; `opti.debug.value` then shows the last point.
    """
    if not isinstance(opti, casadi.Opti):
        raise TypeError(f"solve_opti takes a casadi.Opti, not {type(opti).__name__}")
    options = {name: _snapshot(value) for name, value in (options or {}).items()}
    error_on_fail = options.pop("error_on_fail", True)
    model = casadi.OptiAdvanced(opti)  # the same model, where `opti.advanced` would be a copy
    if is_changed := model.problem_dirty():
        model.bake()
    expressions = model.x, model.p, model.f, model.g
    prepared: _Prepared | None = getattr(opti, "_pfsqp", None)
    if is_changed or prepared is None or not _is_current(prepared, expressions, options):
        _refuse_what_is_no_smooth_nlp(model)
        solver = Solver("opti", _scaled_nlp(model), options)
        prepared = opti._pfsqp = _Prepared(expressions, options, solver)
    model.solve_prepare()
    solver = prepared.solver
    model.res(solver._answer(model.arg(), _observer(opti, model) or solver._observer()))
    stats = solver.stats()
    if error_on_fail and not stats["success"]:
        raise RuntimeError(
            f"pfsqp failed with {stats['return_status']} ({stats['message']}). "
            "opti.debug.value shows the last point."
        )
    return Solution(opti, stats)


def _snapshot(value: Any) -> Any:
    return copy(value) if isinstance(value, dict | list) else value


def _is_current(prepared: _Prepared, expressions: tuple[Any, ...], options: dict[str, Any]) -> bool:
    pairs = zip(prepared.expressions, expressions, strict=True)
    return prepared.options == options and all(casadi.is_equal(old, new) for old, new in pairs)


def _refuse_what_is_no_smooth_nlp(model: casadi.OptiAdvanced) -> None:
    for variable in model.active_symvar(casadi.OPTI_VAR):
        if model.get_meta(variable).domain != casadi.OPTI_DOMAIN_REAL:
            raise ValueError(f"pfsqp solves continuous problems, but {variable} is an integer")
    for constraint in model.constraints():
        if model.get_meta_con(constraint).type == casadi.OPTI_PSD:
            raise ValueError(
                "pfsqp takes no semidefinite constraints; for an inequality on each element of a "
                "matrix, use casadi.vec"
            )


def _scaled_nlp(model: casadi.OptiAdvanced) -> casadi.Function:
    """`arg` and `res` speak of the model after `set_linear_scale`, and its expressions do not."""
    x, p = model.x, model.p
    scaled_x = x * model.x_linear_scale + model.x_linear_scale_offset
    f, g = casadi.substitute([model.f, model.g], [x], [scaled_x])
    f = casadi.MX(0) if f.is_empty() else f / model.f_linear_scale
    return casadi.Function("nlp", [x, p], [f, g / model.g_linear_scale], ["x", "p"], ["f", "g"])


def _observer(opti: casadi.Opti, model: casadi.OptiAdvanced) -> Observer | None:
    """For `opti.callback(function)`, which reads the iterate through `opti.debug.value`."""
    if (callback := getattr(opti, "_fh", None)) is None:
        return None

    def observer(row: TraceRow, x: Vector) -> None:
        model.res({"x": casadi.DM(x), "lam_g": casadi.DM(np.full(model.ng, np.nan))})
        callback(row.iteration)

    return observer
