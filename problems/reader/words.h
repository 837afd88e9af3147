// Words of a file as numbers and in messages, by Python's rules, as in the header.
#pragma once

#include <cstdint>
#include <limits>
#include <optional>
#include <string>
#include <string_view>

namespace nl {

// A whole number of this size or more is read as ±this.
constexpr int64_t HUGE_WHOLE = std::numeric_limits<int64_t>::max();

std::optional<int64_t> whole_number(std::string_view word);
std::optional<double> real_number(std::string_view word);  // never NaN

// In quotes, and on one line whatever the bytes are.
std::string quoted_word(std::string_view word);
std::string quoted_key(int key);

}  // namespace nl
