"""CasADi cannot store a callback. So a file holds CasADi's own solver, with a note of the options
by which pfsqp's is made again."""

from collections.abc import Callable
from functools import partial
from typing import Any

import casadi

from pfsqp_bridges._ipopt_names import for_ipopt
from pfsqp_bridges._patches import cannot_take_over
from pfsqp_bridges.casadi._function import solve_of, solves_in
from pfsqp_bridges.casadi._options import RealName, parted
from pfsqp_bridges.casadi._solve import Solve

Swap = Callable[[casadi.Function], casadi.Function | None]
_NOTE = "pfsqp_version1_"  # It begins the problem's name, which CasADi gives back.
_ADVICE = "build it again from its expressions"
_IPOPT = "faaaaaaajgahpgaheh"  # The plug-in's name, as CasADi serializes it.


def for_a_file(function: casadi.Function) -> casadi.Function:
    return _swapped(function, {}, _as_casadis, solves_in)


def with_pfsqp(function: casadi.Function, make: Callable[[Solve], Any]) -> casadi.Function:
    def is_inside(part: casadi.Function) -> bool:
        (serializer := casadi.StringSerializer()).pack([part])  # The stand-in leaves a list alone.
        return _IPOPT in serializer.encode()

    return _swapped(function, {}, partial(_as_pfsqps, make), is_inside)


def _as_casadis(function: casadi.Function) -> casadi.Function | None:
    if (
        solve := function.solve if hasattr(function, "is_the_solve_alone") else solve_of(function)
    ) is None:
        return None
    if solve.given.get("iteration_callback") is not None:
        raise RuntimeError(f"{solve.name} has an iteration_callback, which cannot be saved")
    (note := casadi.StringSerializer()).pack({"options": solve.given, "nested": solve.nested})
    nlp, (options, solvers) = solve.nlp, parted(solve.given)
    inputs = nlp.sx_in() if nlp.is_a("SXFunction") else nlp.mx_in()
    names = nlp.name_in(), nlp.name_out()
    f, g = nlp.call(inputs, True)
    outputs = [casadi.densify(f), g if g.numel() else type(g)(0, 1)]
    noted = casadi.Function(_NOTE + note.encode(), inputs, outputs, *names)
    options["ipopt"] = for_ipopt(solvers)
    return casadi.nlpsol(solve.name, RealName("ipopt"), noted, options)


def _as_pfsqps(make: Callable[[Solve], Any], function: casadi.Function) -> casadi.Function | None:
    if function.class_name() != "IpoptInterface":
        return None
    if not (nlp := function.oracle()).name().startswith(_NOTE):
        raise cannot_take_over(f"a saved Function such as {function.name()}", _ADVICE)
    note = casadi.StringDeserializer(nlp.name().removeprefix(_NOTE)).unpack()
    return make(Solve(function.name(), nlp, note["options"], note["nested"]))


def _swapped(
    function: casadi.Function, done: dict[int, Any], swap: Swap, is_inside: Callable[..., Any]
) -> casadi.Function:
    """`done` has the parts that were swapped, since a loop calls the same one many times."""
    if (other := swap(function)) is not None:
        return other
    if not is_inside(function):
        return function
    if function.is_a("Map"):
        return _swapped(function.info()["f"], done, swap, is_inside).map(function.info()["n"])
    if not function.is_a("MXFunction"):
        raise cannot_take_over(f"a saved Function such as {function.name()}", _ADVICE)
    inputs, lifting = function.mx_in(), {"lift_calls": True, "lift_shared": False}
    outputs, symbols, values = casadi.extract(function.call(inputs, True), lifting)

    lifted = [(v, value) for v, value in zip(symbols, values, strict=True) if v.nnz()]
    symbols, values = [v for v, _ in lifted], [value for _, value in lifted]
    calls = {hash(value.dep(0)): value.dep(0) for value in values if value.is_output()}
    for key, node in calls.items():
        if hash(part := node.which_function()) not in done:
            done[hash(part)] = _swapped(part, done, swap, is_inside)
        calls[key] = done[hash(part)].call([node.dep(i) for i in range(node.n_dep())])
    values = [calls[hash(v.dep(0))][v.which_output()] if v.is_output() else v for v in values]
    outputs = casadi.substitute_inplace(symbols, values, outputs, False)[1]
    options = {"default_in": [function.default_in(i) for i in range(len(inputs))]}
    names = function.name_in(), function.name_out()
    return casadi.Function(function.name(), inputs, outputs, *names, options)
