"""CasADi's solvers and `Opti`, wherever they name IPOPT."""

import os
import weakref
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import casadi

from pfsqp_bridges._patches import Patches, cannot_take_over
from pfsqp_bridges.casadi import _nested, _opti, _saving, _solver
from pfsqp_bridges.casadi._function import solves_in
from pfsqp_bridges.casadi._options import RealName, snapshot

Original = Callable[..., Any]
# What `Opti` itself is told, so that a route which is not taken over fails with these words.
_NO_PLUGIN = "pfsqp_cannot_stand_in_for_ipopt_here"
_READERS = "Function_load", "Function_deserialize", "DeserializerBase_blind_unpack_function"


def take_over(patches: Patches) -> None:
    """Every copy of a name, as by `from casadi import *`, calls the compiled module's."""
    replacements: dict[str, Original] = {
        "nlpsol": _nlpsol,
        **{name: partial(_outer, name) for name in ("qpsol", "conic", "rootfinder", "integrator")},
        "Function_stats": _stats,
        **dict.fromkeys(("Function_save", "Function_serialize", "SerializerBase_pack"), _write),
        **dict.fromkeys((*_READERS, "DeserializerBase_unpack_function"), _read),
        **dict.fromkeys(("Function_generate", "CodeGenerator_add"), _generate),
        "Opti_solver": _choose,
        "Opti_callback_class": _set_callback,
        **dict.fromkeys(("Opti_copy", "Opti__debug", "Opti__advanced"), _copy),
        "OptiAdvanced_baked_copy": _copy,
        **{name: partial(_if_chosen, method) for name, method in _OF_A_CHOSEN_SOLVER.items()},
    }
    compiled = casadi.casadi._casadi
    for name, replacement in replacements.items():
        patches.set(compiled, name, partial(replacement, getattr(compiled, name)))


def _nlpsol(original: Original, *arguments: Any) -> Any:
    if arguments[1:2] != ("ipopt",) or isinstance(arguments[1], RealName):
        return _unless_nested("nlpsol", original, *arguments)
    name, _, nlp, options = arguments if len(arguments) == 4 else (*arguments, {})
    if isinstance(nlp, str | os.PathLike | casadi.Importer):  # CasADi knows how to load them.
        loaded = original(name, "ipopt", nlp, _solver.for_a_likeness(options))
        functions = {each: loaded.get_function(each) for each in loaded.get_function()}
        nlp, options = loaded.oracle(), {**options, "cache": functions}
    return _as_casadi(_solver.nlpsol, name, nlp, options)


def _outer(kind: str, original: Original, *arguments: Any) -> Any:
    if kind != "integrator" and len(arguments) == 4 and _hands_to_ipopt(*arguments[1::2]):
        name, _, problem, options = arguments
        return _as_casadi(getattr(_nested, kind), name, problem, options)
    return _unless_nested(kind, original, *arguments)


def _hands_to_ipopt(plugin: str, options: Mapping[str, Any]) -> bool:
    return plugin == "nlpsol" and options.get("nlpsol") == "ipopt"


def _unless_nested(name: str, original: Original, *arguments: Any) -> Any:
    if any(map(_names_ipopt, arguments)):
        raise cannot_take_over(f"the options of casadi.{name}", "choose another inner solver")
    return original(*arguments)


def _names_ipopt(options: Any) -> bool:
    return isinstance(options, Mapping) and any(
        _names_ipopt(value) or (str(key).endswith("nlpsol") and str(value) == "ipopt")
        for key, value in options.items()
    )


def _as_casadi(function: Original, *arguments: Any) -> Any:
    """Scripts catch RuntimeError, which is all that CasADi raises."""
    try:
        return function(*arguments)
    except ValueError as error:
        raise RuntimeError(error) from error


def _stats(original: Original, function: casadi.Function, *memory: Any) -> Any:
    """As in CasADi, a function that calls one solver has that solver's."""
    solves = solves_in(function) if function.is_a("MXFunction") else []
    return solves[0].stats() if len(solves) == 1 else original(function, *memory)


def _write(original: Original, *arguments: Any) -> Any:
    return original(
        *(_saving.for_a_file(a) if isinstance(a, casadi.Function) else a for a in arguments)
    )


def _generate(original: Original, *arguments: Any) -> Any:
    if any(solves_in(each) for each in arguments if isinstance(each, casadi.Function)):
        raise cannot_take_over("generated C code", "call the function from Python")
    return original(*arguments)


def _read(original: Original, *arguments: Any) -> Any:
    return _solver.from_a_file(original(*arguments))


def _choose(original: Original, opti: Any, name: str, *options: Any) -> None:
    state, own, ipopts = _opti.state_of(opti), dict(*options[:1]), dict(*options[1:])
    if _hands_to_ipopt(name, own):
        name, own, ipopts = "ipopt", own.get("nlpsol_options", {}), {}
    state.chosen = None
    if name != "ipopt":
        return _unless_nested("Opti.solver", partial(original, opti), name, *options)
    state.chosen = snapshot({**own, "ipopt": ipopts} if ipopts else own)
    return original(opti, _NO_PLUGIN)


def _set_callback(original: Original, opti: Any, *callback: Any) -> None:
    original(opti, *callback)
    _opti.state_of(opti).callback = weakref.ref(*callback) if callback else lambda: None


def _copy(original: Original, opti: Any) -> Any:
    return _opti.pass_on(opti, original(opti))


def _if_chosen(method: Original, original: Original, opti: Any, *arguments: Any) -> Any:
    if (state := _opti.state_of(opti)).chosen is None:
        return original(opti, *arguments)
    return _as_casadi(method, opti, state, *arguments)


def _last_stats(opti: Any, state: Any) -> Any:
    casadi.OptiAdvanced(opti).assert_solved()
    return state.stats


def _no_index(*_: Any) -> None:
    raise cannot_take_over(
        "Opti's g_index methods", "read detect_simple_bounds_is_simple in stats()"
    )


_OF_A_CHOSEN_SOLVER: dict[str, Original] = {
    "Opti_solve": lambda opti, state: _opti.solved(opti, state.chosen, ()),
    "Opti_solve_limited": lambda opti, state: _opti.solved(
        opti, state.chosen, ["SOLVER_RET_LIMITED"]
    ),
    "Opti_to_function": lambda opti, state, *rest: _opti.to_function(opti, state.chosen, *rest),
    "Opti_stats": _last_stats,
    "Opti_return_status": lambda _, state: state.stats.get("return_status", "unknown"),
    **{f"OptiAdvanced_g_index_{way}": _no_index for way in ("reduce_g", "reduce_x", "unreduce_g")},
    "OptiAdvanced_solve_actual": lambda _, state, inputs: state.solver.call(inputs),
    "OptiAdvanced__casadi_solver": lambda _, state: state.solver or casadi.Function(),
    "OptiAdvanced_show_infeasibilities": lambda opti, _, *rest: _opti.show_infeasibilities(
        opti, *rest
    ),
}
