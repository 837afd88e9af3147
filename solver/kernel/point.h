// A point at which a problem's functions are each evaluated at most once.
//
// A problem is seen through layers: the user's `Functions`, perhaps a selection of their variables
// and rows, and a `Form` in other units. A point of one layer holds the matching point of the next.
#pragma once

#include <optional>

#include "box.h"
#include "matrix.h"

namespace pfsqp {

// The order is that of `user_problem.PARTS`.
enum Part { objective, gradient, constraints, jacobian, hessian };

// A box, and the arrays that it was made from.
struct Bounds : Box {
    nb::object lower_array, upper_array;

    Bounds(const Values &low, const Values &high)
        : Box{{low.data(), low.data() + low.size()}, {entries(high, int(low.size())), high.data() + high.size()}},
          lower_array(low.owner), upper_array(high.owner) {}
};

struct Point;

struct Layer {
    nb::object variables, rows;  // `Bounds`

    virtual ~Layer() = default;
    const Box &variable_box() const { return *nb::inst_ptr<Bounds>(variables); }
    const Box &row_box() const { return *nb::inst_ptr<Bounds>(rows); }
    virtual nb::object compute(Part, Point &) = 0;
    virtual nb::object hessian_at(Point &, double objective_weight, const Values &row_weights) = 0;
};

struct Point {
    nb::object layer, inner;  // the second is unset for the user's own functions
    Values x;
    double size = 1;  // max(1, ‖x‖∞)
    double infeasibility = 0;
    nb::object parts[hessian] = {}, sizes = {};

    Layer &space() const { return *nb::inst_ptr<Layer>(layer); }
    Point &within() const { return *nb::inst_ptr<Point>(inner); }
    const nb::object &part(Part which) {
        if (parts[which].is_valid()) return parts[which];
        const nb::object found = space().compute(which, *this);
        return parts[which] = which == gradient || which == constraints ? nb::cast<Values>(found).owner : found;
    }
    double value() { return nb::cast<double>(part(objective)); }
    const double *slopes() { return entries(nb::cast<Values>(part(gradient)), space().variable_box().size()); }
    const double *values() { return entries(nb::cast<Values>(part(constraints)), space().row_box().size()); }
    Matrix matrix();  // the Jacobian
    Vector reduced_gradient(const Values &multipliers);
};

// Infinite if an entry is not finite.
double largest(const double *values, size_t size);

template <typename Entry>
nb::object tabulated(int size, Entry entry) {
    auto [array, values] = new_array<double>(size);
    for (int i = 0; i < size; i++) values[i] = entry(i);
    return array;
}

// The bounds on a step from these values that is no longer than the radius in any entry.
inline std::pair<nb::object, nb::object> steps_from(const Box &box, const double *from, double radius) {
    return {tabulated(box.size(), [&](int i) { return std::max(box.lower[i] - from[i], -radius); }),
            tabulated(box.size(), [&](int i) { return std::min(box.upper[i] - from[i], radius); })};
}

using Factors = std::optional<Values>;  // none stands for ones

// diag(rows)·matrix·diag(columns), with the same pattern.
nb::object scaled(nb::handle matrix, const Factors &rows, const Factors &columns);

// Some rows and columns of a matrix that is evaluated again and again.
class Submatrix {
  public:
    nb::object of(nb::handle matrix, const std::vector<int> &rows, const std::vector<int> &columns);

  private:
    std::vector<int> start_, index_, places_;  // the pattern last seen, and the entries to keep of it
    nb::object layout_;
};

}  // namespace pfsqp
