// The primal method: Newton steps where the curvature is positive, and steps to the next
// constraint where it is not.
#include <random>

#include "pause.h"
#include "qp.h"

namespace pfsqp {
namespace {

constexpr double clear_curvature = 1e-9, no_curvature = 1e-30;  // of the Hessian's largest entry
constexpr double lost_in_rounding = 10 * last_digits;           // a pivot or a move, relatively
constexpr double last_step = 1e-5;        // so short that the caller is about to stop
constexpr double surely_flat = 0.01;      // of the negligible slope, so that a Newton step ends within it
constexpr int cycling = 10, shuffle = 4;  // standstills; and the power that lets chance outweigh size
constexpr int sparse_share = 4;           // below 1 in so many, a loop over nonzeros is faster

class Descent {
  public:
    Descent(const SparseRows &hessian, const double *linear, const Constraints &constraints,
            WorkingSet &set, Vector step)
        : hessian(hessian), linear(linear), constraints(constraints), set(set), n(constraints.n),
          largest_entry(max_norm(hessian.value)), step(std::move(step)), gradient(n), direction(n),
          product(n), coordinates(n), coupling(n), values(constraints.count),
          rates(constraints.count), kept(constraints.count) {}

    Solution run(Budget &budget) {
        refresh();
        absorb_clearly_curved(set.free);
        bool stationary = false;  // on Z_R
        Solution first_order;     // the answer, should releasing idle members find nothing better
        while (budget.spend() && !unbounded) {
            Pauses::spent(double(n) * constraints.count);
            if (!stationary) {
                stationary = newton_step();
                if (stationary) watch_for_noise();
            } else if (lead_with_gradient() || release_wrong_member() ||
                       lead_with_negative_curvature()) {
                stationary = explore_leading_direction();
            } else {
                Solution found = finish(Status::solved);
                bool first = first_order.step.empty();
                found.is_regular = first && is_regular();
                if (first || found.value < first_order.value) first_order = std::move(found);
                if (!first || !release_idle_members()) return first_order;
            }
        }
        if (!first_order.step.empty()) return first_order;
        set.weights_of(gradient, weights);
        return finish(unbounded ? Status::failed : Status::unfinished);
    }

  private:
    struct Block {
        int constraint = -1, side = 0;
        double length;
    };

    const SparseRows &hessian;
    const double *linear;
    const Constraints &constraints;
    WorkingSet &set;
    const int n;
    const double largest_entry;
    Vector step, gradient, direction, product, coordinates, coupling, values, rates, weights;
    std::vector<int> nonzeros;
    std::vector<bool> kept;  // came straight back on release, so its multiplier is rounding
    double relative_noise = 2 * last_digits, negligible_slope = 0, lowest_value = infinity;
    int released = -1, standstills = 0;
    bool unbounded = false, has_moved = false;
    std::minstd_rand random;

    void refresh() {
        double largest_terms = 0;
        for (int i = 0; i < n; i++) {
            double sum = linear[i], terms = std::abs(sum);
            for (int e = hessian.start[i]; e < hessian.start[i + 1]; e++) {
                double term = hessian.value[e] * step[hessian.index[e]];
                sum += term;
                terms += std::abs(term);
            }
            gradient[i] = sum;
            largest_terms = std::max(largest_terms, terms);
        }
        negligible_slope = relative_noise * largest_terms;
        constraints.at(step, values);
    }

    // Moves that gain nothing were chasing rounding in the gradient, so more of it is ignored.
    void watch_for_noise() {
        double value = dot(step.data(), gradient.data(), n) + dot(step.data(), linear, n);
        bool is_futile = value > lowest_value - last_digits * std::abs(value);
        if (is_futile && (has_moved || standstills > 2 * n)) {
            relative_noise *= 2;
            negligible_slope *= 2;
        }
        has_moved = false;
        lowest_value = std::min(lowest_value, value);
    }

    bool is_regular() const {
        const double idle = clear_curvature * std::max(max_norm(linear, n), largest_entry);
        for (int i = 0; i < set.size(); i++)
            if (!constraints.is_equality(set.members[i]) && std::abs(weights[i]) <= idle) return false;
        return set.curved == set.free;
    }

    Solution finish(Status status) {
        Solution solution = report(status, constraints, set, step, weights);
        hessian.multiply(solution.step.data(), product.data());
        for (int j = 0; j < n; j++)
            solution.value += solution.step[j] * (linear[j] + 0.5 * product[j]);
        if (!std::isfinite(solution.value)) solution.status = Status::failed;
        return solution;
    }

