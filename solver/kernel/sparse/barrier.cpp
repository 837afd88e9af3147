#include "barrier.h"

namespace pfsqp {
namespace {

constexpr double no_bound = 1e19, no_width = 1e-15;  // as IPOPT's users write it; and relatively
constexpr double widest_spread = 1e10;  // of d·z about μ

// Σ log of positive numbers, with one logarithm for many factors.
class LogSum {
  public:
    void add(double factor) {
        product_ *= factor;
        if (product_ > least_squarable && product_ < most_squarable) return;
        sum_ += std::log(product_);
        product_ = 1;
    }
    double total() const { return sum_ + std::log(product_); }

  private:
    double sum_ = 0, product_ = 1;
};

}  // namespace

// An inequality's bounds move out by its row's slop, so that rows which pin each other leave a gap.
Barrier::Barrier(int n, int size, const double *lower, const double *upper, const double *slop,
                 const double *tethers)
    : n(n), size(size), lower_(lower, lower + size), upper_(upper, upper + size), slop_(slop, slop + size - n),
      tethers_(tethers, tethers + size), force_(size), curvature_(size) {
    for (int i = 0; i < size; i++) {
        first_side_.push_back(sides());
        if (upper_[i] - lower_[i] <= no_width * std::abs(lower_[i]) && lower_[i] > -infinity)
            upper_[i] = lower_[i];
        if (is_fixed(i)) continue;
        if (i >= n) lower_[i] -= slop[i - n], upper_[i] += slop[i - n];
        bool has_lower = lower_[i] > -no_bound, has_upper = upper_[i] < no_bound;
        for (int sign : {1, -1}) {
            if (!(sign > 0 ? has_lower : has_upper)) continue;
            owner_.push_back(i);
            sign_.push_back(sign);
            bound_.push_back(sign > 0 ? lower_[i] : upper_[i]);
            is_lone_.push_back(has_lower != has_upper);
        }
    }
    first_side_.push_back(sides());
    here = {Vector(size), Vector(sides(), 1.0), Vector(size - n), 0, 0};
    z.assign(sides(), 1.0);
}

void Barrier::place(int first, int count, const double *values, double push) {
    for (int i = first; i < first + count; i++) {
        double v = std::clamp(values[i - first], lower_[i], upper_[i]);
        auto margin = [&](int k) {
            return push * std::min(std::max(1.0, std::abs(bound_[k])), upper_[i] - lower_[i]);
        };
        for (int k = first_side_[i]; k < first_side_[i + 1]; k++)
            if (sign_[k] * (v - bound_[k]) < margin(k)) v = bound_[k] + sign_[k] * margin(k);
        for (int k = first_side_[i]; k < first_side_[i + 1]; k++)
            here.distance[k] = std::max(sign_[k] * (v - bound_[k]), margin(k));
        here.v[i] = v;
    }
}

// A slack takes its row's value where that keeps `closest` of each distance.
void Barrier::measure(Position &position, const double *rows, double closest) const {
    double sum = 0;
    for (int i = n; i < size; i++) {
        double c = rows[i - n], kept = is_fixed(i) ? 0 : 1;
        for (int k = first_side_[i]; k < first_side_[i + 1]; k++)
            kept *= std::max(sign_[k] * (c - bound_[k]), 0.0) / position.distance[k];
        if (kept >= closest) {
            position.v[i] = c;
            for (int k = first_side_[i]; k < first_side_[i + 1]; k++)
                position.distance[k] = sign_[k] * (c - bound_[k]);
        }
        double g = position.g[i - n] = c - position.v[i];
        sum += g * g + 0 * c;
    }
    position.infeasibility = std::isnan(sum) ? infinity : std::sqrt(sum);
    LogSum logarithms;
    for (int k = 0; k < sides(); k++) {
        double stretch = is_lone_[k] ? 1 + position.distance[k] / tethers_[owner_[k]] : 1;
        logarithms.add(position.distance[k] / (stretch * stretch));
    }
    position.logarithms = -logarithms.total();
}

// The slope of the tether's term.
double Barrier::tether(int k) const { return is_lone_[k] ? 2 / (tethers_[owner_[k]] + here.distance[k]) : 0; }

void Barrier::set_multipliers(double mu, double greatest) {
    for (int k = 0; k < sides(); k++) z[k] = std::min(greatest, mu / here.distance[k]);
}

void Barrier::set_forces(const double *reduced, const double *y) {
    std::copy(reduced, reduced + n, force_.begin());
    std::copy(y, y + size - n, force_.begin() + n);
}

Errors Barrier::errors(double mu) const {
    Errors errors{};
    for (int i = 0; i < size; i++) {
        if (is_fixed(i)) continue;
        double rest = force_[i];
        for (int k = first_side_[i]; k < first_side_[i + 1]; k++) {
            double product = z[k] * here.distance[k];
            rest -= sign_[k] * (z[k] - mu * tether(k));
            errors.gap += product;
            errors.complementarity += (product - mu) * (product - mu);
            errors.worst_complementarity =
                std::max(errors.worst_complementarity, std::abs(product - mu));
        }
        errors.stationarity += rest * rest;
        errors.worst_stationarity = std::max(errors.worst_stationarity, std::abs(rest));
    }
    errors.stationarity = std::sqrt(errors.stationarity);
    errors.complementarity = std::sqrt(errors.complementarity);
    return errors;
}

// A slack is eliminated, which leaves the inverse of its curvature on its row's diagonal.
// A row may also miss by its slop for each doubling of its multiplier. Where the rows hold a
// variable on its bound there is no interior, and this keeps the multipliers from exploding.
Vector Barrier::diagonal(double shift, double pull, double rest, double softness, double unit) {
    for (int i = 0; i < size; i++)
        curvature_[i] = is_fixed(i) ? infinity : i < n ? shift + (pull / size_of(i) + rest) / size_of(i) : 0;
    for (int k = 0; k < sides(); k++) curvature_[owner_[k]] += z[k] / here.distance[k];
    Vector diagonal = curvature_;
    for (int i = n; i < size; i++)
        diagonal[i] = 1 / curvature_[i] + softness + slop_[i - n] / std::max(unit, std::abs(force_[i]));
    return diagonal;
}

// What d·z should become. Mehrotra's corrector allows for the product of the probe's changes.
double Barrier::target(int k, double mu, const Direction *probe) const {
    return probe ? mu - sign_[k] * probe->v[owner_[k]] * probe->z[k] : mu;
}

Vector Barrier::barrier_gradient(double mu, const Direction *probe) const {
    Vector gradient = force_;
    for (int k = 0; k < sides(); k++)
        gradient[owner_[k]] -=
            sign_[k] * (target(k, mu, probe) / here.distance[k] - mu * tether(k));
    return gradient;
}

Vector Barrier::rhs(double mu, const Direction *probe, const double *g) const {
    Vector rhs = barrier_gradient(mu, probe);
    for (int i = 0; i < n; i++) rhs[i] = -rhs[i];
    for (int i = n; i < size; i++)
        rhs[i] = -g[i - n] - (curvature_[i] > 0 ? rhs[i] / curvature_[i] : 0);
    return rhs;
}

// `solution` is Δx and −Δy.
Direction Barrier::direction(const double *solution, double mu, const Direction *probe,
                             double keep, double radius) const {
    Direction step{barrier_gradient(mu, probe), Vector(sides()), Vector(size - n), 1, 1, 1,
                   max_norm(solution, n), 0, 0};
    std::copy(solution, solution + n, step.v.begin());
    for (int i = 0; i < n; i++) step.reach = std::max(step.reach, std::abs(solution[i]) / size_of(i));
    for (int i = n; i < size; i++) {
        bool is_free = curvature_[i] == 0;
        step.y[i - n] = is_free ? -force_[i] : -solution[i];
        step.v[i] = is_free ? 0 : (solution[i] - step.v[i]) / curvature_[i];
    }
    double fastest_fall = 1 - keep, fastest_dual_fall = 1 - keep;
    for (int k = 0; k < sides(); k++) {
        double move = sign_[k] * step.v[owner_[k]], inverse = 1 / here.distance[k];
        step.z[k] = (target(k, mu, probe) - z[k] * move) * inverse - z[k];
        step.slope += move * (tether(k) - inverse);
        fastest_fall = std::max(fastest_fall, -move * inverse);
        fastest_dual_fall = std::max(fastest_dual_fall, -step.z[k] / z[k]);
    }
    step.bound_share = (1 - keep) / fastest_fall;
    step.primal_share = std::min(step.bound_share, radius / step.reach);
    step.dual_share = (1 - keep) / fastest_dual_fall;
    return step;
}

double Barrier::gap_after(const Direction &step) const {
    double gap = 0;
    for (int k = 0; k < sides(); k++)
        gap += (here.distance[k] + step.primal_share * sign_[k] * step.v[owner_[k]]) *
               (z[k] + step.dual_share * step.z[k]);
    return gap;
}

// Close to a bound the distance has digits that v lacks, so there it leads and v follows.
Position Barrier::moved(const Direction &step, double share, double keep) const {
    Position next = here;
    Vector move(size);
    add_multiple(move.data(), share, step.v.data(), size);
    for (int k = 0; share > step.bound_share && k < sides(); k++)
        move[owner_[k]] = sign_[k] * std::max(sign_[k] * move[owner_[k]], (keep - 1) * here.distance[k]);
    add_multiple(next.v.data(), 1, move.data(), size);
    for (int k = 0; k < sides(); k++) {
        double &v = next.v[owner_[k]], &distance = next.distance[k];
        distance += sign_[k] * move[owner_[k]];
        double apparent = sign_[k] * (v - bound_[k]);
        if (apparent > 1e-6 * std::abs(bound_[k]) && apparent > 0.5 * distance)
            distance = apparent;
        else
            v = bound_[k] + sign_[k] * distance;
        distance = std::max(distance, nothing);
    }
    for (int i = 0; i < n; i++) next.v[i] = std::clamp(next.v[i], lower_[i], upper_[i]);
    return next;
}

void Barrier::accept(const Position &position, const Direction &step, double dual_share, double mu) {
    here = position;
    for (int k = 0; k < sides(); k++) {
        double central = mu / here.distance[k];
        z[k] = std::clamp(z[k] + dual_share * step.z[k], central / widest_spread,
                          central * widest_spread);
    }
}

std::vector<int8_t> Barrier::active_sides(double unit) const {
    std::vector<int8_t> active(size);
    for (int k = 0; k < sides(); k++)
        if (z[k] * std::max(1.0, std::abs(bound_[k])) > unit * here.distance[k])
            active[owner_[k]] = int8_t(sign_[k]);
    return active;
}

Vector Barrier::bound_multipliers() const {
    Vector sums(size);
    for (int k = 0; k < sides(); k++) sums[owner_[k]] += sign_[k] * z[k];
    return sums;
}

}  // namespace pfsqp
