// What an order of elimination says of the factor L, before any values are known.
#pragma once

#include <utility>

#include "kkt.h"

namespace pfsqp {

// A triangle's entries, row by row.
struct ByRows {
    std::vector<int> start;
    std::vector<std::pair<int, int>> entries;  // a column, and where its value is stored

    template <typename Walk> void fill(int size, Walk walk) {
        start.assign(size + 2, 0);
        walk([&](int row, int, int) { start.at(row + 2)++; });
        for (int k = 1; k < size + 2; k++) start[k] += start[k - 1];
        entries.resize(start.back());
        walk([&](int row, int column, int place) { entries[start[row + 1]++] = {column, place}; });
    }
};

struct Elimination {
    const int size;
    std::vector<int> order;
    ByRows given;                     // the matrix's lower triangle, in that order
    std::vector<int> parent, counts;  // in the elimination tree; and of each column's entries below the diagonal
    double entries = 0, operations = 0;

    Elimination(const Kkt &kkt, std::vector<int> order)
        : size(kkt.size), order(std::move(order)), parent(size, -1), counts(size) {
        std::vector<int> place(size);
        for (int k = 0; k < size; k++) place.at(this->order[k]) = k;
        given.fill(size, [&](auto add) {
            for (int j = 0; j < size; j++)
                for (int e = kkt.start[j], a = place[j]; e < kkt.start[j + 1]; e++)
                    add(std::max(a, place[kkt.index[e]]), std::min(a, place[kkt.index[e]]), e);
        });
        walk([&](int row, int column) {
            if (parent[column] < 0) parent[column] = row;
            counts[column]++;
        });
        for (double count : counts) entries += count, operations += count * count;
    }

    // Calls visit(row, column) for L's entries, row by row. They lie on the tree's ways up from the given ones.
    template <typename Visit> void walk(Visit visit) const {
        std::vector<int> seen_by(size);
        for (int k = 0; k < size; k++) {
            seen_by[k] = k;
            for (int e = given.start[k]; e < given.start[k + 1]; e++)
                for (int j = given.entries[e].first; seen_by[j] != k; j = parent[j]) seen_by[j] = k, visit(k, j);
        }
    }

    // An order with the same fill, in which each unknown comes straight after all that lie below it.
    std::vector<int> postorder() const {
        std::vector<int> weight(size, 1), next(size), reordered(size);
        for (int j = 0; j < size; j++)
            if (parent[j] >= 0) weight[parent[j]] += weight[j];
        for (int j = size - 1, end = size; j >= 0; j--) {
            int &last = parent[j] < 0 ? end : next[parent[j]];
            reordered[next[j] = last - 1] = order[j];
            last -= weight[j];
        }
        return reordered;
    }
};

}  // namespace pfsqp
