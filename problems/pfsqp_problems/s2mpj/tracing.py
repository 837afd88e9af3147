"""Build the graph of an S2MPJ problem from its group partially separable structure.

The objective is a sum of groups, plus a quadratic form, and each row is one group. A group is
γ(Σ weight·element(x) + a·x − constant) / scale, where γ is often the identity ("trivial").
"""

from collections.abc import Callable, Sequence
from types import ModuleType
from typing import Any

import casadi
import numpy as np
import scipy.sparse

from pfsqp.problem import Vector
from pfsqp_problems.graph import Graph, to_casadi
from pfsqp_problems.s2mpj import library
from pfsqp_problems.s2mpj.chain_rule import apply_groups
from pfsqp_problems.s2mpj.library import listed
from pfsqp_problems.s2mpj.symbol import Symbol, trace

_SMALLEST_SCALE = 1e-15  # S2MPJ ignores a smaller one


def trace_problem(name: str, sif: Any) -> Graph:
    """The graph of `sif`, an instance of the S2MPJ class `name`."""
    functions = _Functions(name, sif)
    terms, rows = (
        [int(group) for group in getattr(sif, key, ())] for key in ("objgrps", "congrps")
    )
    groups = range(len(terms) + len(rows))
    kinds = {group: listed(sif, "grftype", group, "TRIVIAL") for group in groups}
    curved = {group for group in groups if kinds[group] != "TRIVIAL"}
    scales = _numbers(sif, "gscale", groups, 1.0)
    scales[np.abs(scales) <= _SMALLEST_SCALE] = 1.0
    factors = np.array([1.0 if group in curved else 1 / scales[group] for group in groups])

    x = casadi.SX.sym("x", sif.n)
    inside = _element_sums(sif, functions, x, groups) - _numbers(sif, "gconst", groups, 0.0)
    inside *= factors
    linear = _scale_rows(factors, _resized(getattr(sif, "A", (1, 1)), (len(groups), sif.n)))
    plain_terms = [group for group in terms if group not in curved]
    kept_apart = rows + [group for group in terms if group in curved]
    inner = Graph.differentiate(
        x,
        casadi.sum1(inside[plain_terms, 0]) + _quadratic_form(sif, x),
        inside[kept_apart, 0],
        linear_objective=linear[plain_terms].sum(axis=0),
        linear_rows=linear[kept_apart],
    )
    if not curved:
        return inner
    arguments = casadi.SX.sym("a", len(kept_apart))
    values = [
        functions.group(kinds[group], group)(value) / scales[group] if group in curved else value
        for group, value in zip(kept_apart, casadi.vertsplit(arguments), strict=True)
    ]
    return apply_groups(inner, arguments, casadi.vertcat(*values), len(rows))


def _quadratic_form(sif: Any, x: casadi.SX) -> casadi.SX:
    matrix = _resized(getattr(sif, "H", (1, 1)), (sif.n, sif.n))
    return casadi.dot(x, to_casadi(matrix) @ x) / 2


def _element_sums(sif: Any, functions: "_Functions", x: casadi.SX, groups: range) -> casadi.SX:
    variables = casadi.vertsplit(x)
    elements: dict[int, casadi.SX] = {}
    sums = [casadi.SX(0)] * len(groups)
    for group in groups:
        weights = listed(sif, "grelw", group, None)
        for position, element in enumerate(map(int, listed(sif, "grelt", group, ()))):
            if element not in elements:
                arguments = casadi.vertcat(*(variables[index] for index in sif.elvar[element]))
                elements[element] = functions.element(element)(arguments)
            weight = 1.0 if weights is None else float(weights[position])
            sums[group] = sums[group] + weight * elements[element]
    return casadi.vertcat(casadi.SX(0, 1), *sums)


class _Functions:
    """Element and group functions, each traced once for each set of its parameters."""

    def __init__(self, name: str, sif: Any) -> None:
        sif.getglobs()
        self._twin = object.__new__(library.problem_class(name, _symbolic_modules()))
        vars(self._twin).update(vars(sif))
        self._traced: dict[tuple[Any, ...], casadi.Function] = {}

    def element(self, index: int) -> casadi.Function:
        twin = self._twin
        kind, size = twin.elftype[index], len(twin.elvar[index])

        def evaluate(x: list[Symbol]) -> Any:
            return getattr(twin, kind)(twin, 1, np.array(x, dtype=object).reshape(-1, 1), index)

        return self._trace(evaluate, size, kind, listed(twin, "elpar", index, ()))

    def group(self, kind: str, index: int) -> casadi.Function:
        twin = self._twin

        def evaluate(x: list[Symbol]) -> Any:
            return getattr(twin, kind)(twin, 1, x[0], index)

        return self._trace(evaluate, 1, kind, listed(twin, "grpar", index, ()))

    def _trace(
        self, evaluate: Callable[[list[Symbol]], Any], size: int, kind: str, parameters: Sequence
    ) -> casadi.Function:
        key = (kind, *parameters)
        if key not in self._traced:
            self._traced[key] = trace(evaluate, size)
        return self._traced[key]


def _symbolic_modules() -> dict[str, ModuleType]:
    """NumPy and s2mpjlib, changed so that their arrays and scalars can hold symbols."""
    numpy, support = ModuleType("numpy"), ModuleType("s2mpjlib")
    vars(numpy).update(vars(np), zeros=lambda shape: np.full(shape, 0.0, dtype=object))
    vars(support).update(
        vars(library.support_module()), np=numpy, to_scalar=lambda value: np.ravel(value)[0]
    )
    return {"numpy": numpy, "s2mpjlib": support}


def _numbers(sif: Any, attribute: str, groups: range, default: float) -> Vector:
    return np.array(
        [np.ravel(listed(sif, attribute, group, default))[0] for group in groups], float
    )


def _resized(matrix: Any, shape: tuple[int, int]) -> scipy.sparse.csr_array:
    resized = scipy.sparse.csr_array(matrix, dtype=float, copy=True)
    resized.resize(shape)
    return resized


def _scale_rows(factors: Vector, matrix: scipy.sparse.csr_array) -> scipy.sparse.csr_array:
    return scipy.sparse.csr_array(matrix * factors[:, None])
