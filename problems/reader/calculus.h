// Derivatives of a formula, as further entries of it.
#pragma once

#include "formula.h"

namespace nl {

// In reverse mode: for each input, the derivative of `value` in it.
std::vector<Formula::Id> gradient(Formula &formula, Formula::Id value, int32_t inputs);

// In forward mode: the derivatives of `values` in one input.
std::vector<Formula::Id> derivatives(Formula &formula, const std::vector<Formula::Id> &values,
                                     int32_t input);

}  // namespace nl
