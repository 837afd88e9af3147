// Goldfarb and Idnani's dual method with an identity Hessian. It cannot cycle, takes dependent
// rows in its stride, and proves infeasibility.
#include "qp.h"

namespace pfsqp {
namespace {

constexpr double nearly_dependent = 1e-12;  // a unit normal's squared part outside the members' span
// Rounding may explain so many times the inherited tolerances, up to so many of the row's own.
constexpr double of_inherited = 100, of_own = 1e4, harmless = 1e-11;

struct Breach {
    int constraint = -1, side = 0;
    double amount = 0;
};

Breach worst_breach(const Constraints &constraints, const WorkingSet &set, const Vector &step) {
    Breach worst;
    double rounding = last_digits * max_norm(step);
    for (int k = 0; k < constraints.count; k++) {
        if (set.side[k]) continue;
        double value = constraints.at(k, step.data());
        double below = constraints.lower[k] - value, above = value - constraints.upper[k];
        double amount = std::max(below, above);
        if (amount > constraints.tolerance[k] + rounding && amount > worst.amount)
            worst = {k, below > above ? 1 : -1, amount};
    }
    return worst;
}

// Whether the tolerances of the rows that a dependent row is made of explain its breach.
bool is_rounding(const Breach &breach, const Constraints &constraints, const WorkingSet &set,
                 const Vector &weights, const Vector &step) {
    double rounding = last_digits * max_norm(step);
    double own = constraints.tolerance[breach.constraint] + rounding, inherited = own;
    for (int i = 0; i < set.size(); i++)
        inherited += std::abs(weights[i]) * (constraints.tolerance[set.members[i]] + rounding);
    return breach.amount <= std::min(of_inherited * inherited, of_own * own + harmless);
}

}  // namespace

VECTORISED
Status make_feasible(Constraints &constraints, WorkingSet &set, Vector &step, Vector duals,
                     Budget &budget) {
    Vector coordinates(constraints.n), weights;
    Breach breach;
    double entering_dual = 0;
    while (budget.spend()) {
        if (breach.constraint < 0) {
            breach = worst_breach(constraints, set, step);
            if (breach.constraint < 0) return Status::solved;
            entering_dual = 0;
        }
        set.transform(breach.constraint, coordinates);
        set.weights_from_coordinates(coordinates, weights);
        double outside = dot(coordinates.data(), coordinates.data(), set.free);
        bool independent = outside > WorkingSet::independence * WorkingSet::independence;
        if (outside < nearly_dependent && is_rounding(breach, constraints, set, weights, step)) {
            constraints.tolerance[breach.constraint] = 2 * breach.amount;
            breach = {};
            continue;
        }

        double length = independent ? breach.amount / outside : infinity;
        double smallest_rate = 10 * last_digits * max_norm(weights);
        int leaving = -1;
        for (int i = 0; i < set.size(); i++) {
            int k = set.members[i];
            weights[i] *= breach.side * set.side[k];
            if (!constraints.is_equality(k) && weights[i] > smallest_rate &&
                duals[i] < length * weights[i]) {
                length = std::max(duals[i], 0.0) / weights[i];
                leaving = i;
            }
        }
        if (length == infinity) return Status::infeasible;

        add_multiple(duals.data(), -length, weights.data(), set.size());
        entering_dual += length;
        if (independent) {
            for (int j = 0; j < set.free; j++)
                add_multiple(step.data(), length * breach.side * coordinates[j], set.column(j),
                             constraints.n);
            breach.amount -= length * outside;
        }
        if (leaving >= 0) {
            set.remove(leaving);
            duals.erase(duals.begin() + leaving);
        } else {
            if (!set.add(breach.constraint, breach.side)) return Status::failed;
            duals.push_back(entering_dual);
            breach = {};
        }
    }
    return Status::failed;
}

}  // namespace pfsqp
