// What every iteration measures of a point. In NumPy this costs more than a small problem's QP.
#include <nanobind/stl/optional.h>
#include <nanobind/stl/pair.h>
#include <nanobind/stl/tuple.h>

#include <cstring>

#include "point.h"

namespace pfsqp {
namespace {

VECTORISED double largest_magnitude(const double *values, size_t size) {
    // Magnitudes are ordered as their bits are, with NaNs last, and integers can be compared side by side.
    int64_t most = 0;
    for (size_t i = 0; i < size; i++) {
        int64_t bits;
        std::memcpy(&bits, values + i, sizeof bits);
        most = std::max(most, bits & std::numeric_limits<int64_t>::max());
    }
    double magnitude;
    std::memcpy(&magnitude, &most, sizeof magnitude);
    return magnitude < infinity ? magnitude : infinity;
}

VECTORISED size_t count_nonzeros(const double *values, size_t size) {
    size_t count = 0;
    for (size_t i = 0; i < size; i++) count += values[i] != 0;
    return count;
}

// A dense matrix's values at these places, or None if it has others that are not zero.
nb::object all_nonzeros(Input<double, 2> matrix, Input<int64_t> places) {
    auto [array, values] = new_array<double>(places.size());
    for (size_t k = 0, size = matrix.size(); k < places.size(); k++) {
        if (size_t(places.data()[k]) >= size) throw std::invalid_argument("a place is out of range");
        values[k] = matrix.data()[places.data()[k]];
    }
    return count_nonzeros(values, places.size()) == count_nonzeros(matrix.data(), matrix.size()) ? array : nb::none();
}

// Binds a method that makes one number of each value and its bounds.
template <typename Entry>
auto entrywise(Entry entry) {
    return [entry](const Bounds &box, Values values) {
        const double *v = entries(values, box.size());
        return tabulated(box.size(), [&](int i) { return entry(v[i], box.lower[i], box.upper[i]); });
    };
}

void bind_box(nb::module_ &module) {
    nb::class_<Bounds>(module, "Bounds")
        .def(nb::init<Values, Values>())
        .def_ro("lower", &Bounds::lower_array)
        .def_ro("upper", &Bounds::upper_array)
        .def("first_crossed", &Box::first_crossed)
        .def("equalities", &Box::equalities)
        .def("clip", entrywise([](double v, double low, double high) { return std::clamp(v, low, high); }))
        .def("excess",
             entrywise([](double v, double low, double high) { return v - std::clamp(v, low, high); }))
        .def("gaps", entrywise([](double v, double low, double high) {
                 return std::min(std::abs(v - low), std::abs(v - high));
             }))
        .def("distance", [](const Bounds &box, Values v) { return box.distance(entries(v, box.size())); })
        .def("violation",
             [](const Bounds &box, Values v, double largest) { return box.violation(entries(v, box.size()), largest); },
             nb::arg(), nb::arg("largest") = infinity)
        .def("held",
             [](const Bounds &box, Values aims, Values values) {
                 const double *aim = entries(aims, box.size()), *v = entries(values, box.size());
                 auto side = [&](const Vector &bounds) {
                     return tabulated(box.size(), [&](int i) { return box.holds(i, aim[i], v[i]) ? aim[i] : bounds[i]; });
                 };
                 return nb::make_tuple(side(box.lower), side(box.upper));
             })
        .def("steps_along_bounds",
             [](const Bounds &box, Values values) {
                 const double *x = entries(values, box.size());
                 auto side = [&](const Vector &bounds) {
                     return tabulated(box.size(), [&](int i) {
                         return x[i] == box.lower[i] || x[i] == box.upper[i] ? 0 : bounds[i] - x[i];
                     });
                 };
                 return nb::make_tuple(side(box.lower), side(box.upper));
             })
        .def("advance",
             [](const Bounds &box, Values x, Values step) {
                 const double *from = entries(x, box.size()), *by = entries(step, box.size());
                 return tabulated(box.size(), [&](int i) { return box.advance(i, from[i], by[i]); });
             })
        .def("steps_from", [](const Bounds &box, Values from, double radius) {
            return steps_from(box, entries(from, box.size()), radius);
        });
}

struct KktErrors {
    double violation, misfit, breach, whole_breach, dual, product;
    Vector reduced;
};

// The KKT errors of a problem whose f, variables and rows are multiplied by these factors: the violation
// and the misfit. Then, with no factors: the largest breach with its allowance and without, the largest
// multiplier with no bound near it, and the largest product of another with its distance.
// `factors` and `allowance` are for the variables and then the rows. Last comes ∇f − Jᵀy.
KktErrors kkt_errors(Point &point, const Values &multipliers, double weight, const double *factor,
                     const std::optional<Values> &allowance) {
    constexpr double no_bound_near = 1e3;
    const Box &variables = point.space().variable_box(), &rows = point.space().row_box();
    const int n = variables.size(), m = rows.size();
    const Vector reduced = point.reduced_gradient(multipliers);
    const double *allowed = allowance ? entries(*allowance, n + m) : nullptr;
    const double *at = point.x.data(), *value = point.values(), *slopes = point.slopes(), *y = multipliers.data();
    double violation = 0, misfit = 0, slope = 1, breach = 0, whole_breach = 0, dual = 0, product = 0, sum = 0;
    for (int k = 0; k < n + m; k++) {
        const Box &box = k < n ? variables : rows;
        const int i = k < n ? k : k - n;
        const double v = k < n ? at[i] : value[i], pull = k < n ? reduced[i] : y[i];
        const double scale = factor ? factor[k] : 1, excused = allowed ? allowed[k] : 0;
        double rest = std::abs(pull);
        sum += 0 * v + 0 * pull;
        if (k < n) {
            rest = std::max(rest - excused, 0.0);
            slope = std::max(slope, std::abs(weight * slopes[i]) / scale);
        } else {
            const double excess = box.excess(i, v), beyond = std::max(std::abs(excess) - excused, 0.0);
            const double bound = std::clamp(v, box.lower[i], box.upper[i]);
            violation = std::max(violation, beyond / std::max(1 / scale, std::abs(bound)));
            breach = std::max(breach, beyond), whole_breach = std::max(whole_breach, std::abs(excess));
        }
        if (box.lower[i] == box.upper[i]) continue;
        const double gap = std::max(weight * pull > 0 ? v - box.lower[i] : box.upper[i] - v, 0.0);
        misfit = std::max(misfit, std::abs(weight) * rest * std::min(gap, 1 / scale));
        if (gap > no_bound_near) dual = std::max(dual, std::abs(pull));
        else product = std::max(product, std::abs(pull) * gap);
    }
    if (std::isnan(sum)) misfit = infinity, slope = 1;
    if (largest(value, m) == infinity) violation = breach = whole_breach = infinity;
    return {violation, misfit / slope, breach, whole_breach, dual, product, reduced};
}

// For each variable, the shortest and the longest of the moves that would each change one function by
// the mean size of its terms, and are no longer than its bounds allow. `size` is that of f's, and `bends` are the
// Hessian's diagonal. The slopes may be another point's. A variable on which nothing depends gets an infinity and
// a zero.
std::pair<Vector, Vector> reaches(Point &point, Point &slopes, double size, const std::optional<Values> &bends) {
    // Modellers start this near to zero only to keep a logarithm or a quotient defined.
    constexpr double as_good_as_zero = 1e-25;
    constexpr double rounding = 1e-15, no_bound = 1e19;
    const Box &box = point.space().variable_box(), &rows = point.space().row_box();
    const int n = box.size();
    const Matrix jacobian = slopes.matrix();
    if (jacobian.columns != n || jacobian.rows != rows.size()) throw std::invalid_argument("the points differ in size");
    const double *slope = slopes.slopes(), *at = point.x.data(), *value = point.values();
    const double *bend = bends ? entries(*bends, n) : nullptr;
    Vector shortest(n, infinity), longest(n, 0.0);
    auto consider = [&](int j, double move) {
        if (!(move > as_good_as_zero && move < infinity)) return;
        move = std::min(move, box.upper[j] - box.lower[j]);
        shortest[j] = std::min(shortest[j], move), longest[j] = std::max(longest[j], move);
    };
    for (int j = 0; j < n; j++) {
        const double g = std::abs(slope[j]), h = bend ? std::abs(bend[j]) : 0;
        consider(j, size > 0 ? std::min(size / g, std::sqrt(size / h)) : g / h);
    }
    for (int i = 0; i < jacobian.rows; i++) {
        double terms = std::min(std::abs(value[i] - rows.lower[i]), std::abs(value[i] - rows.upper[i]));
        double of_x = 0, widest = 0;
        int count = 0;
        jacobian.along(i, [&](int j, double a) {
            if (a == 0) return;
            const double range = box.upper[j] - box.lower[j];
            of_x += std::abs(a * at[j]), count++;
            if (range < no_bound) widest = std::max(widest, std::abs(a) * range);
        });
        // Such a right-hand side is what rounding has left of a zero.
        if (of_x == 0 && terms < rounding * widest) continue;
        terms += of_x;
        jacobian.along(i, [&, mean = terms / count](int j, double a) {
            if (a != 0) consider(j, mean / std::abs(a));
        });
    }
    return {shortest, longest};
}

// The errors with each variable in units of its shortest such move, and each row in units of its terms:
// the violation and the misfit; the largest share of a variable's size by which `step` moves it; and,
// of the equations' breaches and the others that are over `slight`, the largest and |yᵀg|.
// A variable's size is at least `zero` of its entry in `units`, and all of it if the step is taking the
// variable to zero or to a bound.
std::tuple<double, double, double, double, double> own_errors(
    Point &point, Values multipliers, double size, std::optional<Values> bends, Factors units, double zero,
    Values step, std::optional<Values> allowance, double slight) {
    constexpr double longest = 1e8, tiny = 1e-300, steps_away = 3;
    const Box &box = point.space().variable_box(), &rows = point.space().row_box();
    const int n = box.size();
    Vector factors = reaches(point, point, size / n, bends).first, sizes(n);
    const double *at = point.x.data(), *by = entries(step, n), *unit = units ? entries(*units, n) : nullptr;
    double move = 0, breach = 0, cost = 0;
    for (int j = 0; j < n; j++) {
        const double own = unit ? unit[j] : 1, least = std::max(std::abs(at[j]), zero * own), end = at[j] + by[j];
        sizes[j] = std::max(least, std::min(factors[j], own));
        factors[j] = 1 / std::max({tiny, std::abs(at[j]), std::min(factors[j], longest * own)});
        const double gap = std::min({std::abs(end), std::abs(end - box.lower[j]), std::abs(end - box.upper[j])});
        move = std::max(move, std::abs(by[j]) / std::max(sizes[j], gap < steps_away * std::abs(by[j]) ? own : 0));
    }
    const Matrix jacobian = point.matrix();
    const double *value = point.values(), *y = entries(multipliers, rows.size());
    for (int i = 0; i < jacobian.rows; i++) {
        double terms = tiny, excess = rows.excess(i, value[i]);
        jacobian.along(i, [&](int j, double a) { terms += std::abs(a * sizes[j]); });
        factors.push_back(1 / terms);
        if (std::abs(excess) > slight || rows.lower[i] == rows.upper[i])
            breach = std::max(breach, std::abs(excess) / terms), cost += y[i] * excess;
    }
    const KktErrors errors = kkt_errors(point, multipliers, n / size, factors.data(), allowance);
    return {errors.violation, errors.misfit, move, breach, std::abs(cost)};
}

// Of f's Taylor series round x, along one variable, for a move of that variable's own size: the largest
// and the sum.
std::pair<double, double> terms_of_f(Point &point, std::optional<Values> bends) {
    const int n = int(point.x.size());
    const double *slope = point.slopes(), *bend = bends ? entries(*bends, n) : nullptr;
    double most = 0, sum = 0;
    for (int j = 0; j < n; j++) {
        const double at = std::abs(point.x.data()[j]), term = at * (std::abs(slope[j]) + (bend ? std::abs(bend[j]) * at : 0));
        most = std::max(most, term), sum += term;
    }
    return {most, sum};
}

// Each |x|, or if that is less, the move between its shortest and its longest that is nearest to 1.
// Only a move under `most` counts.
nb::object sizes_within(Values x, Values shortest, Values longest, double most) {
    const double *low = entries(shortest, int(x.size())), *high = entries(longest, int(x.size()));
    return tabulated(int(x.size()), [&](int j) {
        return std::max(std::abs(x.data()[j]), low[j] < most && high[j] > 0 ? std::min(std::max(1.0, low[j]), high[j]) : 1);
    });
}

}  // namespace

double largest(const double *values, size_t size) { return largest_magnitude(values, size); }

void bind_measures(nb::module_ &module) {
    bind_box(module);
    module.def("max_norm", [](Input<double, any_shape> array) { return largest(array.data(), array.size()); });
    module.def("max_norm", [](Matrix matrix) { return largest(matrix.values().data(), matrix.values().size()); });
    module.def("is_vector", [](nb::handle value, nb::handle size) {
        Values vector;
        return PyArray_CheckExact(value.ptr()) && vector.take(value) && vector.owner.is(value) &&
               (size.is_none() || vector.size() == nb::cast<size_t>(size));
    }, nb::arg().none(), nb::arg().none());
    module.def("times", [](Values v, Values factors) {
        const double *factor = entries(factors, int(v.size()));
        return tabulated(int(v.size()), [&](int i) { return v.data()[i] * factor[i]; });
    });
    module.def("times", [](Values v, double factor) {
        return tabulated(int(v.size()), [&](int i) { return v.data()[i] * factor; });
    });
    module.def("dot", [](Values a, Values b) { return dot(a.data(), entries(b, int(a.size())), int(a.size())); });
    module.def("spread", [](Values values) {
        double least = infinity;
        for (size_t i = 0; i < values.size(); i++) least = std::min(least, std::abs(values.data()[i]));
        return std::max(1 / least, largest(values.data(), values.size()));
    });
    module.def("powers_of_two", [](Values values, double most) {
        return tabulated(int(values.size()), [&](int i) {
            int exponent;
            const double fraction = std::frexp(std::fmin(std::fmax(values.data()[i], 1 / most), most), &exponent);
            return std::ldexp(1.0, exponent - (fraction * fraction < 0.5));
        });
    });
    module.def("combine_rows", [](Matrix matrix, Values weights) {
        Vector sum(matrix.columns);
        matrix.add_rows(sum, 1, entries(weights, matrix.rows));
        return to_numpy(sum);
    });
    module.def("row_sizes", [](Matrix matrix) {
        return tabulated(matrix.rows, [&](int i) {
            double most = 0;
            matrix.along(i, [&](int, double a) { most = std::max(most, std::abs(a)); });
            return most;
        });
    });
    module.def("row_terms", [](Matrix matrix, Values values) {
        const double *x = entries(values, matrix.columns);
        return tabulated(matrix.rows, [&](int i) {
            double sum = 0;
            matrix.along(i, [&](int j, double a) { sum += std::abs(a * x[j]); });
            return sum;
        });
    });
    module.def("reduced_gradient", [](Values gradient, Matrix jacobian, Values multipliers) {
        Vector reduced(entries(gradient, jacobian.columns), gradient.data() + jacobian.columns);
        jacobian.add_rows(reduced, -1, entries(multipliers, jacobian.rows));
        return to_numpy(reduced);
    });
    module.def("is_canonical", [](Matrix matrix) { return matrix.is_canonical(); });
    module.def("all_nonzeros", all_nonzeros);
    module.def("opened", [](Values bounds, double far) {
        return tabulated(int(bounds.size()), [&](int i) { return bounds.data()[i] / far >= 1 ? far * infinity : bounds.data()[i]; });
    });
    module.def("first_above", [](Values first, Values second) {
        const double *a = first.data(), *b = entries(second, int(first.size()));
        for (size_t i = 0; i < first.size(); i++)
            if (a[i] > b[i]) return int(i);
        return -1;
    });
    const auto given = nb::arg();
    const auto optional = nb::arg().none();
    module.def(
        "kkt_errors",
        [](Point &point, Values y, double weight, Factors factors, std::optional<Values> allowance) {
            const KktErrors e = kkt_errors(point, y, weight, factors ? entries(*factors, int(point.x.size() + y.size())) : nullptr, allowance);
            return nb::make_tuple(e.violation, e.misfit, e.breach, e.whole_breach, e.dual, e.product, to_numpy(e.reduced));
        },
        given, given, given, optional, optional);
    module.def(
        "reaches",
        [](Point &point, Point &slopes, double size, std::optional<Values> bends) {
            const auto [shortest, longest] = reaches(point, slopes, size / point.x.size(), bends);
            return nb::make_tuple(to_numpy(shortest), to_numpy(longest));
        },
        given, given, given, optional);
    module.def("own_errors", own_errors, given, given, given, optional, optional, given, given, optional, given);
    module.def("terms_of_f", terms_of_f, given, optional);
    module.def("sizes_within", sizes_within);
    module.def("moved_rows", [](Values values, Matrix matrix, Values step) {
        const double *value = entries(values, matrix.rows), *by = entries(step, matrix.columns);
        return tabulated(matrix.rows, [&](int i) {
            double sum = 0;
            matrix.along(i, [&](int j, double a) { sum += a * by[j]; });
            return value[i] + sum;
        });
    });
}

}  // namespace pfsqp
