"""`solve_opti`: CasADi's `Opti` models."""

from collections.abc import Mapping
from copy import copy
from typing import Any, NamedTuple

import casadi
import numpy as np

from pfsqp.problem import Vector
from pfsqp.trace import Observer, TraceRow
from pfsqp_bridges.casadi._solver import Solver

_OF_A_SOLVE = "stats", "return_status"


class Solution:
    """Has the methods of CasADi's `OptiSol`, which Python cannot construct."""

    def __init__(self, opti: casadi.Opti, stats: dict[str, Any]) -> None:
        self.opti, self._stats = casadi.Opti.copy(opti), stats  # later solves must not change it
        pass_on(opti, self.opti)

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
    return solved(opti, options or {}, accepts_limits=False)


def solved(opti: casadi.Opti, options: Mapping[str, Any], accepts_limits: bool) -> Solution:
    model = casadi.OptiAdvanced(opti)  # the same model, where `opti.advanced` would be a copy
    solver = _solver_of(opti, model, options)
    model.solve_prepare()
    model.res(solver._answer(model.arg(), _observer(opti, model) or solver._observer()))
    stats = solver.stats()
    vars(opti).update(stats=lambda: stats, return_status=lambda: stats["return_status"])
    is_excused = accepts_limits and stats["unified_return_status"] == "SOLVER_RET_LIMITED"
    if options.get("error_on_fail", True) and not (stats["success"] or is_excused):
        raise RuntimeError(
            f"pfsqp failed with {stats['return_status']} ({stats['message']}). "
            "opti.debug.value shows the last point."
        )
    return Solution(opti, stats)


def pass_on(opti: casadi.Opti, copy: casadi.Opti) -> None:
    """CasADi's own copy knows nothing of the last solve's stats."""
    vars(copy).update({name: value for name, value in vars(opti).items() if name in _OF_A_SOLVE})


def to_function(
    opti: casadi.Opti, options: Mapping[str, Any], name: str, inputs: Any, outputs: Any, *rest: Any
) -> casadi.Function:
    """`opti.to_function`: the inputs are parameters, and starts for variables and multipliers."""
    model = casadi.OptiAdvanced(opti)
    solver = _solver_of(opti, model, options)
    if isinstance(inputs, Mapping):
        raise TypeError("to_function takes lists of inputs and outputs here, and then their names")
    inputs, outputs = list(inputs), [casadi.MX(output) for output in outputs]
    given = casadi.symvar(casadi.veccat(casadi.MX(0, 1), *inputs))
    values = [*casadi.Opti.initial(opti), *casadi.Opti.value_parameters(opti)]
    wholes = [model.x, model.p, model.lam_g]
    needed = casadi.symvar(casadi.veccat(*wholes, *outputs, model.lbg, model.ubg))
    known = {hash(symbol) for symbol in given}
    others = [symbol for symbol in needed if hash(symbol) not in known]
    is_dual = {hash(symbol) for symbol in casadi.symvar(model.lam_g)}
    constants = [
        casadi.MX.zeros(s.sparsity()) if hash(s) in is_dual else casadi.MX(model.value(s, values))
        for s in others
    ]
    constants = [casadi.reshape(c, s.shape) for c, s in zip(constants, others, strict=True)]
    x_scale, offset, g_scale = (
        model.x_linear_scale,
        model.x_linear_scale_offset,
        model.g_linear_scale,
    )
    dual_scale = model.f_linear_scale / g_scale
    answer = solver.call(
        {
            "x0": casadi.MX((model.x - offset) / x_scale),
            "p": model.p,
            "lam_g0": model.lam_g / dual_scale,
        }
        | {"lbg": model.lbg / g_scale, "ubg": model.ubg / g_scale}
    )
    read = casadi.Function("read", [*wholes, *_beside(wholes, outputs)], outputs)
    found = [answer["x"] * x_scale + offset, model.p, answer["lam_g"] * dual_scale]
    results = read.call([*found, *_beside(wholes, outputs)])
    return casadi.Function(name, inputs, casadi.substitute(results, others, constants), *rest)


def _beside(wholes: list[casadi.MX], outputs: list[casadi.MX]) -> list[casadi.MX]:
    """The outputs' symbols that the problem itself does not use."""
    used = {hash(symbol) for symbol in casadi.symvar(casadi.veccat(*wholes))}
    return [
        s for s in casadi.symvar(casadi.veccat(casadi.MX(0, 1), *outputs)) if hash(s) not in used
    ]


def _solver_of(opti: casadi.Opti, model: casadi.OptiAdvanced, given: Mapping[str, Any]) -> Solver:
    options = {name: _snapshot(value) for name, value in given.items() if name != "error_on_fail"}
    if is_changed := model.problem_dirty():
        model.bake()
    expressions = model.x, model.p, model.f, model.g
    prepared: _Prepared | None = vars(opti).get("_pfsqp")
    if is_changed or prepared is None or not _is_current(prepared, expressions, options):
        _refuse_what_is_no_smooth_nlp(model)
        solver = Solver("opti", _scaled_nlp(model), options)
        prepared = vars(opti)["_pfsqp"] = _Prepared(expressions, options, solver)
    return prepared.solver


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
