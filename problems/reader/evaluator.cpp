#include "evaluator.h"

#include <cmath>
#include <cstring>

#include "network.h"

namespace nl {
namespace {

// Rows at a time: enough to hide the cost of decoding, and few enough to stay in the cache.
constexpr int32_t BLOCK = 128;

template <typename Function>
inline void apply(int32_t rows, double *__restrict result, const double *a, const double *b,
                  Function function) {
    for (int32_t i = 0; i < rows; ++i) result[i] = function(a[i], b[i]);
}

}  // namespace

Program compile(Model model, int objno) {
    Network network;
    network.terms = split_into_terms(model, objno);
    model = {};
    network.schedule = put_in_order(network.terms);
    Program program;
    compile_values(network, program);
    compile_jacobian(network, program);
    compile_hessian(network, program);
    return program;
}

Evaluator::Evaluator(Program program) : program_(std::move(program)) {
    program_.memory.reserve(program_.slots);
    program_.memory.resize(program_.slots);
    int32_t registers = 0;
    for (const Kernel &kernel : program_.kernels) registers = std::max(registers, kernel.registers);
    registers_.resize(size_t(registers) * BLOCK);
    run(FIXED, SHARED);
}

void Evaluator::move_to(const double *x) {
    double *current = program_.memory.data() + FIRST_VARIABLE;
    const size_t bytes = program_.variables * sizeof(double);
    if (!std::memcmp(current, x, bytes)) return;
    std::memcpy(current, x, bytes);
    done_ = {};
    call_error_.clear();
}

double Evaluator::objective() {
    require(VALUE, OBJECTIVE);
    return program_.memory[program_.outputs[0]];
}

void Evaluator::constraints(double *values) {
    require(VALUE, ROWS);
    for (int32_t i = 0; i < program_.rows; ++i)
        values[i] = program_.memory[program_.outputs[i + 1]];
}

void Evaluator::differentiate(Part part) {
    require(VALUE, part);
    require(GRADIENT, part);
}

void Evaluator::differentiate_twice(double objective_weight, const double *row_weights) {
    differentiate(ROWS);
    differentiate(OBJECTIVE);
    double *weights = program_.memory.data() + program_.weight(0);
    weights[0] = objective_weight;
    std::copy_n(row_weights, program_.rows, weights + 1);
    run(HESSIAN, SHARED);
}

void Evaluator::copy_entries(const Pattern &pattern, double *entries) const {
    const double *memory = program_.memory.data();
    for (Slot slot : pattern.slots) *entries++ = memory[slot];
}

void Evaluator::copy_dense(const Pattern &pattern, double *zeros) const {
    for (size_t row = 0; row + 1 < pattern.starts.size(); ++row, zeros += program_.variables)
        for (int32_t i = pattern.starts[row]; i < pattern.starts[row + 1]; ++i)
            zeros[pattern.columns[i]] = program_.memory[pattern.slots[i]];
}

void Evaluator::require(Pass pass, Part part) {
    for (Part needed : {SHARED, part}) {
        if (!done_[pass][needed]) run(pass, needed);
        done_[pass][needed] = true;
    }
}

void Evaluator::run(Pass pass, Part part) {
    for (const Step &step : program_.stages[pass][part]) {
        if (step.kind == Step::SUMS) {
            run_sums(step);
            continue;
        }
        const Batch &batch = program_.batches[step.index];
        if (program_.kernels[batch.kernel].call) {
            run_call(batch, pass);
        } else if (batch.rows == 1) {
            run_kernel<true>(batch, pass, 0, 1);
        } else {
            for (int32_t row = 0; row < batch.rows; row += BLOCK)
                run_kernel<false>(batch, pass, row, std::min(BLOCK, batch.rows - row));
        }
    }
}

void Evaluator::run_sums(const Step &step) {
    double *memory = program_.memory.data();
    const Product *products = program_.products.data();
    const int32_t *starts = program_.sum_starts.data() + step.index;
    for (int32_t sum = 0, i = starts[0]; sum < step.count; ++sum) {
        double total = 0;
        do total += memory[products[i].a] * memory[products[i].b];
        while (++i < starts[sum + 1]);
        memory[step.first + sum] = total;
    }
}

// In a branch that is not taken, the function is not called at all.
void Evaluator::run_call(const Batch &batch, Pass pass) {
    const Kernel &kernel = program_.kernels[batch.kernel];
    double *memory = program_.memory.data();
    std::vector<double> inputs;
    for (int32_t i = 0; i < kernel.inputs; ++i)
        inputs.push_back(memory[program_.inputs[batch.inputs + i]]);
    if (kernel.guarded && inputs[0] == 0) std::fill_n(memory + batch.table, kernel.columns, 0.0);
    else
        kernel.call->evaluate(pass - VALUE, inputs.data() + kernel.guarded, memory + batch.table,
                              call_error_);
    if (first_call_error_.empty()) first_call_error_ = call_error_;
}

template <bool one_row>
void Evaluator::run_kernel(const Batch &batch, Pass pass, int32_t first_row, int32_t rows) {
    if (one_row) rows = 1;
    const Kernel &kernel = program_.kernels[batch.kernel];
    const ptrdiff_t stride = one_row ? 1 : batch.rows, width = one_row ? 1 : BLOCK;
    double *const memory = program_.memory.data(), *const registers = registers_.data();
    double *const table = memory + batch.table + first_row;
    const auto at = [&](int32_t operand) {
        return operand >= 0 ? table + operand * stride : registers + ~operand * width;
    };
    for (const Instruction &instruction : kernel.passes[pass]) {
        double *__restrict result = at(instruction.result);
        switch (instruction.operation) {
            case Operation::Input: {
                const Slot *slots =
                    &program_.inputs[batch.inputs + instruction.a * stride + first_row];
                for (int32_t i = 0; i < rows; ++i) result[i] = memory[slots[i]];
                break;
            }
            case Operation::Literal:
                std::fill_n(result, rows, kernel.literals[instruction.a]);
                break;
            case Operation::Constant:  // is a column already
                break;
#define X(operation, name, value)                                         \
    case Operation::operation:                                            \
        apply(rows, result, at(instruction.a), at(instruction.b),         \
              [](double a, [[maybe_unused]] double b) { return value; }); \
        break;
                NL_OPERATIONS(X)
#undef X
        }
    }
}

}  // namespace nl
