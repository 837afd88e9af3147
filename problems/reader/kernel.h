// The code that evaluates terms of one shape, many at a time.
//
// Such terms share a table with a row each. Its columns hold their constants, their results, and
// the costly operations that a derivative takes over from a lower order.
#pragma once

#include <array>

#include "formula.h"
#include "terms.h"

namespace nl {

// The passes of a kernel. The first is run once, for the results that no input changes.
enum Pass : int32_t { FIXED, VALUE, GRADIENT, HESSIAN, PASSES };

// An operand is a column, or if negative the register ~operand. A leaf has its index in `a`.
struct Instruction {
    Operation operation;
    int32_t result, a, b;
};

// A derivative that is not always zero, in one input or in two.
struct Partial {
    int32_t first, second, column;
    bool is_fixed = false;  // no input changes it; set for first derivatives alone
};

struct Kernel {
    std::array<std::vector<Instruction>, PASSES> passes;
    std::vector<double> literals;
    std::optional<Call> call;  // in place of passes; its table has one row
    bool guarded = false;
    int32_t inputs = 0, constants = 0, columns = 0, registers = 0;

    int32_t value_column = 0;
    std::vector<Partial> gradient, hessian;  // one triangle of the second
    bool has_fixed_gradient = false;

    bool has_work(Pass pass) const { return call ? pass != FIXED : !passes[pass].empty(); }
};

Kernel compile_kernel(const Shape &shape, const std::vector<double> &literals);

}  // namespace nl
