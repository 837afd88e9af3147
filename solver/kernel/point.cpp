// The layers of `point.h`, and their Python faces. In Python, a Hessian would pass through seven calls.
#include "point.h"

#include <nanobind/stl/optional.h>
#include <nanobind/stl/pair.h>

#include <cstring>

namespace pfsqp {
namespace {

constexpr double stray = 1e-6;  // of the diagonal

// Whether it has entries off the diagonal, and all on one side. Rounding can leave a stray one.
bool is_triangle(const Matrix &matrix) {
    double above = 0, below = 0, on = 0;
    for (int i = 0; i < matrix.rows && !(above > 0 && below > 0); i++)
        matrix.along(i, [&](int j, double a) { (j > i ? above : j < i ? below : on) += std::abs(a); });
    return (above == 0 || below == 0) && above + below > stray * on;
}

bool is_finite(const Matrix &matrix) { return largest(matrix.values().data(), matrix.values().size()) < infinity; }

nb::object times(const double *values, int size, const Factors &factors, double factor) {
    const double *each = factors ? entries(*factors, size) : nullptr;
    return tabulated(size, [&](int i) { return (each ? values[i] * each[i] : values[i]) * factor; });
}

nb::object taken(const double *values, const std::vector<int> &places) {
    return tabulated(int(places.size()), [&](int k) { return values[places[k]]; });
}

Values placed(const Values &values, const std::vector<int> &places, const Vector &others, double factor) {
    nb::object array = times(others.data(), int(others.size()), {}, factor);
    auto *whole = static_cast<double *>(PyArray_DATA(reinterpret_cast<PyArrayObject *>(array.ptr())));
    const double *given = entries(values, int(places.size()));
    for (size_t k = 0; k < places.size(); k++) whole[places[k]] = given[k];
    return {array};
}

template <typename Class>
nb::object instance(nb::handle type, Class &&contents) {
    nb::object made = nb::inst_alloc(type);
    new (nb::inst_ptr<Class>(made)) Class(std::move(contents));
    nb::inst_mark_ready(made);
    return made;
}

Point new_point(nb::handle layer, Values x, nb::object inner) {
    const double size = largest(entries(x, nb::inst_ptr<Layer>(layer)->variable_box().size()), x.size());
    return {nb::borrow(layer), inner, x, std::max(size, 1.0)};
}

// The user's functions. An answer that is not ready for use, or an exception, goes to the Python
// methods `checked` and `failed`.
struct Functions : Layer {
    nb::object point_type, callables[hessian + 1], differenced_hessian = nb::none();
    long calls[hessian + 1] = {};

    // If `whole` is set, this is a selection from it, with the objective f − weightsᵀ(c − targets).
    // A slope of that is zero where it is under `cancelled`.
    nb::object whole;
    std::vector<int> columns, kept;
    Vector base, weights, targets, cancelled;
    Submatrix jacobians, hessians;

    static nb::object at(nb::handle self, Values x) {
        Functions &functions = *nb::inst_ptr<Functions>(self);
        nb::object inner;
        if (functions.whole.is_valid()) inner = at(functions.whole, placed(x, functions.columns, functions.base, 1));
        return instance(functions.point_type, new_point(self, x, inner));
    }

    nb::object compute(Part which, Point &point) override {
        if (!whole.is_valid()) return call(which, point, nullptr, nullptr);
        Point &all = point.within();
        if (which == constraints) return taken(all.values(), kept);
        if (which == jacobian) return jacobians.of(all.part(jacobian), kept, columns);
        if (cancelled.empty()) return which == gradient ? taken(all.slopes(), columns) : all.part(objective);
        if (which == objective) {
            Vector misses(all.values(), all.values() + targets.size());
            add_multiple(misses.data(), -1, targets.data(), int(targets.size()));
            return nb::float_(all.value() - dot(weights.data(), misses.data(), int(targets.size())));
        }
        const Vector slopes = all.reduced_gradient({to_numpy(weights)});
        return tabulated(int(columns.size()), [&](int k) {
            return std::abs(slopes[columns[k]]) <= cancelled[columns[k]] ? 0 : slopes[columns[k]];
        });
    }

    nb::object hessian_at(Point &point, double weight, const Values &row_weights) override {
        if (differenced_hessian.is_none()) return given_hessian(point, weight, row_weights);
        return differenced_hessian(nb::find(point), weight, row_weights.owner);
    }

