// A QP's bounds and rows as one list: k < n is the bound on variable k, and k ≥ n is row k − n
// scaled to unit length.
#pragma once

#include "vectors.h"

namespace pfsqp {

struct Constraints {
    const SparseRows &matrix;
    int n, count;
    Vector scale, lower, upper, tolerance;

    Constraints(const SparseRows &matrix, const double *row_lower, const double *row_upper,
                const double *variable_lower, const double *variable_upper)
        : matrix(matrix), n(matrix.columns), count(n + matrix.rows), scale(count, 1.0),
          lower(count), upper(count), tolerance(count) {
        for (int k = 0; k < n; k++) {
            lower[k] = variable_lower[k];
            upper[k] = variable_upper[k];
            tolerance[k] = last_digits * std::min(1.0, upper[k] - lower[k]);
        }
        for (int k = n, row = 0; k < count; k++, row++) {
            const double *entries = matrix.value.data() + matrix.start[row];
            double norm = std::sqrt(dot(entries, entries, matrix.start[row + 1] - matrix.start[row]));
            scale[k] = 1 / std::max(norm, shortest_row);
            lower[k] = row_lower[row] * scale[k];
            upper[k] = row_upper[row] * scale[k];
            tolerance[k] = std::clamp(of_length * norm, tightest, loosest) * scale[k];
        }
    }

    bool is_equality(int k) const { return lower[k] == upper[k]; }
    bool is_vanishing(int k) const { return scale[k] >= 1 / shortest_row; }
    // Side +1 is the lower bound and −1 the upper: the sign of a correct multiplier.
    double bound(int k, int side) const { return side > 0 ? lower[k] : upper[k]; }
    double at(int k, const double *x) const {
        return k < n ? x[k] : scale[k] * matrix.row_dot(k - n, x);
    }
    void at(const Vector &x, Vector &values) const {
        for (int k = 0; k < count; k++) values[k] = at(k, x.data());
    }
    bool hold_at_zero() const {
        for (int k = 0; k < count; k++)
            if (lower[k] > tolerance[k] || upper[k] < -tolerance[k]) return false;
        return true;
    }

  private:
    static constexpr double shortest_row = 1e-14;
    static constexpr double of_length = 1e-12, tightest = 1e-15, loosest = 1e-11;  // a row's tolerance
};

}  // namespace pfsqp
