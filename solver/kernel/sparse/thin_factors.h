// LDLᵀ without pivots, row by row, in an order and a pattern that QDLDL has found. QDLDL shows its
// pivots only in a SciPy matrix, whose making costs more than a control problem's factors do.
#pragma once

#include <optional>
#include <utility>

#include "kkt.h"

namespace pfsqp {

class ThinFactors {
  public:
    const Kkt &kkt;

    // The pattern is L's, by columns, in the new order.
    ThinFactors(const Kkt &kkt, const int *order, const int *start, const int *index)
        : kkt(kkt), order_(order, order + kkt.size), start_(start, start + kkt.size + 1),
          index_(index, index + start_.back()), lower_(index_.size()), inverses_(kkt.size) {
        std::vector<int> place(kkt.size);
        for (int k = 0; k < kkt.size; k++) place.at(order[k]) = k;
        given_.fill(kkt.size, [&](auto add) {
            for (int j = 0; j < kkt.size; j++)
                for (int e = kkt.start[j], a = place[j]; e < kkt.start[j + 1]; e++)
                    add(std::max(a, place[kkt.index[e]]), std::min(a, place[kkt.index[e]]), e);
        });
        rows_.fill(kkt.size, [&](auto add) {
            for (int j = 0; j < kkt.size; j++)
                for (int e = start[j]; e < start[j + 1]; e++) add(index[e], j, e);
        });
    }

    // The number of negative pivots, or none if one is zero or undefined.
    std::optional<int> factor(const double *upper) {
        Vector row(kkt.size);
        int negatives = 0;
        for (int k = 0; k < kkt.size; k++) {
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
        Vector x(kkt.size);
        for (int k = 0; k < kkt.size; k++) {
            const double value = x[k] += v[order_[k]];
            for (int e = start_[k]; e < start_[k + 1]; e++) x[index_[e]] -= lower_[e] * value;
        }
        for (int k = kkt.size - 1; k >= 0; k--) {
            double value = x[k] * inverses_[k];
            for (int e = start_[k]; e < start_[k + 1]; e++) value -= lower_[e] * x[index_[e]];
            v[order_[k]] = x[k] = value;
        }
    }

  private:
    struct ByRows {
        std::vector<int> start;
        std::vector<std::pair<int, int>> entries;  // a column, and where its value is stored

        template <typename Walk> void fill(int size, Walk walk) {
            start.assign(size + 2, 0);
            walk([&](int row, int, int) { start.at(row + 2)++; });
            for (int k = 1; k < size + 2; k++) start[k] += start[k - 1];
            entries.resize(start.back());
            walk([&](int row, int column, int place) { entries[start[row + 1]++] = {column, place}; });
        }
    } given_, rows_;
    std::vector<int> order_, start_, index_;
    Vector lower_, inverses_;
};

}  // namespace pfsqp
