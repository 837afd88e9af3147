"""Write an S2MPJ problem as a .nl file, from its group partially separable structure.

The objective is a sum of groups, plus a quadratic form, and each row is one group. A group is
γ(Σ weight·element(x) + a·x − constant) / scale, where γ is often the identity ("trivial").
"""

from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from types import ModuleType
from typing import Any

import numpy as np
import scipy.sparse

from pfsqp_problems.nl.layout import Data
from pfsqp_problems.nl.model import Model, sum_of, times
from pfsqp_problems.nl.symbol import Symbol, Template, constant, trace
from pfsqp_problems.s2mpj import library
from pfsqp_problems.s2mpj.direct import DirectProblem
from pfsqp_problems.s2mpj.library import groups_of, listed

_SMALLEST_SCALE = 1e-15  # S2MPJ ignores a smaller one


class Tracer:
    """Element and group functions, each traced once for each set of its parameters."""

    def __init__(self, name: str, sif: Any) -> None:
        sif.getglobs()
        self._twin = object.__new__(library.problem_class(name, _symbolic_modules()))
        vars(self._twin).update(vars(sif))
        self._traced: dict[tuple[Any, ...], Template] = {}

    def nl_file(self, problem: DirectProblem) -> bytes:
        """Of the tracer's own instance, or of one with fewer of its groups and elements."""
        sif, model = problem.sif, Model(problem.n)
        terms, rows = groups_of(sif)
        groups = _Groups(self, sif, model, terms + rows)
        quadratic = _quadratic_form(sif, model)
        functions = [groups.total(terms, quadratic), *(groups.total([row]) for row in rows)]
        expressions, linear = zip(*functions, strict=True)
        return model.file(Data.of(problem), expressions, linear)

    def element(self, index: int) -> Template:
        twin = self._twin
        kind, size = twin.elftype[index], len(twin.elvar[index])

        def evaluate(x: list[Symbol]) -> Any:
            return getattr(twin, kind)(twin, 1, np.array(x, dtype=object).reshape(-1, 1), index)

        return self._trace(evaluate, size, kind, listed(twin, "elpar", index, ()))

    def group(self, kind: str, index: int) -> Template:
        twin = self._twin

        def evaluate(x: list[Symbol]) -> Any:
            return getattr(twin, kind)(twin, 1, x[0], index)

        return self._trace(evaluate, 1, kind, listed(twin, "grpar", index, ()))

    def _trace(
        self, evaluate: Callable[[list[Symbol]], Any], size: int, kind: str, parameters: Sequence
    ) -> Template:
        key = (kind, *parameters)
        if key not in self._traced:
            self._traced[key] = trace(evaluate, size)
        return self._traced[key]


class _Groups:
    def __init__(self, tracer: Tracer, sif: Any, model: Model, groups: list[int]) -> None:
        self._tracer, self._sif, self._model = tracer, sif, model
        matrix = scipy.sparse.csr_array(getattr(sif, "A", (1, 1)), dtype=float, copy=True)
        matrix.resize(max(groups, default=0) + 1, sif.n)
        matrix.eliminate_zeros()
        self._matrix = matrix
        uses = Counter(int(each) for group in groups for each in listed(sif, "grelt", group, ()))
        self._elements = {}
        for element, count in uses.items():
            inputs = (model.variables[j] for j in sif.elvar[element])
            text = model.apply(tracer.element(element), inputs)
            self._elements[element] = model.define(text) if count > 1 else text

    def total(self, groups: list[int], more: Iterable[str] = ()) -> tuple[str, dict[int, float]]:
        """The sum of the groups, as an expression and linear coefficients."""
        terms, linear = list(more), dict[int, float]()
        for group in groups:
            scale = self._number("gscale", group)
            factor = 1 / scale if abs(scale) > _SMALLEST_SCALE else 1.0
            if (kind := listed(self._sif, "grftype", group, "TRIVIAL")) == "TRIVIAL":
                terms += self._inside(group, factor)
                for j, slope in self._slopes(group):
                    linear[j] = linear.get(j, 0.0) + factor * slope
            else:
                terms.append(times(factor, self._curved(kind, group)))
        return sum_of(terms), linear

    def _curved(self, kind: str, group: int) -> str:
        model, function = self._model, self._tracer.group(kind, group)
        # A slope of 1 is written too, since the reader's room for a Hessian grows with the file.
        linear = [f"o2\n{constant(slope)}{model.variables[j]}" for j, slope in self._slopes(group)]
        inside = sum_of([*linear, *self._inside(group, 1.0)])
        return model.apply(function, [model.define(inside)])

    def _inside(self, group: int, factor: float) -> list[str]:
        """The terms of the elements and of the constant."""
        elements = listed(self._sif, "grelt", group, ())
        weights = listed(self._sif, "grelw", group, [1.0] * len(elements))
        pairs = zip(elements, weights, strict=True)
        terms = [times(factor * weight, self._elements[element]) for element, weight in pairs]
        shift = self._number("gconst", group)
        return [*terms, constant(-factor * shift)] if shift else terms

    def _slopes(self, group: int) -> Iterable[tuple[int, float]]:
        matrix = self._matrix
        row = slice(matrix.indptr[group], matrix.indptr[group + 1])
        return zip(matrix.indices[row].tolist(), matrix.data[row].tolist(), strict=True)

    def _number(self, attribute: str, group: int) -> float:
        return float(np.asarray(listed(self._sif, attribute, group, 0.0)).item())


def _quadratic_form(sif: Any, model: Model) -> list[str]:
    matrix, x = scipy.sparse.csr_array(getattr(sif, "H", (1, 1))), model.variables
    upper = scipy.sparse.triu(matrix + matrix.T, format="coo")
    entries = zip(upper.row.tolist(), upper.col.tolist(), upper.data.tolist(), strict=True)
    return [times(value / (4 if i == j else 2), f"o2\n{x[i]}{x[j]}") for i, j, value in entries]


def _symbolic_modules() -> dict[str, ModuleType]:
    """NumPy and s2mpjlib, changed so that their arrays and scalars can hold symbols."""
    return library.altered_modules(
        {"zeros": lambda shape: np.full(shape, 0.0, dtype=object)},
        {"to_scalar": lambda value: np.ravel(value)[0]},
    )
