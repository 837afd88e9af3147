// LDLᵀ without pivots, row by row, in a given order. QDLDL shows its pivots only in a SciPy matrix,
// whose making costs more than a control problem's factors do.
#pragma once

#include <optional>
#include <utility>

#include "kkt.h"

namespace pfsqp {

class ThinFactors {
  public:
    const Kkt &kkt;

    ThinFactors(const Kkt &kkt, const int *order) : kkt(kkt), order_(order, order + kkt.size), inverses_(kkt.size) {
        std::vector<int> place(kkt.size);
        for (int k = 0; k < kkt.size; k++) place.at(order[k]) = k;
        given_.fill(kkt.size, [&](auto add) {
            for (int j = 0; j < kkt.size; j++)
                for (int e = kkt.start[j], a = place[j]; e < kkt.start[j + 1]; e++)
                    add(std::max(a, place[kkt.index[e]]), std::min(a, place[kkt.index[e]]), e);
        });
        find_pattern();
        rows_.fill(kkt.size, [&](auto add) {
            for (int j = 0; j < kkt.size; j++)
                for (int e = start_[j]; e < start_[j + 1]; e++) add(index_[e], j, e);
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
    // L's, by columns. Each row's entries lie on the elimination tree's ways up from the given ones.
    void find_pattern() {
        const int size = kkt.size;
        std::vector<int> parent(size, -1), seen_by(size);
        auto walk = [&](auto visit) {
            for (int k = 0; k < size; k++) {
                seen_by[k] = k;
                for (int e = given_.start[k]; e < given_.start[k + 1]; e++)
                    for (int j = given_.entries[e].first; seen_by[j] != k; j = parent[j]) {
                        if (parent[j] < 0) parent[j] = k;
                        seen_by[j] = k;
                        visit(k, j);
                    }
            }
        };
        start_.assign(size + 2, 0);
        size_t count = 0;
        walk([&](int, int j) { start_[j + 2]++, count++; });
        if (count > size_t(std::numeric_limits<int>::max())) throw std::bad_alloc();
        for (int k = 1; k < size + 2; k++) start_[k] += start_[k - 1];
        index_.resize(count), lower_.resize(count);
        walk([&](int k, int j) { index_[start_[j + 1]++] = k; });
    }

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
