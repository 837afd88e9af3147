// AMPL's operators, by the numbers that a .nl file gives them, and the leaves of an expression.
#pragma once

#include <cstdint>

namespace nl {

enum Code : int32_t {
    PLUS = 0, MINUS = 1, TIMES = 2, DIVIDE = 3, REMAINDER = 4, POWER = 5, LESS = 6,
    MINIMUM = 11, MAXIMUM = 12, FLOOR = 13, CEIL = 14, ABSOLUTE_VALUE = 15, NEGATE = 16,
    OR = 20, AND = 21, BELOW = 22, AT_MOST = 23, EQUAL = 24, AT_LEAST = 28, ABOVE = 29,
    UNEQUAL = 30, NOT = 34, IF = 35,
    TANH = 37, TAN = 38, SQRT = 39, SINH = 40, SIN = 41, LOG10 = 42, LOG = 43, EXP = 44,
    COSH = 45, COS = 46, ATANH = 47, ATAN2 = 48, ATAN = 49, ASINH = 50, ASIN = 51, ACOSH = 52,
    ACOS = 53, SUM = 54, QUOTIENT = 55, PRECISION = 56, ROUND = 57, TRUNCATE = 58,
    PIECEWISE = 64, ALL = 70, ANY = 71, IMPLIES = 72, IFF = 73, LOGISTIC = 79, SIGNED_POWER = 80,

    // These have no number in a file.
    CONSTANT = -1, VARIABLE = -2, STRING = -3, CALL = -4,
    LITERAL = -5,  // a constant that is part of a term's shape
};

constexpr int UNKNOWN_OPERATOR = 0, COUNTED = -1;

// COUNTED where the file gives the number.
constexpr int operand_count(int64_t code) {
    switch (code) {
        case FLOOR: case CEIL: case ABSOLUTE_VALUE: case NEGATE: case NOT: case TANH: case TAN:
        case SQRT: case SINH: case SIN: case LOG10: case LOG: case EXP: case COSH: case COS:
        case ATANH: case ATAN: case ASINH: case ASIN: case ACOSH: case ACOS: case LOGISTIC:
            return 1;
        case PLUS: case MINUS: case TIMES: case DIVIDE: case REMAINDER: case POWER: case LESS:
        case OR: case AND: case BELOW: case AT_MOST: case EQUAL: case AT_LEAST: case ABOVE:
        case UNEQUAL: case ATAN2: case QUOTIENT: case PRECISION: case ROUND: case TRUNCATE:
        case IFF: case SIGNED_POWER:
            return 2;
        case IF: case IMPLIES:
            return 3;
        case MINIMUM: case MAXIMUM: case SUM: case PIECEWISE: case ALL: case ANY:
            return COUNTED;
        default:
            return UNKNOWN_OPERATOR;
    }
}

}  // namespace nl