    nb::object given_hessian(Point &point, double weight, const Values &row_weights) {
        if (!whole.is_valid()) return call(hessian, point, nb::float_(weight).ptr(), row_weights.owner.ptr());
        Point &all = point.within();
        return hessians.of(all.space().hessian_at(all, weight, placed(row_weights, kept, weights, -weight)), columns, columns);
    }

    nb::object call(Part which, Point &point, PyObject *weight, PyObject *row_weights) {
        const int n = variable_box().size(), height = which == constraints || which == jacobian ? row_box().size() : n;
        if (!height) return which == jacobian ? new_matrix(0, n).first : to_numpy(Vector());
        calls[which]++;
        PyObject *arguments[] = {point.x.owner.ptr(), weight, row_weights};
        nb::object answer = nb::steal(PyObject_Vectorcall(callables[which].ptr(), arguments, weight ? 3 : 1, nullptr));
        if (!answer.is_valid()) {
            if (!PyErr_ExceptionMatches(PyExc_Exception)) throw nb::python_error();
            return point.layer.attr("failed")(int(which), caught());
        }
        if (which == objective && PyFloat_Check(answer.ptr())) return nb::float_(PyFloat_AS_DOUBLE(answer.ptr()));
        return is_ready(which, answer, height, n) ? answer : point.layer.attr("checked")(int(which), answer);
    }

    static bool is_ready(Part which, nb::handle answer, int height, int width) {
        if (which < jacobian) {
            Values vector;
            return which != objective && PyArray_CheckExact(answer.ptr()) && vector.take(answer) &&
                   vector.owner.is(answer) && int(vector.size()) == height;
        }
        Matrix matrix;
        return (PyArray_CheckExact(answer.ptr()) || !std::strcmp(Py_TYPE(answer.ptr())->tp_name, "csr_array")) &&
               matrix.take(answer) && matrix.is_as_given && matrix.rows == height && matrix.columns == width &&
               matrix.is_canonical() && (which == jacobian || (is_finite(matrix) && !is_triangle(matrix)));
    }

    static nb::object caught() {
        PyObject *type, *error, *trace;
        PyErr_Fetch(&type, &error, &trace);
        PyErr_NormalizeException(&type, &error, &trace);
        if (trace) PyException_SetTraceback(error, trace);
        Py_XDECREF(type), Py_XDECREF(trace);
        return nb::steal(error);
    }
};

// The same problem in other units. If it is not diagonal, its Python methods do the work.
struct Form : Layer {
    double objective_scale = 1;
    Factors sizes, row_scales;
    bool is_diagonal = true;

    Form(const Functions &problem, double scale, Factors of_x, Factors of_rows)
        : objective_scale(scale), sizes(of_x), row_scales(of_rows) {
        variables = sizes ? rescaled(problem.variable_box(), {inverse(*sizes)}) : problem.variables;
        rows = row_scales ? rescaled(problem.row_box(), *row_scales) : problem.rows;
    }

    // Units are powers of two, so this is exact.
    static nb::object inverse(const Values &units) {
        return tabulated(int(units.size()), [&](int i) { return 1 / units.data()[i]; });
    }

    static nb::object rescaled(const Box &box, const Values &factors) {
        return nb::cast(Bounds({times(box.lower.data(), box.size(), factors, 1)}, {times(box.upper.data(), box.size(), factors, 1)}));
    }

    nb::object compute(Part which, Point &point) override {
        Point &user = point.within();
        if (which == objective) return nb::float_(objective_scale * user.value());
        if (!is_diagonal) return point.layer.attr("part")(int(which), point.inner, point.x.owner);
        if (which == gradient) return times(user.slopes(), int(user.x.size()), sizes, objective_scale);
        if (which == jacobian) return scaled(user.part(jacobian), row_scales, sizes);
        return row_scales ? times(user.values(), row_box().size(), row_scales, 1) : user.part(constraints);
    }

    nb::object hessian_at(Point &point, double weight, const Values &row_weights) override {
        if (!is_diagonal) return point.layer.attr("hessian")(point.inner, weight, row_weights.owner);
        const Values theirs = row_scales ? Values{times(row_weights.data(), int(row_weights.size()), row_scales, 1)} : row_weights;
        return scaled(point.within().space().hessian_at(point.within(), weight * objective_scale, theirs), sizes, sizes);
    }
};

// A point of a form. The Python class that derives from this one makes the others.
struct Iterate : Point {
    Iterate(Point point) : Point(std::move(point)) { infeasibility = space().row_box().distance(values()); }
    Form &form() const { return *nb::inst_ptr<Form>(layer); }