    // The curvature along column j that Z_R cannot account for. Leaves R⁻ᵀ·Z_Rᵀ·H·z in `coupling`.
    double remaining_curvature(int j) {
        Pauses::spent(double(n) * set.curved + double(hessian.value.size()));
        return curvature_beside(j);
    }
    VECTORISED double curvature_beside(int j) {
        hessian.multiply(set.column(j), product.data());
        nonzeros.clear();
        for (int i = 0; i < n; i++)
            if (product[i] != 0) nonzeros.push_back(i);
        bool sparse = sparse_share * int(nonzeros.size()) < n;
        for (int i = 0; i < set.curved; i++) {
            const double *z = set.column(i);
            coupling[i] = sparse ? 0 : dot(z, product.data(), n);
            if (sparse)
                for (int row : nonzeros) coupling[i] += z[row] * product[row];
        }
        set.solve_transposed(coupling.data());
        return dot(set.column(j), product.data(), n) - explained_curvature();
    }

    double explained_curvature() const { return dot(coupling.data(), coupling.data(), set.curved); }

    // Weakly curved directions wait in Z_A until the gradient asks for them, since a tiny pivot
    // early in R would spoil all later ones.
    void absorb_clearly_curved(int most) {
        if (largest_entry == 0) return;
        for (int j = set.curved; j < set.free && most > 0; j++, most--) {
            double curvature = remaining_curvature(j);
            if (curvature > clear_curvature * std::max(largest_entry, explained_curvature())) {
                set.swap_columns(j, set.curved);
                set.extend(coupling, std::sqrt(curvature));
            }
        }
    }

    // direction = Z_R·R⁻¹·(−v), less whatever rounding left on fixed variables.
    VECTORISED void set_direction(Vector &v, const double *plus = nullptr) {
        set.solve(v.data());
        for (int j = 0; j < n; j++) direction[j] = plus ? plus[j] : 0;
        for (int j = 0; j < set.curved; j++) add_multiple(direction.data(), -v[j], set.column(j), n);
        for (int j = 0; j < n; j++)
            if (set.side[j]) direction[j] = 0;
    }

    // True if the step reached the minimiser on Z_R.
    VECTORISED bool newton_step() {
        for (int j = 0; j < set.curved; j++) coordinates[j] = dot(set.column(j), gradient.data(), n);
        if (max_norm(coordinates.data(), set.curved) <= surely_flat * negligible_slope) return true;
        set.solve_transposed(coordinates.data());
        set_direction(coordinates);
        return move(first_block(1));
    }

    VECTORISED bool lead_with_gradient() {
        double steepest = 0;
        for (int j = set.curved; j < set.free; j++) {
            coordinates[j] = dot(set.column(j), gradient.data(), n);
            steepest = std::max(steepest, std::abs(coordinates[j]));
        }
        if (steepest <= negligible_slope) return false;
        set.lead_with(coordinates);
        return true;
    }

    // The most wrong multiplier leaves. At a degenerate vertex a random one does, to end any cycle.
    bool release_wrong_member() {
        set.weights_of(gradient, weights);
        int leaving = -1;
        double worst = 0;
        for (int i = 0; i < set.size(); i++) {
            int k = set.members[i];
            double wrongness = -weights[i] * set.side[k];
            if (constraints.is_equality(k) || kept[k] || wrongness <= negligible_slope) continue;
            if (standstills > cycling) wrongness *= std::pow(double(random()) / random.max(), shuffle);
            if (wrongness > worst) worst = wrongness, leaving = i;
        }
        if (leaving < 0) return false;
        released = set.members[leaving];
        set.remove(leaving);
        set.swap_columns(set.free - 1, set.curved);
        return true;
    }

    // A saddle can hide behind members whose multipliers are zero.
    bool release_idle_members() {
        if (largest_entry == 0 || max_norm(step) > last_step) return false;
        int before = set.size();
        for (int i = before - 1; i >= 0; i--)
            if (!constraints.is_equality(set.members[i]) && std::abs(weights[i]) <= negligible_slope)
                set.remove(i);
        absorb_clearly_curved(set.size() < before ? set.free : 0);
        return set.size() < before;
    }

