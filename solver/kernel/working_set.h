// The working set with its updated factors, after Gill, Murray, Saunders and Wright.
//
// Q = [Z_R Z_A Y] is orthogonal. The working normals are L·Yᵀ with L lower triangular (Y is
// stored from Q's last column backwards), so Z = [Z_R Z_A] spans their null space. On Z_R the
// Hessian is positive definite, with Z_Rᵀ·H·Z_R = RᵀR. Z_A holds the directions not yet in R.
#pragma once

#include <cstdint>
#include <memory>

#include "constraints.h"

namespace pfsqp {

class WorkingSet {
  public:
    // A unit normal with less than this outside the working normals' span depends on them.
    static constexpr double independence = 1e-10;

    std::vector<int> members;
    std::vector<int8_t> side;  // of each constraint: +1, −1, or 0 outside the set
    int free;                  // columns of Z
    int curved = 0;            // columns of Z_R

    explicit WorkingSet(const Constraints &constraints);

    int size() const { return int(members.size()); }
    const double *column(int j) const { return q[j]; }

    // Qᵀ·normal of constraint k.
    void transform(int k, Vector &coordinates) const;
    // False, with nothing changed, if the normal depends on the members'.
    bool add(int k, int side, double threshold = independence);
    // The freed direction becomes the last column of Z_A.
    void remove(int position);

    // The shortest step that puts every member on its bound.
    void shortest_step(Vector &step) const;
    // The members' weights in the part of a vector that their normals span.
    void weights_of(const Vector &vector, Vector &weights) const;
    void weights_from_coordinates(const Vector &coordinates, Vector &weights) const;

    // Turns Z_A so that its first column is along Z_A·coordinates[curved..free).
    void lead_with(Vector &coordinates);
    void swap_columns(int a, int b) { std::swap(q[a], q[b]); }

    // Solves Rᵀ·v = v, and R·v = v.
    void solve_transposed(double *v) const;
    void solve(double *v) const;
    // Takes Z_A's first column into Z_R, given R's new column.
    void extend(const Vector &above_diagonal, double diagonal);

  private:
    const Constraints &constraints;
    int n, stride;
    std::unique_ptr<double[]> storage;
    std::vector<double *> q, l, r;  // columns of Q, rows of L, columns of R
    Vector normal, reflected;

    void gather_in_last_curved(Vector &coordinates);
    int gather_in_one_column(Vector &coordinates);
};

}  // namespace pfsqp
