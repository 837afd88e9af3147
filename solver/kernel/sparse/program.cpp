#include "program.h"

namespace pfsqp {
namespace {

constexpr double tolerance = 1e-10, rounding = 1e-14;

}  // namespace

Program::Program(const Kkt &kkt, const double *gradient, const double *lower, const double *upper,
                 const double *row_scale, double softness)
    : n(kkt.n), size(kkt.n + kkt.m), slop(size), kkt_(kkt), gradient_(gradient, gradient + n),
      lower_(lower, lower + size), upper_(upper, upper + size), softness_(size) {
    for (int i = 0; i < size; i++) {
        if (i < n) radius = std::max({radius, upper[i], -lower[i]});
        breach_at_zero = std::max({breach_at_zero, lower[i], -upper[i]});
    }
    unit = std::clamp(100 * radius, 1e-100, 1.0);  // a tiny box is no excuse
    // Slops are small in the caller's units, in the scaled ones, and beside each variable's range.
    double widest = tolerance * std::max(unit, 1e-4), narrowest = widest;
    for (int i = n; i < size; i++) {
        double scale = row_scale[i - n];
        softness_[i] = softness * scale * scale;
        slop[i] = widest * std::min(scale, 1.0);
        narrowest = std::min(narrowest, slop[i]);
    }
    for (int i = 0; i < n; i++)
        slop[i] = std::min(std::max(1e-6 * (upper[i] - lower[i]), 1e-100), narrowest);
}

QpPoint Program::evaluate(const double *step, const double *y) const {
    Vector v(step, step + n);
    for (int i = n; i < size; i++) v.push_back(-y[i - n]);
    Vector product = kkt_.multiply(v.data());
    for (int i = 0; i < n; i++) product[i] += gradient_[i] + shift * step[i];
    for (int i = n; i < size; i++) {
        v[i] = product[i] + softness_[i] * y[i - n];
        product[i] = y[i - n];
    }
    return {std::move(v), std::move(product)};
}

// A large multiplier leaves less room, since their product is the error in complementarity.
Vector Program::primal_tolerance(QpView point) const {
    double noise = rounding * std::max(max_norm(point.values, n), breach_at_zero);
    Vector allowed(size);
    for (int i = 0; i < size; i++) {
        double leverage = is_equal(i) ? 0 : 0.1 * std::abs(point.multipliers[i]);
        allowed[i] = std::min(slop[i], tolerance * force / (leverage + 1e-100)) + noise;
    }
    return allowed;
}

double Program::dual_tolerance(QpView point) const {
    double largest = std::max(max_norm(point.multipliers, size), max_norm(point.values, n));
    return tolerance * force + rounding * largest;
}

std::pair<double, double> Program::errors(QpView point) const {
    Vector allowed = primal_tolerance(point);
    double breach = -infinity, misfit = 0, zero_unless_undefined = 0;
    for (int i = 0; i < size; i++) {
        double above = point.values[i] - lower_[i], below = upper_[i] - point.values[i];
        double multiplier = point.multipliers[i];
        zero_unless_undefined += 0 * point.values[i] + 0 * multiplier;
        breach = std::max(breach, -std::min(above, below) / allowed[i]);
        double distance = std::min((multiplier > 0 ? above : below) - allowed[i], unit);
        if (!is_equal(i)) misfit = std::max(misfit, std::abs(multiplier) * distance);
    }
    if (zero_unless_undefined != 0) return {infinity, infinity};
    return {breach, misfit / (unit * dual_tolerance(point))};
}

Vector Program::diagonal(const int8_t *sides) const {
    Vector diagonal(size);
    for (int i = 0; i < size; i++) {
        bool is_held = sides[i] || is_equal(i);
        diagonal[i] = i < n ? (is_held ? infinity : shift) : (is_held ? softness_[i] : infinity);
    }
    return diagonal;
}

std::pair<QpPoint, Vector> Program::onto(QpView start, const int8_t *sides) const {
    Vector targets(start.values, start.values + size), y(size - n);
    for (int i = 0; i < size; i++) {
        if (!(sides[i] || is_equal(i))) continue;
        targets[i] = sides[i] < 0 ? upper_[i] : lower_[i];
        if (i >= n) y[i - n] = start.multipliers[i];
    }
    QpPoint point = evaluate(targets.data(), y.data());
    for (int i = 0; i < size; i++)
        targets[i] = i < n ? -point.multipliers[i] : targets[i] - point.values[i];
    return {std::move(point), std::move(targets)};
}

Sides Program::resting_sides(QpView point) const {
    Vector allowed = primal_tolerance(point);
    Sides sides(size);
    for (int i = 0; i < size; i++) {
        if (is_equal(i)) continue;
        if (point.values[i] <= lower_[i] + allowed[i] && point.multipliers[i] > 0) sides[i] = 1;
        if (point.values[i] >= upper_[i] - allowed[i] && point.multipliers[i] < 0) sides[i] = -1;
    }
    return sides;
}

// Releases the bounds that pull the wrong way, and holds those that are broken.
Sides Program::revised(QpView point, const int8_t *sides) const {
    Vector allowed = primal_tolerance(point);
    double least_pull = -dual_tolerance(point);
    Sides next(size);
    for (int i = 0; i < size; i++) {
        if (sides[i])
            next[i] = sides[i] * point.multipliers[i] >= least_pull ? sides[i] : 0;
        else if (!is_equal(i))
            next[i] = point.values[i] < lower_[i] - allowed[i] ? 1
                      : point.values[i] > upper_[i] + allowed[i] ? -1 : 0;
    }
    return next;
}

}  // namespace pfsqp