    // Looks in the Schur complement on Z_A, at its diagonal and its 2×2 blocks.
    bool lead_with_negative_curvature() {
        int first = set.curved, count = set.free - first;
        if (count == 0 || largest_entry == 0) return false;
        Vector couplings(size_t(count) * first), diagonal(count);
        double lowest = -clear_curvature * largest_entry;
        bool found = false;
        auto choose = [&](double curvature, int a, double along_a, int b, double along_b) {
            lowest = curvature, found = true;
            std::fill(coordinates.begin(), coordinates.end(), 0.0);
            coordinates[first + b] = along_b;
            coordinates[first + a] = along_a;
        };
        for (int a = 0; a < count; a++) {
            diagonal[a] = remaining_curvature(first + a);
            std::copy_n(coupling.data(), first, couplings.data() + size_t(a) * first);
            if (diagonal[a] < lowest) choose(diagonal[a], a, 1, a, 1);
            for (int b = 0; b < a && !found && !nonzeros.empty(); b++) {
                double off = dot(set.column(first + b), product.data(), n) -
                             dot(coupling.data(), couplings.data() + size_t(b) * first, first);
                double half_gap = (diagonal[a] - diagonal[b]) / 2;
                double least = diagonal[a] - half_gap - std::sqrt(half_gap * half_gap + off * off);
                if (least < lowest) choose(least, a, off, b, least - diagonal[a]);
            }
        }
        if (found) set.lead_with(coordinates);
        return found;
    }

    // Takes Z_A's first column into R, or else follows it. True if still stationary on Z_R.
    bool explore_leading_direction() {
        double curvature = remaining_curvature(set.curved);
        if (curvature > lost_in_rounding * explained_curvature() + no_curvature * largest_entry) {
            set.extend(coupling, std::sqrt(curvature));
            return false;
        }
        set_direction(coupling, set.column(set.curved));
        double slope = dot(direction.data(), gradient.data(), n);
        if (slope > 0) reverse();
        Block block = first_block(curvature > 0 ? std::abs(slope) / curvature : infinity);
        if (curvature > 0 && block.constraint < 0) {
            remaining_curvature(set.curved);
            set.extend(coupling, std::sqrt(curvature));
            return false;
        }
        if (std::abs(slope) <= negligible_slope && curvature < 0) {
            // Either way is downhill, so go where there is more room.
            reverse();
            Block other = first_block(infinity);
            if (other.length > block.length)
                block = other;
            else
                reverse();
        }
        move(block);
        return false;
    }

    void reverse() {
        for (double &entry : direction) entry = -entry;
    }

    // Harris's ratio test: of the constraints that block within their tolerance, the squarest.
    Block first_block(double longest) {
        double grazing = 2 * WorkingSet::independence *
                         std::sqrt(dot(direction.data(), direction.data(), n));
        double rounding = last_digits * max_norm(step), reach = longest;
        auto room = [&](int k) {
            return rates[k] < 0 ? values[k] - constraints.lower[k] : constraints.upper[k] - values[k];
        };
        for (int k = 0; k < constraints.count; k++) {
            rates[k] = set.side[k] ? 0 : constraints.at(k, direction.data());
            double rate = std::abs(rates[k]);
            if (rate > grazing)
                reach = std::min(reach,
                                 std::max(room(k) + constraints.tolerance[k] + rounding, 0.0) / rate);
        }
        Block block{-1, 0, longest};
        if (reach == longest) return block;
        double squarest = grazing;
        for (int k = 0; k < constraints.count; k++) {
            double rate = std::abs(rates[k]);
            if (rate > squarest && room(k) / rate <= reach) {
                squarest = rate;
                block = {k, rates[k] < 0 ? 1 : -1, std::max(room(k), 0.0) / rate};
            }
        }
        return block;
    }

    // True if nothing blocked.
    bool move(const Block &block) {
        unbounded = !(block.length < infinity);
        if (unbounded) return false;
        bool advanced = block.length * max_norm(direction) > lost_in_rounding * max_norm(step);
        if (block.length > 0) {
            add_multiple(step.data(), block.length, direction.data(), n);
            refresh();
        }
        has_moved |= advanced;
        standstills = advanced ? 0 : standstills + 1;
        if (advanced) std::fill(kept.begin(), kept.end(), false);
        if (block.constraint >= 0) {
            if (!advanced && block.constraint == released) kept[released] = true;
            int curved_before = set.curved;
            set.add(block.constraint, block.side, 0);
            if (set.curved < curved_before) absorb_clearly_curved(1);
        }
        released = -1;
        return block.constraint < 0;
    }
};

}  // namespace

Solution descend(const SparseRows &hessian, const double *gradient, const Constraints &constraints,
                 WorkingSet &set, Vector step, Budget &budget) {
    return Descent(hessian, gradient, constraints, set, std::move(step)).run(budget);
}

}  // namespace pfsqp
