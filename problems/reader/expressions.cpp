#include "expressions.h"

#include <cmath>

#include "words.h"

namespace nl {
namespace {

const char *unsupported(int64_t code) {
    if (code == 65) return "string expressions";
    if (code == 74 || code == 75) return "the logical operator alldiff";
    if (code >= 59 && code <= 69 && code != PIECEWISE)
        return "counting operators (count, numberof …)";
    return nullptr;
}

}  // namespace

int32_t ExpressionReader::read() {
    const int32_t root = position();
    for (;;) {
        if (!read_token()) continue;
        close_finished();
        if (open_.empty()) return root;
    }
}

int32_t ExpressionReader::read_after(const std::vector<Coefficient> &linear_part) {
    const int32_t root = position();
    open(SUM, 1);
    for (const auto &[variable, value] : linear_part) {
        model_.tokens.push_back({TIMES, 0, position() + 3});
        add_constant(value);
        add(VARIABLE, variable);
    }
    read();
    return root;
}

bool ExpressionReader::declare(int64_t index, const ImportedFunction *function) {
    model_.imported.push_back(function);
    return functions_.emplace(index, int32_t(model_.imported.size() - 1)).second;
}

// Returns whether the token is a whole operand.
bool ExpressionReader::read_token() {
    const int key = scanner_.key();
    if (key == 'o') {
        read_operator();
        return false;
    }
    if (key == 'f' && !functions_.empty()) return read_call();
    if (key == 'v') {
        scanner_.fields(1);
        const int64_t index = scanner_.whole();
        if (!model_.has_variable(index))
            throw scanner_.error("variable " + scanner_.shown(index) +
                                 " does not exist, or is not defined yet");
        add(VARIABLE, int32_t(index));
    } else if (key == 'h' && !open_.empty() && model_.tokens[open_.back().position].code == CALL) {
        add(STRING, int32_t(model_.strings.size()));
        model_.strings.push_back(scanner_.string_constant());
    } else {
        add_constant(read_constant(key, "an operator, a variable or a number"));
    }
    return true;
}

void ExpressionReader::read_operator() {
    scanner_.fields(1);
    const int64_t code = scanner_.operator_code();
    int64_t operands = operand_count(code);
    if (operands == UNKNOWN_OPERATOR) {
        if (const char *feature = unsupported(code)) throw Unsupported(feature);
        throw scanner_.error("unknown operator " + scanner_.shown(code));
    }
    if (operands != COUNTED) return open(code == IMPLIES ? IF : Code(code), operands);
    scanner_.record(1);
    if ((operands = scanner_.whole()) < 1)
        throw scanner_.error("operator " + scanner_.shown(code) +
                             " needs at least one operand, not " + scanner_.shown(operands));
    if (code == SUM) return open(SUM, operands);
    if (code != PIECEWISE)
        return open_list(code == ALL ? AND : code == ANY ? OR : Code(code), operands);
    open(PIECEWISE, 1);
    read_slopes_and_breakpoints(operands);
}

bool ExpressionReader::read_call() {
    scanner_.fields(2);
    const int64_t index = scanner_.whole(), arguments = scanner_.whole();
    const auto found = functions_.find(index);
    if (found == functions_.end())
        throw scanner_.error("function " + scanner_.shown(index) + " is not declared");
    const ImportedFunction &function = *model_.imported[found->second];
    const bool exact = function.arguments >= 0;
    const int expected = exact ? function.arguments : -(function.arguments + 1);
    if (exact ? arguments != expected : arguments < expected)
        throw scanner_.error("function " + quoted_word(function.name) + " takes " +
                             (exact ? "" : "at least ") + scanner_.shown(expected) +
                             " argument(s), not " + scanner_.shown(arguments));
    if (arguments) open(CALL, arguments, found->second);
    else add(CALL, found->second);
    return !arguments;
}

void ExpressionReader::read_slopes_and_breakpoints(int64_t slopes) {
    const char *expected = "a slope or breakpoint";
    bool in_order = true;
    double last = -INFINITY;
    add_constant(read_constant(scanner_.key(), expected));
    while (--slopes) {
        const double breakpoint = read_constant(scanner_.key(), expected);
        in_order = in_order && last <= breakpoint;
        add_constant(last = breakpoint);
        add_constant(read_constant(scanner_.key(), expected));
    }
    if (!in_order)
        throw scanner_.error("the breakpoints of a piecewise-linear term are not in order");
}

double ExpressionReader::read_constant(int key, const char *expected) {
    if (key != 'n' && key != 's' && key != 'l') throw scanner_.unexpected(key, expected);
    scanner_.fields(1);
    return key == 'n' ? scanner_.real() : scanner_.whole_constant(key == 's');
}

void ExpressionReader::open(Code code, int64_t operands, int32_t index) {
    open_.push_back({position(), operands, 1});
    add(code, index);
}

// min(a, b, c) becomes min(a, min(b, c)).
void ExpressionReader::open_list(Code code, int64_t operands) {
    if (operands == 1) return open(SUM, 1);
    open(code, 2);
    open_.back().folded = operands - 1;
}

void ExpressionReader::close_finished() {
    while (!open_.empty()) {
        Open &innermost = open_.back();
        Token &token = model_.tokens[innermost.position];
        if (--innermost.missing) {
            if (innermost.folded > 1) open_list(token.code, innermost.folded);
            return;
        }
        token.end = position();
        if (token.code == CALL) check_call(innermost.position);
        open_.pop_back();
    }
}

void ExpressionReader::check_call(int32_t position) const {
    const auto &tokens = model_.tokens;
    const ImportedFunction &function = *model_.imported[tokens[position].index];
    for (int32_t at = position + 1; at < tokens[position].end; at = tokens[at].end)
        if (tokens[at].code == STRING && !function.takes_strings)
            throw scanner_.error("function " + quoted_word(function.name) + " takes no strings");
}

void ExpressionReader::add(Code code, int32_t index) {
    model_.tokens.push_back({code, index, position() + 1});
}

void ExpressionReader::add_constant(double value) {
    add(CONSTANT, int32_t(model_.constants.size()));
    model_.constants.push_back(value);
}

}  // namespace nl
