// Lower and upper bounds, and the measurements against them that every iteration makes. In NumPy
// these cost more than a small problem's QP.
#pragma once

#include <tuple>

#include "vectors.h"

namespace pfsqp {

struct Box {
    Vector lower, upper;

    int size() const { return int(lower.size()); }
    double excess(int i, double v) const { return v - std::clamp(v, lower[i], upper[i]); }

    // The Euclidean distance from the box; infinite if a value is not finite.
    double distance(const double *v) const {
        double sum = 0;
        for (int i = 0; i < size(); i++) sum += excess(i, v[i]) * excess(i, v[i]);
        return std::isnan(sum) ? infinity : std::sqrt(sum);
    }

    // The largest breach of a bound b, over max(1, |b|).
    double violation(const double *v) const {
        double worst = 0;
        for (int i = 0; i < size(); i++) {
            double breach = excess(i, v[i]);
            worst = std::max(worst, std::abs(breach) / std::max(1.0, std::abs(v[i] - breach)));
        }
        return worst;
    }

    // The max norm and the Euclidean norm of the misfits: each is |multiplier| times the distance,
    // capped at 1, to the bound that its sign points to.
    std::tuple<double, double> misfit(const double *v, const double *multipliers) const {
        double worst = 0, sum = 0;
        for (int i = 0; i < size(); i++) {
            if (lower[i] == upper[i]) continue;
            double gap = multipliers[i] > 0 ? v[i] - lower[i] : upper[i] - v[i];
            double misfit = std::abs(multipliers[i]) * std::clamp(gap, 0.0, 1.0);
            worst = std::max(worst, misfit);
            sum += misfit * misfit;
        }
        if (std::isnan(sum)) return {infinity, infinity};
        return {worst, std::sqrt(sum)};
    }

    // x + step inside the box. A step that ends on a bound lands on it exactly.
    Vector advance(const double *x, const double *step) const {
        Vector moved(size());
        for (int i = 0; i < size(); i++)
            moved[i] = step[i] <= lower[i] - x[i]   ? lower[i]
                       : step[i] >= upper[i] - x[i] ? upper[i]
                                                    : std::clamp(x[i] + step[i], lower[i], upper[i]);
        return moved;
    }

    // The bounds on a step from x that is no longer than the radius in any entry.
    std::tuple<Vector, Vector> steps_from(const double *x, double radius) const {
        Vector below(size()), above(size());
        for (int i = 0; i < size(); i++) {
            below[i] = std::max(lower[i] - x[i], -radius);
            above[i] = std::min(upper[i] - x[i], radius);
        }
        return {std::move(below), std::move(above)};
    }
};

}  // namespace pfsqp
