// What the stages of compiling share: the nodes, and where their terms' results are.
#pragma once

#include "collecting.h"
#include "schedule.h"

namespace nl {

// A term's row of its table. That of a linear term is just its coefficient.
struct Row {
    Slot first;
    int32_t stride;
    Slot operator[](int32_t column) const { return first + column * stride; }
};

// For each node, its derivatives in earlier nodes.
struct Derivatives {
    std::vector<Range> of_node;
    std::vector<Edge> edges;
};

struct Network {
    Terms terms;
    Schedule schedule;
    std::vector<Row> rows;  // by term
    Derivatives direct;     // in the inputs of the node's own terms
    Derivatives
        expanded;  // through those inputs, toward x. Only outputs and shared nodes have these

    Node size() const { return Node(terms.of_node.size()); }
    bool is_variable(Node node) const { return node < terms.variables; }
};

// Each adds its stages to the program, and needs the one before.
void compile_values(Network &network, Program &program);
void compile_jacobian(Network &network, Program &program);
void compile_hessian(const Network &network, Program &program);

}  // namespace nl
