#include "words.h"

#include <nanobind/nanobind.h>

#include <charconv>
#include <cmath>

namespace nb = nanobind;

namespace nl {
namespace {

std::string representation(PyObject *text) {
    if (!text) throw nb::python_error();
    return nb::repr(nb::steal(text)).c_str();
}

// Takes what `from_chars` does not, such as "+1" and "1e999", and ignores the locale as it does.
double read_slowly(const std::string &word) {
    char *end = nullptr;
    const double value = PyOS_string_to_double(word.c_str(), &end, nullptr);
    PyErr_Clear();
    return end == word.c_str() + word.size() ? value : NAN;
}

}  // namespace

std::optional<int64_t> whole_number(std::string_view word) {
    const bool negative = word[0] == '-';
    if (negative || word[0] == '+') word.remove_prefix(1);
    if (word.empty()) return std::nullopt;
    int64_t value = 0;
    for (char character : word) {
        const int digit = character - '0';
        if (digit < 0 || digit > 9) return std::nullopt;
        const bool fits = value < HUGE_WHOLE / 10 || value <= (HUGE_WHOLE - digit) / 10;
        value = fits ? 10 * value + digit : HUGE_WHOLE;
    }
    return negative ? -value : value;
}

std::optional<double> real_number(std::string_view word) {
    double value = NAN;
#ifdef __cpp_lib_to_chars
    const char *end = word.data() + word.size();
    if (std::from_chars(word.data(), end, value).ptr != end) value = NAN;
#endif
    if (std::isnan(value)) value = read_slowly(std::string(word));
    return std::isnan(value) ? std::nullopt : std::optional(value);
}

std::string quoted_word(std::string_view word) {
    return representation(PyUnicode_DecodeUTF8(word.data(), Py_ssize_t(word.size()), "replace"));
}

std::string quoted_key(int key) { return representation(PyUnicode_FromOrdinal(key)); }

}  // namespace nl
