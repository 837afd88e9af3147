// The chain rule from nodes to x.
//
// Neither forward nor reverse mode is linear on every chain of defined variables, so they are
// mixed. A node with one user is passed through in reverse. A shared node gets its own derivatives
// once, forward, and its users take those over if they are few. If they are many, each output
// passes through it in reverse.
#include <queue>

#include "errors.h"
#include "network.h"

namespace nl {
namespace {

constexpr int32_t FEW = 64;
// A node with so many inputs counts as shared, since the Hessian gains if their derivatives merge.
constexpr int32_t BROAD = 8;

// Returns whether the rows are linear.
bool find_direct_derivatives(Network &network, Program &program) {
    const Terms &terms = network.terms;
    Derivatives &direct = network.direct;
    direct.of_node.resize(network.size());
    direct.edges.reserve(terms.inputs.size());
    Collector collector(network.size());
    std::vector<char> is_linear(network.size(), true);
    for (const auto &[part, nodes] : network.schedule.layers) {
        for (Node node = nodes.begin; node < nodes.end; ++node) {
            for (int32_t index = terms.of_node[node].begin; index < terms.of_node[node].end;
                 ++index) {
                const Term &term = terms.terms[index];
                const auto add = [&](int32_t input, int32_t column) {
                    const Node from = terms.inputs[term.inputs + input];
                    collector.add(from, network.rows[index][column], ONE);
                    is_linear[node] &= is_linear[from];
                };
                if (term.shape != LINEAR) {
                    const Kernel &kernel = program.kernels[term.shape];
                    is_linear[node] &= kernel.has_fixed_gradient;
                    for (const Partial &partial : kernel.gradient)
                        add(partial.first, partial.column);
                } else if (terms.inputs_of({index, index + 1}).size()) {
                    add(0, 0);
                }
            }
            direct.of_node[node] =
                collector.flush(program, program.stages[GRADIENT][part], direct.edges);
        }
    }
    const auto &outputs = network.schedule.outputs;
    return std::all_of(outputs.begin() + 1, outputs.end(),
                       [&](Node row) { return is_linear[row]; });
}

class Expander {
public:
    Expander(Network &network, Program &program, int32_t few, int64_t budget)
        : network_(network),
          direct_(network.direct),
          expanded_(network.expanded),
          program_(program),
          few_(few),
          budget_(budget),
          users_(network.size()),
          collector_(network.size()),
          adjoints_(network.size()) {
        for (const Edge &edge : direct_.edges) ++users_[edge.node];
        for (Node node = network.terms.variables; node < network.size(); ++node)
            if (users_[node] && direct_.of_node[node].size() >= BROAD) ++users_[node];
        for (Node output : network.schedule.outputs) users_[output] = OUTPUT;
        expanded_.of_node.assign(network.size(), {});
        expanded_.edges.clear();
        expanded_.edges.reserve(direct_.edges.size());
    }

    // False if it would take more products than the budget.
    bool run() {
        for (const auto &[part, nodes] : network_.schedule.layers) {
            stage_ = &program_.stages[GRADIENT][part];
            for (Node node = nodes.begin; node < nodes.end; ++node) {
                if (users_[node] == OUTPUT || users_[node] > 1) expand(node);
                if (budget_ < 0) return false;
            }
        }
        return true;
    }

private:
    static constexpr int32_t OUTPUT = -1;

    void expand(Node root) {
        const Range own = direct_.of_node[root];
        const auto edges = direct_.edges.begin();
        if (!own.size() || network_.is_variable(edges[own.end - 1].node)) {
            const auto first = int32_t(expanded_.edges.size());
            expanded_.edges.insert(expanded_.edges.end(), edges + own.begin, edges + own.end);
            expanded_.of_node[root] = {first, first + own.size()};
            return;
        }
        down_to_x_ = users_[root] == OUTPUT;
        for (private_.push_back({root, ONE}); !private_.empty() && budget_ >= 0;) {
            const auto [node, factor] = private_.back();
            private_.pop_back();
            for (int32_t i = direct_.of_node[node].begin; i < direct_.of_node[node].end; ++i)
                follow(factor, edges[i]);
        }
        while (!wide_.empty() && budget_ >= 0) {
            const Node node = wide_.top();
            wide_.pop();
            const auto &products = adjoints_.take(node);
            take_over(node, program_.add_sum(*stage_, products.data(), products.size()));
        }
        expanded_.of_node[root] = collector_.flush(program_, *stage_, expanded_.edges);
    }

    void follow(Slot factor, Edge edge) {
        if (network_.is_variable(edge.node) || expanded_.of_node[edge.node].size() > few_)
            return add(edge.node, factor, edge.slot);
        const Slot product = program_.add_product(*stage_, factor, edge.slot);
        if (users_[edge.node] == 1) private_.push_back({edge.node, product});
        else take_over(edge.node, product);
    }

    void take_over(Node shared, Slot factor) {
        for (int32_t i = expanded_.of_node[shared].begin; i < expanded_.of_node[shared].end; ++i)
            add(expanded_.edges[i].node, factor, expanded_.edges[i].slot);
    }

    void add(Node node, Slot a, Slot b) {
        --budget_;
        if (!down_to_x_ || network_.is_variable(node)) return collector_.add(node, a, b);
        if (adjoints_.is_empty(node)) wide_.push(node);
        adjoints_.post(node, {a, b});
    }

    const Network &network_;
    const Derivatives &direct_;
    Derivatives &expanded_;
    Program &program_;
    const int32_t few_;
    int64_t budget_;
    std::vector<int32_t> users_;
    Stage *stage_ = nullptr;

    // Of the node being expanded.
    bool down_to_x_ = false;
    Collector collector_;
    std::vector<Edge> private_;
    std::priority_queue<Node> wide_;
    Mailboxes<Product> adjoints_;
};

// Many outputs on one wide chain are better served by forward mode alone. Trying both ways with a
// growing budget costs a few times the better one.
void expand(Network &network, Program &program) {
    const int32_t sums = program.sum_count();
    const auto edges = int64_t(network.direct.edges.size());
    const int64_t most = std::min<int64_t>(100'000'000 + 2 * FEW * edges, INT32_MAX / 2);
    for (int64_t budget = 100'000 + FEW * edges / 2;; budget *= 4) {
        for (int32_t few : {FEW, INT32_MAX}) {
            if (Expander(network, program, few, std::min(budget, most)).run()) return;
            program.keep_sums(sums);
        }
        if (budget >= most)
            throw ProblemError("the Jacobian is too dense: it takes over " + std::to_string(most) +
                               " products");
    }
}

}  // namespace

void compile_jacobian(Network &network, Program &program) {
    program.has_linear_rows = find_direct_derivatives(network, program);
    expand(network, program);
    Pattern *pattern = &program.gradient;
    for (Node output : network.schedule.outputs) {
        const Range row = network.expanded.of_node[output];
        for (int32_t i = row.begin; i < row.end; ++i) {
            pattern->columns.push_back(network.expanded.edges[i].node);
            pattern->slots.push_back(network.expanded.edges[i].slot);
        }
        pattern->starts.push_back(int32_t(pattern->columns.size()));
        pattern = &program.jacobian;
    }
}

}  // namespace nl
