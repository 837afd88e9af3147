// The segments of a .nl file, as in David M. Gay's "Writing .nl Files" (2005).
#pragma once

#include <functional>

#include "model.h"
#include "scanner.h"

namespace nl {

// The header's counts. All but the last have been checked against the file's size.
struct Counts {
    int32_t variables, rows, objectives, defined_variables, jacobian_entries, gradient_entries;
    int64_t logical_constraints;
};

// Throws Unsupported if no library has a function of this name.
using FunctionFinder = std::function<const ImportedFunction *(const std::string &name)>;

// `refusals` are unsupported features that the caller already knows of. They are reported last, so
// that one message names every feature that stands in the way.
Model parse(std::string_view file, const Body &body, const Counts &counts,
            std::vector<std::string> refusals, const FunctionFinder &find_function);

}  // namespace nl
