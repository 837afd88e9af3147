// At a kink, the derivative is that of one side, the same side as in the AMPL Solver Library.
#include "meaning.h"

#include <stdexcept>

namespace nl {
namespace {

using Id = Formula::Id;
using Op = Operation;

struct Meaning {
    Formula &f;

    Id opposite(Id a) { return f.apply(Op::Not, a); }
    Id truth(Id a) { return opposite(opposite(a)); }
    Id below(Id a, Id b) { return f.apply(Op::Below, a, b); }
    Id at_most(Id a, Id b) { return f.apply(Op::AtMost, a, b); }
    Id floor(Id a) { return f.apply(Op::Floor, a); }
    Id sign(Id a) { return f.subtract(below(f.ZERO, a), below(a, f.ZERO)); }
    Id side(Id a) { return f.subtract(f.ONE, f.multiply(f.literal(2), below(a, f.ZERO))); }
    Id absolute(Id a) { return f.multiply(side(a), a); }
    Id ramp(Id a) { return f.mask(opposite(below(a, f.ZERO)), a); }
    Id ten_to(Id places) { return f.power(f.literal(10), places); }
    Id half(Id a) { return f.multiply(f.literal(0.5), a); }

    // Unlike fmin, this is NaN when either operand is.
    Id smaller(Id a, Id b) {
        return f.add(f.mask(opposite(below(b, a)), a), f.mask(opposite(at_most(a, b)), b));
    }

    Id truncate(Id a, Id places) {
        const Id scale = ten_to(places);
        return f.divide(f.multiply(sign(a), floor(f.multiply(absolute(a), scale))), scale);
    }

    Id round(Id a, Id places) {
        return truncate(f.add(a, f.divide(half(sign(a)), ten_to(places))), places);
    }

    Id precision(Id a, Id digits) {
        const Id magnitude = floor(f.apply(Op::Log10, absolute(a)));
        return f.mask(truth(a), round(a, f.subtract(f.subtract(digits, f.ONE), magnitude)));
    }

    Id unary(Code code, Id a) {
        switch (code) {
            case NEGATE: return f.negate(a);
            case FLOOR: return floor(a);
            case CEIL: return f.negate(floor(f.negate(a)));
            case ABSOLUTE_VALUE: return absolute(a);
            case NOT: return opposite(a);
            case LOGISTIC: return half(f.add(f.ONE, f.apply(Op::Tanh, half(a))));  // no overflow
            case SQRT: return f.apply(Op::Sqrt, a);
            case EXP: return f.apply(Op::Exp, a);
            case LOG: return f.apply(Op::Log, a);
            case LOG10: return f.apply(Op::Log10, a);
            case SIN: return f.apply(Op::Sin, a);
            case COS: return f.apply(Op::Cos, a);
            case TAN: return f.apply(Op::Tan, a);
            case ASIN: return f.apply(Op::Asin, a);
            case ACOS: return f.apply(Op::Acos, a);
            case ATAN: return f.apply(Op::Atan, a);
            case SINH: return f.apply(Op::Sinh, a);
            case COSH: return f.apply(Op::Cosh, a);
            case TANH: return f.apply(Op::Tanh, a);
            case ASINH: return f.apply(Op::Asinh, a);
            case ACOSH: return f.apply(Op::Acosh, a);
            case ATANH: return f.apply(Op::Atanh, a);
            default: throw std::logic_error("an operator has no meaning");
        }
    }

    Id binary(Code code, Id a, Id b) {
        switch (code) {
            case PLUS: return f.add(a, b);
            case MINUS: return f.subtract(a, b);
            case TIMES: return f.multiply(a, b);
            case DIVIDE: return f.divide(a, b);
            case POWER: return f.power(a, b);
            case SIGNED_POWER: return f.multiply(side(a), f.power(absolute(a), b));
            case REMAINDER: return f.apply(Op::Remainder, a, b);
            case ATAN2: return f.apply(Op::Atan2, a, b);
            case LESS: return ramp(f.subtract(a, b));
            case MINIMUM: return smaller(a, b);
            case MAXIMUM: return f.negate(smaller(f.negate(a), f.negate(b)));
            case QUOTIENT: return truncate(f.divide(a, b), f.ZERO);
            case PRECISION: return precision(a, b);
            case ROUND: return round(a, b);
            case TRUNCATE: return truncate(a, b);
            case BELOW: return below(a, b);
            case ABOVE: return below(b, a);
            case AT_MOST: return at_most(a, b);
            case AT_LEAST: return at_most(b, a);
            case EQUAL: return f.apply(Op::Equal, a, b);
            case UNEQUAL: return opposite(f.apply(Op::Equal, a, b));
            case AND: return f.multiply(truth(a), truth(b));
            case OR: return opposite(f.multiply(opposite(a), opposite(b)));
            case IFF: return f.apply(Op::Equal, opposite(a), opposite(b));
            default: throw std::logic_error("an operator has no meaning");
        }
    }
};

}  // namespace

Id build_term(Formula &formula, const Shape &shape, const std::vector<double> &literals) {
    Meaning meaning{formula};
    std::vector<Id> operands;  // the first on top, since the tokens are taken backwards
    const auto pop = [&] {
        const Id top = operands.back();
        operands.pop_back();
        return top;
    };
    for (auto token = shape.tokens.rbegin(); token != shape.tokens.rend(); ++token) {
        const auto [code, index] = *token;
        Id value = Formula::ZERO;
        if (code == VARIABLE) {
            value = formula.input(index);
        } else if (code == CONSTANT) {
            value = formula.constant(index);
        } else if (code == LITERAL) {
            value = formula.literal(literals[index]);
        } else if (code == SUM) {
            for (int32_t i = 0; i < index; ++i) value = formula.add(value, pop());
        } else {
            const Id first = pop();
            value = operand_count(code) == 1 ? meaning.unary(code, first)
                                             : meaning.binary(code, first, pop());
        }
        operands.push_back(value);
    }
    return formula.multiply(formula.constant(0), pop());
}

}  // namespace nl
