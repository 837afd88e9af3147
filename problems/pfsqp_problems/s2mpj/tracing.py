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
from pfsqp_problems.s2mpj.symbol import Symbol, trace

_SMALLEST_SCALE = 1e-15  # S2MPJ ignores a smaller one


def trace_problem(name: str, sif: Any) -> Graph:
    """The graph of `sif`, an instance of the S2MPJ class `name`."""
    functions = _Functions(name, sif)
    objective_groups, row_groups = (
        np.asarray(getattr(sif, attribute, ()), dtype=int) for attribute in ("objgrps", "congrps")
    )
    groups = range(len(objective_groups) + len(row_groups))
    kinds = [_at(sif, "grftype", group, "TRIVIAL") for group in groups]
    trivial = np.array([kind == "TRIVIAL" for kind in kinds], dtype=float)
    scales = np.array([_at(sif, "gscale", group, 1.0) for group in groups], dtype=float)
    scales[np.abs(scales) <= _SMALLEST_SCALE] = 1.0
    constants = np.array([np.ravel(_at(sif, "gconst", group, 0.0))[0] for group in groups], float)
    linear = _resized(getattr(sif, "A", (1, 1)), (len(groups), sif.n))

    x = casadi.SX.sym("x", sif.n)
    inside = casadi.mtimes(to_casadi(_scale_rows(1 - trivial, linear)), x) - casadi.DM(constants)
    values = casadi.vertsplit(casadi.densify(inside + _element_sums(sif, functions, x, groups)))
    for group in np.flatnonzero(trivial == 0).tolist():
        values[group] = functions.group(kinds[group], group)(values[group])
    scaled = casadi.vertcat(casadi.SX(0, 1), *values) / casadi.DM(scales)

    objective = casadi.sum1(scaled[objective_groups.tolist(), 0])
    if hasattr(sif, "H"):
        objective += casadi.dot(x, casadi.mtimes(to_casadi(_resized(sif.H, (sif.n,) * 2)), x)) / 2
    outside = _scale_rows(trivial / scales, linear)
    return Graph.differentiate(
        x,
        objective,
        scaled[row_groups.tolist(), 0],
        linear_objective=outside[objective_groups].sum(axis=0),
        linear_rows=outside[row_groups],
    )


def _element_sums(sif: Any, functions: "_Functions", x: casadi.SX, groups: range) -> casadi.SX:
    variables = casadi.vertsplit(x)
    elements: dict[int, casadi.SX] = {}
    sums = [casadi.SX(0)] * len(groups)
    for group in groups:
        weights = _at(sif, "grelw", group, None)
        for position, element in enumerate(map(int, _at(sif, "grelt", group, ()))):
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

        return self._trace(evaluate, size, kind, _at(twin, "elpar", index, ()))

    def group(self, kind: str, index: int) -> casadi.Function:
        twin = self._twin

        def evaluate(x: list[Symbol]) -> Any:
            return getattr(twin, kind)(twin, 1, x[0], index)

        return self._trace(evaluate, 1, kind, _at(twin, "grpar", index, ()))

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


def _at(sif: Any, attribute: str, index: int, default: Any) -> Any:
    """S2MPJ leaves a default out in three ways: no list, a short list, or None."""
    values = getattr(sif, attribute, ())
    return default if index >= len(values) or values[index] is None else values[index]


def _resized(matrix: Any, shape: tuple[int, int]) -> scipy.sparse.csr_array:
    resized = scipy.sparse.csr_array(matrix, dtype=float, copy=True)
    resized.resize(shape)
    return resized


def _scale_rows(factors: Vector, matrix: scipy.sparse.csr_array) -> scipy.sparse.csr_array:
    return scipy.sparse.csr_array(matrix * factors[:, None])
