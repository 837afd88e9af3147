// The symmetric matrix [H + Dx, Jᵀ; J, −Dy] of one pattern: assembly, scaling and checked solves.
// A library factors it. A limited-memory part of H, Σ signs[i]·vectors[i]·vectors[i]ᵀ, enters as
// further rows that only the factors see.
#pragma once

#include <functional>

#include "../vectors.h"

namespace pfsqp {

// What a solve left of each block's right-hand side, in units of what was allowed.
struct Accuracy {
    double stationarity, rows;
    int solves = 1;
};

class Kkt {
  public:
    // Applies the inverse of the assembled matrix, in place.
    using Inverse = std::function<void(Vector &)>;

    // Both patterns are by rows, sorted, and H's is whole.
    Kkt(int n, int m, int rank, const int *hessian_start, const int *hessian_index,
        const int *jacobian_start, const int *jacobian_index);

    const int n, m, rank, size, hessian_count, jacobian_count;
    std::vector<int> start, index;  // the upper triangle by columns, each ending on the diagonal

    // H is `hessian`, which may be null for zero, plus ridge·I.
    void load(const double *hessian, double ridge, const double *jacobian);
    void load_low_rank(int count, const double *vectors, const double *signs);
    int negatives() const;  // the eigenvalues below zero, if the model is convex

    // Multiplies H and each row of J.
    void reweigh(double hessian_weight, const double *row_weights);
    Vector row_sizes() const;  // the largest magnitude in each row of J
    // H's diagonal, and the sum of each row's magnitudes, without the limited-memory part.
    std::pair<Vector, Vector> hessian_rows() const;

    // Sets D = (Dx, Dy), and scales rows and columns. An infinite entry pins its unknown to zero.
    // `sizes` are the variables' likely magnitudes.
    void scale(const double *diagonal, const double *sizes);
    // The scaled upper triangle. Its regularisation is no part of the system that `solve` solves.
    Vector assemble(double primal_regularisation, double dual_regularisation) const;

    Vector multiply(const double *v) const;  // [H Jᵀ; J 0]·v

    // Refines until each block's residual is within `tolerance` of its own right-hand side.
    // `is_noisy` says that the rows' side holds the rounding errors of terms of the given sizes.
    Accuracy solve(const double *rhs, double tolerance, int most_solves, bool is_noisy,
                   const Inverse &inverse,
                   double *solution) const;

  private:
    void multiply(const Vector &values, int columns, const double *v, double *product) const;
    void balance_variables(const Vector &diagonal);
    void balance_rows(const Vector &diagonal);

    std::vector<int> source_;  // in H's values, for each entry of the first n columns; −1 if absent
    Vector value_, signs_, scaled_, scale_;
    double row_noise_ = 0;  // what the last digits of x do to the scaled rows
};

}  // namespace pfsqp
