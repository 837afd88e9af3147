// Han's method: fit the rows that are violated now, search along that step, and repeat. Each QP has
// bounds alone, and n variables however many rows there are.
#include "qp.h"

namespace pfsqp {
namespace {

constexpr int most_rounds = 30, most_bisections = 40;
constexpr double no_gain = 1e-6;    // of what the rounds before have gained
constexpr double narrow = 1e-2;     // a rough length serves, since another round follows
constexpr double first_cut = 0.125;  // a step that fails often does so by far

struct Trial {
    Vector step, excess, slope;
    std::vector<bool> fitted;
    double value;
};

struct Model {
    const SparseRows &jacobian, &curvature;
    const Box &rows;
    double damping;

    Trial at(Vector step) const {
        int n = jacobian.columns, m = jacobian.rows;
        Vector excess(m), slope(n);
        std::vector<bool> fitted(m);
        curvature.multiply(step.data(), slope.data());
        add_multiple(slope.data(), damping, step.data(), n);
        double bend = dot(step.data(), slope.data(), n);
        for (int i = 0; i < m; i++) {
            excess[i] = rows.excess(i, jacobian.row_dot(i, step.data()));
            fitted[i] = excess[i] != 0 || rows.lower[i] == rows.upper[i];
            for (int e = jacobian.start[i]; fitted[i] && e < jacobian.start[i + 1]; e++)
                slope[jacobian.index[e]] += excess[i] * jacobian.value[e];
        }
        double value = 0.5 * (dot(excess.data(), excess.data(), m) + bend);
        return {std::move(step), std::move(excess), std::move(slope), std::move(fitted), value};
    }

    Trial along(const Trial &from, double length, const Vector &direction) const {
        Vector step = from.step;
        add_multiple(step.data(), length, direction.data(), jacobian.columns);
        return at(std::move(step));
    }

    // Just past a point where the piecewise quadratic stops falling.
    Trial search(const Trial &from, const Vector &direction) const {
        double low = 0, high = 1;
        for (int i = 0; i < most_bisections && high - low > narrow * high; i++) {
            double length = low ? 0.5 * (low + high) : first_cut * high;
            Vector slope = along(from, length, direction).slope;
            (dot(slope.data(), direction.data(), jacobian.columns) > 0 ? high : low) = length;
        }
        return along(from, high, direction);
    }

    VECTORISED SparseRows hessian(const std::vector<bool> &fitted) const {
        const int n = jacobian.columns;
        Vector whole(size_t(n) * n), row(n);
        for (int i = 0; i < jacobian.rows; i++) {
            if (!fitted[i]) continue;
            int first = jacobian.start[i], last = jacobian.start[i + 1];
            for (int e = first; e < last; e++) row[jacobian.index[e]] = jacobian.value[e];
            for (int e = first; e < last; e++)
                add_multiple(&whole[size_t(jacobian.index[e]) * n], jacobian.value[e], row.data(), n);
            for (int e = first; e < last; e++) row[jacobian.index[e]] = 0;
        }
        SparseRows sum{n, n};
        for (int i = 0; i < n; i++) {
            double *entries = &whole[size_t(i) * n];
            entries[i] += damping;
            for (int e = curvature.start[i]; e < curvature.start[i + 1]; e++)
                entries[curvature.index[e]] += curvature.value[e];
            for (int j = 0; j < n; j++)
                if (entries[j] != 0) sum.index.push_back(j), sum.value.push_back(entries[j]);
            sum.start.push_back(int(sum.index.size()));
        }
        return sum;
    }
};

}  // namespace

Fit least_violation(const SparseRows &jacobian, const Box &rows, const Box &steps,
                    const SparseRows &curvature, double damping, double seconds) {
    const int n = jacobian.columns;
    const Model model{jacobian, curvature, rows, damping};
    const SparseRows no_rows{0, n};
    const Budget clock(0, seconds);
    Trial here = model.at(Vector(n));
    const double first_value = here.value;
    Solution qp;
    int rounds = 0;
    while (rounds < most_rounds && (rounds == 0 || clock.seconds_left() > 0)) {
        Box room = steps;
        for (int j = 0; j < n; j++) room.lower[j] -= here.step[j], room.upper[j] -= here.step[j];
        Constraints box(no_rows, nullptr, nullptr, room.lower.data(), room.upper.data());
        qp = minimize(model.hessian(here.fitted), here.slope.data(), box,
                      rounds++ ? qp.sides.data() : nullptr, clock.seconds_left());
        if (qp.status != Status::solved && qp.status != Status::unfinished) break;
        Trial trial = model.along(here, 1, qp.step);
        bool is_exact = trial.fitted == here.fitted;
        if (!is_exact && trial.value > here.value + 0.5 * qp.value) trial = model.search(here, qp.step);
        double gain = here.value - trial.value;
        if (gain > 0 || is_exact) here = std::move(trial);
        if (is_exact || gain <= no_gain * std::min(first_value - here.value, std::abs(here.value))) break;
    }
    for (int j = 0; j < n; j++) here.step[j] = std::clamp(here.step[j], steps.lower[j], steps.upper[j]);
    for (double &excess : here.excess) excess = -excess;
    return {std::move(here.step), std::move(here.excess), here.value, rounds};
}

}  // namespace pfsqp
