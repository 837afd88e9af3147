#include "program.h"

namespace pfsqp {
namespace {

constexpr double tolerance = 1e-10, decade = 10;
// A nearly linear model is scaled by its slope over a tenth of the radius, kept within these.
constexpr double shortest_run = 1e2, longest_run = 1e8;
constexpr double farthest = 1e6;  // times the rows' breach: what a missing bound counts as in a proof
constexpr double tiny_box = 1e-2, least_unit = 1e-4;  // a smaller radius tightens tolerances, to here
constexpr double of_range = 1e-6;    // a slop that cannot make a variable's bounds look equal
constexpr double soft_force = 1e-2;  // of the violation's slope, which a fit should mostly remove
constexpr double least_bend = 1e-6;  // of the rows' curvature, where a fit has no other
constexpr double empty_row = 1e-30;
constexpr double off_centre = 0.499;  // of a step's range: a bound so far off is the trust region's

// The geometric mean of those that are not zero.
double typical(const double *sizes, int count) {
    double product = 1;
    int exponent = 0, found = 0;
    for (int i = 0, more; i < count; i++) {
        if (!(sizes[i] > 0)) continue;
        product = std::frexp(product * sizes[i], &more);
        exponent += more, found++;
    }
    return found ? std::exp2((std::log2(product) + exponent) / found) : 0;
}

}  // namespace

Program::Program(Kkt &kkt, const double *gradient, Vector lower, Vector upper, bool is_soft)
    : n(kkt.n), size(kkt.n + kkt.m), kkt_(kkt), is_soft_(is_soft), gradient_(gradient, gradient + n),
      lower_(std::move(lower)), upper_(std::move(upper)), softness_(size), slop_(size) {
    for (int i = 0; i < n; i++) radius_ = std::max({radius_, upper_[i], -lower_[i]});
    scale(kkt, max_norm(gradient_));
    for (int i = 0; i < size; i++) breach_at_zero = std::max({breach_at_zero, lower_[i], -upper_[i]});
    unit_ = std::clamp(radius_ / tiny_box, nothing, 1.0);  // a tiny box is no excuse
    // Slops are small in the caller's units, in the scaled ones, and beside each variable's range.
    double widest = tolerance * std::max(unit_, least_unit), narrowest = widest;
    for (int i = n; i < size; i++) {
        slop_[i] = widest * std::min(row_scale[i - n], 1.0);
        narrowest = std::min(narrowest, slop_[i]);
    }
    for (int i = 0; i < n; i++)
        slop_[i] = std::min(std::max(of_range * (upper_[i] - lower_[i]), nothing), narrowest);
    force_ = is_soft ? std::max(soft_force * max_norm(at(nullptr, nullptr).multipliers), nothing)
                     : std::max(max_norm(gradient_), std::min(objective_scale, 1.0) / decade);
}

void Program::scale(Kkt &kkt, double slope) {
    auto [diagonal, sums] = kkt.hessian_rows();
    row_scale = kkt.row_sizes();
    double run = std::clamp(radius_ / decade, shortest_run, longest_run);
    double curvature = std::max(typical(sums.data(), n), slope / run);
    if (is_soft_) {  // least squares has two curvatures, the Hessian's and the rows'
        double rows = std::pow(typical(row_scale.data(), kkt.m), 2);
        curvature = std::max({curvature, std::sqrt(curvature * rows), least_bend * rows});
    }
    if (curvature > nothing && curvature < infinity) objective_scale = 1 / curvature;
    for (int i = 0; i < n; i++) {
        is_surely_convex &= (1 - last_digits) * sums[i] <= std::abs(diagonal[i]) + diagonal[i];
        gradient_[i] *= objective_scale;
    }
    for (int i = n; i < size; i++) {
        double &factor = row_scale[i - n];
        factor = factor > empty_row ? 1 / factor : 1;
        lower_[i] *= factor, upper_[i] *= factor;
        softness_[i] = is_soft_ * factor * factor / objective_scale;
    }
    kkt.reweigh(objective_scale, row_scale.data());
}

QpPoint Program::at(const double *step, const double *y) const {
    Vector v(size);
    for (int i = 0; i < size; i++) {
        double inside = std::min(std::max(i < n && step ? step[i] : 0, lower_[i]), upper_[i]);
        if (i < n) v[i] = inside;
        else if (y) v[i] = y[i - n] * objective_scale / row_scale[i - n];
        else if (is_soft_) v[i] = inside / softness_[i];
    }
    return evaluate(v.data(), v.data() + n);
}

Vector Program::step(const QpPoint &point) const {
    Vector step(n);
    for (int i = 0; i < n; i++) step[i] = std::min(std::max(point.values[i], lower_[i]), upper_[i]);
    return step;
}

Vector Program::row_multipliers(const QpPoint &point) const {
    Vector y(size - n);
    for (int i = n; i < size; i++) y[i - n] = point.multipliers[i] * row_scale[i - n] / objective_scale;
    return y;
}

double Program::value(const QpPoint &point) const {
    Vector s = step(point);
    s.resize(size);
    Vector product = kkt_.multiply(s.data());
    double sum = dot(s.data(), gradient_.data(), n) + dot(s.data(), product.data(), n) / 2;
    for (int i = n; i < size && is_soft_; i++)
        sum += std::pow(product[i] - std::clamp(product[i], lower_[i], upper_[i]), 2) / softness_[i] / 2;
    return sum / objective_scale;
}

bool Program::is_disproved(const QpPoint &from, const QpPoint &to) const {
    if (is_soft_ || breach_at_zero == 0) return false;
    auto bound = [&](int i, double weight) { return weight > 0 ? lower_[i] : upper_[i]; };
    Vector weights(size);
    for (int i = n; i < size; i++)
        if (double change = to.multipliers[i] - from.multipliers[i]; std::isfinite(bound(i, change)))
            weights[i] = change;
    Vector combined = kkt_.multiply(weights.data());
    double reach = farthest * std::max(breach_at_zero, 1.0), excess = 0;
    for (int i = 0; i < size; i++) {
        double weight = i < n ? -combined[i] : weights[i], limit = bound(i, weight);
        double term = weight * (std::isfinite(limit) ? limit : std::copysign(reach, limit));
        excess += term - decade * tolerance * std::abs(term) - std::abs(weights[i]) * slop_[i];
    }
    return excess > 0;
}

QpPoint Program::evaluate(const double *step, const double *y) const {
    Vector v(size);
    for (int i = 0; i < size; i++) v[i] = i < n ? step[i] : -y[i - n];
    Vector product = kkt_.multiply(v.data());
    for (int i = 0; i < n; i++) product[i] += gradient_[i];
    for (int i = n; i < size; i++) {
        v[i] = product[i] + softness_[i] * y[i - n];
        product[i] = y[i - n];
    }
    return {std::move(v), std::move(product)};
}

// A large multiplier leaves less room, since their product is the error in complementarity.
Vector Program::primal_tolerance(const QpPoint &point) const {
    double noise = last_digits * std::max(max_norm(point.values.data(), n), breach_at_zero);
    Vector allowed(size);
    for (int i = 0; i < size; i++) {
        double leverage = is_equal(i) ? 0 : std::abs(point.multipliers[i]) / decade;
        allowed[i] = std::min(slop_[i], tolerance * force_ / (leverage + nothing)) + noise;
    }
    return allowed;
}

double Program::dual_tolerance(const QpPoint &point) const {
    double largest = std::max(max_norm(point.multipliers), max_norm(point.values.data(), n));
    return tolerance * force_ + last_digits * largest;
}

std::pair<double, double> Program::errors(const QpPoint &point) const {
    Vector allowed = primal_tolerance(point);
    double breach = -infinity, misfit = 0, zero_unless_undefined = 0;
    for (int i = 0; i < size; i++) {
        double above = point.values[i] - lower_[i], below = upper_[i] - point.values[i];
        double multiplier = point.multipliers[i];
        zero_unless_undefined += 0 * point.values[i] + 0 * multiplier;
        breach = std::max(breach, -std::min(above, below) / allowed[i]);
        double distance = std::min((multiplier > 0 ? above : below) - allowed[i], unit_);
        if (!is_equal(i)) misfit = std::max(misfit, std::abs(multiplier) * distance);
    }
    if (zero_unless_undefined != 0) return {infinity, infinity};
    return {breach, misfit / (unit_ * dual_tolerance(point))};
}

Vector Program::diagonal(const int8_t *sides) const {
    Vector diagonal(size);
    for (int i = 0; i < size; i++) {
        bool is_held = sides[i] || is_equal(i);
        diagonal[i] = i < n ? (is_held ? infinity : 0) : (is_held ? softness_[i] : infinity);
    }
    return diagonal;
}

std::pair<QpPoint, Vector> Program::onto(const QpPoint &start, const int8_t *sides) const {
    Vector targets = start.values, y(size - n);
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

QpPoint Program::moved(const QpPoint &point, const double *solution) const {
    Vector v(size);
    for (int i = 0; i < size; i++)
        v[i] = i < n ? point.values[i] + solution[i] : point.multipliers[i] - solution[i];
    return evaluate(v.data(), v.data() + n);
}

Sides Program::kept(const int8_t *sides) const {
    Sides next(size);
    for (int i = 0; i < size; i++) {
        double distance = std::abs(sides[i] > 0 ? lower_[i] : upper_[i]);
        if (!is_equal(i) && distance < (i < n ? off_centre * (upper_[i] - lower_[i]) : infinity))
            next[i] = sides[i];
    }
    return next;
}

Sides Program::likely_sides(const QpPoint &point) const {
    Sides sides(size);
    for (int i = 0; i < size; i++) {
        double push = point.multipliers[i];
        double distance = push > 0 ? point.values[i] - lower_[i] : upper_[i] - point.values[i];
        if (!is_equal(i) && push != 0 && std::abs(push) > distance) sides[i] = push > 0 ? 1 : -1;
    }
    return sides;
}

// Releases the bounds that pull the wrong way, and holds those that are broken.
Sides Program::revised(const QpPoint &point, const int8_t *sides) const {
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
