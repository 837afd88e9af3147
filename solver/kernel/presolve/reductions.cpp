// The reductions are those of Andersen and Andersen for linear programs, where they still hold.
#include "reductions.h"

#include <functional>
#include <numeric>
#include <unordered_map>

namespace pfsqp {
namespace {

constexpr double not_a_number = std::numeric_limits<double>::quiet_NaN();
constexpr double rounding = 4 * std::numeric_limits<double>::epsilon();
constexpr int most_sweeps = 4;  // over all rows, each of which may make others short
constexpr double least_slope = 1e-9;  // of a row's steepest: a smaller one would magnify rounding
constexpr char at_upper = 1, at_lower = 2;

}  // namespace

Reductions::Reductions(LinearParts parts, const double *x, const double *values, double slack)
    : variables(std::move(parts.variables)),
      rows(std::move(parts.rows)),
      keeps_row(rows.size(), true),
      is_defined_by_row(variables.size()),
      start(x, x + variables.size()),
      weights(rows.size()),
      targets(rows.size()),
      slopes_(std::move(parts.slopes)),
      costs_(std::move(parts.costs)),
      slack_(slack),
      unknowns_(rows.size()),
      forced_by_(variables.size(), -1),
      is_forcing_(rows.size()) {
    find_constants(values);
    transpose();
    take_short_rows();
    for (int sweep = 0; sweep < most_sweeps && take_rows_by_activity(); sweep++) take_short_rows();
    take_repeated_rows();
    take_defined_variables();
    for (size_t j = 0; j < start.size(); j++)
        start[j] = std::clamp(start[j], variables[j].lower.value, variables[j].upper.value);
}

void Reductions::find_constants(const double *values) {
    constants_.assign(values, values + rows.size());
    bool knows_all_rows = true;
    for (int i = 0; i < slopes_.rows; i++) {
        double sum = 0, terms = 0;
        along_unknowns(i, [&](int j, double a) {
            sum += a * start[j], terms += std::abs(a * start[j]), unknowns_[i]++;
        });
        along(i, [&](int, double a) {
            if (std::isinf(a)) sum = not_a_number, unknowns_[i] += 2, knows_all_rows = false;
        });
        double &constant = constants_[i] -= sum;
        if (std::abs(constant) <= rounding * terms) constant = 0;
        if (!std::isfinite(constant)) constant = not_a_number;
        if (rows[i].is_free()) keeps_row[i] = false;
        if (unknowns_[i] <= 1) short_rows_.push_back(i);
    }
    if (!knows_all_rows) costs_.assign(costs_.size(), not_a_number);  // no variable is surely linear
}

void Reductions::transpose() {
    columns_.start.assign(variables.size() + 1, 0);
    for (int j : slopes_.index) columns_.start[j + 1]++;
    std::partial_sum(columns_.start.begin(), columns_.start.end(), columns_.start.begin());
    columns_.index.resize(slopes_.index.size()), columns_.value.resize(slopes_.index.size());
    std::vector<int> next = columns_.start;
    for (int i = 0; i < slopes_.rows; i++)
        along(i, [&](int j, double a) { columns_.index[next[j]] = i, columns_.value[next[j]++] = a; });
}

void Reductions::take_short_rows() {
    for (size_t next = 0; next < short_rows_.size(); next++) take_short_row(short_rows_[next]);
    short_rows_.clear();
}

// A row with one unknown is a bound on it, and a row with none says nothing unless it is broken.
void Reductions::take_short_row(int row) {
    const double constant = constants_[row];
    if (!keeps_row[row] || std::isnan(constant)) return;
    if (unknowns_[row] == 0) {
        const double nearest = std::clamp(constant, rows[row].lower.value, rows[row].upper.value);
        keeps_row[row] = std::abs(constant - nearest) > allowed_breach(nearest);
        return;
    }
    along_unknowns(row, [&](int j, double a) {
        if (!tighten(variables[j], row, a, constant)) return;
        bounding_rows_.push_back(row);
        if (variables[j].is_point()) note_fixed(j);
    });
}

void Reductions::note_fixed(int j) {
    for (int e = columns_.start[j]; e < columns_.start[j + 1]; e++) {
        const int i = columns_.index[e];
        constants_[i] += columns_.value[e] * variables[j].lower.value;
        if (--unknowns_[i] <= 1) short_rows_.push_back(i);
    }
}

// Removes the row, which is slope·v + constant for the v that has this range, unless they clash.
bool Reductions::tighten(Range &range, int row, double slope, double constant) {
    double below = rows[row].lower.value, above = rows[row].upper.value;
    if (below <= -Range::no_bound) below = -infinity;
    if (above >= Range::no_bound) above = infinity;
    if (slope < 0) std::swap(below, above);
    const double lower = (below - constant) / slope, upper = (above - constant) / slope;
    if ((lower - range.upper.value) * std::abs(slope) > allowed_breach(below)) return false;
    if ((range.lower.value - upper) * std::abs(slope) > allowed_breach(above)) return false;
    for (double bound : {lower, upper})
        if (std::isfinite(bound) && std::abs(bound) >= Range::no_bound) return false;
    // An equation answers for both sides, so that its multiplier is the same as without presolve.
    const bool takes_both = below == above;
    if (lower > range.lower.value || takes_both)
        range.lower = {std::clamp(lower, range.lower.value, range.upper.value), row};
    if (upper < range.upper.value || takes_both)
        range.upper = {std::clamp(upper, range.lower.value, range.upper.value), row};
    keeps_row[row] = false;
    return true;
}

// The bounds may keep a row from ever binding, or leave it one corner. True if that fixed any.
bool Reductions::take_rows_by_activity() {
    bool has_fixed = false;
    for (int i = 0; i < slopes_.rows; i++) {
        if (!keeps_row[i] || std::isnan(constants_[i]) || unknowns_[i] <= 1) continue;
        double least = constants_[i], most = least;
        along_unknowns(i, [&](int j, double a) {
            least += a * (a > 0 ? variables[j].lower : variables[j].upper).value;
            most += a * (a > 0 ? variables[j].upper : variables[j].lower).value;
        });
        if (least >= rows[i].lower.value && most <= rows[i].upper.value) {
            keeps_row[i] = false;
        } else if (std::isfinite(least) && least == rows[i].upper.value) {
            force(i, at_upper), has_fixed = true;
        } else if (std::isfinite(most) && most == rows[i].lower.value) {
            force(i, at_lower), has_fixed = true;
        }
    }
    return has_fixed;
}

void Reductions::force(int row, char side) {
    keeps_row[row] = false, is_forcing_[row] = side;
    bounding_rows_.push_back(row);
    along_unknowns(row, [&](int j, double a) {
        Range &range = variables[j];
        if ((a > 0) == (side == at_upper)) range.upper = {range.lower.value};
        else range.lower = {range.upper.value};
        forced_by_[j] = row;
        note_fixed(j);
    });
}

// A multiple of an earlier row becomes bounds on that row.
void Reductions::take_repeated_rows() {
    std::unordered_map<size_t, int> first_with;
    std::vector<std::pair<int, double>> own, other;
    const auto collect = [&](int row, auto &entries) {
        entries.clear();
        along_unknowns(row, [&](int j, double a) { entries.emplace_back(j, a); });
    };
    for (int i = 0; i < slopes_.rows; i++) {
        if (!keeps_row[i] || std::isnan(constants_[i]) || unknowns_[i] <= 1) continue;
        collect(i, own);
        size_t hash = 0;
        for (auto [j, a] : own)
            hash = (hash * 1000003 + j) * 1000003 + std::hash<float>()(float(a / own[0].second));
        const auto [found, is_new] = first_with.emplace(hash, i);
        const int kept = found->second;
        if (is_new || unknowns_[kept] != unknowns_[i]) continue;
        collect(kept, other);
        const double ratio = own[0].second / other[0].second;
        const auto match = [&](auto a, auto b) {
            return a.first == b.first && std::abs(a.second - ratio * b.second) <= rounding * std::abs(a.second);
        };
        if (std::equal(own.begin(), own.end(), other.begin(), match) &&
            tighten(rows[kept], i, ratio, constants_[i] - ratio * constants_[kept]))
            copies_.push_back({i, kept, ratio});
    }
}

// A free variable that is linear in f and in its only row takes whatever value that row asks for.
void Reductions::take_defined_variables() {
    std::vector<int> uses(variables.size()), candidates;
    for (int i = 0; i < slopes_.rows; i++)
        if (keeps_row[i]) along(i, [&](int j, double) { uses[j]++; });
    for (size_t j = 0; j < uses.size(); j++)
        if (uses[j] == 1) candidates.push_back(int(j));
    Vector steepest(rows.size());
    for (int i = 0; i < slopes_.rows; i++)
        along(i, [&](int, double a) { steepest[i] = std::fmax(steepest[i], std::abs(a)); });

    for (size_t next = 0; next < candidates.size(); next++) {
        const int j = candidates[next];
        if (uses[j] != 1 || !variables[j].is_free()) continue;
        int e = columns_.start[j];
        while (!keeps_row[columns_.index[e]]) e++;
        const int row = columns_.index[e];
        const double slope = columns_.value[e], weight = costs_[j] / slope;
        const double target = (weight > 0 ? rows[row].lower : rows[row].upper).value;
        if (!std::isfinite(weight) || std::abs(slope) < least_slope * steepest[row]) continue;
        if (weight != 0 && std::abs(target) >= Range::no_bound) continue;  // f has no limit
        keeps_row[row] = false, is_defined_by_row[j] = true;
        pivots_.push_back({row, j, slope});
        if (weight != 0) weights[row] = weight, targets[row] = target;
        if (weight != 0 || rows[row].is_point()) start[j] = 0;  // so that it costs f no digits
        along(row, [&](int k, double a) {
            costs_[k] -= weight * a;
            if (--uses[k] == 1) candidates.push_back(k);
        });
    }
}

void Reductions::restore_variables(double *x, const double *values) const {
    for (auto pivot = pivots_.rbegin(); pivot != pivots_.rend(); ++pivot) {
        const int row = pivot->row;
        double value = values[row];
        along(row, [&](int j, double a) {
            if (is_defined_by_row[j] && j != pivot->variable) value += a * (x[j] - start[j]);
        });
        const double nearest = std::clamp(value, rows[row].lower.value, rows[row].upper.value);
        x[pivot->variable] += ((weights[row] != 0 ? targets[row] : nearest) - value) / pivot->slope;
    }
}

// Each multiplier goes to the row that its bound came from, the latest reduction first.
void Reductions::restore_multipliers(double *y, Vector z, const double *x) const {
    for (const Copy &copy : copies_) {
        const Range &range = rows[copy.kept];
        if (y[copy.kept] == 0 || (y[copy.kept] > 0 ? range.lower : range.upper).origin != copy.row) continue;
        y[copy.row] = y[copy.kept] / copy.ratio;
        along(copy.row, [&](int j, double a) { z[j] -= a * y[copy.row]; });
        along(copy.kept, [&](int j, double a) { z[j] += a * y[copy.kept]; });
        y[copy.kept] = 0;
    }
    for (auto row = bounding_rows_.rbegin(); row != bounding_rows_.rend(); ++row) {
        double multiplier = 0;
        along(*row, [&](int j, double a) {
            const Limit &limit = z[j] > 0 ? variables[j].lower : variables[j].upper;
            if (forced_by_[j] == *row)
                multiplier = is_forcing_[*row] == at_upper ? std::min(multiplier, z[j] / a)
                                                           : std::max(multiplier, z[j] / a);
            else if (limit.origin == *row && std::abs(x[j] - limit.value) < 1)  // or z is an error
                multiplier = z[j] / a;
        });
        y[*row] = multiplier;
        along(*row, [&](int j, double a) { z[j] -= a * multiplier; });
    }
}

void Reductions::merge_multipliers(double *y) const {
    for (const Copy &copy : copies_) y[copy.kept] += copy.ratio * y[copy.row];
}

}  // namespace pfsqp
