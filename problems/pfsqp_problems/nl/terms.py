"""Split a model's functions into sums of small terms, and group the terms by their shape.

A large model repeats a few shapes, such as c·(u − v)², so each needs differentiating only once.
A *node* is a variable or a sum of terms: a defined variable, a row, the objective, or a long sum
inside a term. Cutting the last kind out keeps T·Σ f(xᵢ) from being one term in every variable.
"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field

from pfsqp_problems.nl.expressions import CONSTANT, VARIABLE, ZERO, Expression, Token, subtree_ends
from pfsqp_problems.nl.model import Functions
from pfsqp_problems.nl.operators import DIVIDE, IF, MINUS, NEGATE, PLUS, SUM, TIMES

_LONG_SUM = 40  # tokens
_DEEPEST_CUT = 4

# A term whose leaves are numbered: variables by their first use, and constants from 1.
Shape = tuple[Token, ...]


@dataclass
class Group:
    """The terms of one shape, with an entry for each in every list."""

    owners: list[int] = field(default_factory=list)  # the node that the term is added to
    inputs: list[list[int]] = field(default_factory=list)  # the nodes that it depends on
    constants: list[list[float]] = field(default_factory=list)  # first, the term's coefficient


class Terms:
    """`layers[0]` holds the terms of the outputs. Every layer's inputs are sums of later layers."""

    def __init__(self, functions: Functions) -> None:
        outputs, coefficients, defined = functions
        first_free = max(defined, default=coefficients.shape[1] - 1) + 1
        self.outputs = range(first_free, first_free + len(outputs))
        self.nodes = self.outputs.stop
        self.layers: dict[int, dict[Shape, Group]] = defaultdict(lambda: defaultdict(Group))
        self._depths: dict[int, int] = {}
        self._cuts: list[tuple[int, int]] = []
        for node, expression in zip(self.outputs, outputs, strict=True):
            if expression != ZERO:
                self._add_function(node, expression)
        # Backwards, every use of a defined variable comes before it, so its depth is final.
        for node in reversed(list(defined)):
            if node in self._depths:
                self._add_function(node, defined[node])

    def _add_function(self, node: int, expression: Expression) -> None:
        ends = subtree_ends(expression)
        self._cuts.append((node, 0))
        while self._cuts:
            owner, root = self._cuts.pop()
            for coefficient, start in _summands(expression, ends, root):
                self._add_term(owner, coefficient, expression, ends, start)

    def _add_term(
        self, owner: int, coefficient: float, expression: Expression, ends: list[int], start: int
    ) -> None:
        depth = self._depths.get(owner, 0)
        shape: list[Token] = []
        slots: dict[int, int] = {}
        constants = [coefficient]
        # Nothing is cut out of an `if`, whose branches count only where they are taken.
        cut_from = start if depth < _DEEPEST_CUT else ends[start]
        position = start
        while position < ends[start]:
            code, argument = token = expression[position]
            end = ends[position]
            if code in (PLUS, MINUS, SUM) and position >= cut_from and end - position > _LONG_SUM:
                code, argument = VARIABLE, self._cut(position)
            if code == VARIABLE:
                token = VARIABLE, slots.setdefault(argument, len(slots))
            elif code == CONSTANT:
                token = CONSTANT, len(constants)
                constants.append(argument)
            elif code == IF:
                cut_from = max(cut_from, end)
            shape.append(token)
            position = end if code == VARIABLE else position + 1
        for node in slots:
            self._depths[node] = max(self._depths.get(node, 0), depth + 1)
        group = self.layers[depth][tuple(shape)]
        group.owners.append(owner)
        group.inputs.append(list(slots))
        group.constants.append(constants)

    def _cut(self, position: int) -> int:
        self._cuts.append((self.nodes, position))
        self.nodes += 1
        return self.nodes - 1


def _summands(expression: Expression, ends: list[int], root: int) -> Iterator[tuple[float, int]]:
    """The coefficient and position of each term of the sum at `root`, from left to right."""
    pending = [(1.0, root)]
    while pending:
        coefficient, position = pending.pop()
        code, count = expression[position]
        operands = [position + 1]
        if code in (PLUS, MINUS, SUM, TIMES, DIVIDE):
            for _ in range(count - 1):
                operands.append(ends[operands[-1]])
        first, last = operands[0], operands[-1]
        if code in (PLUS, SUM):
            pending += [(coefficient, operand) for operand in reversed(operands)]
        elif code == MINUS:
            pending += (-coefficient, last), (coefficient, first)
        elif code == NEGATE:
            pending.append((-coefficient, first))
        elif code == TIMES and expression[first][0] == CONSTANT:
            pending.append((coefficient * expression[first][1], last))
        elif code == TIMES and expression[last][0] == CONSTANT:
            pending.append((coefficient * expression[last][1], first))
        elif code == DIVIDE and expression[last][0] == CONSTANT and expression[last][1]:
            pending.append((coefficient / expression[last][1], first))
        else:
            yield coefficient, position
