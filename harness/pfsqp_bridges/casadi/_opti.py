"""`solve_opti`: CasADi's `Opti` models."""

import weakref
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from operator import attrgetter
from typing import Any

import casadi
import numpy as np

from pfsqp.problem import Vector
from pfsqp.trace import Observer, TraceRow
from pfsqp_bridges.casadi._options import snapshot
from pfsqp_bridges.casadi._solver import Solver, Solving, nlpsol

_expressions = attrgetter("x", "p", "f", "g")


@dataclass
class State:
    """What CasADi would keep in a model about its solver."""

    chosen: dict[str, Any] | None = None  # the options of `opti.solver("ipopt")`
    callback: Callable[[], Any] = lambda: None  # a weak reference, since it may refer to the model
    solver: Solver | None = None
    expressions: tuple[casadi.MX, ...] = ()  # the solver's; a change to the model replaces them
    stats: dict[str, Any] = field(default_factory=dict)


# Several Python objects may stand for one model, so the key is CasADi's own object.
_states: dict[int, tuple[casadi.WeakRef, State]] = {}


def state_of(opti: casadi.Opti) -> State:
    if (known := _states.get(hash(opti))) is None or not known[0].alive():
        known = _remember(opti, State())
    return known[1]


def pass_on(opti: casadi.Opti, copy: casadi.Opti) -> Any:
    _remember(copy, replace(state_of(opti)))
    return copy


def _remember(opti: casadi.Opti, state: State) -> tuple[casadi.WeakRef, State]:
    """A loop may keep every solution, so a long list is searched only as it doubles."""
    if (count := len(_states)) < 64 or count.bit_count() == 1:
        for key in [key for key, known in list(_states.items()) if not known[0].alive()]:
            _states.pop(key, None)
    known = _states[hash(opti)] = casadi.WeakRef(opti), state
    return known


class Solution(casadi.OptiSol):
    """Python cannot construct CasADi's own."""

    def __init__(self, opti: casadi.Opti) -> None:
        self._model = pass_on(opti, casadi.Opti.copy(opti))  # later solves must not change it

    @property
    def opti(self) -> casadi.Opti:
        return self._model

    def value(self, expression: Any, *values: Any) -> Any:
        return self._model.value(expression, *values)

    def value_variables(self) -> list[Any]:
        return self._model.value_variables()

    def value_parameters(self) -> list[Any]:
        return self._model.value_parameters()

    def stats(self) -> dict[str, Any]:
        return state_of(self._model).stats

    def str(self, more: bool = False) -> Any:
        return self._model.str(more)


def solve_opti(opti: casadi.Opti, options: Mapping[str, Any] | None = None) -> Solution:
    """`opti.solve()`, with pfsqp in the place of `opti.solver(...)`, and `nlpsol`'s options.

    Derivatives are built again only when the model or the options change. A failure raises
    RuntimeError, unless `error_on_fail` is false; `opti.debug.value` then shows the last point.
    """
    if not isinstance(opti, casadi.Opti):
        raise TypeError(f"solve_opti takes a casadi.Opti, not {type(opti).__name__}")
    state, options = state_of(opti), options or {}
    if callback := getattr(opti, "_cb", None):  # where `opti.callback` keeps it
        state.callback = weakref.ref(callback)
    solution = solved(
        _with_stats(opti), options, () if options.get("error_on_fail", True) else None
    )
    _with_stats(solution.opti)
    return solution


def _with_stats(opti: casadi.Opti) -> casadi.Opti:
    """With no stand-in, what would ask CasADi's own solver is replaced on the object."""
    vars(opti).update(
        stats=lambda: state_of(opti).stats,
        return_status=lambda: state_of(opti).stats["return_status"],
        show_infeasibilities=partial(show_infeasibilities, opti),
        _debug=lambda: _with_stats(pass_on(opti, casadi.Opti._debug(opti))),
    )
    return opti


