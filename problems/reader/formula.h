// A graph of elementary operations, simplified as it is built and with no operation twice.
#pragma once

#include <cstdint>
#include <vector>

namespace nl {

// Each with its name in CasADi and its value on a and b. A truth is 0 or 1.
#define NL_CHEAP_OPERATIONS(X)          \
    X(Add, "plus", a + b)               \
    X(Subtract, "minus", a - b)         \
    X(Multiply, "times", a *b)          \
    X(Negate, "negate", -a)             \
    X(Mask, "mask", a != 0 ? b : 0.0)   \
    X(Below, "lt", a < b ? 1.0 : 0.0)   \
    X(AtMost, "le", a <= b ? 1.0 : 0.0) \
    X(Equal, "eq", a == b ? 1.0 : 0.0)  \
    X(Not, "logic_not", a == 0 ? 1.0 : 0.0)
#define NL_COSTLY_OPERATIONS(X)           \
    X(Divide, "rdivide", a / b)           \
    X(Power, "power", std::pow(a, b))     \
    X(Remainder, "fmod", std::fmod(a, b)) \
    X(Atan2, "atan2", std::atan2(a, b))   \
    X(Floor, "floor", std::floor(a))      \
    X(Sqrt, "sqrt", std::sqrt(a))         \
    X(Exp, "exp", std::exp(a))            \
    X(Log, "log", std::log(a))            \
    X(Log10, "log10", std::log10(a))      \
    X(Sin, "sin", std::sin(a))            \
    X(Cos, "cos", std::cos(a))            \
    X(Tan, "tan", std::tan(a))            \
    X(Asin, "asin", std::asin(a))         \
    X(Acos, "acos", std::acos(a))         \
    X(Atan, "atan", std::atan(a))         \
    X(Sinh, "sinh", std::sinh(a))         \
    X(Cosh, "cosh", std::cosh(a))         \
    X(Tanh, "tanh", std::tanh(a))         \
    X(Asinh, "asinh", std::asinh(a))      \
    X(Acosh, "acosh", std::acosh(a))      \
    X(Atanh, "atanh", std::atanh(a))
#define NL_OPERATIONS(X) NL_CHEAP_OPERATIONS(X) NL_COSTLY_OPERATIONS(X)

enum class Operation : int32_t {
    Input,
    Constant,
    Literal,
#define X(operation, name, value) operation,
    NL_OPERATIONS(X)
#undef X
};

inline bool is_leaf(Operation operation) { return operation <= Operation::Literal; }
inline bool is_costly(Operation operation) { return operation >= Operation::Divide; }

class Formula {
public:
    using Id = int32_t;  // larger than those of its operands
    static constexpr Id ZERO = 0, ONE = 1;

    struct Entry {
        Operation operation;
        Id a, b;      // the same if there is one operand. A leaf has its index here
        bool varies;  // with the inputs
    };

    struct WholePower {
        Id base;
        int32_t exponent;  // 0 if the entry is not one
    };

    Formula();

    Id size() const { return Id(entries_.size()); }
    Entry operator[](Id id) const { return entries_[id]; }
    bool is_literal(Id id) const { return entries_[id].operation == Operation::Literal; }
    double value_of(Id literal) const { return literals_[entries_[literal].a]; }
    // A whole power is a chain of products, but has a shorter derivative than the chain has.
    WholePower as_power(Id id) const {
        return id < Id(powers_.size()) ? powers_[id] : WholePower{};
    }
    const std::vector<double> &literals() const { return literals_; }

    Id input(int32_t index) { return apply(Operation::Input, index); }
    Id constant(int32_t index) { return apply(Operation::Constant, index); }
    Id literal(double value);

    Id add(Id a, Id b);
    Id subtract(Id a, Id b) { return add(a, negate(b)); }
    Id multiply(Id a, Id b);
    Id divide(Id a, Id b);
    Id negate(Id a);
    Id power(Id a, Id b);
    Id mask(Id truth, Id a) { return a == ZERO ? ZERO : apply(Operation::Mask, truth, a); }

    // These do not simplify.
    Id apply(Operation operation, Id a) { return apply(operation, a, a); }
    Id apply(Operation operation, Id a, Id b);

private:
    bool is_negation(Id id) const { return entries_[id].operation == Operation::Negate; }
    Id whole_power(Id base, int32_t exponent);
    Id &place(Operation operation, Id a, Id b);

    std::vector<Entry> entries_;
    std::vector<double> literals_;
    std::vector<WholePower> powers_;
    std::vector<Id> table_;  // of entries by their hash, with open addressing
};

}  // namespace nl
