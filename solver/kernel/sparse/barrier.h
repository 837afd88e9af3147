// The vector work of a primal-dual interior iteration.
//
// v is x, then a slack for each row; g = c(x) − slacks. Each finite bound of a v that is not fixed
// is a side, with a distance d > 0 and a multiplier z > 0. The barrier function is
// φ = f + μ·logarithms, and the Lagrangian is f − yᵀg − zᵀd.
#pragma once

#include "../vectors.h"

namespace pfsqp {

struct Errors {
    double stationarity, complementarity;  // Euclidean norms; the products d·z are less μ
    double worst_stationarity, worst_complementarity;
    double gap;  // Σ d·z
};

struct Direction {
    Vector v, z, y;
    double bound_share, dual_share;   // the longest steps that keep enough of each d and z
    double primal_share;              // the first, or less if the radius ends sooner
    double length, reach;             // of x's part, in the max norm; and over each max(1, |x|)
    double slope;                     // of the logarithms
};

// v after a step.
struct Position {
    Vector v, distance, g;
    double infeasibility, logarithms;
};

class Barrier {
  public:
    Barrier(int n, int size, const double *lower, const double *upper, const double *slop,
            const double *tethers);

    const int n, size;
    Position here;
    Vector z;
    int sides() const { return int(owner_.size()); }

    // Moves v[first:first + count] to these values, at least `push` inside its bounds, relatively.
    void place(int first, int count, const double *values, double push);
    // Completes a position with the rows' values there.
    void measure(Position &position, const double *rows, double closest) const;

    void set_multipliers(double mu, double greatest);
    // `reduced` is ∇f − Jᵀy.
    void set_forces(const double *reduced, const double *y);
    Errors errors(double mu) const;

    // The KKT system's diagonal and right-hand side, with shift + pull/s² + rest/s added to the
    // curvature of each x of size s.
    Vector diagonal(double shift, double pull, double rest, double softness, double unit);
    Vector rhs(double mu, const Direction *probe, const double *g) const;
    Direction direction(const double *solution, double mu, const Direction *probe,
                        double keep, double radius) const;
    double forces_along(const Direction &step) const { return dot(force_.data(), step.v.data(), size); }
    double gap_after(const Direction &direction) const;

    // A v that would keep less than `keep` of a distance stops there.
    Position moved(const Direction &direction, double share, double keep) const;
    void accept(const Position &position, const Direction &direction, double dual_share, double mu);

    // +1 or −1 where v's lower or upper side looks active: z, in this unit, outweighs d.
    std::vector<int8_t> active_sides(double unit) const;
    Vector bound_multipliers() const;

  private:
    double target(int side, double mu, const Direction *probe) const;
    Vector barrier_gradient(double mu, const Direction *probe) const;
    double tether(int side) const;
    double size_of(int i) const { return std::max(1.0, std::abs(here.v[i])); }
    bool is_fixed(int i) const { return lower_[i] == upper_[i]; }

    Vector lower_, upper_, slop_;
    // A lone side's logarithm would push v away for ever. The term 2·log(1 + d/this) turns it back
    // here, and is too weak to hold back an f that is truly unbounded.
    Vector tethers_;
    std::vector<int> owner_;  // each side's place in v
    Vector sign_, bound_;     // d = sign·(v − bound)
    std::vector<bool> is_lone_;  // the only side of its v
    std::vector<int> first_side_;
    Vector force_, curvature_;
};

}  // namespace pfsqp
