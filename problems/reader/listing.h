// A program in Python's terms, from which CasADi's graph is built.
#pragma once

#include <nanobind/nanobind.h>

#include "program.h"

namespace nl {

// A NumPy array with a copy of the items, as doubles or as 32-bit integers.
nanobind::object to_numpy(const std::vector<double> &values);
nanobind::object to_numpy(const std::vector<int32_t> &values);

nanobind::dict listing(const Program &program);

}  // namespace nl
