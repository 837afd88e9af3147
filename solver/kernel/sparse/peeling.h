// A quick look at how much a sparse factorisation will fill in, which also orders a small one.
#pragma once

#include "kkt.h"

namespace pfsqp {

struct Peeling {
    std::vector<int> order;  // it ends with the core
    // The unknowns that are left when all that have few neighbours have been eliminated, in turn.
    // The factors' work is then at most the cube of this, plus a small multiple of the size.
    int core;
};

Peeling peel(const Kkt &kkt);

}  // namespace pfsqp
