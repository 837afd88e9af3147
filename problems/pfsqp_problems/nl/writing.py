"""Writes a CasADi function as a text .nl file, with its variables and rows in their own order."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import accumulate
from typing import Any, NamedTuple

import casadi

from pfsqp_problems.errors import ProblemError
from pfsqp_problems.nl import tape as ops
from pfsqp_problems.nl.layout import Data, Outline, file_text, number_text
from pfsqp_problems.nl.tape import Tape

_DEEPEST = 200  # operators inside one another
_LONGEST_REPEATED = 1000  # operators and operands that a branch may write again at each use


class _Parts(NamedTuple):
    """A function as Σ coefficient·variable + Σ coefficient·node + constant."""

    linear: dict[int, float]
    curved: list[tuple[float, int]]
    constant: float


class NlWriter:
    def __init__(self, function: casadi.Function, for_the_asl: bool = False) -> None:
        """The function's outputs are f and the rows, and all of its inputs are variables."""
        function = _in_scalars(function)
        self.tape, self._n = Tape(function), function.nnz_in()
        pattern = function.jac_sparsity(0, 0).T
        starts, columns = pattern.colind(), pattern.row()
        self._columns = [columns[starts[i] : starts[i + 1]] for i in range(len(starts) - 1)]
        self._parts = [self._split(output) for output in self.tape.outputs]
        self._defined = self._shared_nodes()
        self._sealed = self._running_sums() if for_the_asl else set()

    def text(self, data: Data) -> str:
        slopes = [
            {j: parts.linear.get(j, 0.0) for j in columns}
            for parts, columns in zip(self._parts, self._columns, strict=True)
        ]
        is_curved = [bool(parts.curved) for parts in self._parts]
        outline = Outline(slopes, is_curved, self._last_curved_variable() + 1, len(self._defined))
        return file_text(data, outline, self._functions(data))

    def _split(self, output: int) -> _Parts:
        nodes, uses = self.tape.nodes, self.tape.uses
        linear: dict[int, float] = defaultdict(float)
        curved, constant, waiting = [], 0.0, [(1.0, output)]
        while waiting:
            weight, index = waiting.pop()
            code, operands, value = nodes[index]
            if code == ops.CONSTANT:
                constant += weight * value
            elif code == ops.VARIABLE:
                linear[int(value)] += weight
            elif (terms := self._terms(index)) and (uses[index] == 1 or self._is_short(operands)):
                waiting += [(weight * factor, term) for factor, term in reversed(terms)]
            else:
                curved.append((weight, index))
        return _Parts(linear, curved, constant)

    def _is_short(self, operands: Sequence[int]) -> bool:
        return not any(self.tape.nodes[operand].operands for operand in operands)

    def _terms(self, index: int) -> list[tuple[float, int]] | None:
        """The node as a sum of multiples of others, if it is one."""
        nodes = self.tape.nodes
        code, operands, _ = nodes[index]
        if code in (ops.PLUS, ops.MINUS):
            return [(1.0, operands[0]), (1.0 if code == ops.PLUS else -1.0, operands[1])]
        if code == ops.NEGATE:
            return [(-1.0, operands[0])]
        if code == ops.TIMES:
            for factor, other in operands, operands[::-1]:
                if nodes[factor].code == ops.CONSTANT:
                    return [(nodes[factor].value, other)]
        if code == ops.DIVIDE and (divisor := nodes[operands[1]]).code == ops.CONSTANT:
            return [(1 / divisor.value, operands[0])] if divisor.value else None
        return None

    def _shared_nodes(self) -> dict[int, int]:
        """Each gets the index of a defined variable. So does a node deep in a long chain, since
        the ASL reads by recursion."""
        tape = self.tape
        is_needed = self._needed(in_branches=True)
        is_always_needed = self._needed(in_branches=False)
        defined: dict[int, int] = {}
        depths, lengths = [0] * len(tape.nodes), [1] * len(tape.nodes)
        for index, (_, operands, _) in enumerate(tape.nodes):
            if operands and is_needed[index]:
                depths[index] = 1 + max(depths[operand] for operand in operands)
                lengths[index] += sum(lengths[operand] for operand in operands)
                # The ASL evaluates every defined variable, and stops if one is undefined. So what
                # only a branch uses stays within it, unless the file would grow without bound.
                may_leave = is_always_needed[index] or lengths[index] > _LONGEST_REPEATED
                is_worth_it = (tape.uses[index] > 1 and may_leave) or depths[index] > _DEEPEST
                if is_worth_it and not tape.is_condition(index):
                    defined[index], depths[index], lengths[index] = self._n + len(defined), 0, 1
        return defined

    def _running_sums(self) -> set[int]:
        """Shared sums that add to another shared sum with a curved term, as an integrator's do.

        The ASL crashes as it takes a long chain of them apart, so each is written as the minimum
        of itself alone.
        """
        curved, chained, found = set[int](), set[int](), set[int]()
        for index, node in enumerate(self.tape.nodes):
            terms = [term for _, term in self._terms(index) or ()]
            if curved.intersection(terms) or (node.operands and not terms):
                curved.add(index)
            is_shared = index in self._defined and self.tape.uses[index] > 1
            if is_shared and chained.intersection(terms):
                found.add(index)
            if chained.intersection(terms) or (is_shared and terms and index in curved):
                chained.add(index)
        return found

    def _needed(self, in_branches: bool) -> list[bool]:
        nodes = self.tape.nodes
        is_needed = [False] * len(nodes)
        for parts in self._parts:
            for _, index in parts.curved:
                is_needed[index] = True
        for index in reversed(range(len(nodes))):
            code, operands, _ = nodes[index]
            if is_needed[index]:
                for operand in operands if in_branches or code != ops.IF else operands[:1]:
                    is_needed[operand] = True
        return is_needed

    def _last_curved_variable(self) -> int:
        last: list[int] = []
        for code, operands, value in self.tape.nodes:
            own = int(value) if code == ops.VARIABLE else -1
            last.append(max((last[operand] for operand in operands), default=own))
        return max((last[index] for parts in self._parts for _, index in parts.curved), default=-1)

    def _functions(self, data: Data) -> Iterator[str]:
        for index, number in self._defined.items():
            yield f"V{number} 0 0"
            if index in self._sealed:
                yield f"o{ops.MINIMUM}\n1"
            yield from self._expression(index, is_definition=True)
        for i, row in enumerate(self._parts[1:]):
            yield f"C{i}"
            yield from self._sum(row)
        yield f"O0 {int(data.maximize)}"
        yield from self._sum(self._parts[0])

    def _sum(self, parts: _Parts) -> Iterator[str]:
        has_constant = bool(parts.constant or not parts.curved)
        if (count := len(parts.curved) + has_constant) > 1:
            yield f"o{ops.SUM}\n{count}" if count > 2 else f"o{ops.PLUS}"
        for weight, index in parts.curved:
            if weight != 1:
                yield f"o{ops.TIMES}\nn{number_text(weight)}"
            yield from self._expression(index)
        if has_constant:
            yield f"n{number_text(parts.constant)}"

    def _expression(self, root: int, is_definition: bool = False) -> Iterator[str]:
        nodes, defined, waiting = self.tape.nodes, self._defined, [root]
        while waiting:
            code, operands, value = nodes[index := waiting.pop()]
            if code == ops.CONSTANT:
                yield f"n{number_text(value)}"
            elif code == ops.VARIABLE:
                yield f"v{value}"
            elif index in defined and not (is_definition and index == root):
                yield f"v{defined[index]}"
            else:
                yield f"o{code}\n{len(operands)}" if code in ops.COUNTED else f"o{code}"
                waiting += operands[::-1]


