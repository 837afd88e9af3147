"""A CasADi function's scalar operations, in the terms of a .nl file."""

import math
from collections import Counter
from typing import NamedTuple

import casadi

from pfsqp_problems.errors import ProblemError

VARIABLE, CONSTANT = -1, -2
PLUS, MINUS, TIMES, DIVIDE, POWER, NEGATE, SUM = 0, 1, 2, 3, 5, 16, 54
MINIMUM, _MAXIMUM, _ABSOLUTE_VALUE, _BELOW, _UNEQUAL, IF = 11, 12, 15, 22, 30, 35
_LOG, _EXP = 43, 44
COUNTED = SUM, MINIMUM, _MAXIMUM  # the file says how many operands these have


def _by_name(**codes: int) -> dict[int, int]:
    return {getattr(casadi, f"OP_{name}"): code for name, code in codes.items()}


_SMOOTH = _by_name(ADD=PLUS, SUB=MINUS, MUL=TIMES, DIV=DIVIDE, POW=POWER, CONSTPOW=POWER)
_SMOOTH |= _by_name(NEG=NEGATE, TANH=37, TAN=38, SQRT=39, SINH=40, SIN=41, LOG=_LOG, EXP=_EXP)
_SMOOTH |= _by_name(COSH=45, COS=46, ATANH=47, ATAN2=48, ATAN=49, ASINH=50, ASIN=51, ACOSH=52)
_SMOOTH |= _by_name(ACOS=53)
_KINKED = _by_name(FMOD=4, FMIN=MINIMUM, FMAX=_MAXIMUM, FLOOR=13, CEIL=14, FABS=_ABSOLUTE_VALUE)
_COMPARISONS = _by_name(LT=_BELOW, LE=23, EQ=24, NE=_UNEQUAL)
_CONNECTIVES = _by_name(OR=20, AND=21, NOT=34)


class Node(NamedTuple):
    code: int
    operands: tuple[int, ...] = ()  # earlier nodes
    value: float = 0.0  # a constant's, or a variable's index


class Tape:
    """The variables are the nonzeros of all inputs, in order. `outputs` are f and then each row."""

    def __init__(self, function: casadi.Function) -> None:
        """The function is an SX one, with dense outputs."""
        self.nodes: list[Node] = []
        self._known: dict[Node, int] = {}
        self._truths: dict[int, int] = {}  # for a node that is 0 or 1, the condition behind it
        self.is_like_casadi = True  # to the last digits, and in its slopes at a kink
        self.outputs = [0] * function.nnz_out()
        self._read(function)
        self.uses = self._count_uses()

    def _read(self, function: casadi.Function) -> None:
        inputs = [sum(map(function.nnz_in, range(i))) for i in range(function.n_in())]
        outputs = [sum(map(function.nnz_out, range(i))) for i in range(function.n_out())]
        work: dict[int, int] = {}
        for k in range(function.n_instructions()):
            operation, targets = function.instruction_id(k), function.instruction_output(k)
            if operation == casadi.OP_CONST:
                work[targets[0]] = self._constant(function.instruction_constant(k))
                continue
            sources = function.instruction_input(k)
            if operation == casadi.OP_INPUT:
                work[targets[0]] = self._add(Node(VARIABLE, (), inputs[sources[0]] + sources[1]))
            elif operation == casadi.OP_OUTPUT:
                self.outputs[outputs[targets[0]] + targets[1]] = work[sources[0]]
            elif operation == casadi.OP_CALL:
                raise ProblemError("it calls a function that is not made of scalar operations")
            else:
                work[targets[0]] = self._translated(operation, *(work[i] for i in sources))

    def _translated(self, operation: int, a: int, *others: int) -> int:
        apply, constant = self._apply, self._constant
        if operation in _SMOOTH:
            return apply(_SMOOTH[operation], a, *others)
        if operation == casadi.OP_SQ:
            return apply(POWER, a, constant(2))
        if operation == casadi.OP_TWICE:
            return apply(TIMES, constant(2), a)
        if operation == casadi.OP_INV:
            return apply(DIVIDE, constant(1), a)
        self.is_like_casadi = False
        if operation in _KINKED:
            return apply(_KINKED[operation], a, *others)
        if operation in _COMPARISONS:
            return self._zero_or_one(apply(_COMPARISONS[operation], a, *others))
        if operation in _CONNECTIVES:
            return self._zero_or_one(
                apply(_CONNECTIVES[operation], *map(self._truth, (a, *others)))
            )
        return self._composed(operation, a, *others)

    def _composed(self, operation: int, a: int, b: int = -1) -> int:
        apply, constant = self._apply, self._constant
        zero, one = constant(0), constant(1)
        match operation:
            case casadi.OP_IF_ELSE_ZERO:
                return apply(IF, self._truth(a), b, zero)
            case casadi.OP_SIGN:
                above = self._zero_or_one(apply(_BELOW, zero, a))
                return apply(IF, apply(_BELOW, a, zero), constant(-1), above)
            case casadi.OP_COPYSIGN:
                size = apply(_ABSOLUTE_VALUE, a)
                return apply(IF, apply(_BELOW, b, zero), apply(NEGATE, size), size)
            case casadi.OP_LOG1P:
                return apply(_LOG, apply(PLUS, one, a))
            case casadi.OP_EXPM1:
                return apply(MINUS, apply(_EXP, a), one)
            case casadi.OP_HYPOT:
                squares = (apply(POWER, side, constant(2)) for side in (a, b))
                return apply(_SMOOTH[casadi.OP_SQRT], apply(PLUS, *squares))
        names = (name for name in dir(casadi) if name.startswith("OP_"))
        name = next((name[3:].lower() for name in names if getattr(casadi, name) == operation), "?")
        raise ProblemError(f"it uses {name}, which a .nl file does not have")

    def _zero_or_one(self, condition: int) -> int:
        """The ASL keeps conditions apart from numbers."""
        number = self._apply(IF, condition, self._constant(1), self._constant(0))
        self._truths[number] = condition
        return number

    def _truth(self, number: int) -> int:
        if number in self._truths:
            return self._truths[number]
        return self._apply(_UNEQUAL, number, self._constant(0))

    def is_condition(self, index: int) -> bool:
        code = self.nodes[index].code
        return code in _COMPARISONS.values() or code in _CONNECTIVES.values()

    def _apply(self, code: int, *operands: int) -> int:
        return self._add(Node(code, operands))

    def _constant(self, value: float) -> int:
        if math.isnan(value):
            self.is_like_casadi = False
            return self._apply(DIVIDE, self._constant(0), self._constant(0))
        return self._add(Node(CONSTANT, (), float(value)))

    def _add(self, node: Node) -> int:
        """An expression that was written twice becomes one."""
        index = self._known.setdefault(node, len(self.nodes))
        if index == len(self.nodes):
            self.nodes.append(node)
        return index

    def _count_uses(self) -> Counter[int]:
        uses = Counter(self.outputs)
        for index in reversed(range(len(self.nodes))):
            if count := uses[index]:  # a condition is written out at each use
                for operand in self.nodes[index].operands:
                    uses[operand] += count if self.is_condition(index) else 1
        return uses
