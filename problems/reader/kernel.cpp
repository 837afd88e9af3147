#include "kernel.h"

#include "calculus.h"
#include "meaning.h"

namespace nl {
namespace {

using Id = Formula::Id;

// Decides which pass computes each entry of a formula, and where it is kept.
class Assembler {
public:
    Assembler(const Formula &formula, Kernel &kernel)
        : formula_(formula), kernel_(kernel), homes_(formula.size()) {
        for (Id id = 0; id < formula.size(); ++id)
            if (formula[id].operation == Operation::Constant) homes_[id] = {formula[id].a, -1, -1};
    }

    // The column that holds this result from that pass on. Passes must be asked for in order.
    int32_t column_for(Id result, Pass pass) {
        if (!formula_[result].varies) pass = FIXED;
        if (homes_[result].column == NONE) {
            keep(result, pass);
            results_[pass].push_back(result);
        }
        return homes_[result].column;
    }

    void assemble() {
        std::array<std::vector<Id>, PASSES> computed;
        for (int pass = 0; pass < PASSES; ++pass) computed[pass] = plan(pass);
        for (int pass = 0; pass < PASSES; ++pass) emit(pass, computed[pass]);
    }

private:
    static constexpr int32_t NONE = -1;
    struct Home {
        int32_t column = NONE;
        int kept_from = PASSES, first_computed = PASSES;
    };

    void keep(Id id, int pass) {
        if (homes_[id].column == NONE) homes_[id].column = kernel_.columns++;
        homes_[id].kept_from = pass;
    }

    // The entries that the pass must compute, last first. Cheap ones are computed again.
    std::vector<Id> plan(int pass) {
        std::vector<Id> computed;
        if (results_[pass].empty()) return computed;
        std::vector<char> needed(formula_.size());
        for (Id id : results_[pass]) needed[id] = true;
        for (Id id = formula_.size(); id--;) {
            Home &home = homes_[id];
            if (!needed[id] || home.kept_from < pass) continue;
            const auto entry = formula_[id];
            if (home.first_computed < pass && (is_costly(entry.operation) || home.column != NONE)) {
                keep(id, home.first_computed);
                continue;
            }
            home.first_computed = std::min(home.first_computed, pass);
            computed.push_back(id);
            if (!is_leaf(entry.operation)) needed[entry.a] = needed[entry.b] = true;
        }
        return computed;
    }

    // Backwards, a register is taken at an entry's last use, and is free before its instruction.
    void emit(int pass, const std::vector<Id> &computed) {
        if (computed.empty()) return;
        std::vector<int32_t> registers(formula_.size(), NONE), free;
        int32_t taken = 0;
        const auto operand = [&](Id id) {
            if (homes_[id].kept_from <= pass) return homes_[id].column;
            if (registers[id] == NONE) {
                if (free.empty()) free.push_back(taken++);
                registers[id] = free.back();
                free.pop_back();
            }
            return ~registers[id];
        };
        std::vector<Instruction> code;
        for (Id id : computed) {
            const auto [operation, a, b, _] = formula_[id];
            const int32_t result = operand(id);
            if (is_leaf(operation)) code.push_back({operation, result, a, a});
            else code.push_back({operation, result, operand(a), operand(b)});
            if (result < 0) free.push_back(~result);
        }
        kernel_.passes[pass].assign(code.rbegin(), code.rend());
        kernel_.registers = std::max(kernel_.registers, taken);
    }

    const Formula &formula_;
    Kernel &kernel_;
    std::vector<Home> homes_;
    std::array<std::vector<Id>, PASSES> results_;
};

// Until the formula is complete, a partial holds its entry in place of its column.
void differentiate(const Shape &shape, const std::vector<double> &literals, Kernel &kernel) {
    Formula formula;
    const auto guarded = [&](Id id) {
        return shape.guarded ? formula.mask(formula.input(0), id) : id;
    };
    const Id unguarded = build_term(formula, shape, literals);
    std::vector<Id> slopes = gradient(formula, unguarded, shape.inputs);
    const Id value = guarded(unguarded);
    for (int32_t i = shape.inputs; i--; slopes.pop_back()) {
        if (slopes[i] == Formula::ZERO) continue;
        kernel.gradient.push_back({i, i, guarded(slopes[i])});
        const std::vector<Id> curvatures = derivatives(formula, slopes, i);
        for (int32_t j = 0; j <= i; ++j)
            if (curvatures[j] != Formula::ZERO)
                kernel.hessian.push_back({i, j, guarded(curvatures[j])});
    }
    Assembler assembler(formula, kernel);
    kernel.value_column = assembler.column_for(value, VALUE);
    kernel.has_fixed_gradient = true;
    for (Partial &partial : kernel.gradient) {
        partial.is_fixed = !formula[partial.column].varies;
        kernel.has_fixed_gradient &= partial.is_fixed;
        partial.column = assembler.column_for(partial.column, GRADIENT);
    }
    for (Partial &partial : kernel.hessian)
        partial.column = assembler.column_for(partial.column, HESSIAN);
    assembler.assemble();
    kernel.literals = formula.literals();
}

// The columns are the results of `Call::evaluate`.
void describe_call(const Call &call, Kernel &kernel) {
    const int32_t count = int32_t(call.is_constant.size()), first = kernel.guarded;
    kernel.call = call;
    kernel.columns = 1 + count;
    for (int32_t i = 0; i < count; ++i) {
        if (!call.is_constant[i]) kernel.gradient.push_back({first + i, first + i, 1 + i});
        for (int32_t j = 0; j <= i; ++j, ++kernel.columns)
            if (!call.is_constant[i] && !call.is_constant[j])
                kernel.hessian.push_back({first + i, first + j, kernel.columns});
    }
}

}  // namespace

Kernel compile_kernel(const Shape &shape, const std::vector<double> &literals) {
    Kernel kernel;
    kernel.guarded = shape.guarded;
    kernel.inputs = shape.inputs;
    kernel.columns = kernel.constants = shape.constants;
    if (shape.call) describe_call(*shape.call, kernel);
    else differentiate(shape, literals, kernel);
    return kernel;
}

}  // namespace nl
