// LDLᵀ without pivots, in a given order. QDLDL shows its pivots only in a SciPy matrix, whose making
// costs more than a control problem's factors do, and it has no blocks.
#pragma once

#include <variant>

#include "block_factors.h"
#include "thin_factors.h"

namespace pfsqp {

class UnpivotedFactors {
  public:
    const Kkt &kkt;

    UnpivotedFactors(const Kkt &kkt, const int *order)
        : UnpivotedFactors(kkt, Elimination(kkt, {order, order + kkt.size})) {}

    // The number of negative pivots, or none if one is zero or undefined.
    std::optional<int> factor(const double *upper) {
        return std::visit([upper](auto &factors) { return factors.factor(upper); }, factors_);
    }
    void solve(Vector &v) const {
        std::visit([&v](const auto &factors) { factors.solve(v); }, factors_);
    }
    bool has_blocks() const { return std::holds_alternative<BlockFactors>(factors_); }

  private:
    using Factors = std::variant<ThinFactors, BlockFactors>;
    static constexpr double blocks_pay_off = 30;  // operations for each entry of L

    UnpivotedFactors(const Kkt &kkt, Elimination elimination)
        : kkt(kkt), factors_(suited(kkt, std::move(elimination))) {}

    static Factors suited(const Kkt &kkt, Elimination elimination) {
        if (elimination.operations <= blocks_pay_off * elimination.entries) return ThinFactors(std::move(elimination));
        std::vector<int> postorder = elimination.postorder();
        if (postorder == elimination.order) return BlockFactors(std::move(elimination));
        return BlockFactors(Elimination(kkt, std::move(postorder)));
    }

    Factors factors_;
};

}  // namespace pfsqp
