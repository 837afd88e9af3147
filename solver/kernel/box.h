// Lower and upper bounds, and measurements against them.
#pragma once

#include <tuple>

#include "vectors.h"

namespace pfsqp {

struct Box {
    Vector lower, upper;

    int size() const { return int(lower.size()); }
    double excess(int i, double v) const { return v - std::clamp(v, lower[i], upper[i]); }

    // −1 if all bounds are sound.
    int first_crossed() const {
        for (int i = 0; i < size(); i++)
            if (!(lower[i] <= upper[i] && lower[i] < infinity && upper[i] > -infinity)) return i;
        return -1;
    }

    int equalities() const {
        int count = 0;
        for (int i = 0; i < size(); i++) count += lower[i] == upper[i];
        return count;
    }

    // The Euclidean distance from the box; infinite if a value is not finite.
    double distance(const double *v) const {
        double sum = 0;
        for (int i = 0; i < size(); i++) sum += excess(i, v[i]) * excess(i, v[i]);
        return std::isnan(sum) ? infinity : std::sqrt(sum);
    }

    // The largest breach of a bound b, over |b| kept between 1 and `largest`.
    double violation(const double *v, double largest) const {
        double worst = 0;
        for (int i = 0; i < size(); i++) {
            double breach = excess(i, v[i]);
            worst = std::max(worst, std::abs(breach) / std::min(std::max(1.0, std::abs(v[i] - breach)), largest));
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

    // Whether a QP aimed this row at a bound, or beyond. It leaves one that it holds within so much
    // of the row's bend, of its value, and at least.
    bool holds(int i, double aim, double reached) const {
        constexpr double of_bend = 1e-6, of_value = 1e-10, least = 1e-13;
        double margin = of_bend * std::abs(reached - aim) + of_value * std::abs(aim) + least;
        return std::min(aim - lower[i], upper[i] - aim) <= margin;
    }

    // x + step inside the box. A step that ends on a bound lands on it exactly.
    double advance(int i, double x, double step) const {
        return step <= lower[i] - x   ? lower[i]
               : step >= upper[i] - x ? upper[i]
                                      : std::clamp(x + step, lower[i], upper[i]);
    }
};

}  // namespace pfsqp
