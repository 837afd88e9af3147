// The vector work of a working-set solve: minimise gᵀs + ½sᵀHs subject to
// lower ≤ (s, J·s + softness·y) ≤ upper. Variables and rows are stacked, in that order. With
// softness, a row's multiplier y is its violation ÷ softness: least squares in effect.
#pragma once

#include <cstdint>
#include <utility>

#include "kkt.h"

namespace pfsqp {

// The variables' multipliers are whatever stationarity leaves over.
struct QpPoint {
    Vector values, multipliers;
};

// +1 at the lower bound, −1 at the upper, and 0 between them or where they are equal.
using Sides = std::vector<int8_t>;

class Program {
  public:
    // Scales the loaded H, and each row of J, to about 1.
    Program(Kkt &kkt, const double *gradient, Vector lower, Vector upper, bool is_soft);

    const int n, size;
    double objective_scale = 1, breach_at_zero = 0;
    bool is_surely_convex = true;  // by Gershgorin's theorem
    Vector row_scale;

    // The step within the variables' bounds that is nearest to this one, with these multipliers of
    // the rows, both in the caller's units. Null is zero. Soft rows hold at the zero step.
    QpPoint at(const double *step, const double *y) const;
    Vector step(const QpPoint &) const;
    Vector row_multipliers(const QpPoint &) const;
    double value(const QpPoint &) const;
    // The largest breach of a bound and of complementarity, each in tolerances.
    std::pair<double, double> errors(const QpPoint &) const;
    // Whether the change in y shows the region to be empty (Farkas's lemma).
    bool is_disproved(const QpPoint &from, const QpPoint &to) const;

    // The KKT system with the working set as equations: its diagonal, its right-hand side from
    // the point at which the variables among them are on their bounds, and where its solution leads.
    Vector diagonal(const int8_t *sides) const;
    std::pair<QpPoint, Vector> onto(const QpPoint &start, const int8_t *sides) const;
    QpPoint moved(const QpPoint &, const double *solution) const;

    Sides likely_sides(const QpPoint &) const;  // the bounds whose multipliers outweigh their distances
    Sides kept(const int8_t *sides) const;      // less those of the trust region, which has moved
    Sides revised(const QpPoint &, const int8_t *sides) const;

  private:
    bool is_equal(int i) const { return upper_[i] - lower_[i] <= slop_[i]; }
    void scale(Kkt &kkt, double slope);
    QpPoint evaluate(const double *step, const double *y) const;
    Vector primal_tolerance(const QpPoint &) const;
    double dual_tolerance(const QpPoint &) const;

    const Kkt &kkt_;
    const bool is_soft_;
    Vector gradient_, lower_, upper_, softness_, slop_;  // `slop_`: how far each may miss its bound
    double radius_ = 0, unit_, force_;  // the sizes of a step, and of a distance and a gradient that matter
};

}  // namespace pfsqp
