#include "formula.h"

#include <algorithm>
#include <cmath>

namespace nl {
namespace {

using Id = Formula::Id;

constexpr Id EMPTY = -1;
constexpr double MOST_FACTORS = 100;  // a larger whole power is left to `pow`

}  // namespace

Formula::Formula() : table_(256, EMPTY) {
    literal(0);
    literal(1);
}

Id &Formula::place(Operation operation, Id a, Id b) {
    const uint64_t key = uint64_t(operation) ^ uint64_t(a) << 6 ^ uint64_t(b) << 28;
    for (size_t at = key * 0x9E3779B97F4A7C15 >> 40;; ++at) {
        Id &id = table_[at & (table_.size() - 1)];
        if (id == EMPTY) return id;
        const Entry &entry = entries_[id];
        if (entry.operation == operation && entry.a == a && entry.b == b) return id;
    }
}

Id Formula::apply(Operation operation, Id a, Id b) {
    if (2 * entries_.size() > table_.size()) {
        table_.assign(4 * table_.size(), EMPTY);
        for (Id id = 0; id < size(); ++id)
            place(entries_[id].operation, entries_[id].a, entries_[id].b) = id;
    }
    Id &id = place(operation, a, b);
    if (id == EMPTY) {
        const bool varies = is_leaf(operation) ? operation == Operation::Input
                                               : entries_[a].varies || entries_[b].varies;
        id = size();
        entries_.push_back({operation, a, b, varies});
    }
    return id;
}

Id Formula::literal(double value) {
    const auto index = Id(std::find(literals_.begin(), literals_.end(), value) - literals_.begin());
    if (index == Id(literals_.size())) literals_.push_back(value);
    return apply(Operation::Literal, index);
}

Id Formula::negate(Id a) {
    if (is_literal(a)) return literal(-value_of(a));
    return is_negation(a) ? entries_[a].a : apply(Operation::Negate, a);
}

// Signs move outward, here and in products, so that x and −x share their work.
Id Formula::add(Id a, Id b) {
    if (a == ZERO || b == ZERO) return a == ZERO ? b : a;
    if (is_literal(a) && is_literal(b)) return literal(value_of(a) + value_of(b));
    if (is_negation(a) && is_negation(b)) return negate(add(negate(a), negate(b)));
    if (is_negation(a)) std::swap(a, b);
    if (!is_negation(b)) return apply(Operation::Add, std::min(a, b), std::max(a, b));
    return a == negate(b) ? ZERO : apply(Operation::Subtract, a, negate(b));
}

Id Formula::multiply(Id a, Id b) {
    if (a == ZERO || b == ZERO) return ZERO;
    if (a == ONE || b == ONE) return a == ONE ? b : a;
    if (is_literal(b)) std::swap(a, b);
    if (is_literal(b)) return literal(value_of(a) * value_of(b));
    if (is_negation(a) || (is_literal(a) && value_of(a) < 0)) return negate(multiply(negate(a), b));
    if (is_negation(b)) return negate(multiply(a, negate(b)));
    if (is_literal(a) && value_of(a) == 2) return add(b, b);
    return apply(Operation::Multiply, std::min(a, b), std::max(a, b));
}

Id Formula::divide(Id a, Id b) {
    if (b == ZERO) return literal(NAN);
    if (a == ZERO || b == ONE) return a;
    if (a == b) return ONE;
    if (is_negation(a)) return negate(divide(negate(a), b));
    return apply(Operation::Divide, a, b);
}

Id Formula::power(Id a, Id b) {
    const double exponent = is_literal(b) ? value_of(b) : NAN;
    if (exponent == 0.5) return apply(Operation::Sqrt, a);
    if (exponent != std::floor(exponent) || std::abs(exponent) > MOST_FACTORS)
        return apply(Operation::Power, a, b);
    const Id product = whole_power(a, int32_t(std::abs(exponent)));
    return exponent < 0 ? divide(ONE, product) : product;
}

Id Formula::whole_power(Id base, int32_t exponent) {
    if (exponent < 2) return exponent ? base : ONE;
    if (is_negation(base)) {
        const Id positive = whole_power(negate(base), exponent);
        return exponent % 2 ? negate(positive) : positive;
    }
    const Id factor = whole_power(base, exponent % 2 ? exponent - 1 : exponent / 2);
    const Id product = multiply(factor, exponent % 2 ? base : factor);
    if (entries_[product].varies) {
        powers_.resize(size());
        powers_[product] = {base, exponent};
    }
    return product;
}

}  // namespace nl
