#include "working_set.h"

#include "pause.h"

namespace pfsqp {

WorkingSet::WorkingSet(const Constraints &constraints)
    : side(constraints.count, 0), free(constraints.n), constraints(constraints), n(constraints.n),
      stride(lanes * (n / lanes + 1)), storage(new double[size_t(3) * n * stride + lanes]), q(n), l(n),
      r(n), normal(n), reflected(n) {
    members.reserve(n);
    double *aligned = storage.get() + (lanes - uintptr_t(storage.get()) / sizeof(double) % lanes);
    for (int j = 0; j < n; j++) {
        q[j] = aligned + size_t(j) * stride;
        l[j] = q[j] + size_t(n) * stride;
        r[j] = l[j] + size_t(n) * stride;
        std::fill_n(q[j], n, 0.0);
        q[j][j] = 1;
    }
}

void WorkingSet::transform(int k, Vector &coordinates) const {
    for (int j = 0; j < n; j++) coordinates[j] = constraints.at(k, q[j]);
}

bool WorkingSet::add(int k, int new_side, double threshold) {
    Pauses::spent(double(n) * n);
    transform(k, normal);
    if (!(dot(normal.data(), normal.data(), free) > threshold * threshold)) return false;
    if (max_norm(normal.data(), curved) > 0) {
        gather_in_last_curved(normal);
        curved--;
    }
    int gathered = gather_in_one_column(normal);
    free--;
    std::swap(q[gathered], q[free]);
    std::swap(normal[gathered], normal[free]);
    for (int j = 0; j <= size(); j++) l[size()][j] = normal[n - 1 - j];
    members.push_back(k);
    side[k] = int8_t(new_side);
    return true;
}

// Rotates neighbouring columns of Z_R, and after each rotation makes R triangular again.
VECTORISED
void WorkingSet::gather_in_last_curved(Vector &coordinates) {
    for (int j = 0; j + 1 < curved; j++) {
        if (coordinates[j] == 0) continue;
        Rotation columns(coordinates[j + 1], coordinates[j]);
        coordinates[j + 1] = columns.length;
        coordinates[j] = 0;
        r[j][j + 1] = 0;
        if (columns.cosine == 0) {
            std::swap(q[j], q[j + 1]);
            std::swap(r[j], r[j + 1]);
            coordinates[j + 1] *= columns.sine;
        } else {
            columns.apply(q[j + 1], q[j], n);
            columns.apply(r[j + 1], r[j], j + 2);
        }
        Rotation rows(r[j][j], r[j][j + 1]);
        for (int i = j; i < curved; i++) rows.apply(r[i][j], r[i][j + 1]);
    }
}

// Reflects Z_A on to the column of the largest coordinate. Columns with a zero coordinate stay
// untouched, which keeps Z sparse for sparse rows.
VECTORISED
int WorkingSet::gather_in_one_column(Vector &coordinates) {
    int pivot = curved, nonzeros = 0;
    for (int j = curved; j < free; j++) {
        if (std::abs(coordinates[j]) > std::abs(coordinates[pivot])) pivot = j;
        nonzeros += coordinates[j] != 0;
    }
    if (nonzeros <= 1) return pivot;
    double largest = coordinates[pivot];
    for (int j = curved; j < free; j++) coordinates[j] /= largest;
    double length = std::sqrt(dot(&coordinates[curved], &coordinates[curved], free - curved));
    coordinates[pivot] += length;
    std::fill(reflected.begin(), reflected.end(), 0.0);
    for (int j = curved; j < free; j++) add_multiple(reflected.data(), coordinates[j], q[j], n);
    double factor = -1 / (length * coordinates[pivot]);
    for (int j = curved; j < free; j++) {
        add_multiple(q[j], factor * coordinates[j], reflected.data(), n);
        coordinates[j] = 0;
    }
    coordinates[pivot] = -length * largest;
    return pivot;
}

void WorkingSet::lead_with(Vector &coordinates) {
    std::swap(q[gather_in_one_column(coordinates)], q[curved]);
}

VECTORISED
void WorkingSet::remove(int position) {
    side[members[position]] = 0;
    std::rotate(l.begin() + position, l.begin() + position + 1, l.begin() + size());
    members.erase(members.begin() + position);
    for (int j = position; j < size(); j++) {
        double *&left = q[n - 1 - j], *&right = q[n - 2 - j];
        if (l[j][j] == 0) {
            std::swap(left, right);
            for (int i = j; i < size(); i++) std::swap(l[i][j], l[i][j + 1]);
        } else {
            Rotation rotation(l[j][j], l[j][j + 1]);
            rotation.apply(left, right, n);
            for (int i = j; i < size(); i++) rotation.apply(l[i][j], l[i][j + 1]);
        }
    }
    free++;
}

void WorkingSet::shortest_step(Vector &step) const {
    Vector along(size());
    std::fill(step.begin(), step.end(), 0.0);
    for (int i = 0; i < size(); i++) {
        double bound = constraints.bound(members[i], side[members[i]]);
        along[i] = (bound - dot(l[i], along.data(), i)) / l[i][i];
        add_multiple(step.data(), along[i], q[n - 1 - i], n);
    }
}

VECTORISED
void WorkingSet::weights_of(const Vector &vector, Vector &weights) const {
    Vector coordinates(n);
    for (int j = free; j < n; j++) coordinates[j] = dot(q[j], vector.data(), n);
    weights_from_coordinates(coordinates, weights);
}

VECTORISED
void WorkingSet::weights_from_coordinates(const Vector &coordinates, Vector &weights) const {
    weights.assign(coordinates.rbegin(), coordinates.rbegin() + size());
    for (int i = size() - 1; i >= 0; i--) {
        weights[i] /= l[i][i];
        add_multiple(weights.data(), -weights[i], l[i], i);
    }
}

VECTORISED
void WorkingSet::solve_transposed(double *v) const {
    int first = 0;
    while (first < curved && v[first] == 0) first++;
    for (int j = first; j < curved; j++)
        v[j] = (v[j] - dot(r[j] + first, v + first, j - first)) / r[j][j];
}

VECTORISED
void WorkingSet::solve(double *v) const {
    for (int j = curved - 1; j >= 0; j--) {
        v[j] /= r[j][j];
        add_multiple(v, -v[j], r[j], j);
    }
}

void WorkingSet::extend(const Vector &above_diagonal, double diagonal) {
    std::copy_n(above_diagonal.data(), curved, r[curved]);
    r[curved][curved] = diagonal;
    curved++;
}

}  // namespace pfsqp
