// Calls a function that works in buffers, as CasADi's do, at a fraction of the cost in NumPy.
#include <cstring>
#include <mutex>

#include "arrays.h"

namespace pfsqp {
namespace {

void copy_into(const Values &buffer, nb::handle anything) {
    Values source;
    if (PyFloat_CheckExact(anything.ptr()) && buffer.size() == 1)
        *const_cast<double *>(buffer.data()) = PyFloat_AS_DOUBLE(anything.ptr());
    else if (source.take(anything) && source.size() == buffer.size())
        std::memmove(const_cast<double *>(buffer.data()), source.data(), sizeof(double) * buffer.size());
    else if (PyArray_CopyObject(buffer.array(), anything.ptr()) < 0)
        throw nb::python_error();
}

struct Buffered {
    nb::object run;
    std::vector<Values> inputs;
    Values output;
    Input<int, any_shape> origins;
    std::vector<std::pair<size_t, int>> copies;  // the entries that have an origin, which may be few
    std::mutex turn;  // `run` may let other threads go on

    nb::object call(nb::args arguments) {
        if (arguments.size() != inputs.size()) throw nb::type_error("wrong number of arguments");
        std::unique_lock lock(turn, std::try_to_lock);
        if (!lock) {
            nb::gil_scoped_release released;
            lock.lock();
        }
        for (size_t i = 0; i < inputs.size(); i++) copy_into(inputs[i], arguments[i]);
        run();
        PyArrayObject *shape = origins.array();
        nb::object array = nb::steal(PyArray_SimpleNew(PyArray_NDIM(shape), PyArray_DIMS(shape), NPY_DOUBLE));
        if (!array.is_valid()) throw nb::python_error();
        auto *out = static_cast<double *>(PyArray_DATA(reinterpret_cast<PyArrayObject *>(array.ptr())));
        const double *value = output.data();
        std::fill_n(out, origins.size(), 0.0);
        for (auto [place, origin] : copies) out[place] = value[origin];
        return array;
    }
};

}  // namespace

void bind_buffered(nb::module_ &module) {
    nb::class_<Buffered>(module, "Buffered")
        .def("__init__",
             [](Buffered *self, nb::callable run, nb::list inputs, Values output, Input<int, any_shape> origins) {
                 std::vector<Values> buffers;
                 for (nb::handle input : inputs) buffers.push_back(nb::cast<Values>(input));
                 new (self) Buffered{run, buffers, output, origins, {}, {}};
                 for (size_t i = 0, size = origins.size(); i < size; i++)
                     if (size_t(origins.data()[i]) < output.size()) self->copies.emplace_back(i, origins.data()[i]);
             })
        .def("__call__", &Buffered::call);
}

}  // namespace pfsqp
