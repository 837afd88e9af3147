// What every iteration measures of a point. In NumPy this costs more than a small problem's QP.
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
        .def("violation", [](const Box &box, Values v) { return box.violation(entries(v, box.size())); })
        .def("misfit",
             [](const Box &box, Values v, Values multipliers, double sense) {
                 return box.misfit(entries(v, box.size()), entries(multipliers, box.size()), sense);
             })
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
    auto [worst_variable, of_variables] = variables.misfit(entries(x, variables.size()), reduced.data(), 1);
    auto [worst_row, of_rows] =
        rows.misfit(entries(constraints, rows.size()), entries(multipliers, rows.size()), 1);
    double scale = std::max(1.0, largest(gradient.data(), gradient.size()));
    return {std::max(of_variables, of_rows), std::max(worst_variable, worst_row) / scale};
}

// |x|, but for stand-ins for zero, which are marked as such. They get the move that changes some
// function by the size of its terms, up to 1 and their bounds' distance. Also gives those terms.
nb::tuple sizes_of(const Box &box, const Box &rows, Values x, double f, Values values, Values gradient,
                   Matrix jacobian, double negligible, double as_good_as_zero) {
    int n = box.size();
    if (jacobian.columns != n || jacobian.rows != rows.size()) throw std::invalid_argument("the Jacobian has the wrong shape");
    const double *slope = entries(gradient, n), *at = entries(x, n), *value = entries(values, rows.size());
    Vector terms;
    Vector longest(n, std::nan(""));
    auto consider = [&](double size, auto along) {
        double steepest = 0;
        along([&](int j, double a) { steepest = std::max(steepest, std::abs(a)), size += std::abs(a * at[j]); });
        terms.push_back(size);
        if (size > as_good_as_zero * steepest)
            along([&](int j, double a) {
                if (a != 0) longest[j] = std::fmax(longest[j], size / std::abs(a));
            });
    };
    consider(std::abs(f), [&](auto visit) { for (int j = 0; j < n; j++) visit(j, slope[j]); });
    for (int i = 0; i < jacobian.rows; i++) {
        double gap = std::min(std::abs(value[i] - rows.lower[i]), std::abs(value[i] - rows.upper[i]));
        consider(gap < infinity ? gap : 0, [&](auto visit) { jacobian.along(i, visit); });
    }
    std::vector<int8_t> is_stand_in(n);
    nb::object sizes = tabulated(n, [&](int j) {
        double move = std::fmin(longest[j], std::min(box.upper[j] - box.lower[j], 1.0));
        is_stand_in[j] = std::abs(at[j]) < std::max(negligible * move, as_good_as_zero);
        return is_stand_in[j] ? move : std::abs(at[j]);
    });
    return nb::make_tuple(sizes, to_numpy(is_stand_in), to_numpy(terms));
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
    module.def("sizes_of", sizes_of);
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
