// NumPy arrays in and out, by NumPy's own C interface. nanobind's general one takes a microsecond
// for each array, which is more than most calls here do.
#pragma once

#include <nanobind/nanobind.h>

#define NPY_NO_DEPRECATED_API NPY_2_0_API_VERSION
#define PY_ARRAY_UNIQUE_SYMBOL pfsqp_numpy_api
#ifndef PFSQP_IMPORTS_NUMPY
#define NO_IMPORT_ARRAY
#endif
#include <numpy/arrayobject.h>

#include <cstdint>
#include <stdexcept>

#include "vectors.h"

namespace pfsqp {

namespace nb = nanobind;

template <typename T> constexpr int numpy_type = NPY_DOUBLE;
template <> inline constexpr int numpy_type<int> = NPY_INT;
template <> inline constexpr int numpy_type<int64_t> = NPY_INT64;
template <> inline constexpr int numpy_type<int8_t> = NPY_INT8;

constexpr int any_shape = -1;

// A contiguous array to read.
template <typename T, int dimensions = 1>
struct Input {
    nb::object owner;

    PyArrayObject *array() const { return reinterpret_cast<PyArrayObject *>(owner.ptr()); }
    const T *data() const { return static_cast<const T *>(PyArray_DATA(array())); }
    size_t shape(int axis) const { return PyArray_DIM(array(), axis); }
    size_t size() const { return dimensions == 1 ? shape(0) : PyArray_SIZE(array()); }

    // Converts an array of another type or layout. False if it is none, or has other dimensions.
    bool take(nb::handle source) {
        if (!PyArray_Check(source.ptr())) return false;
        owner = nb::borrow(source);
        if (PyArray_TYPE(array()) != numpy_type<T> || !PyArray_ISCARRAY_RO(array()))
            owner = nb::steal(PyArray_FROM_OTF(source.ptr(), numpy_type<T>,
                                               NPY_ARRAY_IN_ARRAY | NPY_ARRAY_FORCECAST));
        if (!owner.is_valid()) PyErr_Clear();
        return owner.is_valid() && (dimensions == any_shape || PyArray_NDIM(array()) == dimensions);
    }
};

using Values = Input<double>;

template <typename T>
const T *entries(const Input<T> &array, int expected) {
    if (int(array.size()) != expected) throw std::invalid_argument("a vector has the wrong length");
    return array.data();
}

template <typename T>
std::pair<nb::object, T *> new_array(npy_intp size) {
    nb::object array = nb::steal(PyArray_SimpleNew(1, &size, numpy_type<T>));
    if (!array.is_valid()) throw nb::python_error();
    return {array, static_cast<T *>(PyArray_DATA(reinterpret_cast<PyArrayObject *>(array.ptr())))};
}

inline std::pair<nb::object, double *> new_matrix(npy_intp rows, npy_intp columns) {
    const npy_intp shape[] = {rows, columns};
    nb::object array = nb::steal(PyArray_SimpleNew(2, shape, NPY_DOUBLE));
    if (!array.is_valid()) throw nb::python_error();
    return {array, static_cast<double *>(PyArray_DATA(reinterpret_cast<PyArrayObject *>(array.ptr())))};
}

inline nb::handle interned(const char *name) { return PyUnicode_InternFromString(name); }

template <typename T>
nb::object to_numpy(const T *values, size_t size) {
    auto [array, copy] = new_array<T>(size);
    std::copy_n(values, size, copy);
    return array;
}

template <typename T>
nb::object to_numpy(const std::vector<T> &values) {
    return to_numpy(values.data(), values.size());
}

void bind_buffered(nb::module_ &module);
void bind_lazy(nb::module_ &module);
void bind_matrices(nb::module_ &module);
void bind_measures(nb::module_ &module);
void bind_points(nb::module_ &module);
void bind_presolve(nb::module_ &module);
void bind_sparse(nb::module_ &module);

}  // namespace pfsqp

template <typename T, int dimensions>
struct nanobind::detail::type_caster<pfsqp::Input<T, dimensions>> {
    using Array = pfsqp::Input<T, dimensions>;
    NB_TYPE_CASTER(Array, const_name("numpy.ndarray"))

    bool from_python(handle source, uint8_t, cleanup_list *) noexcept { return value.take(source); }
};
