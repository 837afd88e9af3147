#include "calculus.h"

#include <algorithm>
#include <cmath>

namespace nl {
namespace {

using Id = Formula::Id;
using Op = Operation;

bool has_two_operands(Op operation) {
    switch (operation) {
        case Op::Add:
        case Op::Subtract:
        case Op::Multiply:
        case Op::Divide:
        case Op::Power:
        case Op::Remainder:
        case Op::Atan2:
        case Op::Mask: return true;
        default: return false;  // or its derivatives are zero
    }
}

// `seed` times the derivative of an entry in its first or second operand.
Id times_partial(Formula &f, Id seed, Id id, bool second) {
    const auto [operation, a, b, _] = f[id];
    const auto times = [&](Id factor) { return f.multiply(seed, factor); };
    // One division then serves every seed.
    const auto over = [&](Id divisor) { return times(f.divide(f.ONE, divisor)); };
    const auto square = [&](Id x) { return f.multiply(x, x); };
    const auto root = [&](Id x) { return f.apply(Op::Sqrt, x); };
    switch (operation) {
        case Op::Add: return seed;
        case Op::Subtract: return second ? f.negate(seed) : seed;
        case Op::Negate: return f.negate(seed);
        case Op::Multiply: return times(second ? a : b);
        case Op::Divide:
            return second ? f.negate(times(f.multiply(id, f.divide(f.ONE, b)))) : over(b);
        case Op::Mask: return second ? f.mask(a, seed) : f.ZERO;
        case Op::Power:
            if (second) return times(f.multiply(id, f.apply(Op::Log, a)));
            return times(f.multiply(b, f.power(a, f.subtract(b, f.ONE))));
        case Op::Remainder: return second ? times(f.divide(f.subtract(id, a), b)) : seed;
        case Op::Atan2:
            return times(f.divide(second ? f.negate(a) : b, f.add(square(a), square(b))));
        case Op::Sqrt: return over(f.add(id, id));
        case Op::Exp: return times(id);
        case Op::Log: return over(a);
        case Op::Log10: return over(f.multiply(f.literal(std::log(10.0)), a));
        case Op::Sin: return times(f.apply(Op::Cos, a));
        case Op::Cos: return f.negate(times(f.apply(Op::Sin, a)));
        case Op::Tan: return times(f.add(f.ONE, square(id)));
        case Op::Asin: return over(root(f.subtract(f.ONE, square(a))));
        case Op::Acos: return f.negate(over(root(f.subtract(f.ONE, square(a)))));
        case Op::Atan: return over(f.add(f.ONE, square(a)));
        case Op::Sinh: return times(f.apply(Op::Cosh, a));
        case Op::Cosh: return times(f.apply(Op::Sinh, a));
        case Op::Tanh: return times(f.subtract(f.ONE, square(id)));
        case Op::Asinh: return over(root(f.add(f.ONE, square(a))));
        case Op::Acosh: return over(f.multiply(root(f.subtract(a, f.ONE)), root(f.add(a, f.ONE))));
        case Op::Atanh: return over(f.subtract(f.ONE, square(a)));
        default: return f.ZERO;
    }
}

Id times_slope(Formula &f, Id seed, Formula::WholePower power) {
    const Id lower = f.power(power.base, f.literal(power.exponent - 1));
    return f.multiply(f.multiply(f.literal(power.exponent), seed), lower);
}

}  // namespace

std::vector<Id> gradient(Formula &f, Id value, int32_t inputs) {
    std::vector<Id> adjoints(value + 1, f.ZERO), result(inputs, f.ZERO);
    adjoints[value] = f.ONE;
    for (Id id = value; id > f.ONE; --id) {
        const auto [operation, a, b, varies] = f[id];
        const Id seed = adjoints[id];
        if (seed == f.ZERO || !varies) continue;
        if (operation == Op::Input) {
            result[a] = seed;
            continue;
        }
        if (const auto power = f.as_power(id); power.exponent) {
            adjoints[power.base] = f.add(adjoints[power.base], times_slope(f, seed, power));
            continue;
        }
        if (f[a].varies) adjoints[a] = f.add(adjoints[a], times_partial(f, seed, id, false));
        if (has_two_operands(operation) && f[b].varies)
            adjoints[b] = f.add(adjoints[b], times_partial(f, seed, id, true));
    }
    return result;
}

std::vector<Id> derivatives(Formula &f, const std::vector<Id> &values, int32_t input) {
    const Id first = f.input(input), last = *std::max_element(values.begin(), values.end());
    std::vector<Id> tangents(std::max(first, last) + 1, f.ZERO), result;
    tangents[first] = f.ONE;
    for (Id id = first + 1; id <= last; ++id) {
        const auto [operation, a, b, _] = f[id];
        if (is_leaf(operation)) continue;
        if (const auto power = f.as_power(id); power.exponent) {
            if (tangents[power.base] != f.ZERO)
                tangents[id] = times_slope(f, tangents[power.base], power);
            continue;
        }
        if (tangents[a] != f.ZERO) tangents[id] = times_partial(f, tangents[a], id, false);
        if (tangents[b] != f.ZERO && has_two_operands(operation))
            tangents[id] = f.add(tangents[id], times_partial(f, tangents[b], id, true));
    }
    for (Id value : values) result.push_back(tangents[value]);
    return result;
}

}  // namespace nl