    static nb::object at_x(nb::handle self, Values x) {
        const Iterate &old = *nb::inst_ptr<Iterate>(self);
        const Form &form = old.form();
        const Values theirs = !form.is_diagonal ? nb::cast<Values>(old.layer.attr("user_x")(x.owner))
                              : form.sizes      ? Values{times(x.data(), int(x.size()), form.sizes, 1)}
                                                : x;
        return instance(self.type(), Iterate(new_point(old.layer, x, Functions::at(old.within().layer, theirs))));
    }
};

bool is_defined(Point &point) {
    const bool is_selection = point.inner.is_valid();
    Point &all = is_selection ? point.within() : point;
    return largest(all.values(), all.space().row_box().size()) < infinity && std::isfinite(point.value()) &&
           largest(point.slopes(), point.x.size()) < infinity && is_finite(point.matrix());
}

// The largest breach, in the user's units or the form's. A bound over this size excuses no more.
double violation(Iterate &point) {
    constexpr double moderate = 1e2;
    const double theirs = point.within().space().row_box().violation(point.within().values(), moderate);
    return point.form().row_scales ? std::max(theirs, point.space().row_box().violation(point.values(), infinity)) : theirs;
}

// What rounding in the broken rows' terms may add to ‖g‖.
double rounding(Iterate &point) {
    const Matrix matrix = point.matrix();
    const double *x = point.x.data(), *values = point.values();
    double sum = 0;
    for (int i = 0; i < matrix.rows; i++) {
        double terms = 0;
        if (point.space().row_box().excess(i, values[i]) == 0) continue;
        matrix.along(i, [&](int j, double a) { terms += std::abs(a * x[j]); });
        sum += (terms + std::abs(values[i])) * (terms + std::abs(values[i]));
    }
    return 2 * std::numeric_limits<double>::epsilon() * std::sqrt(sum);
}

std::pair<double, double> residual(Iterate &point, Values multipliers) {
    const Box &rows = point.space().row_box();
    auto [worst_variable, of_variables] = point.space().variable_box().misfit(point.x.data(), point.reduced_gradient(multipliers).data());
    auto [worst_row, of_rows] = rows.misfit(point.values(), multipliers.data());
    const double scale = std::max(1.0, largest(point.slopes(), point.x.size()));
    return {std::max({of_variables, of_rows, point.infeasibility}),
            std::max(std::max(worst_variable, worst_row) / scale, rows.violation(point.values(), infinity))};
}

nb::tuple region(Iterate &point, double radius, std::optional<Values> values) {
    const Box &rows = point.space().row_box();
    const auto [least, most] = steps_from(rows, values ? entries(*values, rows.size()) : point.values(), infinity);
    const auto [below, above] = steps_from(point.space().variable_box(), point.x.data(), radius);
    return nb::make_tuple(point.part(jacobian), least, most, below, above);
}

// nanobind's own properties take twice as long, and a step reads a hundred of these.
template <typename Class, typename Read>
void attribute(nb::handle type, const char *name, Read read) {
    static Read kept = read;  // each lambda has a type of its own
    static PyGetSetDef definition = {name, [](PyObject *self, void *) -> PyObject * {
        try {
            return nb::cast(kept(*nb::inst_ptr<Class>(self))).release().ptr();
        } catch (nb::python_error &error) {
            error.restore();
        } catch (const std::bad_alloc &) {
            PyErr_NoMemory();
        } catch (const std::exception &error) {
            PyErr_SetString(PyExc_ValueError, error.what());
        }
        return nullptr;
    }, nullptr, nullptr, nullptr};
    type.attr(name) = nb::steal(PyDescr_NewGetSet(reinterpret_cast<PyTypeObject *>(type.ptr()), &definition));
}

// A user's problem may hold the `Solver` that holds its last point, so the collector must see these.
int visit_all(std::initializer_list<nb::handle> held, visitproc visit, void *arg) {
    for (nb::handle each : held) Py_VISIT(each.ptr());
    return 0;
}

int traverse_point(PyObject *self, visitproc visit, void *arg) {
    const Point &point = *nb::inst_ptr<Point>(self);
    Py_VISIT(Py_TYPE(self));
    return nb::inst_ready(self) ? visit_all({point.layer, point.inner}, visit, arg) : 0;
}

int traverse_functions(PyObject *self, visitproc visit, void *arg) {
    const Functions &f = *nb::inst_ptr<Functions>(self);
    const nb::object *c = f.callables;
    Py_VISIT(Py_TYPE(self));
    return nb::inst_ready(self) ? visit_all({c[0], c[1], c[2], c[3], c[4], f.differenced_hessian, f.whole}, visit, arg) : 0;
}

template <typename Number>
std::vector<Number> copied(const Input<Number> &array) { return {array.data(), array.data() + array.size()}; }

std::vector<int> places_within(const Input<int> &places, int size) {
    if (!std::all_of(places.data(), places.data() + places.size(), [size](int k) { return 0 <= k && k < size; }))
        throw std::invalid_argument("a place is out of range");
    return copied(places);
}

void select(Functions &self, nb::object whole, Input<int> columns, Input<int> kept, Values base, Values weights,
            Values targets, std::optional<Values> cancelled) {
    const int n = nb::cast<Functions &>(whole).variable_box().size(), m = nb::cast<Functions &>(whole).row_box().size();
    entries(base, n), entries(weights, m), entries(targets, m), entries(cancelled.value_or(base), n);
    entries(columns, self.variable_box().size()), entries(kept, self.row_box().size());
    self.columns = places_within(columns, n), self.kept = places_within(kept, m);
    self.base = copied(base), self.weights = copied(weights), self.targets = copied(targets);
    self.whole = whole, self.cancelled = cancelled ? copied(*cancelled) : Vector();
}

void bind_layers(nb::module_ &module) {
    static PyType_Slot slots[] = {{Py_tp_traverse, reinterpret_cast<void *>(traverse_functions)}, {0, nullptr}};
    nb::class_<Layer> layer(module, "Layer");
    attribute<Layer>(layer, "variables", [](Layer &self) { return self.variables; });
    attribute<Layer>(layer, "rows", [](Layer &self) { return self.rows; });
    layer.def("bound", [](Layer &self, Bounds &variables, Bounds &rows) { self.variables = nb::find(variables), self.rows = nb::find(rows); });

    nb::class_<Functions, Layer> functions(module, "Functions", nb::type_slots(slots));
    functions
        .def("__init__", [](Functions *self, nb::type_object point_type, Bounds &variables, Bounds &rows, nb::args callables) {
            new (self) Functions();
            self->point_type = point_type, self->variables = nb::find(variables), self->rows = nb::find(rows);
            for (size_t k = 0; k <= hessian; k++) self->callables[k] = k < callables.size() ? nb::borrow(callables[k]) : nb::none();
        })
        .def("select", select, nb::arg(), nb::arg(), nb::arg(), nb::arg(), nb::arg(), nb::arg(), nb::arg().none())
        .def("at", Functions::at)
        .def("around", [](nb::handle self, Values x, Point &whole) {
            return instance(nb::inst_ptr<Functions>(self)->point_type, new_point(self, x, nb::find(whole)));
        })
        .def_rw("differenced_hessian", &Functions::differenced_hessian)
        .def_prop_ro("calls", [](Functions &f) { return nb::make_tuple(f.calls[objective], f.calls[gradient], f.calls[hessian]); })
        .def_prop_ro("posed", [](Functions &self) { return self.whole.is_valid() ? self.whole : nb::find(self); });

    nb::class_<Form, Layer> form(module, "Form");
    form.def(nb::init<const Functions &, double, Factors, Factors>(), nb::arg(), nb::arg(),
             nb::arg("sizes") = nb::none(), nb::arg("row_scales") = nb::none())
        .def_rw("is_diagonal", &Form::is_diagonal);
    attribute<Form>(form, "objective_scale", [](Form &self) { return self.objective_scale; });
    attribute<Form>(form, "sizes", [](Form &self) { return self.sizes ? self.sizes->owner : nb::none(); });
    attribute<Form>(form, "row_scales", [](Form &self) { return self.row_scales ? self.row_scales->owner : nb::none(); });
}

}  // namespace

Matrix Point::matrix() {
    Matrix found = nb::cast<Matrix>(part(jacobian));
    if (found.rows != space().row_box().size() || found.columns != int(x.size()))
        throw std::invalid_argument("the Jacobian has the wrong shape");
    return found;
}

Vector Point::reduced_gradient(const Values &multipliers) {
    Vector reduced(slopes(), slopes() + x.size());
    matrix().add_rows(reduced, -1, entries(multipliers, space().row_box().size()));
    return reduced;
}

void bind_points(nb::module_ &module) {
    bind_layers(module);
    module.def("is_triangle", is_triangle);
    static PyType_Slot slots[] = {{Py_tp_traverse, reinterpret_cast<void *>(traverse_point)}, {0, nullptr}};
    nb::class_<Point> point(module, "Evaluations", nb::type_slots(slots));
    point.def("__init__", [](Point *self, Functions &problem, Values x) { new (self) Point(new_point(nb::find(problem), x, {})); })
        .def("hessian", [](Point &self, double weight, Values rows) { return self.space().hessian_at(self, weight, rows); })
        .def("given_hessian", [](Point &self, double weight, Values rows) {
            return nb::cast<Functions &>(self.layer).given_hessian(self, weight, rows);
        })
        .def("share_objective", [](Point &self, Point &other) { self.parts[objective] = other.part(objective); })
        .def("reduced_gradient", [](Point &self, Values y) { return to_numpy(self.reduced_gradient(y)); });
    attribute<Point>(point, "problem", [](Point &self) { return self.layer; });
    attribute<Point>(point, "whole", [](Point &self) { return self.inner.is_valid() ? self.inner : nb::find(self); });
    attribute<Point>(point, "x", [](Point &self) { return self.x.owner; });
    attribute<Point>(point, "size", [](Point &self) { return self.size; });
    attribute<Point>(point, "objective", [](Point &self) { return self.part(objective); });
    attribute<Point>(point, "gradient", [](Point &self) { return self.part(gradient); });
    attribute<Point>(point, "constraints", [](Point &self) { return self.part(constraints); });
    attribute<Point>(point, "jacobian", [](Point &self) { return self.part(jacobian); });
    attribute<Point>(point, "is_defined", [](Point &self) { return is_defined(self); });

    nb::class_<Iterate, Point> iterate(module, "Iterate", nb::type_slots(slots));
    iterate
        .def("__init__", [](Iterate *self, Form &form, Point &user) {
            const nb::object layer = nb::find(form), inner = nb::find(user);
            const bool is_same = form.is_diagonal && !form.sizes;
            new (self) Iterate(new_point(layer, is_same ? user.x : nb::cast<Values>(layer.attr("from_user")(inner)), inner));
        })
        .def("at_x", Iterate::at_x)
        .def("moved", [](nb::handle self, Values step) {
            const Point &old = *nb::inst_ptr<Iterate>(self);
            const Box &box = old.space().variable_box();
            const double *by = entries(step, box.size());
            return Iterate::at_x(self, {tabulated(box.size(), [&](int i) { return box.advance(i, old.x.data()[i], by[i]); })});
        })
        .def("hessian", [](Iterate &self, Values y, double weight) {
            return self.space().hessian_at(self, weight, {times(y.data(), int(y.size()), {}, -1)});
        }, nb::arg(), nb::arg("weight") = 1.0)
        .def("residual", residual)
        .def("region", region, nb::arg(), nb::arg("values") = nb::none());
    attribute<Iterate>(iterate, "form", [](Iterate &self) { return self.layer; });
    attribute<Iterate>(iterate, "user", [](Iterate &self) { return self.inner; });
    attribute<Iterate>(iterate, "infeasibility", [](Iterate &self) { return self.infeasibility; });
    attribute<Iterate>(iterate, "violation", [](Iterate &self) { return violation(self); });
    attribute<Iterate>(iterate, "rounding", [](Iterate &self) { return rounding(self); });
    attribute<Iterate>(iterate, "is_defined", [](Iterate &self) { return self.infeasibility < infinity && is_defined(self.within()); });
    attribute<Iterate>(iterate, "excess", [](Iterate &self) {
        const double *values = self.values();
        return tabulated(self.space().row_box().size(), [&](int i) { return self.space().row_box().excess(i, values[i]); });
    });
    attribute<Iterate>(iterate, "sizes", [](Iterate &self) {
        const double *x = self.x.data();
        if (!self.sizes.is_valid()) self.sizes = tabulated(int(self.x.size()), [x](int i) { return std::max(1.0, std::abs(x[i])); });
        return self.sizes;
    });
}

}  // namespace pfsqp
