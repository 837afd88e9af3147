"""`nlpsol`, and the `casadi.Function` that it returns. CasADi does all but the solve."""

import threading
from collections.abc import Mapping
from functools import cached_property, partial
from typing import Any, NoReturn, Self

import casadi

from pfsqp.problem import Vector
from pfsqp_bridges.casadi._function import SolverFunction, solves_in
from pfsqp_bridges.casadi._options import REPLACEMENTS, RealName, parted, snapshot
from pfsqp_bridges.casadi._problem import as_function
from pfsqp_bridges.casadi._saving import for_a_file, with_pfsqp
from pfsqp_bridges.casadi._solve import Solve

_direct = threading.local()  # `errors` is a list while one of our functions is being called


def nlpsol(name: str, nlp: Any, options: Mapping[str, Any] | None = None) -> "Solver":
    """`casadi.nlpsol(name, "ipopt", nlp, options)`, with pfsqp in IPOPT's place.

    `nlp` is a dict of SX or MX expressions x, p, f and g, or a Function from x and p to f and g.
    The derivatives are built here, once, so keep the solver for repeated solves.
    """
    if isinstance(nlp, str):
        raise TypeError(f"nlpsol takes no plug-in or file, only the problem: leave out {nlp!r}")
    if not isinstance(options, Mapping | None):
        raise TypeError(f"options must be a dict, not {type(options).__name__}")
    return Solver(Solve(name, as_function(nlp), snapshot(options or {})))


class Solving(casadi.Function):
    """A function with one solve in it."""

    def __init__(self, solve: Solve, *arguments: Any) -> None:
        super().__init__(*arguments)
        self.solve = solve

    def call(self, *arguments: Any) -> Any:
        """CasADi would bury an error of the solve under a traceback and all of its inputs."""
        outer, _direct.errors = getattr(_direct, "errors", None), []
        try:
            answer = super().call(*arguments)
        finally:
            errors, _direct.errors = _direct.errors, outer
        for error in errors:
            raise error if isinstance(error, RuntimeError) else RuntimeError(error) from error
        return answer

    def stats(self, _memory: int = 0) -> dict[str, Any]:
        """Of the last solve."""
        return self.solve.stats()

    def generate(self, *_: Any) -> NoReturn:
        raise RuntimeError(f"{self.name()} calls pfsqp, for which no C code can be generated")

    def __copy__(self, _memo: Any = None) -> Self:
        return self  # CasADi's copies share all with the original too.

    __deepcopy__ = __copy__

    def __reduce__(self) -> tuple[Any, ...]:
        return _unpickled, (self.serialize(),)

    def serialize(self, *arguments: Any) -> str:
        return for_a_file(self).serialize(*arguments)

    def save(self, *arguments: Any) -> None:
        for_a_file(self).save(*arguments)


class Solver(Solving):
    is_the_solve_alone = True

    def __init__(self, solve: Solve) -> None:
        callback = SolverFunction(solve, partial(_guarded, solve))
        x, g = solve.nlp.sparsity_in(0), solve.nlp.sparsity_out(1)
        x, g = (each if each.is_row() else casadi.Sparsity.dense(each.nnz()) for each in (x, g))
        p, names = callback.sparsity_in(1), (casadi.nlpsol_in(), casadi.nlpsol_out())
        inputs = list(map(casadi.MX.sym, names[0], (x, p, x, x, g, g, x, g)))
        shapes = x.shape, (1, 1), g.shape, x.shape, g.shape, p.shape
        outputs = list(map(casadi.reshape, callback.linked(inputs), shapes))
        # Inlined, a derivative uses the solution that is there, and does not solve again.
        options = {"default_in": casadi.nlpsol_default_in(), "always_inline": True}
        super().__init__(solve, solve.name, inputs, outputs, *names, options)

    def is_a(self, kind: str, *recursive: bool) -> bool:
        return kind == "Nlpsol" or super().is_a(kind, *recursive)

    def oracle(self) -> casadi.Function:
        return self._like_it.oracle()

    def get_function(self, *name: str) -> Any:
        return self._like_it.get_function(*name)

    def has_function(self, name: str) -> bool:
        return self._like_it.has_function(name)

    def generate_dependencies(self, *arguments: Any) -> str:
        return self._like_it.generate_dependencies(*arguments)

    @cached_property
    def _like_it(self) -> casadi.Function:
        """CasADi's own solver of the same problem, which is asked about it and never run."""
        solve, nlp, options = self.solve, self.solve.nlp, for_a_likeness(self.solve.given)
        if options.get("detect_simple_bounds"):  # CasADi looks for them only in expressions.
            x, p = nlp.sx_in() if nlp.is_a("SXFunction") else nlp.mx_in()
            nlp = dict(zip("xpfg", [x, p, *nlp.call([x, p], True)], strict=True))
        return casadi.nlpsol(solve.name, RealName("ipopt"), nlp, options)


def from_a_file(function: casadi.Function) -> casadi.Function:
    found = with_pfsqp(function, Solver)
    if isinstance(found, Solving) or len(solves := solves_in(found)) != 1:
        return found
    return Solving(solves[0], found)


def _unpickled(text: str) -> casadi.Function:
    function = casadi.Function.deserialize(text)  # which the stand-in has seen to, if there is one
    return function if isinstance(function, Solving) else from_a_file(function)


def for_a_likeness(given: Mapping[str, Any]) -> dict[str, Any]:
    """The options that decide which functions CasADi's own solver has."""
    own, solvers = parted(given)
    options = {
        name: own[name] for name in ("expand", "detect_simple_bounds", *REPLACEMENTS) if name in own
    }
    ipopts = {name: value for name, value in solvers if name == "hessian_approximation"}
    return options | {"ipopt": ipopts | {"option_file_name": ""}}


def _guarded(solve: Solve, given: list[Vector]) -> list[Any]:
    """The list is taken away meanwhile, since the problem's own functions may hold a solver."""
    errors, _direct.errors = getattr(_direct, "errors", None), None
    try:
        return solve(given)
    except Exception as error:
        if errors is None:
            raise
        errors.append(error)
        return []
    finally:
        _direct.errors = errors
