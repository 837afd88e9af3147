"""Expressions as flat lists in prefix order, so that no depth of nesting needs recursion."""

from collections.abc import Callable, Container, Sequence
from typing import Any, TypeAlias

import casadi as ca

from pfsqp_problems.errors import UnsupportedProblemError
from pfsqp_problems.nl.operators import IF, OPERATORS, PIECEWISE, UNSUPPORTED
from pfsqp_problems.nl.scanner import Scanner

# (CONSTANT, value), (VARIABLE, index) or (operator, number of operands).
Token: TypeAlias = tuple[int, Any]
Expression: TypeAlias = Sequence[Token]
CONSTANT, VARIABLE = -1, -2
ZERO: Expression = [(CONSTANT, 0.0)]

_CONSTANT_LAYOUTS = {"n": "d", "s": "h", "l": "i"}


def read_expression(scanner: Scanner, variables: int, defined: Container[int]) -> list[Token]:
    tokens: list[Token] = []
    missing = 1
    while missing:
        missing -= 1
        key = scanner.key()
        if key == "o":
            code, operands = _read_operator(scanner)
            tokens.append((code, operands))
            if code == PIECEWISE:
                tokens += _read_slopes_and_breakpoints(scanner, operands - 1)
                operands = 1
            missing += operands
        elif key == "v":
            (index,) = scanner.fields("i")
            if not (0 <= index < variables or index in defined):
                raise scanner.error(f"variable {index} does not exist, or is not defined yet")
            tokens.append((VARIABLE, index))
        else:
            tokens.append(_read_constant(scanner, key, "an operator, a variable or a number"))
    return tokens


def _read_operator(scanner: Scanner) -> Token:
    (code,) = scanner.fields(scanner.operator_layout)
    if code in UNSUPPORTED:
        raise UnsupportedProblemError(UNSUPPORTED[code])
    if code not in OPERATORS:
        raise scanner.error(f"unknown operator {code}")
    operands = OPERATORS[code].operands
    if operands is None:
        (count,) = scanner.record("i")
        if count < 1:
            raise scanner.error(f"operator {code} needs at least one operand, not {count}")
        operands = 2 * count if code == PIECEWISE else count
    return code, operands


def _read_constant(scanner: Scanner, key: str, expected: str) -> Token:
    if key not in _CONSTANT_LAYOUTS:
        raise scanner.unexpected(key, expected)
    (value,) = scanner.fields(_CONSTANT_LAYOUTS[key])
    if key != "n" and abs(value) > 2**63:
        raise scanner.error("an integer constant is too large")
    return CONSTANT, float(value)


def _read_slopes_and_breakpoints(scanner: Scanner, count: int) -> list[Token]:
    tokens = [_read_constant(scanner, scanner.key(), "a slope or breakpoint") for _ in range(count)]
    if tokens[1::2] != sorted(tokens[1::2]):
        raise scanner.error("the breakpoints of a piecewise-linear term are not in order")
    return tokens


def subtree_ends(expression: Expression) -> list[int]:
    """For each token, the position just past its last operand."""
    ends = list(range(1, len(expression) + 1))
    for position in reversed(range(len(expression))):
        code, operands = expression[position]
        if code >= 0:
            for _ in range(operands):
                ends[position] = ends[ends[position]]
    return ends


def build(
    expression: Expression, variable: Callable[[int], ca.SX], constant: Callable[[Any], ca.SX]
) -> ca.SX:
    """The graph of an expression, given the graphs of its leaves."""
    waiting: list[tuple[int, int, list[ca.SX]]] = []  # operators, with their operands so far
    branches: list[ca.SX] = []  # for each `if` branch that we are in, whether it is the one taken
    for code, argument in expression:
        if code >= 0:
            waiting.append((code, argument, []))
            continue
        value = constant(argument) if code == CONSTANT else variable(argument)
        if branches and code == VARIABLE:
            # A branch may be undefined where it is not taken, as in `if x > 0 then sqrt(x)`.
            # Masking its variables keeps its NaNs out of the derivatives.
            value = ca.if_else(branches[-1], value, 0)
        while waiting:
            code, count, operands = waiting[-1]
            operands.append(value)
            if code == IF:
                _next_branch(branches, operands)
            if len(operands) < count:
                break
            waiting.pop()
            value = OPERATORS[code].apply(*operands)
    return value


def _next_branch(branches: list[ca.SX], operands: list[ca.SX]) -> None:
    """Update `branches` now that an `if` has these of its three operands."""
    if len(operands) > 1:
        branches.pop()
    if len(operands) < 3:
        taken = operands[0] if len(operands) == 1 else ca.logic_not(operands[0])
        branches.append(ca.logic_and(branches[-1], taken) if branches else taken)
