// The Python face of the reader; `_pfsqp_reader.pyi` documents it.
//
// Nothing here releases the interpreter's lock, so threads take turns at an evaluator.
#include <nanobind/nanobind.h>
#include <nanobind/stl/string.h>
#include <nanobind/stl/vector.h>

#define NPY_NO_DEPRECATED_API NPY_2_0_API_VERSION
#include <numpy/arrayobject.h>

#include <cmath>

#include "evaluator.h"
#include "listing.h"
#include "parser.h"

namespace nb = nanobind;
using namespace nl;

namespace {

// So many doubles, by NumPy's own C interface. Small models would notice the cost of `nb::ndarray`.
struct Doubles {
    nb::object owner;

    static Doubles to_read(nb::handle values, size_t size) {
        if (fits(values, size, NPY_ARRAY_CARRAY_RO)) return {nb::borrow(values)};
        const Doubles converted = to_write(nb::none(), 1, size, false);
        converted.owner[nb::ellipsis()] = values;
        return converted;
    }

    // New zeros, unless there is an array to write to.
    static Doubles to_write(nb::handle out, size_t rows, size_t columns, bool is_matrix) {
        if (fits(out, rows * columns, NPY_ARRAY_CARRAY)) return {nb::borrow(out)};
        if (!out.is_none()) throw std::invalid_argument("the array for a result has the wrong size or type");
        const npy_intp shape[] = {npy_intp(rows), npy_intp(columns)};
        PyObject *made = PyArray_ZEROS(1 + is_matrix, shape + !is_matrix, NPY_DOUBLE, 0);
        if (!made) throw nb::python_error();
        return {nb::steal(made)};
    }

    operator double *() const {
        return static_cast<double *>(PyArray_DATA(reinterpret_cast<PyArrayObject *>(owner.ptr())));
    }

