// What bad input throws. The bindings turn these into the package's own exceptions.
#pragma once

#include <stdexcept>

namespace nl {

struct ProblemError : std::runtime_error {
    using std::runtime_error::runtime_error;
};

// The model is sound, but of a kind that cannot be solved here.
struct Unsupported : ProblemError {
    using ProblemError::ProblemError;
};

}  // namespace nl
