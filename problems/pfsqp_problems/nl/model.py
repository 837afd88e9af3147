"""Puts a .nl file together from expressions. Each is text, whose every line has its ending."""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from pfsqp.problem import Vector
from pfsqp_problems.nl.layout import Data, Outline, file_text
from pfsqp_problems.nl.symbol import Template, constant, trace

_VARIABLE = re.compile(r"v(\d+)")


class Model:
    def __init__(self, n: int) -> None:
        self.variables = [f"v{j}\n" for j in range(n)]
        self._n = n
        self._definitions: list[str] = []
        self._depends_on: list[set[int]] = []

    def define(self, expression: str) -> str:
        """A defined variable, which is computed once however often it is used."""
        number = self._n + len(self._definitions)
        self._definitions.append(f"V{number} 0 0\n{expression}")
        self._depends_on.append(self._variables_in(expression))
        return f"v{number}\n"

    def apply(self, template: Template, inputs: Iterable[str]) -> str:
        fields = list(inputs)
        for part in template.shared:
            fields.append(self.define(part.format(*fields)))
        return template.text.format(*fields)

    def map(self, function: Callable[..., Any], *columns: Sequence[str] | Vector) -> list[str]:
        """The function of each row of the columns, which hold expressions or numbers."""
        template = trace(lambda inputs: function(*inputs), len(columns))
        texts = (map(constant, c.tolist()) if isinstance(c, np.ndarray) else c for c in columns)
        return [self.apply(template, inputs) for inputs in zip(*texts, strict=True)]

    def file(
        self, data: Data, expressions: Sequence[str], linear: Sequence[Mapping[int, float]] = ()
    ) -> bytes:
        """The objective and then each row is its expression, plus any linear coefficients."""
        linear = linear or [{}] * len(expressions)
        curved = list(map(self._variables_in, expressions))
        outline = Outline(
            [dict.fromkeys(each, 0.0) | {**own} for each, own in zip(curved, linear, strict=True)],
            list(map(bool, curved)),
            1 + max((max(each) for each in (*curved, *self._depends_on) if each), default=-1),
            len(self._definitions),
        )
        rows = (f"C{i}\n{row}" for i, row in enumerate(expressions[1:]))
        segments = [*self._definitions, *rows, f"O0 {int(data.maximize)}\n{expressions[0]}"]
        return file_text(data, outline, ["".join(segments).removesuffix("\n")]).encode()

    def _variables_in(self, expression: str) -> set[int]:
        found = set(map(int, _VARIABLE.findall(expression)))
        defined = [index for index in found if index >= self._n]
        found.difference_update(defined)
        found.update(*(self._depends_on[index - self._n] for index in defined))
        return found


def times(factor: float, expression: str) -> str:
    return expression if factor == 1 else f"o2\n{constant(factor)}{expression}"


def sum_of(expressions: Sequence[str]) -> str:
    """The format has one operator for two terms, and another for more."""
    heads = {0: constant(0), 1: "", 2: "o0\n"}
    return heads.get(len(expressions), f"o54\n{len(expressions)}\n") + "".join(expressions)
