// A quick look at how much a sparse factorisation will fill in.
#pragma once

#include "kkt.h"

namespace pfsqp {

// The unknowns that are left when all that have few neighbours have been eliminated, in turn.
// The factors' work is then at most the cube of this, plus a small multiple of the size.
int core_size(const Kkt &kkt);

}  // namespace pfsqp
