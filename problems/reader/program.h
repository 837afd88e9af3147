// A model as straight-line code over one array of numbers, in which each slot has one writer.
//
// There are two kinds of step. A kernel's pass fills columns of a batch's table. A run of sums
// fills consecutive slots, each with a sum of products of earlier slots.
#pragma once

#include <cstddef>

#include "kernel.h"

namespace nl {

using Slot = int32_t;
constexpr Slot ZERO = 0, ONE = 1, FIRST_VARIABLE = 2;  // then x, and then the outputs' weights

struct Product {
    Slot a, b;
};

// Terms of one shape that do not depend on one another.
struct Batch {
    int32_t kernel, rows;
    Slot table;      // column by column
    int32_t inputs;  // where the slots of its inputs start in `Program::inputs`, column by column
};

struct Step {
    enum Kind : int32_t { KERNEL, SUMS } kind;
    int32_t index;  // the batch, or the first sum
    int32_t count;  // of sums
    Slot first;     // that the sums fill
};

// What a node is needed for. Asking for the rows does none of the objective's own work.
enum Part : uint8_t { SHARED, ROWS, OBJECTIVE, PARTS };

// Compressed rows, with sorted columns and the slot of each entry.
struct Pattern {
    std::vector<int32_t> starts{0}, columns;
    std::vector<Slot> slots;
};

using Stage = std::vector<Step>;

struct Program {
    int32_t variables = 0, rows = 0;
    Slot slots = 0;
    std::vector<double> memory;  // the constants, and as many slots as precede the last of them
    std::vector<Kernel> kernels;
    std::vector<Batch> batches;
    std::vector<Slot> inputs;
    std::vector<Product> products;
    std::vector<int32_t> sum_starts{0};                   // in `products`
    std::array<std::array<Stage, PARTS>, PASSES> stages;  // FIXED and HESSIAN have only SHARED

    std::vector<Slot> outputs;            // the objective first
    Pattern gradient, jacobian, hessian;  // the last has both triangles
    bool has_hessian = false, has_linear_rows = false;

    Slot weight(int32_t output) const { return FIRST_VARIABLE + variables + output; }
    Slot allocate(int64_t count);

    // The slot that will hold the result. Where one does already, no step is added.
    Slot add_sum(Stage &stage, const Product *first, size_t count);
    Slot add_product(Stage &stage, Slot a, Slot b) {
        const Product product{a, b};
        return add_sum(stage, &product, 1);
    }

    // For each slot that a first derivative needs, whether x changes it.
    std::vector<char> varying_slots() const;

    // Takes back the sums after the first `count`. No batch may have been added since.
    void keep_sums(int32_t count);
    int32_t sum_count() const { return int32_t(sum_starts.size()) - 1; }
};

}  // namespace nl
