// What every iteration measures of a point. In NumPy this costs more than a small problem's QP.
#include <nanobind/stl/optional.h>
#include <nanobind/stl/tuple.h>

#include <cstring>

#include "box.h"
#include "matrix.h"

namespace pfsqp {
namespace {

constexpr double stray = 1e-6;  // of the diagonal

// Infinite if an entry is not finite.
VECTORISED double largest(const double *values, size_t size) {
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

bool is_float_array(nb::handle value, nb::tuple shape) {
    if (!PyArray_CheckExact(value.ptr())) return false;
    auto *array = reinterpret_cast<PyArrayObject *>(value.ptr());
    bool fits = PyArray_TYPE(array) == NPY_DOUBLE && size_t(PyArray_NDIM(array)) == shape.size();
    for (int axis = 0; fits && axis < PyArray_NDIM(array); axis++)
        fits = PyArray_DIM(array, axis) == nb::cast<npy_intp>(shape[axis]);
    return fits;
}

template <typename Entry>
nb::object tabulated(int size, Entry entry) {
    auto [array, values] = new_array<double>(size);
    for (int i = 0; i < size; i++) values[i] = entry(i);
    return array;
}

// Binds a method that makes one number of each value and its bounds.
template <typename Entry>
auto entrywise(Entry entry) {
    return [entry](const Box &box, Values values) {
        const double *v = entries(values, box.size());
        return tabulated(box.size(), [&](int i) { return entry(v[i], box.lower[i], box.upper[i]); });
    };
}

void bind_box(nb::module_ &module) {
    nb::class_<Box>(module, "Box")
        .def("__init__",
             [](Box *self, Values lower, Values upper) {
                 int size = int(lower.size());
                 new (self) Box{{lower.data(), lower.data() + size},
                                {entries(upper, size), upper.data() + size}};
             })
        .def("first_crossed", &Box::first_crossed)
        .def("equalities", &Box::equalities)
        .def("clip", entrywise([](double v, double low, double high) { return std::clamp(v, low, high); }))
        .def("excess",
             entrywise([](double v, double low, double high) { return v - std::clamp(v, low, high); }))
        .def("gaps", entrywise([](double v, double low, double high) {
                 return std::min(std::abs(v - low), std::abs(v - high));
             }))
        .def("distance", [](const Box &box, Values v) { return box.distance(entries(v, box.size())); })
        .def("violation",
             [](const Box &box, Values v, double largest) { return box.violation(entries(v, box.size()), largest); },
             nb::arg(), nb::arg("largest") = infinity)
        .def("held",
             [](const Box &box, Values aims, Values values) {
                 const double *aim = entries(aims, box.size()), *v = entries(values, box.size());
                 auto side = [&](const Vector &bounds) {
                     return tabulated(box.size(), [&](int i) { return box.holds(i, aim[i], v[i]) ? aim[i] : bounds[i]; });
                 };
                 return nb::make_tuple(side(box.lower), side(box.upper));
             })
        .def("steps_along_bounds",
             [](const Box &box, Values values) {
                 const double *x = entries(values, box.size());
                 auto side = [&](const Vector &bounds) {
                     return tabulated(box.size(), [&](int i) {
                         return x[i] == box.lower[i] || x[i] == box.upper[i] ? 0 : bounds[i] - x[i];
                     });
                 };
                 return nb::make_tuple(side(box.lower), side(box.upper));
             })
        .def("advance",
             [](const Box &box, Values x, Values step) {
                 const double *from = entries(x, box.size()), *by = entries(step, box.size());
                 return tabulated(box.size(), [&](int i) { return box.advance(i, from[i], by[i]); });
             })
        .def("steps_from", [](const Box &box, Values values, double radius) {
            const double *x = entries(values, box.size());
            return nb::make_tuple(
                tabulated(box.size(), [&](int i) { return std::max(box.lower[i] - x[i], -radius); }),
                tabulated(box.size(), [&](int i) { return std::min(box.upper[i] - x[i], radius); }));
        });
}

Vector reduced_gradient(const Values &gradient, const Matrix &jacobian, const Values &multipliers) {
    const double *first = entries(gradient, jacobian.columns);
    Vector reduced(first, first + jacobian.columns);
    jacobian.add_rows(reduced, -1, entries(multipliers, jacobian.rows));
    return reduced;
}

std::tuple<double, double> misfits(const Box &variables, const Box &rows, Values x, Values constraints,
                                   Values gradient, Matrix jacobian, Values multipliers) {
    if (jacobian.columns != variables.size()) throw std::invalid_argument("the Jacobian is too wide or narrow");
    Vector reduced = reduced_gradient(gradient, jacobian, multipliers);
    auto [worst_variable, of_variables] = variables.misfit(entries(x, variables.size()), reduced.data());
    auto [worst_row, of_rows] =
        rows.misfit(entries(constraints, rows.size()), entries(multipliers, rows.size()));
    double scale = std::max(1.0, largest(gradient.data(), gradient.size()));
    return {std::max({of_variables, of_rows, rows.distance(constraints.data())}),
            std::max(std::max(worst_variable, worst_row) / scale, rows.violation(constraints.data(), infinity))};
}

// The KKT errors of a problem whose f, variables and rows are multiplied by these factors: the violation
// and the misfit. Then, with no factors: the largest breach with its allowance and without, the largest
// multiplier with no bound near it, and the largest product of another with its distance.
// `factors` and `allowance` are for the variables and then the rows. Last comes ∇f − Jᵀy.
nb::tuple kkt_errors(const Box &variables, const Box &rows, Values x, Values constraints, Values gradient,
                     Matrix jacobian, Values multipliers, double weight, std::optional<Values> factors,
                     std::optional<Values> allowance) {
    constexpr double no_bound_near = 1e3;
    const int n = variables.size(), m = rows.size();
    if (jacobian.columns != n) throw std::invalid_argument("the Jacobian is too wide or narrow");
    const Vector reduced = reduced_gradient(gradient, jacobian, multipliers);
    const double *factor = factors ? entries(*factors, n + m) : nullptr;
    const double *allowed = allowance ? entries(*allowance, n + m) : nullptr;
    const double *at = entries(x, n), *value = entries(constraints, m), *y = entries(multipliers, m);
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
            slope = std::max(slope, std::abs(weight * gradient.data()[i]) / scale);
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
    return nb::make_tuple(violation, misfit / slope, breach, whole_breach, dual, product, to_numpy(reduced));
}

// For each variable, the shortest and the longest of the moves that would each change one function by
// the mean size of its terms, and are no longer than its bounds allow. `size` is that of f's, and `bends` are the
// Hessian's diagonal. A variable on which nothing depends gets an infinity and a zero.
std::pair<Vector, Vector> reaches(const Box &box, const Box &rows, Values x, Values values, Values gradient,
                                  const Matrix &jacobian, double size, std::optional<Values> bends) {
    // Modellers start this near to zero only to keep a logarithm or a quotient defined.
    constexpr double as_good_as_zero = 1e-25;
    constexpr double rounding = 1e-15, no_bound = 1e19;
    const int n = box.size();
    if (jacobian.columns != n || jacobian.rows != rows.size()) throw std::invalid_argument("the Jacobian has the wrong shape");
    const double *slope = entries(gradient, n), *at = entries(x, n), *value = entries(values, rows.size());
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
            const double range = box.upper[j] - box.lower[j];
            of_x += std::abs(a * at[j]), count += a != 0;
            if (range < no_bound) widest = std::max(widest, std::abs(a) * range);
        });
        // Such a right-hand side is what rounding has left of a zero.
        if (of_x == 0 && terms < rounding * widest) continue;
        terms += of_x;
        jacobian.along(i, [&](int j, double a) { consider(j, terms / count / std::abs(a)); });
    }
    return {shortest, longest};
}

