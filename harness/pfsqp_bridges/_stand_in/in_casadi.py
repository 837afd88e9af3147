"""CasADi's `nlpsol` and `Opti`, wherever they name IPOPT."""

import os
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import casadi

from pfsqp_bridges._stand_in.patches import Patches, cannot_take_over

# What `Opti` itself is told, so that a route which is not taken over fails with these words.
_NO_PLUGIN = "pfsqp_cannot_stand_in_for_ipopt_here"
_CHOSEN = "_pfsqp_options"


def take_over(patches: Patches) -> None:
    # Every copy of a name, as by `from casadi import *`, calls the compiled module's.
    compiled = casadi.casadi._casadi
    patches.set(compiled, "nlpsol", partial(_nlpsol, compiled.nlpsol))
    for name in "qpsol", "conic", "rootfinder", "integrator":
        patches.set(compiled, name, partial(_unless_nested, name, getattr(compiled, name)))
    for name, method in _OPTI_METHODS.items():
        patches.set(casadi.Opti, name, _method(method, getattr(casadi.Opti, name)))
    for name in "copy", "_debug", "_advanced":
        patches.set(casadi.Opti, name, _method(_copied, getattr(casadi.Opti, name)))
    load = compiled.Function_load
    patches.set(compiled, "Function_load", lambda *arguments: _without_ipopt(load(*arguments)))


def _nlpsol(original: Callable[..., Any], *arguments: Any) -> Any:
    if arguments[1:2] != ("ipopt",):
        return _unless_nested("nlpsol", original, *arguments)
    from pfsqp_bridges.casadi import nlpsol

    name, _, nlp, *options = arguments
    if isinstance(nlp, str | os.PathLike | casadi.Importer):
        raise cannot_take_over("a problem that is compiled", "pass its expressions, with jit=True")
    return nlpsol(name, nlp, *options)


def _unless_nested(name: str, original: Callable[..., Any], *arguments: Any) -> Any:
    if any(map(_names_ipopt, arguments)):
        raise cannot_take_over(f"the options of casadi.{name}", "choose another inner solver")
    return original(*arguments)


def _names_ipopt(options: Any) -> bool:
    return isinstance(options, Mapping) and any(
        _names_ipopt(value) or (str(key).endswith("nlpsol") and str(value) == "ipopt")
        for key, value in options.items()
    )


def _without_ipopt(function: casadi.Function) -> casadi.Function:
    if any(
        part.class_name() == "IpoptInterface" for part in [function, *function.find_functions()]
    ):
        raise cannot_take_over("a saved Function", "build it again from its expressions")
    return function


def _method(replacement: Callable[..., Any], original: Callable[..., Any]) -> Callable[..., Any]:
    return lambda opti, *arguments: replacement(original, opti, *arguments)


def _choose(original: Callable[..., Any], opti: Any, name: str, *options: Any) -> None:
    vars(opti).pop(_CHOSEN, None)
    if name != "ipopt":
        _unless_nested("Opti.solver", partial(original, opti), name, *options)
        return
    own, ipopts = map(dict, [*options, {}, {}][:2])
    original(opti, _NO_PLUGIN)
    vars(opti)[_CHOSEN] = own | ({"ipopt": ipopts} if ipopts else {})


def _copied(original: Callable[..., Any], opti: Any) -> Any:
    from pfsqp_bridges.casadi._opti import pass_on

    copy = original(opti)
    if _CHOSEN in vars(opti):
        vars(copy)[_CHOSEN] = vars(opti)[_CHOSEN]
    pass_on(opti, copy)
    return copy


def _solve(original: Callable[..., Any], opti: Any, accepts_limits: bool = False) -> Any:
    if _CHOSEN not in vars(opti):
        return original(opti)
    from pfsqp_bridges.casadi._opti import solved

    return solved(opti, vars(opti)[_CHOSEN], accepts_limits)


def _to_function(original: Callable[..., Any], opti: Any, *arguments: Any) -> Any:
    if _CHOSEN not in vars(opti):
        return original(opti, *arguments)
    from pfsqp_bridges.casadi._opti import to_function

    return to_function(opti, vars(opti)[_CHOSEN], *arguments)


_OPTI_METHODS: dict[str, Callable[..., Any]] = {
    "solver": _choose,
    "solve": _solve,
    "solve_limited": partial(_solve, accepts_limits=True),
    "to_function": _to_function,
}
