// Starting, restarting and reporting.
#include "qp.h"

namespace pfsqp {
namespace {

// A guess is only a guess, so it must be clearly independent to be worth its ill-conditioning.
constexpr double guess_independence = 1e-6;
constexpr int iterations_per_variable = 30, spare_iterations = 200;  // only a cycling QP needs more

Budget budget_for(const Constraints &constraints, double seconds) {
    return Budget(spare_iterations + iterations_per_variable * constraints.n + 2 * constraints.count, seconds);
}

// Bounds go in first, since they cost no arithmetic while Q is a permutation. A guessed bound
// counts only where the point lies on it: the others were the last trust region's.
void fill(WorkingSet &set, const Constraints &constraints, const int8_t *guess, bool through_zero) {
    auto add_guess = [&](int k) {
        if (!guess || !guess[k] || constraints.is_equality(k) || constraints.is_vanishing(k)) return;
        double distance = std::abs(constraints.bound(k, guess[k]));
        bool must_touch = through_zero || k < constraints.n;
        if (must_touch ? distance <= constraints.tolerance[k] : distance < infinity)
            set.add(k, guess[k], guess_independence);
    };
    for (int k = 0; k < constraints.count; k++) {
        if (constraints.is_equality(k) && !constraints.is_vanishing(k))
            set.add(k, 1, guess_independence);
        else if (k < constraints.n)
            add_guess(k);
    }
    for (int k = constraints.n; k < constraints.count; k++) add_guess(k);
}

Solution minimize_from(const SparseRows &hessian, const double *gradient, Constraints &constraints,
                       const int8_t *guess, bool from_zero, Budget &budget) {
    WorkingSet set(constraints);
    fill(set, constraints, guess, from_zero);
    Vector step(constraints.n);
    if (!from_zero) {
        set.shortest_step(step);
        Status status = make_feasible(constraints, set, step, Vector(set.size()), budget);
        if (status != Status::solved) return report(status, constraints, set, step, {});
    }
    return descend(hessian, gradient, constraints, set, std::move(step), budget);
}

}  // namespace

Solution report(Status status, const Constraints &constraints, const WorkingSet &set, Vector step,
                const Vector &weights) {
    int n = constraints.n;
    Vector multipliers(constraints.count - n);
    for (size_t i = 0; i < weights.size(); i++) {
        int k = set.members[i];
        if (k >= n && (constraints.is_equality(k) || weights[i] * set.side[k] > 0))
            multipliers[k - n] = weights[i] * constraints.scale[k];
    }
    for (int k = 0; k < n; k++) {
        if (!std::isfinite(step[k])) status = Status::failed;
        step[k] = set.side[k] ? constraints.bound(k, set.side[k])
                              : std::clamp(step[k], constraints.lower[k], constraints.upper[k]);
    }
    for (double multiplier : multipliers)
        if (!std::isfinite(multiplier)) status = Status::failed;
    return {status, std::move(step), std::move(multipliers), set.side};
}

Solution minimize(const SparseRows &hessian, const double *gradient, Constraints &constraints,
                  const int8_t *guess, double seconds) {
    Budget budget = budget_for(constraints, seconds);
    bool zero_is_feasible = constraints.hold_at_zero();
    std::vector<int8_t> downhill;
    if (!guess) {
        downhill.resize(constraints.count);
        for (int k = 0; k < constraints.n; k++) downhill[k] = gradient[k] > 0 ? 1 : -1;
        guess = downhill.data();
    }
    Solution solution = minimize_from(hessian, gradient, constraints, guess, false, budget);
    // From the guess, a nonconvex QP can end at a minimiser that is worse than no step at all.
    if (zero_is_feasible && (solution.status != Status::solved || solution.value > 0)) {
        budget = budget_for(constraints, seconds);
        solution = minimize_from(hessian, gradient, constraints, guess, true, budget);
    }
    return solution;
}

Solution project(Constraints &constraints, const int8_t *guess, double seconds) {
    Budget budget = budget_for(constraints, seconds);
    WorkingSet set(constraints);
    fill(set, constraints, guess, false);
    Vector step(constraints.n), duals;
    for (bool dropped = true; dropped;) {
        set.shortest_step(step);
        set.weights_of(step, duals);
        dropped = false;
        for (int i = set.size() - 1; i >= 0; i--) {
            int k = set.members[i];
            duals[i] *= set.side[k];
            if (duals[i] < 0 && !constraints.is_equality(k)) {
                set.remove(i);
                dropped = true;
            }
        }
    }
    Status status = make_feasible(constraints, set, step, duals, budget);
    set.weights_of(step, duals);
    Solution solution = report(status, constraints, set, step, duals);
    solution.value = 0.5 * dot(step.data(), step.data(), constraints.n);
    return solution;
}

}  // namespace pfsqp