// The factors for `kkt_errors` that put each variable in units of its shortest such move, and each row
// in units of its terms. Then the largest share of a variable's size by which `step` moves it.
// A variable's size is at least `zero` of its entry in `units`, and all of it if the step is taking the
// variable to zero or to a bound.
nb::tuple own_units(const Box &box, const Box &rows, Values x, Values values, Values gradient, Matrix jacobian,
                    double size, std::optional<Values> bends, std::optional<Values> units, double zero, Values step) {
    constexpr double longest = 1e8, tiny = 1e-300, steps_away = 3;
    const int n = box.size();
    Vector factors = reaches(box, rows, x, values, gradient, jacobian, size, bends).first, sizes(n);
    const double *at = x.data(), *by = entries(step, n), *unit = units ? entries(*units, n) : nullptr;
    double move = 0;
    for (int j = 0; j < n; j++) {
        const double own = unit ? unit[j] : 1, least = std::max(std::abs(at[j]), zero * own), end = at[j] + by[j];
        sizes[j] = std::max(least, std::min(factors[j], own));
        factors[j] = 1 / std::max({tiny, std::abs(at[j]), std::min(factors[j], longest * own)});
        const double gap = std::min({std::abs(end), std::abs(end - box.lower[j]), std::abs(end - box.upper[j])});
        move = std::max(move, std::abs(by[j]) / std::max(sizes[j], gap < steps_away * std::abs(by[j]) ? own : 0));
    }
    for (int i = 0; i < jacobian.rows; i++) {
        double terms = tiny;
        jacobian.along(i, [&](int j, double a) { terms += std::abs(a * sizes[j]); });
        factors.push_back(1 / terms);
    }
    return nb::make_tuple(to_numpy(factors), move);
}

