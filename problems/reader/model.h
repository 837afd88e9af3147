// What a .nl file says, before anything is differentiated.
#pragma once

#include <string>
#include <vector>

#include "imported.h"
#include "operators.h"

namespace nl {

// Expressions are flat lists in prefix order, so that no depth of nesting needs recursion.
// MINIMUM, MAXIMUM, AND and OR have two operands here, and IMPLIES has become IF.
struct Token {
    Code code;
    int32_t index;  // of a variable, constant, string or function
    int32_t end;    // the position just past the last operand
};

constexpr int32_t MISSING = -1;

struct Coefficient {
    int32_t index;
    double value;
};

// A row or an objective: an expression plus a range of the model's coefficients times x.
struct Function {
    int32_t expression = MISSING, first_coefficient = MISSING, coefficient_count = 0;
};

struct Bounds {
    std::vector<double> lower, upper;
};

// Values that a file attaches to some of its variables, rows or objectives.
struct Suffix {
    std::string name;
    int32_t target;  // 0 variables, 1 rows, 2 objectives, 3 the problem
    std::vector<int32_t> indices;
    std::vector<double> values;
};

// The part of a model that is not a function.
struct Data {
    std::vector<double> x0, multipliers0;  // the second is empty if the file has none
    Bounds variable_bounds, row_bounds;
    std::vector<int32_t> complements;  // each row's variable or MISSING; empty if no row has one
    std::vector<bool> maximize;
    std::vector<Suffix> suffixes;
};

struct Model {
    int32_t variables = 0;
    Data data;
    std::vector<Token> tokens;
    std::vector<double> constants;
    std::vector<std::string> strings;
    std::vector<const ImportedFunction *> imported;
    std::vector<Coefficient> coefficients;
    std::vector<int32_t> defined;  // the expression of variable `variables + i`, or MISSING
    std::vector<Function> rows, objectives;

    bool has_variable(int64_t index) const {
        if (index < variables) return index >= 0;
        return index - variables < int64_t(defined.size()) && defined[index - variables] != MISSING;
    }
};

}  // namespace nl
