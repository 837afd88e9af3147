// The order in which nodes are evaluated.
#pragma once

#include "program.h"

namespace nl {

// Nodes of one part that depend only on earlier layers.
struct Layer {
    Part part;
    Range nodes;
};

struct Schedule {
    std::vector<Layer> layers;
    std::vector<Node> outputs;  // the objective first
};

// Renumbers the nodes, layer by layer after the variables, and drops those that nothing uses.
Schedule put_in_order(Terms &terms);

}  // namespace nl
