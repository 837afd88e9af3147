// The records of a .nl file's body, the same whether it is text or binary.
#pragma once

#include <array>
#include <cstdint>
#include <string>
#include <string_view>

#include "errors.h"

namespace nl {

// Where the body starts, and how it is written.
struct Body {
    size_t offset;
    int64_t lines_before;
    bool binary, swap_bytes, short_operators;
};

// A position in a file. Its errors say where they are.
//
// A record starts with `key` or `record`. `fields` then says how many numbers it has, and they are
// taken in turn. In text, a record is a line, and comments and blank lines are skipped.
class Scanner {
public:
    static constexpr int END = -1;

    Scanner(std::string_view file, const Body &body);

    int key();  // the first character of the next record, or END
    void record(int numbers);
    void fields(int numbers);
    void fields_and_name(int numbers);

    int64_t whole();
    int64_t operator_code();
    double real();
    double whole_constant(bool is_short);
    std::string name();
    std::string string_constant();  // in place of `fields`

    int32_t index(int64_t value, int64_t limit, const char *kind) const {
        if (value < 0 || value >= limit) throw out_of_range(value, limit, kind);
        return int32_t(value);
    }
    std::string shown(int64_t value) const;
    ProblemError error(const std::string &cause) const;
    ProblemError unexpected(int key, const char *expected) const;

private:
    bool next_line();
    int split(int most);
    std::string_view take(size_t bytes);
    template <typename Number>
    Number unpack();
    ProblemError truncated() const;
    ProblemError out_of_range(int64_t value, int64_t limit, const char *kind) const;

    const Body body_;
    const char *const begin_, *const end_;
    const char *next_, *record_;
    int64_t line_;
    std::string_view rest_;  // of a line, without its comment
    std::array<std::string_view, 3> words_;
    int taken_ = 0;
    std::string_view huge_word_;  // the last whole number that did not fit
};

}  // namespace nl
