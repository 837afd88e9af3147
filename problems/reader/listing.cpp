#include "listing.h"

#include <algorithm>

namespace nb = nanobind;

namespace nl {
namespace {

template <typename Item>
nb::object copy_as(const std::vector<Item> &items, const char *type) {
    const nb::bytearray bytes(items.data(), items.size() * sizeof(Item));
    return nb::module_::import_("numpy").attr("frombuffer")(bytes, type);
}

const char *name_of(Operation operation) {
    switch (operation) {
#define X(operation, name, value) \
    case Operation::operation: return name;
        NL_OPERATIONS(X)
#undef X
        default: return operation == Operation::Input ? "input" : "literal";
    }
}

// All passes are listed as one, in the place of the first, so that they can share their work.
nb::tuple describe(const Kernel &kernel) {
    nb::list code;
    for (int pass = VALUE; pass < PASSES; ++pass) {
        for (const auto &[operation, result, a, b] : kernel.passes[pass]) {
            if (operation == Operation::Literal)
                code.append(nb::make_tuple("literal", result, kernel.literals[a], 0));
            else code.append(nb::make_tuple(name_of(operation), result, a, b));
        }
    }
    return nb::make_tuple(kernel.inputs, code);
}

// Sums of one run with the same depth do not depend on one another.
void find_depths(const Program &program, const Step &step, std::vector<int32_t> &depths) {
    for (int32_t sum = step.index; sum < step.index + step.count; ++sum)
        for (int32_t i = program.sum_starts[sum]; i < program.sum_starts[sum + 1]; ++i)
            for (Slot slot : {program.products[i].a, program.products[i].b})
                if (slot >= step.first && slot < step.first + step.count)
                    depths[sum] = std::max(depths[sum], depths[step.index + slot - step.first] + 1);
}

}  // namespace

nb::object to_numpy(const std::vector<double> &values) { return copy_as(values, "f8"); }
nb::object to_numpy(const std::vector<int32_t> &values) { return copy_as(values, "i4"); }

nb::dict listing(const Program &program) {
    nb::list kernels, steps;
    for (const Kernel &kernel : program.kernels) kernels.append(describe(kernel));
    std::vector<int32_t> depths(program.sum_count());
    for (int pass = VALUE; pass < PASSES; ++pass) {
        for (const Stage &stage : program.stages[pass]) {
            for (const Step &step : stage) {
                if (step.kind == Step::SUMS) {
                    find_depths(program, step, depths);
                    steps.append(nb::make_tuple("sums", step.index, step.count, step.first));
                } else if (pass == VALUE) {
                    const auto [kernel, rows, table, inputs] = program.batches[step.index];
                    steps.append(nb::make_tuple("kernel", kernel, rows, table, inputs));
                }
            }
        }
    }
    nb::dict result;
    result["memory"] = to_numpy(program.memory);
    result["first_variable"] = FIRST_VARIABLE;
    result["kernels"] = kernels;
    result["steps"] = steps;
    result["inputs"] = to_numpy(program.inputs);
    result["products"] = copy_as(program.products, "2i4");
    result["sum_starts"] = to_numpy(program.sum_starts);
    result["sum_depths"] = to_numpy(depths);
    result["outputs"] = to_numpy(program.outputs);
    return result;
}

}  // namespace nl
