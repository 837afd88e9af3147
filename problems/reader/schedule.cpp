#include "schedule.h"

#include <algorithm>
#include <numeric>

namespace nl {
namespace {

constexpr int32_t UNUSED = -1;

// The nodes that the outputs need, each after its inputs, and for each node its longest path to x.
std::vector<Node> walk_from_outputs(const Terms &terms, std::vector<int32_t> &depths) {
    depths.assign(terms.of_node.size(), UNUSED);
    std::fill_n(depths.begin(), terms.variables, 0);
    std::vector<Node> finished;
    std::vector<std::pair<Node, Range>> path;  // with the inputs still to visit
    const auto enter = [&](Node node) {
        depths[node] = 1;
        path.emplace_back(node, terms.inputs_of(terms.of_node[node]));
    };
    for (int32_t output = 0; output < terms.outputs; ++output) {
        for (enter(terms.variables + output); !path.empty();) {
            auto &[node, rest] = path.back();
            for (; rest.size() && depths[terms.inputs[rest.begin]] != UNUSED; ++rest.begin)
                depths[node] = std::max(depths[node], depths[terms.inputs[rest.begin]] + 1);
            if (rest.size()) {
                enter(terms.inputs[rest.begin]);
            } else {
                finished.push_back(node);
                path.pop_back();
            }
        }
    }
    return finished;
}

std::vector<Part> find_parts(const Terms &terms, const std::vector<Node> &inputs_first) {
    std::vector<Part> parts(terms.of_node.size(), PARTS);
    std::fill_n(parts.begin() + terms.variables, terms.outputs, ROWS);
    parts[terms.variables] = OBJECTIVE;
    for (auto node = inputs_first.rbegin(); node != inputs_first.rend(); ++node) {
        const Range inputs = terms.inputs_of(terms.of_node[*node]);
        for (int32_t i = inputs.begin; i < inputs.end; ++i) {
            Part &part = parts[terms.inputs[i]];
            part = part == PARTS || part == parts[*node] ? parts[*node] : SHARED;
        }
    }
    return parts;
}

}  // namespace

Schedule put_in_order(Terms &terms) {
    std::vector<int32_t> depths;
    const std::vector<Node> used = walk_from_outputs(terms, depths);
    const std::vector<Part> parts = find_parts(terms, used);
    // With all rows in the last layer, their batches are as large as can be.
    const size_t deepest = *std::max_element(depths.begin(), depths.end());
    std::fill_n(depths.begin() + terms.variables, terms.outputs, int32_t(deepest));
    const auto layer_of = [&](Node node) { return parts[node] * deepest + depths[node] - 1; };

    Schedule schedule;
    std::vector<Node> next(PARTS * deepest);  // each layer's size, and then its next number
    for (Node node : used) ++next[layer_of(node)];
    Node count = terms.variables;
    for (size_t layer = 0; layer < next.size(); ++layer) {
        const Range nodes{count, count + next[layer]};
        if (nodes.size()) schedule.layers.push_back({Part(layer / deepest), nodes});
        next[layer] = nodes.begin;
        count = nodes.end;
    }
    std::vector<Node> numbers(terms.of_node.size(), NO_NODE);
    std::iota(numbers.begin(), numbers.begin() + terms.variables, 0);
    std::vector<Range> of_node(count);
    for (Node node : used) of_node[numbers[node] = next[layer_of(node)]++] = terms.of_node[node];
    terms.of_node = std::move(of_node);
    for (Node &input : terms.inputs) input = numbers[input];
    const auto first_output = numbers.begin() + terms.variables;
    schedule.outputs.assign(first_output, first_output + terms.outputs);
    return schedule;
}

}  // namespace nl
