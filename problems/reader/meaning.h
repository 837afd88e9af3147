// What AMPL's operators mean, in elementary operations.
#pragma once

#include "formula.h"
#include "terms.h"

namespace nl {

// The value of a term of this shape, with its coefficient and without its guard.
Formula::Id build_term(Formula &formula, const Shape &shape, const std::vector<double> &literals);

}  // namespace nl
