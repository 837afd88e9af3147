// NumPy arrays in and out.
#pragma once

#include <nanobind/nanobind.h>
#include <nanobind/ndarray.h>

#include <stdexcept>

#include "vectors.h"

namespace pfsqp {

namespace nb = nanobind;

template <typename T, int dimensions = 1>
using Input = nb::ndarray<const T, nb::ndim<dimensions>, nb::c_contig, nb::device::cpu>;
using Values = Input<double>;

template <typename T>
const T *entries(const Input<T> &array, int expected) {
    if (int(array.size()) != expected) throw std::invalid_argument("a vector has the wrong length");
    return array.data();
}

template <typename T>
nb::object to_numpy(const T *values, size_t size) {
    static const T nothing = 0;
    auto *data = const_cast<T *>(size ? values : &nothing);
    return nb::ndarray<nb::numpy, T, nb::ndim<1>>(data, {size}).cast(nb::rv_policy::copy);
}

template <typename T>
nb::object to_numpy(const std::vector<T> &values) {
    return to_numpy(values.data(), values.size());
}

void bind_sparse(nb::module_ &module);

}  // namespace pfsqp