def solved(opti: casadi.Opti, options: Mapping[str, Any], excuses: Any) -> Solution:
    """`excuses` are the unified statuses of failures that raise no error. None excuses all."""
    model = casadi.OptiAdvanced(opti)  # the same model, where `opti.advanced` would be a copy
    solver, state = _solver_of(model, {**options, "error_on_fail": False}), state_of(opti)
    model.solve_prepare()
    own, callback = solver.solve.observer, state.callback()
    solver.solve.observer = _observer(model, callback) if callback else own
    try:
        model.res(solver.call(model.arg()))
    finally:
        solver.solve.observer = own
    stats = state.stats = solver.stats()
    if not (stats["success"] or excuses is None or stats["unified_return_status"] in excuses):
        raise RuntimeError(
            "Solver failed. You may use opti.debug.value to see the last point. "
            f"return_status is '{stats['return_status']}' (pfsqp: {stats['message']})"
        )
    return Solution(opti)


def show_infeasibilities(model: casadi.OptiAdvanced, tol: float = 0.0, *options: Any) -> None:
    """CasADi's own needs a solver of its own."""
    lower, g, upper = (np.ravel(model.value(each)) for each in (model.lbg, model.g, model.ubg))
    print(f"Violated constraints (tol {tol:g}), in order of declaration:")
    for i in np.flatnonzero((errors := np.maximum(g - upper, lower - g)) >= tol).tolist():
        print(f"------- i = {i}/{g.size} ------ ")
        print(f"{lower[i]:g} <= {g[i]:g} <= {upper[i]:g} (viol {errors[i]:g})")
        print(model.g_describe(i, *options))


def to_function(
    opti: casadi.Opti, options: Mapping[str, Any], name: str, inputs: Any, outputs: Any, *rest: Any
) -> casadi.Function:
    """`opti.to_function`: the inputs are parameters, and starts for variables and multipliers."""
    model = casadi.OptiAdvanced(opti)
    solver = nlpsol("solver", _scaled_nlp(model), options)
    if isinstance(inputs, Mapping):  # The expressions are in it, and then come their names.
        rest, named = (outputs, *rest), inputs
        inputs, outputs = ([named[each] for each in names] for names in rest[:2])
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
    x_scale, offset = model.x_linear_scale, model.x_linear_scale_offset
    dual_scale = model.f_linear_scale / (g_scale := model.g_linear_scale)
    answer = solver.call(
        {
            "x0": casadi.MX((model.x - offset) / x_scale),
            "p": model.p,
            "lam_g0": model.lam_g / dual_scale,
        }
        | {"lbg": model.lbg / g_scale, "ubg": model.ubg / g_scale}
    )
    found = [answer["x"] * x_scale + offset, model.p, answer["lam_g"] * dual_scale]
    results = casadi.substitute(outputs, wholes, found)
    return Solving(solver.solve, name, inputs, casadi.substitute(results, others, constants), *rest)


def _solver_of(model: casadi.OptiAdvanced, options: Mapping[str, Any]) -> Solver:
    state = state_of(model)
    if (
        state.solver is None
        or model.problem_dirty()
        or state.solver.solve.given != snapshot(options)
        or list(map(hash, state.expressions)) != list(map(hash, _expressions(model)))
    ):
        state.solver = nlpsol("solver", _scaled_nlp(model), options)
        state.expressions = _expressions(model)
    return state.solver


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
    if model.problem_dirty():
        model.bake()
    _refuse_what_is_no_smooth_nlp(model)
    x, p = model.x, model.p
    scaled_x = x * model.x_linear_scale + model.x_linear_scale_offset
    f, g = casadi.substitute([model.f, model.g], [x], [scaled_x])
    f = casadi.MX(0) if f.is_empty() else f / model.f_linear_scale
    return casadi.Function("nlp", [x, p], [f, g / model.g_linear_scale], ["x", "p"], ["f", "g"])


def _observer(model: casadi.OptiAdvanced, callback: casadi.OptiCallback) -> Observer:
    """The callback reads the iterate through `opti.debug.value`."""

    def observer(row: TraceRow, x: Vector) -> None:
        model.res({"x": casadi.DM(x), "lam_g": casadi.DM(np.full(model.ng, np.nan))})
        callback.call(row.iteration)

    return observer
