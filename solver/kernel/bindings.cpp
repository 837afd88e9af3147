// The Python face of the kernel; `_kernel.pyi` documents it.
#include <nanobind/stl/optional.h>
#include <nanobind/stl/tuple.h>

#define PFSQP_IMPORTS_NUMPY
#include "matrix.h"
#include "pause.h"
#include "point.h"
#include "qp.h"

using namespace pfsqp;

namespace {

// Other threads run during a QP of this many variables. For a smaller one it would cost too much.
constexpr int long_enough_to_yield = 16;

constexpr double grace = 0.05;  // seconds past the time limit, in which a QP may end in good order

// False if it ran out of time. Raises what a signal's handler does.
template <typename Work>
bool finishes(int variables, double seconds, Work work) {
    struct OutOfTime {};
    const Budget clock(0, seconds + grace);
    const Pauses pauses([&clock] {
        if (clock.seconds_left() < 0) throw OutOfTime();
        nb::gil_scoped_acquire held;
        if (PyErr_CheckSignals() < 0) throw nb::python_error();
    });
    std::optional<nb::gil_scoped_release> released;
    if (variables >= long_enough_to_yield) released.emplace();
    try {
        work();
    } catch (const OutOfTime &) {
        return false;
    }
    return true;
}

// The Jacobian, the rows' bounds and the step's, as in `qp.Region`.
using Region = std::tuple<Matrix, Values, Values, Values, Values>;

template <typename Solve>
nb::tuple solve_in(const Region &region, const std::optional<nb::bytes> &guess, double seconds, Solve solve) {
    const auto &[jacobian, row_lower, row_upper, lower, upper] = region;
    SparseRows rows = jacobian.nonzeros();
    Constraints constraints(rows, entries(row_lower, rows.rows), entries(row_upper, rows.rows),
                            entries(lower, rows.columns), entries(upper, rows.columns));
    auto *sides = guess && int(guess->size()) == constraints.count ? (const int8_t *)guess->data() : nullptr;
    Solution solution;
    if (!finishes(rows.columns, seconds, [&] { solution = solve(constraints, sides); }))
        solution = {Status::failed, Vector(rows.columns), Vector(rows.rows), {}};
    return nb::make_tuple(int(solution.status), to_numpy(solution.step),
                          to_numpy(solution.multipliers), solution.value,
                          nb::bytes(solution.sides.data(), solution.sides.size()), solution.is_regular);
}

SparseRows square(const Matrix &matrix, const Region &region) {
    if (matrix.rows != std::get<0>(region).columns || matrix.columns != matrix.rows)
        throw std::invalid_argument("the Hessian has the wrong shape");
    return matrix.nonzeros();
}

void bind_qp(nb::module_ &module) {
    module.def("minimize", [](Matrix hessian, Values gradient, Region region, std::optional<nb::bytes> guess, double seconds) {
        const SparseRows quadratic = square(hessian, region);
        const double *linear = entries(gradient, hessian.rows);
        return solve_in(region, guess, seconds, [&](Constraints &constraints, const int8_t *sides) {
            return minimize(quadratic, linear, constraints, sides, seconds);
        });
    });
    module.def("project", [](Region region, std::optional<nb::bytes> guess, double seconds) {
        return solve_in(region, guess, seconds, [&](Constraints &constraints, const int8_t *sides) {
            return project(constraints, sides, seconds);
        });
    });
    module.def("least_violation", [](Region region, Matrix curvature, double damping, double seconds) {
        const auto &[matrix, row_lower, row_upper, lower, upper] = region;
        entries(row_lower, matrix.rows), entries(lower, matrix.columns);
        const Bounds rows(row_lower, row_upper), steps(lower, upper);
        const SparseRows jacobian = matrix.nonzeros(), bends = square(curvature, region);
        Fit fit{Vector(steps.size()), Vector(rows.size()), 0, 1};
        finishes(steps.size(), seconds, [&] { fit = least_violation(jacobian, rows, steps, bends, damping, seconds); });
        return nb::make_tuple(to_numpy(fit.step), to_numpy(fit.multipliers), fit.value, fit.qps);
    });
}

}  // namespace

NB_MODULE(_kernel, module) {
    if (PyArray_ImportNumPyAPI() < 0) throw nb::python_error();
    nb::set_leak_warnings(false);  // a traceback that outlives the interpreter is no leak
    bind_qp(module);
    bind_buffered(module);
    bind_lazy(module);
    bind_matrices(module);
    bind_measures(module);
    bind_points(module);
    bind_presolve(module);
    bind_sparse(module);
}
