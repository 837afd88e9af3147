// A model's functions as sums of small terms, each with a shape.
//
// A large model repeats a few shapes, such as c·(u − v)², so each needs differentiating only once.
// A *node* is a variable or a sum of terms: the objective, a row, a defined variable, or a piece
// cut out of a term. Cutting bounds the size of a shape, and keeps T·Σ f(xᵢ) from being one term
// in every variable.
//
// An `if` is a sum too: the terms of both branches, each with a *guard*. That is a node which is 1
// where the branch is taken. Elsewhere the term and its derivatives are 0, even if undefined.
#pragma once

#include <optional>

#include "model.h"

namespace nl {

using Node = int32_t;
constexpr Node NO_NODE = -1;

struct ShapeToken {
    Code code;
    int32_t index;  // of an input, a constant or a literal; for SUM, the number of operands
};

// Constant 0 is the term's coefficient. A guard is input 0.
struct Shape {
    std::vector<ShapeToken> tokens;  // in prefix order
    int32_t inputs, constants;
    bool guarded;
    std::optional<Call> call;  // in place of tokens and constants
};

constexpr int32_t LINEAR = -1;  // as a shape: a coefficient, alone or times one input

struct Term {
    int32_t shape;
    int32_t inputs, constants;  // where they start in the lists of `Terms`
};

struct Range {
    int32_t begin = 0, end = 0;
    int32_t size() const { return end - begin; }
};

// The first nodes are the variables. Until they are put in order, the objective and the rows
// follow.
struct Terms {
    int32_t variables, outputs;
    int64_t size;  // the model's number of operators and operands
    std::vector<Range> of_node;
    std::vector<Term> terms;
    std::vector<Node> inputs;  // each term's follow those of the term before
    std::vector<double> constants, literals;
    std::vector<Shape> shapes;

    int32_t inputs_start(size_t term) const {
        return term < terms.size() ? terms[term].inputs : int32_t(inputs.size());
    }
    Range inputs_of(Range some) const { return {inputs_start(some.begin), inputs_start(some.end)}; }
};

// `objno` counts from 1, and 0 stands for f = 0. Unused defined variables are left out.
Terms split_into_terms(const Model &model, int objno);

}  // namespace nl
