// Containers for products that are to be added up.
#pragma once

#include <algorithm>
#include <utility>

#include "program.h"

namespace nl {

// A derivative in a node, and the slot that holds it.
struct Edge {
    Node node;
    Slot slot;
};

// Products by node. Its work is in proportion to the products, whatever the number of nodes.
class Collector {
public:
    explicit Collector(size_t nodes) : counts_(nodes) {}

    void add(Node node, Slot a, Slot b) {
        if (!counts_[node]++) nodes_.push_back(node);
        items_.push_back({node, {a, b}});
    }

    // Appends one sum for each node, in the nodes' order, and starts afresh.
    Range flush(Program &program, Stage &stage, std::vector<Edge> &edges) {
        if (!std::is_sorted(nodes_.begin(), nodes_.end())) sort_nodes();
        int32_t start = 0;
        for (Node node : nodes_) start += std::exchange(counts_[node], start);
        if (sorted_.size() < items_.size()) sorted_.resize(items_.size());
        for (const auto &[node, product] : items_) sorted_[counts_[node]++] = product;
        const auto first = int32_t(edges.size());
        start = 0;
        for (Node node : nodes_) {
            const int32_t end = std::exchange(counts_[node], 0);
            edges.push_back({node, program.add_sum(stage, &sorted_[start], end - start)});
            start = end;
        }
        nodes_.clear();
        items_.clear();
        return {first, int32_t(edges.size())};
    }

private:
    // Nodes that lie close together, as in a dense row, are faster read off their counts.
    void sort_nodes() {
        constexpr size_t WIDEST_MEAN_GAP = 8;
        const auto [least, greatest] = std::minmax_element(nodes_.begin(), nodes_.end());
        const Node first = *least, last = *greatest;
        if (size_t(last - first) > WIDEST_MEAN_GAP * nodes_.size())
            return std::sort(nodes_.begin(), nodes_.end());
        nodes_.clear();
        for (Node node = first; node <= last; ++node)
            if (counts_[node]) nodes_.push_back(node);
    }

    std::vector<int32_t> counts_;
    std::vector<Node> nodes_;
    std::vector<std::pair<Node, Product>> items_;
    std::vector<Product> sorted_;
};

// A list of items for each node, which wait until the node's turn comes.
template <typename Item>
class Mailboxes {
public:
    explicit Mailboxes(size_t nodes) : heads_(nodes, NONE) {}

    bool is_empty(Node node) const { return heads_[node] == NONE; }

    void post(Node node, const Item &item) {
        int32_t &head = heads_[node];
        if (head == NONE || bundles_[head].count == BUNDLE) {
            if (free_ == NONE) {
                free_ = int32_t(bundles_.size());
                bundles_.emplace_back();
            }
            const int32_t at = std::exchange(free_, bundles_[free_].next);
            bundles_[at].next = std::exchange(head, at);
        }
        Bundle &bundle = bundles_[head];
        bundle.items[bundle.count++] = item;
    }

    // Empties the list. The result lasts until the next call.
    const std::vector<Item> &take(Node node) {
        taken_.clear();
        for (int32_t at = std::exchange(heads_[node], NONE); at != NONE;) {
            Bundle &bundle = bundles_[at];
            while (bundle.count) taken_.push_back(bundle.items[--bundle.count]);
            at = std::exchange(bundle.next, std::exchange(free_, at));
        }
        return taken_;
    }

private:
    // Items are linked a few at a time, since following a link often misses the cache.
    static constexpr int32_t NONE = -1, BUNDLE = 56 / sizeof(Item);
    struct Bundle {
        int32_t count = 0, next = NONE;
        Item items[BUNDLE];
    };
    std::vector<int32_t> heads_;
    std::vector<Bundle> bundles_;
    std::vector<Item> taken_;
    int32_t free_ = NONE;
};

}  // namespace nl
