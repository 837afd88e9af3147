// LDLᵀ without pivots, entry by entry, for factors whose columns are short.
#pragma once

#include <optional>

#include "elimination.h"

namespace pfsqp {

class ThinFactors {
  public:
    explicit ThinFactors(Elimination elimination) : size_(elimination.size), start_(size_ + 2), inverses_(size_) {
        if (elimination.entries > std::numeric_limits<int>::max()) throw std::bad_alloc();
        for (int j = 0; j < size_; j++) start_[j + 2] = start_[j + 1] + elimination.counts[j];
        index_.resize(start_.back()), lower_.resize(start_.back());
        elimination.walk([&](int row, int column) { index_[start_[column + 1]++] = row; });
        rows_.fill(size_, [&](auto add) {
            for (int j = 0; j < size_; j++)
                for (int e = start_[j]; e < start_[j + 1]; e++) add(index_[e], j, e);
        });
        given_ = std::move(elimination.given), order_ = std::move(elimination.order);
    }

    std::optional<int> factor(const double *upper) {
        Vector row(size_);
        int negatives = 0;
        for (int k = 0; k < size_; k++) {
            for (int e = given_.start[k]; e < given_.start[k + 1]; e++)
                row[given_.entries[e].first] = upper[given_.entries[e].second];
            double pivot = std::exchange(row[k], 0.0);
            for (int e = rows_.start[k]; e < rows_.start[k + 1]; e++) {
                const auto [j, own] = rows_.entries[e];
                const double value = std::exchange(row[j], 0.0);
                for (int above = start_[j]; above < own; above++) row[index_[above]] -= lower_[above] * value;
                pivot -= value * (lower_[own] = value * inverses_[j]);
            }
            if (pivot == 0 || !std::isfinite(pivot)) return {};
            inverses_[k] = 1 / pivot, negatives += pivot < 0;
        }
        return negatives;
    }

    void solve(Vector &v) const {
        Vector x(size_);
        for (int k = 0; k < size_; k++) {
            const double value = x[k] += v[order_[k]];
            for (int e = start_[k]; e < start_[k + 1]; e++) x[index_[e]] -= lower_[e] * value;
        }
        for (int k = size_ - 1; k >= 0; k--) {
            double value = x[k] * inverses_[k];
            for (int e = start_[k]; e < start_[k + 1]; e++) value -= lower_[e] * x[index_[e]];
            v[order_[k]] = x[k] = value;
        }
    }

  private:
    int size_;
    ByRows given_, rows_;
    std::vector<int> order_, start_, index_;  // L's pattern is by columns
    Vector lower_, inverses_;
};

}  // namespace pfsqp
