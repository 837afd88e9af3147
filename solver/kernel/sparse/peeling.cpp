#include "peeling.h"

namespace pfsqp {
namespace {

constexpr size_t most_neighbours = 48;
constexpr size_t hub = 4 * most_neighbours;  // from here on an unknown's neighbours are not followed

}  // namespace

Peeling peel(const Kkt &kkt) {
    std::vector<std::vector<int>> neighbours(kkt.size);
    for (auto &list : neighbours) list.reserve(8);
    for (int j = 0; j < kkt.size; j++)
        for (int e = kkt.start[j]; e < kkt.start[j + 1] - 1; e++) {
            int i = kkt.index[e];
            if (neighbours[i].size() < hub) neighbours[i].push_back(j);
            if (neighbours[j].size() < hub) neighbours[j].push_back(i);
        }
    std::vector<int> order, left(kkt.size), kept, seen_by(kkt.size, -1);
    for (int j = 0; j < kkt.size; j++) left[j] = j;
    int visit = 0;
    auto eliminate = [&](int j) {
        order.push_back(j);
        for (int i : neighbours[j]) {
            auto &list = neighbours[i];
            if (list.size() >= hub) continue;
            seen_by[i] = ++visit;
            list.erase(std::find(list.begin(), list.end(), j));
            for (int k : list) seen_by[k] = visit;
            for (int k : neighbours[j])
                if (seen_by[k] != visit) list.push_back(k);
        }
    };
    for (size_t limit = 1; limit <= most_neighbours; limit += 1 + limit / 4) {
        kept.clear();
        for (int j : left)
            if (neighbours[j].size() <= limit) eliminate(j);
            else kept.push_back(j);
        left.swap(kept);
    }
    auto has_fewer = [&](int i, int j) { return neighbours[i].size() < neighbours[j].size(); };
    std::stable_sort(left.begin(), left.end(), has_fewer);
    order.insert(order.end(), left.begin(), left.end());
    return {std::move(order), int(left.size())};
}

}  // namespace pfsqp
