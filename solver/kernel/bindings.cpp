// The Python face of the kernel; `_kernel.pyi` documents it.
#include <nanobind/stl/tuple.h>

#include "arrays.h"
#include "box.h"
#include "qp.h"

using namespace pfsqp;

namespace {

void rows_from_dense(SparseRows *self, Input<double, 2> dense) {
    auto &matrix = *new (self) SparseRows{int(dense.shape(0)), int(dense.shape(1))};
    const double *entry = dense.data();
    for (int row = 0; row < matrix.rows; row++) {
        for (int column = 0; column < matrix.columns; column++, entry++) {
            if (*entry == 0) continue;
            matrix.index.push_back(column);
            matrix.value.push_back(*entry);
        }
        matrix.start.push_back(int(matrix.index.size()));
    }
}

void rows_from_csr(SparseRows *self, int columns, Input<int> start, Input<int> index, Values value) {
    new (self) SparseRows{int(start.size()) - 1,
                          columns,
                          {start.data(), start.data() + start.size()},
                          {index.data(), index.data() + index.size()},
                          {value.data(), value.data() + value.size()}};
}

template <typename Solve>
nb::tuple solve_in(const SparseRows &rows, Values row_lower, Values row_upper, Values lower,
                   Values upper, const nb::bytes &guess, Solve solve) {
    Constraints constraints(rows, entries(row_lower, rows.rows), entries(row_upper, rows.rows),
                            entries(lower, rows.columns), entries(upper, rows.columns));
    auto *sides = int(guess.size()) == constraints.count ? (const int8_t *)guess.data() : nullptr;
    Solution solution;
    {
        nb::gil_scoped_release released;
        solution = solve(constraints, sides);
    }
    return nb::make_tuple(int(solution.status), to_numpy(solution.step),
                          to_numpy(solution.multipliers), solution.value,
                          nb::bytes(solution.sides.data(), solution.sides.size()));
}

void bind_qp(nb::module_ &module) {
    nb::class_<SparseRows>(module, "SparseRows")
        .def("__init__", rows_from_dense)
        .def("__init__", rows_from_csr);

    module.def("minimize", [](const SparseRows &hessian, Values gradient, const SparseRows &rows,
                              Values row_lower, Values row_upper, Values lower, Values upper,
                              nb::bytes guess, double seconds) {
        if (hessian.rows != rows.columns || hessian.columns != rows.columns)
            throw std::invalid_argument("the Hessian has the wrong shape");
        const double *linear = entries(gradient, rows.columns);
        return solve_in(rows, row_lower, row_upper, lower, upper, guess,
                        [&](Constraints &constraints, const int8_t *sides) {
                            return minimize(hessian, linear, constraints, sides, seconds);
                        });
    });
    module.def("project", [](const SparseRows &rows, Values row_lower, Values row_upper,
                             Values lower, Values upper, nb::bytes guess, double seconds) {
        return solve_in(rows, row_lower, row_upper, lower, upper, guess,
                        [&](Constraints &constraints, const int8_t *sides) {
                            return project(constraints, sides, seconds);
                        });
    });
}

void bind_box(nb::module_ &module) {
    nb::class_<Box>(module, "Box")
        .def("__init__",
             [](Box *self, Values lower, Values upper) {
                 int size = int(lower.size());
                 new (self) Box{{lower.data(), lower.data() + size},
                                {entries(upper, size), upper.data() + size}};
             })
        .def("distance", [](const Box &box, Values v) { return box.distance(entries(v, box.size())); })
        .def("violation", [](const Box &box, Values v) { return box.violation(entries(v, box.size())); })
        .def("misfit",
             [](const Box &box, Values v, Values multipliers) {
                 return box.misfit(entries(v, box.size()), entries(multipliers, box.size()));
             })
        .def("advance",
             [](const Box &box, Values x, Values step) {
                 return to_numpy(box.advance(entries(x, box.size()), entries(step, box.size())));
             })
        .def("steps_from", [](const Box &box, Values x, double radius) {
            auto [below, above] = box.steps_from(entries(x, box.size()), radius);
            return nb::make_tuple(to_numpy(below), to_numpy(above));
        });

    module.def("max_norm", [](nb::ndarray<const double, nb::c_contig, nb::device::cpu> array) {
        double largest = 0, zero_unless_undefined = 0;
        for (size_t i = 0; i < array.size(); i++) {
            largest = std::max(largest, std::abs(array.data()[i]));
            zero_unless_undefined += 0 * array.data()[i];
        }
        return zero_unless_undefined == 0 ? largest : infinity;
    });
}

}  // namespace

NB_MODULE(_kernel, module) {
    bind_qp(module);
    bind_box(module);
    bind_sparse(module);
}