    static bool fits(nb::handle values, size_t size, int flags) {
        auto *array = reinterpret_cast<PyArrayObject *>(values.ptr());
        return PyArray_Check(values.ptr()) && PyArray_TYPE(array) == NPY_DOUBLE &&
               PyArray_FLAGSWAP(array, flags) && size_t(PyArray_SIZE(array)) == size;
    }
};

std::string_view view_of(const nb::bytes &bytes) { return {bytes.c_str(), bytes.size()}; }

nb::dict describe(const Data &data, int objno) {
    nb::dict fields;
    fields["x0"] = to_numpy(data.x0);
    fields["lower"] = to_numpy(data.variable_bounds.lower);
    fields["upper"] = to_numpy(data.variable_bounds.upper);
    fields["row_lower"] = to_numpy(data.row_bounds.lower);
    fields["row_upper"] = to_numpy(data.row_bounds.upper);
    fields["multipliers0"] = data.multipliers0.empty() ? nb::none() : to_numpy(data.multipliers0);
    fields["complements"] = data.complements.empty() ? nb::none() : to_numpy(data.complements);
    fields["maximize"] = nb::bool_(objno && data.maximize.at(objno - 1));
    return fields;
}

nb::list list_suffixes(const Data &data) {
    nb::list suffixes;
    for (const Suffix &suffix : data.suffixes)
        suffixes.append(nb::make_tuple(nb::bytes(suffix.name.data(), suffix.name.size()),
                                       suffix.target, to_numpy(suffix.indices),
                                       to_numpy(suffix.values)));
    return suffixes;
}

nb::tuple read_model(nb::bytes file, nb::handle header, nb::handle body, int objno,
                     std::vector<std::string> refusals, nb::callable find_function) {
    const auto count = [&](const char *name) { return nb::cast<int32_t>(header.attr(name)); };
    const auto flag = [&](const char *name) { return nb::cast<bool>(body.attr(name)); };
    int64_t logical = INT64_MAX / 2;  // this count alone may exceed the file's size, and is refused
    if (header.attr("logical_constraints") < nb::int_(logical))
        logical = nb::cast<int64_t>(header.attr("logical_constraints"));
    const Counts counts{count("variables"),
                        count("rows"),
                        count("objectives"),
                        count("defined_variables"),
                        count("jacobian_entries"),
                        count("gradient_entries"),
                        logical};
    const Body start{nb::cast<size_t>(body.attr("offset")),
                     nb::cast<int64_t>(body.attr("lines_before")), flag("binary"),
                     flag("swap_bytes"), flag("short_operators")};
    const auto find = [&](const std::string &name) {
        const nb::object found = find_function(nb::bytes(name.data(), name.size()));
        if (nb::isinstance<nb::str>(found)) throw Unsupported(nb::cast<std::string>(found));
        return nb::cast<const ImportedFunction *>(found);
    };
    Model model = parse(view_of(file), start, counts, std::move(refusals), find);
    const nb::dict fields = describe(model.data, objno);
    const nb::list suffixes = list_suffixes(model.data);
    return nb::make_tuple(Evaluator(compile(std::move(model), objno)), fields, suffixes);
}

void move_to(Evaluator &evaluator, nb::handle x) {
    evaluator.move_to(Doubles::to_read(x, evaluator.program().variables));
}

nb::object copy_out(const Evaluator &evaluator, const Pattern &pattern, nb::handle out, bool dense,
                    bool is_matrix = true) {
    const auto values =
        dense ? Doubles::to_write(out, pattern.starts.size() - 1, evaluator.program().variables, is_matrix)
              : Doubles::to_write(out, 1, pattern.slots.size(), false);
    dense ? evaluator.copy_dense(pattern, values) : evaluator.copy_entries(pattern, values);
    return values.owner;
}

void raise_as(const char *kind, const char *message) {
    PyErr_SetString(nb::module_::import_("pfsqp_problems.errors").attr(kind).ptr(), message);
}

void translate(const std::exception_ptr &thrown, void *) {
    try {
        std::rethrow_exception(thrown);
    } catch (const Unsupported &error) {
        raise_as("UnsupportedProblemError", error.what());
    } catch (const ProblemError &error) {
        raise_as("ProblemError", error.what());
    }
}

void bind_libraries(nb::module_ &module) {
    nb::class_<ImportedFunction>(module, "ImportedFunction");
    nb::class_<Library>(module, "Library")
        .def(
            "find",
            [](const Library &self, nb::bytes name) {
                return self.find(std::string(view_of(name)));
            },
            nb::rv_policy::reference)
        .def("clean_up", &Library::clean_up);
    module.def(
        "register_library",
        [](uintptr_t address) { return new Library(reinterpret_cast<abi::Registration>(address)); },
        nb::rv_policy::reference);
}

void bind_evaluator(nb::module_ &module) {
    const auto given = nb::arg();
    nb::class_<Evaluator>(module, "Evaluator")
        .def_prop_ro("has_hessian",
                     [](const Evaluator &self) { return self.program().has_hessian; })
        .def_prop_ro("linear_rows",
                     [](const Evaluator &self) { return self.program().has_linear_rows; })
        .def_prop_ro("has_calls",
                     [](const Evaluator &self) {
                         const auto &kernels = self.program().kernels;
                         return std::any_of(kernels.begin(), kernels.end(),
                                            [](const Kernel &k) { return bool(k.call); });
                     })
        .def_prop_ro("call_error",
                     [](const Evaluator &self) {
                         return nb::bytes(self.call_error().data(), self.call_error().size());
                     })
        .def("take_first_call_error",
             [](Evaluator &self) {
                 const std::string error = self.take_first_call_error();
                 return nb::bytes(error.data(), error.size());
             })
        .def("listing", [](const Evaluator &self) { return listing(self.program()); })
        .def("pattern",
             [](const Evaluator &self, const std::string &name) {
                 const Program &program = self.program();
                 const Pattern &pattern = name == "gradient"   ? program.gradient
                                          : name == "jacobian" ? program.jacobian
                                                               : program.hessian;
                 return nb::make_tuple(to_numpy(pattern.slots), to_numpy(pattern.columns),
                                       to_numpy(pattern.starts));
             })
        .def("linear_entries",
             [](Evaluator &self, nb::handle x) {
                 const Program &program = self.program();
                 move_to(self, x);
                 self.differentiate(OBJECTIVE), self.differentiate(ROWS);
                 const std::vector<char> varies = program.varying_slots();
                 const auto entries = [&](const Pattern &pattern) {
                     std::vector<double> values(pattern.slots.size());
                     self.copy_entries(pattern, values.data());
                     for (size_t entry = 0; entry < values.size(); ++entry)
                         if (varies[pattern.slots[entry]]) values[entry] = NAN;
                     return to_numpy(values);
                 };
                 return nb::make_tuple(entries(program.gradient), entries(program.jacobian));
             })
        .def("objective",
             [](Evaluator &self, nb::handle x) {
                 move_to(self, x);
                 return self.objective();
             })
        .def(
            "constraints",
            [](Evaluator &self, nb::handle x, nb::handle out) {
                const auto values = Doubles::to_write(out, 1, self.program().rows, false);
                move_to(self, x);
                self.constraints(values);
                return values.owner;
            },
            given, nb::arg().none())
        .def(
            "gradient",
            [](Evaluator &self, nb::handle x, nb::handle out) {
                move_to(self, x);
                self.differentiate(OBJECTIVE);
                return copy_out(self, self.program().gradient, out, true, false);
            },
            given, nb::arg().none())
        .def(
            "jacobian",
            [](Evaluator &self, nb::handle x, nb::handle out, bool dense) {
                move_to(self, x);
                self.differentiate(ROWS);
                return copy_out(self, self.program().jacobian, out, dense);
            },
            given, nb::arg().none(), given)
        .def(
            "hessian",
            [](Evaluator &self, nb::handle x, double objective_weight, nb::handle row_weights,
               nb::handle out, bool dense) {
                const auto weights = Doubles::to_read(row_weights, self.program().rows);
                move_to(self, x);
                self.differentiate_twice(objective_weight, weights);
                return copy_out(self, self.program().hessian, out, dense);
            },
            given, given, given, nb::arg().none(), given);
}

}  // namespace

NB_MODULE(_pfsqp_reader, module) {
    if (PyArray_ImportNumPyAPI() < 0) throw nb::python_error();
    nb::set_leak_warnings(false);  // a problem may well be alive at exit
    nb::register_exception_translator(translate);
    bind_libraries(module);
    bind_evaluator(module);
    module.def("read_model", read_model);
}
