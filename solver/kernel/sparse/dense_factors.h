// Bunch and Kaufman's LDLᵀ for a small KKT matrix. LAPACK's comes only with SciPy, whose import
// takes a hundred times longer than such a solve.
#pragma once

#include <optional>

#include "kkt.h"

namespace pfsqp {

class DenseFactors {
  public:
    explicit DenseFactors(const Kkt &kkt) : kkt(kkt), size_(kkt.size) {}

    const Kkt &kkt;

    // Takes the upper triangle in the KKT matrix's pattern. The number of negative eigenvalues, or
    // none if the matrix is singular.
    std::optional<int> factor(const double *upper);
    void solve(Vector &v) const;

  private:
    double *row(int i) { return &entries_[size_t(i) * size_]; }
    const double *row(int i) const { return &entries_[size_t(i) * size_]; }
    int choose_pivot(int k);
    void exchange(int i, int j);
    void eliminate_one(int k);
    void eliminate_two(int k);

    int size_;
    Vector entries_;  // the upper triangle by rows; in the end D, and D·Lᵀ beside it
    std::vector<int> order_, width_;
};

}  // namespace pfsqp
