// The Python face of the sparse kernel; `_kernel.pyi` documents it.
#include <nanobind/stl/optional.h>
#include <nanobind/stl/pair.h>
#include <nanobind/stl/tuple.h>

#include "../arrays.h"
#include "barrier.h"
#include "dense_factors.h"
#include "kkt.h"
#include "peeling.h"
#include "program.h"
#include "quick_qp.h"
#include "unpivoted_factors.h"

using namespace nanobind::literals;

namespace pfsqp {
namespace {

using Indices = Input<int>;

// The kernel trusts a pattern from here on.
void check_pattern(const Indices &start, const Indices &index, int columns) {
    const int *first = start.data(), rows = int(start.size()) - 1;
    bool is_sound = rows >= 0 && first[0] == 0 && first[rows] == int(index.size()) &&
                    std::is_sorted(first, first + rows + 1);
    for (size_t e = 0; is_sound && e < index.size(); e++)
        is_sound = index.data()[e] >= 0 && index.data()[e] < columns;
    if (!is_sound) throw std::invalid_argument("a sparse matrix's indices are out of range");
}

void check_order(const int *order, int size) {
    std::vector<bool> is_taken(size);
    for (int k = 0; k < size; k++) {
        if (order[k] < 0 || order[k] >= size || is_taken[order[k]])
            throw std::invalid_argument("an order is no permutation");
        is_taken[order[k]] = true;
    }
}

// A position, a direction or a QP's point may have been made for another problem.
void check_sizes(bool are_right) {
    if (!are_right) throw std::invalid_argument("an argument belongs to a problem of another size");
}

void check_position(const Barrier &b, const Position &position) {
    check_sizes(int(position.v.size()) == b.size && int(position.g.size()) == b.size - b.n &&
                int(position.distance.size()) == b.sides());
}

const Direction *fitting(const Barrier &b, const Direction *step) {
    check_sizes(!step || (int(step->v.size()) == b.size && int(step->y.size()) == b.size - b.n &&
                          int(step->z.size()) == b.sides()));
    return step;
}

const QpPoint &fitting(const Program &p, const QpPoint &point) {
    check_sizes(int(point.values.size()) == p.size && int(point.multipliers.size()) == p.size);
    return point;
}

void kkt_from_patterns(Kkt *self, Indices hessian_start, Indices hessian_index,
                       Indices jacobian_start, Indices jacobian_index, int rank) {
    int n = int(hessian_start.size()) - 1, m = int(jacobian_start.size()) - 1;
    if (rank < 0) throw std::invalid_argument("the rank is negative");
    check_pattern(hessian_start, hessian_index, n);
    check_pattern(jacobian_start, jacobian_index, n);
    new (self) Kkt(n, m, rank, hessian_start.data(), hessian_index.data(), jacobian_start.data(),
                   jacobian_index.data());
}

nb::tuple solve(const Kkt &kkt, Values rhs, double tolerance, int most_solves, bool is_noisy,
                nb::callable inverse) {
    Vector solution(kkt.n + kkt.m);
    auto in_place = [&](Vector &v) {
        Values answer = nb::cast<Values>(inverse(to_numpy(v)));
        std::copy_n(entries(answer, kkt.size), kkt.size, v.begin());
    };
    Accuracy accuracy =
        kkt.solve(entries(rhs, kkt.n + kkt.m), tolerance, most_solves, is_noisy, in_place, solution.data());
    return nb::make_tuple(to_numpy(solution), accuracy.stationarity, accuracy.rows, accuracy.solves);
}

template <typename Factors>
nb::class_<Factors> bind_factors(nb::module_ &module, const char *name) {
    return nb::class_<Factors>(module, name)
        .def("factor", [](Factors &self, Values upper) { return self.factor(entries(upper, int(self.kkt.index.size()))); })
        .def("solve", [](const Factors &self, Values rhs) {
            Vector v(entries(rhs, self.kkt.size), rhs.data() + rhs.size());
            self.solve(v);
            return to_numpy(v);
        });
}

void bind_kkt(nb::module_ &module) {
    nb::class_<Kkt>(module, "Kkt")
        .def("__init__", kkt_from_patterns)
        .def_ro("m", &Kkt::m)
        .def_ro("size", &Kkt::size)
        .def("pattern",
             [](const Kkt &kkt) { return nb::make_tuple(to_numpy(kkt.start), to_numpy(kkt.index)); })
        .def("load",
             [](Kkt &kkt, std::optional<Values> hessian, double ridge, Values jacobian) {
                 kkt.load(hessian ? entries(*hessian, kkt.hessian_count) : nullptr, ridge,
                          entries(jacobian, kkt.jacobian_count));
             },
             "hessian"_a.none(), "ridge"_a, "jacobian"_a)
        .def("load_low_rank",
             [](Kkt &kkt, Values vectors, Values signs) {
                 int count = std::min(int(signs.size()), kkt.rank);
                 kkt.load_low_rank(count, entries(vectors, count * kkt.n), signs.data());
             })
        .def("peel",
             [](const Kkt &kkt) {
                 const Peeling found = peel(kkt);
                 return nb::make_tuple(to_numpy(found.order), found.core);
             })
        .def("negatives", &Kkt::negatives)
        .def("scale",
             [](Kkt &kkt, Values diagonal, Values sizes) {
                 kkt.scale(entries(diagonal, kkt.n + kkt.m), entries(sizes, kkt.n));
             })
        .def("assemble",
             [](const Kkt &kkt, double primal, double dual) {
                 return to_numpy(kkt.assemble(primal, dual));
             })
        .def("solve", solve);

    bind_factors<DenseFactors>(module, "DenseFactors").def(nb::init<const Kkt &>(), nb::keep_alive<1, 2>());
    auto analysed = [](UnpivotedFactors *self, const Kkt &kkt, Indices order) {
        check_order(entries(order, kkt.size), kkt.size);
        new (self) UnpivotedFactors(kkt, order.data());
    };
    bind_factors<UnpivotedFactors>(module, "UnpivotedFactors")
        .def("__init__", analysed, nb::keep_alive<1, 2>())
        .def_prop_ro("has_blocks", &UnpivotedFactors::has_blocks);
}

void bind_barrier(nb::module_ &module) {
    using Step = const Direction &;
    nb::class_<Errors>(module, "Errors")
        .def_ro("stationarity", &Errors::stationarity)
        .def_ro("complementarity", &Errors::complementarity)
        .def_ro("worst_stationarity", &Errors::worst_stationarity)
        .def_ro("worst_complementarity", &Errors::worst_complementarity)
        .def_ro("gap", &Errors::gap);
    nb::class_<Direction>(module, "Direction")
        .def_ro("primal_share", &Direction::primal_share)
        .def_ro("dual_share", &Direction::dual_share)
        .def_ro("bound_share", &Direction::bound_share)
        .def_ro("length", &Direction::length)
        .def_ro("reach", &Direction::reach)
        .def_ro("slope", &Direction::slope)
        .def("x", [](const Direction &d) { return to_numpy(d.v.data(), d.v.size() - d.y.size()); })
        .def("y", [](const Direction &d) { return to_numpy(d.y); });
    nb::class_<Position>(module, "Position")
        .def_ro("infeasibility", &Position::infeasibility)
        .def_ro("logarithms", &Position::logarithms)
        .def("x", [](const Position &p) { return to_numpy(p.v.data(), p.v.size() - p.g.size()); })
        .def("g", [](const Position &p) { return to_numpy(p.g); });

    nb::class_<Barrier>(module, "Barrier")
        .def("__init__",
             [](Barrier *self, int n, Values lower, Values upper, Values slop, Values tethers) {
                 int size = int(lower.size());
                 check_sizes(n >= 0 && n <= size);
                 new (self) Barrier(n, size, lower.data(), entries(upper, size), entries(slop, size - n),
                                    entries(tethers, size));
             })
        .def_prop_ro("sides", &Barrier::sides)
        .def_ro("here", &Barrier::here)
        .def("place_variables",
             [](Barrier &b, Values x, double push) { b.place(0, b.n, entries(x, b.n), push); })
        .def("place_slacks",
             [](Barrier &b, Values rows, double push) {
                 b.place(b.n, b.size - b.n, entries(rows, b.size - b.n), push);
                 b.measure(b.here, rows.data(), 1);
             })
        .def("measure",
             [](const Barrier &b, Position &position, Values rows, double closest) {
                 check_position(b, position);
                 b.measure(position, entries(rows, b.size - b.n), closest);
             })
        .def("set_multipliers", &Barrier::set_multipliers)
        .def("set_forces",
             [](Barrier &b, Values reduced, Values y) {
                 b.set_forces(entries(reduced, b.n), entries(y, b.size - b.n));
             })
        .def("errors", &Barrier::errors)
        .def("diagonal",
             [](Barrier &b, double shift, double pull, double rest, double softness, double unit) {
                 return to_numpy(b.diagonal(shift, pull, rest, softness, unit));
             })
        .def("rhs",
             [](const Barrier &b, double mu, const Direction *probe, std::optional<Values> g) {
                 return to_numpy(b.rhs(mu, fitting(b, probe), g ? entries(*g, b.size - b.n) : b.here.g.data()));
             },
             "mu"_a, "probe"_a.none(), "g"_a.none())
        .def("direction",
             [](const Barrier &b, Values solution, double mu, const Direction *probe, double keep,
                double radius) {
                 return b.direction(entries(solution, b.size), mu, fitting(b, probe), keep, radius);
             },
             "solution"_a, "mu"_a, "probe"_a.none(), "keep"_a, "radius"_a)
        .def("forces_along", [](const Barrier &b, Step step) { return b.forces_along(*fitting(b, &step)); })
        .def("gap_after", [](const Barrier &b, Step step) { return b.gap_after(*fitting(b, &step)); })
        .def("moved",
             [](const Barrier &b, Step step, double share, double keep) {
                 return b.moved(*fitting(b, &step), share, keep);
             })
        .def("accept",
             [](Barrier &b, const Position &position, Step step, double dual_share, double mu) {
                 check_position(b, position);
                 b.accept(position, *fitting(b, &step), dual_share, mu);
             })
        .def("active_sides",
             [](const Barrier &b, double unit) { return to_numpy(b.active_sides(unit)); })
        .def("bound_multipliers", [](const Barrier &b) { return to_numpy(b.bound_multipliers()); });
}

Vector stacked(const Kkt &kkt, const Values &variables, const Values &rows) {
    Vector both(kkt.n + kkt.m);
    std::copy_n(entries(rows, kkt.m), kkt.m, std::copy_n(entries(variables, kkt.n), kkt.n, both.begin()));
    return both;
}

void program_from_region(Program *self, Kkt &kkt, Values gradient, Values lower, Values upper,
                         Values row_lower, Values row_upper, bool is_soft) {
    new (self) Program(kkt, entries(gradient, kkt.n), stacked(kkt, lower, row_lower),
                       stacked(kkt, upper, row_upper), is_soft);
}

// The loaded matrices are left scaled.
nb::tuple solve_quickly(Kkt &kkt, UnpivotedFactors &factors, Values gradient, Values lower, Values upper,
                        Values row_lower, Values row_upper, std::optional<Values> y,
                        std::optional<Input<int8_t>> last, std::tuple<double, double, double, int, int> limits) {
    check_sizes(&factors.kkt == &kkt);
    const Program program(kkt, entries(gradient, kkt.n), stacked(kkt, lower, row_lower),
                          stacked(kkt, upper, row_upper), false);
    const QpPoint start = program.at(nullptr, y ? entries(*y, kkt.m) : nullptr);
    Sides sides = last ? program.kept(entries(*last, program.size)) : program.likely_sides(start);
    const auto [regularisation, tolerance, accurate, most_solves, most_rounds] = limits;
    int rounds = 0;
    const auto found = quick_qp(program, kkt, factors, start, std::move(sides),
                                {regularisation, tolerance, accurate, most_solves, most_rounds}, rounds);
    if (!found || (program.breach_at_zero == 0 && !(program.value(found->point) <= program.value(start))))
        return nb::make_tuple(rounds, nb::none());
    return nb::make_tuple(rounds, nb::make_tuple(to_numpy(program.step(found->point)),
                                                 to_numpy(program.row_multipliers(found->point)),
                                                 program.value(found->point), to_numpy(found->sides)));
}

void bind_program(nb::module_ &module) {
    using Held = Input<int8_t>;
    using Point = const QpPoint &;
    module.def("solve_quickly", solve_quickly, "kkt"_a, "factors"_a, "gradient"_a, "lower"_a, "upper"_a,
               "row_lower"_a, "row_upper"_a, "y"_a.none(), "sides"_a.none(), "limits"_a);
    nb::class_<QpPoint>(module, "QpPoint");
    nb::class_<Program>(module, "Program")
        .def("__init__", program_from_region, nb::keep_alive<1, 2>())
        .def_ro("objective_scale", &Program::objective_scale)
        .def_ro("breach_at_zero", &Program::breach_at_zero)
        .def_ro("is_surely_convex", &Program::is_surely_convex)
        .def("row_scale", [](const Program &p) { return to_numpy(p.row_scale); })
        .def("at",
             [](const Program &p, std::optional<Values> step, std::optional<Values> y) {
                 return p.at(step ? entries(*step, p.n) : nullptr, y ? entries(*y, p.size - p.n) : nullptr);
             },
             "step"_a.none(), "y"_a.none())
        .def("answer",
             [](const Program &p, Point point) {
                 fitting(p, point);
                 return nb::make_tuple(to_numpy(p.step(point)), to_numpy(p.row_multipliers(point)), p.value(point));
             })
        .def("errors", [](const Program &p, Point point) { return p.errors(fitting(p, point)); })
        .def("is_disproved",
             [](const Program &p, Point from, Point to) { return p.is_disproved(fitting(p, from), fitting(p, to)); })
        .def("diagonal", [](const Program &p, Held sides) { return to_numpy(p.diagonal(entries(sides, p.size))); })
        .def("onto",
             [](const Program &p, Point start, Held sides) {
                 auto [point, rhs] = p.onto(fitting(p, start), entries(sides, p.size));
                 return nb::make_tuple(std::move(point), to_numpy(rhs));
             })
        .def("moved", [](const Program &p, Point point, Values by) { return p.moved(fitting(p, point), entries(by, p.size)); })
        .def("likely_sides", [](const Program &p, Point point) { return to_numpy(p.likely_sides(fitting(p, point))); })
        .def("kept", [](const Program &p, Held sides) { return to_numpy(p.kept(entries(sides, p.size))); })
        .def("revised", [](const Program &p, Point point, Held sides) {
            return to_numpy(p.revised(fitting(p, point), entries(sides, p.size)));
        });
}

}  // namespace

void bind_sparse(nb::module_ &module) {
    bind_kkt(module);
    bind_barrier(module);
    bind_program(module);
}

}  // namespace pfsqp
