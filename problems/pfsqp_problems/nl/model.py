"""What a .nl file says, before any graph is built."""

from dataclasses import dataclass
from typing import NamedTuple

from scipy.sparse import csr_array, vstack

from pfsqp.problem import Vector
from pfsqp_problems.nl.expressions import ZERO, Expression


class Functions(NamedTuple):
    """One objective, then the rows. Each is its expression plus its coefficients times x."""

    outputs: list[Expression]
    coefficients: csr_array
    defined: dict[int, Expression]

    @property
    def size(self) -> int:
        """The number of operators and operands."""
        return sum(map(len, [*self.outputs, *self.defined.values()]))


@dataclass(frozen=True)
class Model:
    x0: Vector
    lower: Vector
    upper: Vector
    row_lower: Vector
    row_upper: Vector
    multipliers0: Vector | None
    defined: dict[int, Expression]  # by variable index; each uses only those before it
    rows: list[Expression]
    row_coefficients: csr_array
    objectives: list[Expression]
    objective_coefficients: csr_array
    maximize: list[bool]

    def functions(self, objno: int) -> Functions:
        """The functions with objective number `objno`, counted from 1. Number 0 is f = 0."""
        objective, linear = ZERO, csr_array((1, len(self.x0)))
        if objno:
            objective, linear = self.objectives[objno - 1], self.objective_coefficients[[objno - 1]]
        coefficients = vstack([linear, self.row_coefficients], format="csr")
        return Functions([objective, *self.rows], coefficients, self.defined)
