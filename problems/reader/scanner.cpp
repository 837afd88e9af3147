#include "scanner.h"

#include <algorithm>
#include <cmath>
#include <cstring>

#include "words.h"

namespace nl {
namespace {

constexpr size_t LONGEST_QUOTE = 30;
constexpr const char *NO_FINAL_NEWLINE = "the file is truncated, or lacks its final newline";

bool is_space(char c) { return c == ' ' || (c >= '\t' && c <= '\r'); }

}  // namespace

Scanner::Scanner(std::string_view file, const Body &body)
    : body_(body),
      begin_(file.data()),
      end_(begin_ + file.size()),
      next_(begin_ + std::min(body.offset, file.size())),
      record_(next_),
      line_(body.lines_before) {}

bool Scanner::next_line() {
    while (next_ != end_) {
        ++line_;
        const char *start = next_;
        while (start != end_ && *start != '\n' && is_space(*start)) ++start;
        const char *stop = start;
        while (stop != end_ && *stop != '\n' && *stop != '#') ++stop;
        const char *newline = stop == end_ || *stop == '\n' ? stop : std::find(stop, end_, '\n');
        next_ = newline == end_ ? end_ : newline + 1;
        if (stop == start) continue;
        // Without this, a file cut inside its last number would be read as another model.
        if (newline == end_) throw error(NO_FINAL_NEWLINE);
        rest_ = {start, size_t(stop - start)};
        return true;
    }
    return false;
}

// Takes up to `most` words off the line, and the spaces after them.
int Scanner::split(int most) {
    const char *at = rest_.data(), *const stop = at + rest_.size();
    int found = 0;
    for (;; ++found) {
        while (at != stop && is_space(*at)) ++at;
        if (at == stop || found == most) break;
        const char *start = at;
        while (at != stop && !is_space(*at)) ++at;
        if (found < int(words_.size())) words_[found] = {start, size_t(at - start)};
    }
    rest_ = {at, size_t(stop - at)};
    taken_ = 0;
    return found;
}

std::string_view Scanner::take(size_t bytes) {
    if (bytes > size_t(end_ - next_)) throw truncated();
    next_ += bytes;
    return {next_ - bytes, bytes};
}

template <typename Number>
Number Scanner::unpack() {
    char bytes[sizeof(Number)];
    take(sizeof bytes).copy(bytes, sizeof bytes);
    if (body_.swap_bytes) std::reverse(bytes, bytes + sizeof bytes);
    Number value;
    std::memcpy(&value, bytes, sizeof bytes);
    return value;
}

int Scanner::key() {
    record_ = next_;
    if (body_.binary) return next_ == end_ ? END : uint8_t(*next_++);
    if (!next_line()) return END;
    const int first = uint8_t(rest_[0]);
    rest_.remove_prefix(1);
    return first;
}

void Scanner::record(int numbers) {
    record_ = next_;
    if (!body_.binary && !next_line()) throw truncated();
    fields(numbers);
}

void Scanner::fields(int numbers) {
    if (body_.binary) return;
    if (const int found = split(INT32_MAX); found != numbers)
        throw error("expected " + shown(numbers) + " number(s), found " + shown(found));
}

void Scanner::fields_and_name(int numbers) {
    if (body_.binary) return;
    split(numbers);
    if (rest_.empty()) throw error("expected " + shown(numbers) + " numbers and a name");
}

int64_t Scanner::whole() {
    if (body_.binary) return unpack<int32_t>();
    const std::string_view &word = words_[taken_++];
    const auto value = whole_number(word);
    if (!value)
        throw error("expected a whole number, found " + quoted_word(word.substr(0, LONGEST_QUOTE)));
    if (std::abs(*value) == HUGE_WHOLE) huge_word_ = word;
    return *value;
}

int64_t Scanner::operator_code() { return body_.short_operators ? unpack<int16_t>() : whole(); }

double Scanner::real() {
    if (body_.binary) {
        const double value = unpack<double>();
        if (std::isnan(value)) throw error("expected a number, found NaN");
        return value;
    }
    const std::string_view &word = words_[taken_++];
    if (const auto value = real_number(word)) return *value;
    throw error("expected a number, found " + quoted_word(word.substr(0, LONGEST_QUOTE)));
}

double Scanner::whole_constant(bool is_short) {
    const int64_t value = body_.binary && is_short ? unpack<int16_t>() : whole();
    if (std::abs(value) == HUGE_WHOLE && std::abs(*real_number(huge_word_)) > double(HUGE_WHOLE))
        throw error("an integer constant is too large");
    return double(value);
}

std::string Scanner::name() {
    if (body_.binary) {
        const int64_t length = whole();
        if (length <= 0) throw error("a name cannot have length " + shown(length));
        return std::string(take(size_t(length)));
    }
    while (is_space(rest_.back())) rest_.remove_suffix(1);
    return std::string(rest_);
}

// In text it is written `3:h2o`, and may hold anything, a # or a line's end included.
std::string Scanner::string_constant() {
    if (body_.binary) {
        const int64_t length = whole();
        if (length < 0) throw error("a string cannot have length " + shown(length));
        return std::string(take(size_t(length)));
    }
    const size_t colon = rest_.find(':');
    const auto length = colon && colon != rest_.npos ? whole_number(rest_.substr(0, colon)) : -1;
    if (!length || *length < 0) throw error("expected a string's length, a colon and the string");
    next_ = rest_.data() + colon + 1;
    std::string text;
    while (int64_t(text.size()) < *length) {
        if (end_ - next_ > 1 && next_[0] == '\r' && next_[1] == '\n') ++next_;
        text += take(1);
    }
    while (next_ != end_ && *next_ != '\n' && is_space(*next_)) ++next_;
    if (next_ != end_ && *next_ != '\n' && *next_ != '#')
        throw error("the string does not have the " + shown(*length) + " bytes that it declares");
    next_ = std::find(next_, end_, '\n');
    if (next_ == end_) throw error(NO_FINAL_NEWLINE);
    ++next_;
    line_ += std::count(text.begin(), text.end(), '\n');
    return text;
}

std::string Scanner::shown(int64_t value) const {
    if (value > -HUGE_WHOLE && value < HUGE_WHOLE) return std::to_string(value);
    const char *cut = huge_word_.size() > LONGEST_QUOTE ? "…" : "";
    return std::string(huge_word_.substr(0, LONGEST_QUOTE)) + cut;
}

ProblemError Scanner::error(const std::string &cause) const {
    const auto place = body_.binary ? "byte " + shown(record_ - begin_) : "line " + shown(line_);
    return ProblemError(place + ": " + cause);
}

ProblemError Scanner::truncated() const {
    return error("the file ends too early; it is truncated");
}

ProblemError Scanner::unexpected(int key, const char *expected) const {
    if (key == END) return truncated();
    return error(std::string("expected ") + expected + ", found " + quoted_key(key));
}

ProblemError Scanner::out_of_range(int64_t value, int64_t limit, const char *kind) const {
    const std::string what = std::string(kind) + " " + shown(value);
    return error(what + " is out of range; the header allows " + shown(limit));
}

}  // namespace nl
