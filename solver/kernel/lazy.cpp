// An attribute that is computed on first use. `functools.cached_property` takes a lock that all
// threads share in Python 3.11, and any such class in Python costs a twentieth of a small solve.
#include "arrays.h"

namespace pfsqp {
namespace {

struct Lazy {
    nb::object compute, name;
};

PyObject *get(PyObject *self, PyObject *instance, PyObject *) {
    if (!instance || instance == Py_None) return Py_NewRef(self);
    const Lazy &lazy = *nb::inst_ptr<Lazy>(self);
    PyObject *value = PyObject_CallOneArg(lazy.compute.ptr(), instance);
    if (value && PyObject_GenericSetAttr(instance, lazy.name.ptr(), value) < 0) Py_CLEAR(value);
    return value;
}

}  // namespace

void bind_lazy(nb::module_ &module) {
    static PyType_Slot slots[] = {{Py_tp_descr_get, reinterpret_cast<void *>(get)}, {0, nullptr}};
    nb::class_<Lazy>(module, "lazy", nb::type_slots(slots)).def("__init__", [](Lazy *self, nb::callable compute) {
        new (self) Lazy{compute, compute.attr("__name__")};
    });
}

}  // namespace pfsqp
