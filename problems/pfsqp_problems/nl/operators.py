"""AMPL's operators, by the numbers that a .nl file gives them, as CasADi expressions.

At a kink, the derivative is that of one side, the same side as in the AMPL Solver Library.
"""

import operator
from collections.abc import Callable
from itertools import pairwise
from typing import NamedTuple

import casadi as ca

PLUS, MINUS, TIMES, DIVIDE, NEGATE, IF, SUM, PIECEWISE = 0, 1, 2, 3, 16, 35, 54, 64

UNSUPPORTED = {
    **dict.fromkeys((59, 60, 61, 62, 63, 66, 67, 68, 69), "counting operators (count, numberof …)"),
    **dict.fromkeys((74, 75), "the logical operator alldiff"),
    65: "string expressions",
}


class Operator(NamedTuple):
    operands: int | None  # None: the file gives the count
    apply: Callable[..., ca.SX]


def _smaller(a: ca.SX, b: ca.SX) -> ca.SX:
    # Unlike fmin, this is NaN when either operand is.
    return ca.if_else(b < a, 0, a) + ca.if_else(a <= b, 0, b)


def _larger(a: ca.SX, b: ca.SX) -> ca.SX:
    return -_smaller(-a, -b)


def _absolute(a: ca.SX) -> ca.SX:
    return ca.if_else(a < 0, -a, a)


def _ramp(a: ca.SX) -> ca.SX:
    return ca.if_else(a < 0, 0, a)


def _piecewise_linear(*operands: ca.SX) -> ca.SX:
    """Slopes alternate with breakpoints, and the argument comes last. The value at 0 is 0."""
    slopes, breakpoints, x = operands[:-1:2], operands[1:-1:2], operands[-1]
    value = slopes[0] * x
    for (before, after), point in zip(pairwise(slopes), breakpoints, strict=True):
        value += (after - before) * (_ramp(x - point) - _ramp(-point))
    return value


def _truncate(a: ca.SX, places: ca.SX | int = 0) -> ca.SX:
    return ca.sign(a) * ca.floor(ca.fabs(a) * 10**places) / 10**places


def _round(a: ca.SX, places: ca.SX) -> ca.SX:
    return _truncate(a + ca.sign(a) * 0.5 / 10**places, places)


def _precision(a: ca.SX, digits: ca.SX) -> ca.SX:
    return ca.if_else(a == 0, 0, _round(a, digits - 1 - ca.floor(ca.log10(ca.fabs(a)))))


def _fold(combine: Callable[[ca.SX, ca.SX], ca.SX]) -> Operator:
    def apply(*operands: ca.SX) -> ca.SX:
        # In pairs: CasADi differentiates nested choices in time quadratic in their depth.
        while len(operands) > 1:
            odd = operands[-1:] if len(operands) % 2 else ()
            operands = (*map(combine, operands[::2], operands[1::2]), *odd)
        return operands[0]

    return Operator(None, apply)


OPERATORS = {
    PLUS: Operator(2, operator.add),
    MINUS: Operator(2, operator.sub),
    TIMES: Operator(2, operator.mul),
    DIVIDE: Operator(2, operator.truediv),
    4: Operator(2, ca.fmod),
    5: Operator(2, operator.pow),
    6: Operator(2, lambda a, b: _ramp(a - b)),  # a less b
    11: _fold(_smaller),
    12: _fold(_larger),
    13: Operator(1, ca.floor),
    14: Operator(1, ca.ceil),
    15: Operator(1, _absolute),
    NEGATE: Operator(1, operator.neg),
    20: Operator(2, ca.logic_or),
    21: Operator(2, ca.logic_and),
    22: Operator(2, operator.lt),
    23: Operator(2, operator.le),
    24: Operator(2, operator.eq),
    28: Operator(2, operator.ge),
    29: Operator(2, operator.gt),
    30: Operator(2, operator.ne),
    34: Operator(1, ca.logic_not),
    IF: Operator(3, ca.if_else),
    37: Operator(1, ca.tanh),
    38: Operator(1, ca.tan),
    39: Operator(1, ca.sqrt),
    40: Operator(1, ca.sinh),
    41: Operator(1, ca.sin),
    42: Operator(1, ca.log10),
    43: Operator(1, ca.log),
    44: Operator(1, ca.exp),
    45: Operator(1, ca.cosh),
    46: Operator(1, ca.cos),
    47: Operator(1, ca.atanh),
    48: Operator(2, ca.atan2),
    49: Operator(1, ca.atan),
    50: Operator(1, ca.asinh),
    51: Operator(1, ca.asin),
    52: Operator(1, ca.acosh),
    53: Operator(1, ca.acos),
    SUM: Operator(None, lambda *operands: sum(operands)),  # in order, to round as the ASL does
    55: Operator(2, lambda a, b: _truncate(a / b)),  # a div b
    56: Operator(2, _precision),
    57: Operator(2, _round),
    58: Operator(2, _truncate),
    PIECEWISE: Operator(None, _piecewise_linear),
    70: _fold(ca.logic_and),
    71: _fold(ca.logic_or),
    72: Operator(3, ca.if_else),  # a ==> b else c
    73: Operator(2, lambda a, b: ca.logic_not(a) == ca.logic_not(b)),  # a <==> b
    79: Operator(1, lambda a: 0.5 + 0.5 * ca.tanh(a / 2)),  # logistic, without overflow
    80: Operator(2, lambda a, b: ca.if_else(a < 0, -1, 1) * _absolute(a) ** b),  # signpow
}
