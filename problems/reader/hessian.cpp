// The Hessian of the Lagrangian by edge pushing (Gower and Mello, 2012), on nodes.
//
// From the last node to the first, each adds its terms' Hessians, times its adjoint, to a symmetric
// matrix over all nodes. It then pushes its own row of that matrix on to earlier nodes by the chain
// rule. What remains is over the variables.
#include <deque>
#include <numeric>
#include <queue>

#include "network.h"

namespace nl {
namespace {

struct Budget {
    int64_t products;  // in all
    int64_t entries;   // products that land in the Hessian itself, in both triangles
    bool is_spent() const { return products < 0 || entries < 0; }
};

class Pusher {
public:
    Pusher(const Network &network, Program &program, bool prefers_expanded, Budget budget)
        : network_(network),
          program_(program),
          stage_(program.stages[HESSIAN][SHARED]),
          prefers_expanded_(prefers_expanded),
          budget_(budget),
          collector_(network.size()),
          adjoints_(network.size()),
          rows_(network.size()) {}

    // False if the budget did not suffice.
    bool run() {
        const std::vector<char> curved = find_curved_nodes();
        const auto &outputs = network_.schedule.outputs;
        for (size_t i = 0; i < outputs.size(); ++i)
            if (curved[outputs[i]]) adjoints_.post(outputs[i], {program_.weight(int32_t(i)), ONE});
        for (Node node = network_.size() - 1; !network_.is_variable(node); --node) {
            if (!adjoints_.is_empty(node)) add_terms(node, curved);
            if (!rows_.is_empty(node)) push_row(node);
            if (budget_.is_spent()) return false;
        }
        mirror(add_up_lower_triangle());
        return true;
    }

    bool is_too_dense() const { return budget_.entries < 0; }

private:
    struct Entry {
        Node column;
        Product product;
    };

    // Those with a second derivative in any of their terms or below.
    std::vector<char> find_curved_nodes() const {
        const Terms &terms = network_.terms;
        const Derivatives &direct = network_.direct;
        std::vector<char> curved(network_.size());
        for (Node node = terms.variables; node < network_.size(); ++node) {
            for (int32_t i = terms.of_node[node].begin;
                 i < terms.of_node[node].end && !curved[node]; ++i) {
                const int32_t shape = terms.terms[i].shape;
                curved[node] = shape != LINEAR && !program_.kernels[shape].hessian.empty();
            }
            for (int32_t i = direct.of_node[node].begin;
                 i < direct.of_node[node].end && !curved[node]; ++i)
                curved[node] = curved[direct.edges[i].node];
        }
        return curved;
    }

    void add_terms(Node node, const std::vector<char> &curved) {
        const auto &products = adjoints_.take(node);
        const Slot adjoint = program_.add_sum(stage_, products.data(), products.size());
        const Derivatives &direct = network_.direct;
        for (int32_t i = direct.of_node[node].begin; i < direct.of_node[node].end; ++i)
            if (curved[direct.edges[i].node])
                adjoints_.post(direct.edges[i].node, {adjoint, direct.edges[i].slot});
        const Terms &terms = network_.terms;
        for (int32_t index = terms.of_node[node].begin; index < terms.of_node[node].end; ++index) {
            const Term &term = terms.terms[index];
            if (term.shape == LINEAR) continue;
            const Node *inputs = terms.inputs.data() + term.inputs;
            for (const auto &[first, second, column, _] : program_.kernels[term.shape].hessian) {
                const Product product{adjoint, network_.rows[index][column]};
                if (first == second) add(inputs[first], inputs[first], product);
                else add_both_ways(inputs[first], inputs[second], product);
            }
        }
    }

    void push_row(Node node) {
        for (const auto &[column, product] : rows_.take(node))
            collector_.add(column, product.a, product.b);
        row_.clear();
        collector_.flush(program_, stage_, row_);
        const Derivatives &chosen = goes_expanded(node) ? network_.expanded : network_.direct;
        const Edge *begin = chosen.edges.data() + chosen.of_node[node].begin;
        const Edge *end = chosen.edges.data() + chosen.of_node[node].end;
        const int64_t variables =
            std::count_if(begin, end, [&](Edge edge) { return network_.is_variable(edge.node); });
        if (row_.back().node == node && variables * variables > budget_.entries)
            budget_.entries = -1;
        for (const auto &[column, weight] : row_) {
            for (const Edge *edge = begin; edge != end && !budget_.is_spent(); ++edge) {
                if (column != node) {
                    add_both_ways(edge->node, column, {weight, edge->slot});
                    continue;
                }
                const Slot half_pushed = program_.add_product(stage_, weight, edge->slot);
                for (const Edge *other = begin; other <= edge; ++other)
                    add(edge->node, other->node, {half_pushed, other->slot});
            }
        }
    }