// Of f's Taylor series round x, along one variable, for a move of that variable's own size.
double largest_term(Values x, Values gradient, std::optional<Values> bends) {
    const int n = int(x.size());
    const double *slope = entries(gradient, n), *bend = bends ? entries(*bends, n) : nullptr;
    double most = 0;
    for (int j = 0; j < n; j++) {
        const double at = std::abs(x.data()[j]);
        most = std::max(most, at * (std::abs(slope[j]) + (bend ? std::abs(bend[j]) * at : 0)));
    }
    return most;
}

// Whether it has entries off the diagonal, and all on one side. Rounding can leave a stray one.
bool is_triangle(const Matrix &matrix) {
    double above = 0, below = 0, on = 0;
    for (int i = 0; i < matrix.rows && !(above > 0 && below > 0); i++)
        matrix.along(i, [&](int j, double a) { (j > i ? above : j < i ? below : on) += std::abs(a); });
    return (above == 0 || below == 0) && above + below > stray * on;
}

// Some rows and columns, in compressed rows: each entry's place in the whole, its column, and the starts.
nb::tuple locate(Input<int> start, Input<int> index, int width, Input<int> rows, Input<int> columns) {
    std::vector<int> renumbered(width, -1), places, kept, starts{0};
    for (size_t k = 0; k < columns.size(); k++) renumbered.at(columns.data()[k]) = int(k);
    for (size_t k = 0; k < rows.size(); k++) {
        const size_t row = rows.data()[k];
        if (row >= start.size() || row + 1 >= start.size() || size_t(start.data()[row + 1]) > index.size())
            throw std::invalid_argument("a sparse matrix's indices are out of range");
        for (size_t e = start.data()[row]; e < size_t(start.data()[row + 1]); e++)
            if (int column = renumbered.at(index.data()[e]); column >= 0) places.push_back(int(e)), kept.push_back(column);
        starts.push_back(int(places.size()));
    }
    return nb::make_tuple(to_numpy(places), to_numpy(kept), to_numpy(starts));
}

}  // namespace

void bind_measures(nb::module_ &module) {
    bind_box(module);
    module.def("max_norm", [](Input<double, any_shape> array) { return largest(array.data(), array.size()); });
    module.def("max_norm", [](Matrix matrix) { return largest(matrix.values().data(), matrix.values().size()); });
    module.def("is_float_array", is_float_array, nb::arg().none(), nb::arg());
    module.def("times", [](Values v, Values factors) {
        const double *factor = entries(factors, int(v.size()));
        return tabulated(int(v.size()), [&](int i) { return v.data()[i] * factor[i]; });
    });
    module.def("times", [](Values v, double factor) {
        return tabulated(int(v.size()), [&](int i) { return v.data()[i] * factor; });
    });
    module.def("dot", [](Values a, Values b) { return dot(a.data(), entries(b, int(a.size())), int(a.size())); });
    module.def("least_magnitude", [](Values values) {
        double least = infinity;
        for (size_t i = 0; i < values.size(); i++) least = std::min(least, std::abs(values.data()[i]));
        return least;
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
        return to_numpy(reduced_gradient(gradient, jacobian, multipliers));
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
    module.def("is_triangle", is_triangle);
    module.def("locate", locate);
    module.def("misfits", misfits);
    const auto given = nb::arg();
    module.def("kkt_errors", kkt_errors, given, given, given, given, given, given, given, given,
               nb::arg().none(), nb::arg().none());
    module.def(
        "reaches",
        [](const Box &box, const Box &rows, Values x, Values values, Values gradient, Matrix jacobian, double size,
           std::optional<Values> bends) {
            const auto [shortest, longest] = reaches(box, rows, x, values, gradient, jacobian, size, bends);
            return nb::make_tuple(to_numpy(shortest), to_numpy(longest));
        },
        given, given, given, given, given, given, given, nb::arg().none());
    module.def("own_units", own_units, given, given, given, given, given, given, given, nb::arg().none(),
               nb::arg().none(), given, given);
    module.def("largest_term", largest_term, given, given, nb::arg().none());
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
