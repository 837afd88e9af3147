// Puts the terms into batches, and adds them up into nodes.
#include <numeric>

#include "network.h"

namespace nl {
namespace {

class ValueCompiler {
public:
    ValueCompiler(Network &network, Program &program)
        : terms_(network.terms),
          rows_(network.rows),
          program_(program),
          values_(network.size()),
          open_batches_(terms_.shapes.size(), NONE) {
        std::iota(values_.begin(), values_.begin() + terms_.variables, FIRST_VARIABLE);
        rows_.resize(terms_.terms.size());
    }

    void add(const Layer &layer) {
        const size_t first_batch = program_.batches.size();
        for_each_term(layer, [&](int32_t term) { count(term); });
        for (size_t batch = first_batch; batch < program_.batches.size(); ++batch)
            allocate(int32_t(batch), layer.part);
        program_.memory.resize(program_.slots);
        for_each_term(layer, [&](int32_t term) { fill_row(term); });
        for (size_t batch = first_batch; batch < program_.batches.size(); ++batch)
            open_batches_[program_.batches[batch].kernel] = NONE;
        for (Node node = layer.nodes.begin; node < layer.nodes.end; ++node)
            add_up(node, layer.part);
    }

    Slot value_of(Node node) const { return values_[node]; }

private:
    static constexpr int32_t NONE = -1;

    template <typename Action>
    void for_each_term(const Layer &layer, Action action) {
        for (Node node = layer.nodes.begin; node < layer.nodes.end; ++node)
            for (int32_t term = terms_.of_node[node].begin; term < terms_.of_node[node].end; ++term)
                action(term);
    }

    // For now, a row's `first` is its number in its batch.
    void count(int32_t index) {
        const Term &term = terms_.terms[index];
        if (term.shape == LINEAR) {
            rows_[index] = {terms_.constants[term.constants] == 1 ? ONE : program_.allocate(1), 0};
            return;
        }
        int32_t &batch = open_batches_[term.shape];
        if (batch == NONE) {
            batch = int32_t(program_.batches.size());
            program_.batches.push_back({term.shape, 0, 0, 0});
        }
        rows_[index].first = program_.batches[batch].rows++;
    }

    void allocate(int32_t index, Part part) {
        Batch &batch = program_.batches[index];
        const Kernel &kernel = program_.kernels[batch.kernel];
        batch.table = program_.allocate(int64_t(kernel.columns) * batch.rows);
        batch.inputs = int32_t(program_.inputs.size());
        program_.inputs.resize(batch.inputs + kernel.inputs * batch.rows);
        for (Pass pass : {FIXED, VALUE, GRADIENT, HESSIAN}) {
            Stage &stage = program_.stages[pass][pass == FIXED || pass == HESSIAN ? SHARED : part];
            if (kernel.has_work(pass)) stage.push_back({Step::KERNEL, index, 0, 0});
        }
    }

    void fill_row(int32_t index) {
        const Term &term = terms_.terms[index];
        Row &row = rows_[index];
        if (term.shape == LINEAR) {
            program_.memory[row.first] = terms_.constants[term.constants];
            return;
        }
        const Batch &batch = program_.batches[open_batches_[term.shape]];
        const Kernel &kernel = program_.kernels[term.shape];
        for (int32_t i = 0; i < kernel.inputs; ++i)
            program_.inputs[batch.inputs + i * batch.rows + row.first] =
                values_[terms_.inputs[term.inputs + i]];
        row = {batch.table + row.first, batch.rows};
        for (int32_t i = 0; i < kernel.constants; ++i)
            program_.memory[row[i]] = terms_.constants[term.constants + i];
    }

    void add_up(Node node, Part part) {
        products_.clear();
        for (int32_t index = terms_.of_node[node].begin; index < terms_.of_node[node].end;
             ++index) {
            const Term &term = terms_.terms[index];
            if (term.shape != LINEAR) {
                products_.push_back({rows_[index][program_.kernels[term.shape].value_column], ONE});
            } else {
                const bool has_input = terms_.inputs_of({index, index + 1}).size();
                products_.push_back(
                    {rows_[index][0], has_input ? values_[terms_.inputs[term.inputs]] : ONE});
            }
        }
        values_[node] =
            program_.add_sum(program_.stages[VALUE][part], products_.data(), products_.size());
    }

    const Terms &terms_;
    std::vector<Row> &rows_;
    Program &program_;
    std::vector<Slot> values_;
    std::vector<int32_t> open_batches_;  // by shape
    std::vector<Product> products_;
};

}  // namespace

void compile_values(Network &network, Program &program) {
    const Terms &terms = network.terms;
    program.variables = terms.variables;
    program.rows = terms.outputs - 1;
    program.allocate(int64_t(FIRST_VARIABLE) + terms.variables + terms.outputs);
    program.memory = {0, 1};
    program.inputs.reserve(terms.inputs.size());
    program.products.reserve(terms.terms.size() + 2 * terms.inputs.size());
    for (const Shape &shape : terms.shapes)
        program.kernels.push_back(compile_kernel(shape, terms.literals));
    ValueCompiler compiler(network, program);
    for (const Layer &layer : network.schedule.layers) compiler.add(layer);
    for (Node output : network.schedule.outputs)
        program.outputs.push_back(compiler.value_of(output));
}

}  // namespace nl