def text_of(nlp: casadi.Function, problem: Any, parameters: Any = ()) -> str:
    """`nlp` maps x and the parameters to the rows and to what is minimised."""
    x = casadi.SX.sym("x", len(problem.x0))
    values = _in_scalars(nlp)(casadi.vertcat(x, casadi.DM(parameters)))
    values[0] *= -1 if problem.maximize else 1
    return NlWriter(casadi.Function("fixed", [x], [values]), for_the_asl=True).text(
        Data.of(problem)
    )


def _in_scalars(function: casadi.Function) -> casadi.Function:
    """With one input and one output."""
    try:
        expanded = function if function.is_a("SXFunction") else function.expand()
    except RuntimeError:
        cause = "it has a part, such as an integrator, a spline or a callback, with no formula"
        raise ProblemError(cause) from None
    sizes = [expanded.nnz_in(i) for i in range(expanded.n_in())]
    x = casadi.SX.sym("x", sum(sizes))
    pieces = casadi.vertsplit(x, [0, *accumulate(sizes)])
    inputs = [casadi.SX(expanded.sparsity_in(i), piece) for i, piece in enumerate(pieces)]
    outputs = [casadi.vec(casadi.densify(output)) for output in expanded.call(inputs)]
    return casadi.Function("whole", [x], [casadi.vertcat(*outputs)])
