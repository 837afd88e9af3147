#include "program.h"

#include "errors.h"

namespace nl {
namespace {

void check_room(int64_t count) {
    if (count > INT32_MAX) throw ProblemError("the model's derivatives need over 2³¹ numbers");
}

}  // namespace

Slot Program::allocate(int64_t count) {
    check_room(slots + count);
    slots += Slot(count);
    return slots - Slot(count);
}

Slot Program::add_sum(Stage &stage, const Product *first, size_t count) {
    if (count == 0) return ZERO;
    if (count == 1 && (first->a == ONE || first->b == ONE))
        return first->a == ONE ? first->b : first->a;
    const Slot slot = allocate(1);
    const bool continues = !stage.empty() && stage.back().kind == Step::SUMS &&
                           stage.back().first + stage.back().count == slot;
    if (continues) ++stage.back().count;
    else stage.push_back({Step::SUMS, sum_count(), 1, slot});
    for (size_t i = 0; i < count; ++i) products.push_back(first[i]);
    check_room(int64_t(products.size()));
    sum_starts.push_back(int32_t(products.size()));
    return slot;
}

std::vector<char> Program::varying_slots() const {
    std::vector<char> varies(slots);
    std::fill_n(varies.begin() + FIRST_VARIABLE, variables, true);
    for (const Batch &batch : batches) {
        const Kernel &kernel = kernels[batch.kernel];
        const auto table = varies.begin() + batch.table;
        std::fill_n(table, kernel.columns * batch.rows, true);
        for (const Partial &partial : kernel.gradient)
            if (partial.is_fixed) std::fill_n(table + partial.column * batch.rows, batch.rows, false);
    }
    for (Pass pass : {VALUE, GRADIENT})
        for (const Stage &stage : stages[pass])
            for (const Step &step : stage)
                for (int32_t sum = 0; step.kind == Step::SUMS && sum < step.count; ++sum)
                    for (int32_t i = sum_starts[step.index + sum]; i < sum_starts[step.index + sum + 1]; ++i)
                        varies[step.first + sum] |= varies[products[i].a] | varies[products[i].b];
    return varies;
}

void Program::keep_sums(int32_t count) {
    slots -= sum_count() - count;
    sum_starts.resize(count + 1);
    products.resize(sum_starts.back());
    for (auto &pass : stages) {
        for (Stage &stage : pass) {
            const auto ends_in_sums = [&] {
                return !stage.empty() && stage.back().kind == Step::SUMS;
            };
            while (ends_in_sums() && stage.back().index >= count) stage.pop_back();
            if (ends_in_sums())
                stage.back().count = std::min(stage.back().count, count - stage.back().index);
        }
    }
}

}  // namespace nl
