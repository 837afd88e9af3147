// The vector work of a working-set solve: minimise gᵀs + ½sᵀ(H + shift·I)s subject to
// lower ≤ (s, J·s + softness·y) ≤ upper. Variables and rows are stacked, in that order.
#pragma once

#include <cstdint>
#include <utility>

#include "kkt.h"

namespace pfsqp {

// The variables' multipliers are whatever stationarity leaves over.
struct QpPoint {
    Vector values, multipliers;
};

struct QpView {
    const double *values, *multipliers;
};

// +1 at the lower bound, −1 at the upper, and 0 between them or where they are equal.
using Sides = std::vector<int8_t>;

class Program {
  public:
    // The rows have been multiplied by `row_scale`; `softness` is theirs before that.
    Program(const Kkt &kkt, const double *gradient, const double *lower, const double *upper,
            const double *row_scale, double softness);

    const int n, size;
    double shift = 0, force = 1;  // `force` is the size of a gradient that matters
    double radius = 0, breach_at_zero = 0, unit;  // `unit` is that of distances
    Vector slop;  // how far each value may miss its bound

    QpPoint evaluate(const double *step, const double *y) const;
    double dual_tolerance(QpView point) const;
    // The largest breach of a bound and of complementarity, each in tolerances.
    std::pair<double, double> errors(QpView point) const;

    // The KKT system with the working set as equations: its diagonal, and the right-hand side
    // from the point at which the variables among them are on their bounds.
    Vector diagonal(const int8_t *sides) const;
    std::pair<QpPoint, Vector> onto(QpView start, const int8_t *sides) const;

    Sides resting_sides(QpView point) const;  // the bounds that it is on and pushes against
    Sides revised(QpView point, const int8_t *sides) const;

  private:
    bool is_equal(int i) const { return upper_[i] - lower_[i] <= slop[i]; }
    Vector primal_tolerance(QpView point) const;

    const Kkt &kkt_;
    Vector gradient_, lower_, upper_, softness_;
};

}  // namespace pfsqp
