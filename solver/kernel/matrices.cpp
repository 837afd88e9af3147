// New matrices from old ones, dense or in compressed rows, without the checks of SciPy's constructors.
#include <nanobind/stl/optional.h>

#include "point.h"

namespace pfsqp {
namespace {

nb::object with_entries(nb::handle matrix, nb::handle values) {
    static const nb::handle data = interned("data"), fields = interned("__dict__");
    nb::object twin = nb::steal(PyBaseObject_Type.tp_new(Py_TYPE(matrix.ptr()), nb::tuple().ptr(), nullptr));
    if (!twin.is_valid()) throw nb::python_error();
    twin.attr(fields) = nb::steal(PyDict_Copy(matrix.attr(fields).ptr()));
    twin.attr(data) = values;
    return twin;
}

// Those who keep a pattern may then know it again by its identity.
nb::object read_only(const std::vector<int> &indices) {
    nb::object array = to_numpy(indices);
    PyArray_CLEARFLAGS(reinterpret_cast<PyArrayObject *>(array.ptr()), NPY_ARRAY_WRITEABLE);
    return array;
}

bool is_same(const std::vector<int> &known, const Input<int> &given) {
    return std::equal(known.begin(), known.end(), given.data(), given.data() + given.size());
}

}  // namespace

nb::object scaled(nb::handle source, const Factors &rows, const Factors &columns) {
    if (!rows && !columns) return nb::borrow(source);
    const nb::object readable = PyArray_Check(source.ptr()) || Matrix().take(source) ? nb::borrow(source) : source.attr("tocsr")();
    const Matrix matrix = nb::cast<Matrix>(readable);
    const double *left = rows ? entries(*rows, matrix.rows) : nullptr, *right = columns ? entries(*columns, matrix.columns) : nullptr;
    auto [array, out] = matrix.is_sparse() ? new_array<double>(matrix.values().size()) : new_matrix(matrix.rows, matrix.columns);
    double *next = out, *end = out + matrix.values().size();
    for (int i = 0; i < matrix.rows; i++)
        matrix.along(i, [&](int j, double a) {
            if (next < end) *next++ = a * (left ? left[i] : 1) * (right ? right[j] : 1);
        });
    std::fill(next, end, 0.0);
    return matrix.is_sparse() ? with_entries(readable, array) : array;
}

nb::object Submatrix::of(nb::handle source, const std::vector<int> &rows, const std::vector<int> &columns) {
    const Matrix matrix = nb::cast<Matrix>(source);
    const double *values = matrix.values().data();
    if (!matrix.is_sparse() || rows.empty()) {
        auto [array, out] = new_matrix(rows.size(), columns.size());
        for (size_t i : rows)
            for (int j : columns) *out++ = values[i * matrix.columns + j];
        return array;
    }
    if (!(is_same(start_, matrix.start()) && is_same(index_, matrix.index()))) {
        std::vector<int> renumbered(matrix.columns, -1), kept, starts{0};
        for (size_t k = 0; k < columns.size(); k++) renumbered[columns[k]] = int(k);
        start_.clear(), places_.clear();
        for (int i : rows) {
            int place = matrix.start().data()[i];
            matrix.along(i, [&](int j, double) {
                if (renumbered[j] >= 0) places_.push_back(place), kept.push_back(renumbered[j]);
                place++;
            });
            starts.push_back(int(kept.size()));
        }
        layout_ = with_entries(source, nb::none());
        layout_.attr("indices") = read_only(kept), layout_.attr("indptr") = read_only(starts);
        layout_.attr("_shape") = nb::make_tuple(rows.size(), columns.size());
        start_.assign(matrix.start().data(), matrix.start().data() + matrix.start().size());
        index_.assign(matrix.index().data(), matrix.index().data() + matrix.index().size());
    }
    return with_entries(layout_, tabulated(int(places_.size()), [&](int k) { return values[places_[k]]; }));
}

void bind_matrices(nb::module_ &module) {
    module.def("with_entries", with_entries);
    module.def("scaled", scaled, nb::arg(), nb::arg().none(), nb::arg().none());
}

}  // namespace pfsqp