    bool goes_expanded(Node node) const {
        const int32_t size = network_.expanded.of_node[node].size();
        return size && (prefers_expanded_ || size <= network_.direct.of_node[node].size());
    }

    void add_both_ways(Node first, Node second, Product product) {
        add(std::max(first, second), std::min(first, second), product);
        if (first == second) add(first, first, product);
    }

    void add(Node row, Node column, Product product) {
        --budget_.products;
        if (!network_.is_variable(row)) return rows_.post(row, {column, product});
        budget_.entries -= row == column ? 1 : 2;
        landed_.push_back({row, {column, product}});
    }

    Derivatives add_up_lower_triangle() {
        const int32_t n = program_.variables;
        std::vector<int32_t> next(n + 1);
        for (const auto &item : landed_) ++next[item.first + 1];
        std::partial_sum(next.begin(), next.end(), next.begin());
        std::vector<Entry> by_row(landed_.size());
        for (const auto &[row, entry] : landed_) by_row[next[row]++] = entry;
        landed_ = decltype(landed_)();
        Derivatives lower;
        // Growing by copies would touch twice the memory, and fresh pages are most of the cost.
        lower.of_node.reserve(n);
        lower.edges.reserve(by_row.size());
        program_.products.reserve(program_.products.size() + by_row.size());
        program_.sum_starts.reserve(program_.sum_starts.size() + by_row.size());
        for (int32_t row = 0, i = 0; row < n; ++row) {
            for (; i < next[row]; ++i)
                collector_.add(by_row[i].column, by_row[i].product.a, by_row[i].product.b);
            lower.of_node.push_back(collector_.flush(program_, stage_, lower.edges));
        }
        return lower;
    }

    void mirror(const Derivatives &lower) {
        const auto for_each_entry = [&](auto action) {
            for (int32_t row = 0; row < program_.variables; ++row) {
                for (int32_t i = lower.of_node[row].begin; i < lower.of_node[row].end; ++i) {
                    const auto [column, slot] = lower.edges[i];
                    action(row, column, slot);
                    if (column != row) action(column, row, slot);
                }
            }
        };
        Pattern &whole = program_.hessian;
        whole.starts.assign(program_.variables + 1, 0);
        for_each_entry([&](int32_t row, int32_t, Slot) { ++whole.starts[row + 1]; });
        std::partial_sum(whole.starts.begin(), whole.starts.end(), whole.starts.begin());
        whole.columns.resize(whole.starts.back());
        whole.slots.resize(whole.starts.back());
        std::vector<int32_t> next = whole.starts;
        for_each_entry([&](int32_t row, int32_t column, Slot slot) {
            whole.columns[next[row]] = column;
            whole.slots[next[row]++] = slot;
        });
    }

    const Network &network_;
    Program &program_;
    Stage &stage_;
    const bool prefers_expanded_;
    Budget budget_;
    Collector collector_;
    Mailboxes<Product> adjoints_;
    Mailboxes<Entry> rows_;                      // of the lower triangle, for nodes but variables
    std::deque<std::pair<Node, Entry>> landed_;  // and for variables
    std::vector<Edge> row_;
};

}  // namespace

// A shared node can push straight along its expanded derivatives, or to its inputs. The first suits
// a chain that many terms use, and the second a chain that gathers variables. As for the Jacobian,
// both are tried with a growing budget.
void compile_hessian(const Network &network, Program &program) {
    // Without a limit, (Σ xᵢ)² would ask for n² products from a file of size n.
    const int64_t size = network.terms.size;
    const int64_t entries =
        std::min({2'000'000 + 100 * size, 20'000'000 + 20 * size, int64_t(INT32_MAX / 4)});
    const int64_t most = 3 * entries;
    const int32_t sums = program.sum_count();
    std::queue<std::pair<bool, int64_t>> attempts;
    for (bool prefers_expanded : {true, false})
        attempts.emplace(prefers_expanded, 100'000 + 20 * size);
    for (; !attempts.empty(); attempts.pop()) {
        const auto [prefers_expanded, products] = attempts.front();
        Pusher pusher(network, program, prefers_expanded, {std::min(products, most), entries});
        program.has_hessian = pusher.run();
        if (program.has_hessian) return;
        program.keep_sums(sums);
        if (products < most && !pusher.is_too_dense())
            attempts.emplace(prefers_expanded, 4 * products);
    }
}

}  // namespace nl
