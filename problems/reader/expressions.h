// Reads expressions into a model's tokens.
#pragma once

#include <unordered_map>

#include "model.h"
#include "scanner.h"

namespace nl {

class ExpressionReader {
public:
    ExpressionReader(Scanner &scanner, Model &model) : scanner_(scanner), model_(model) {}

    // Each returns the position of the expression's first token.
    int32_t read();
    int32_t read_after(const std::vector<Coefficient> &linear_part);

    // False if the file has declared that index already.
    bool declare(int64_t index, const ImportedFunction *function);

private:
    struct Open {
        int32_t position;
        int64_t missing;  // operands
        int64_t folded;   // how many of a list's operands its second operand stands for
    };

    bool read_token();
    void read_operator();
    bool read_call();
    void read_slopes_and_breakpoints(int64_t slopes);
    double read_constant(int key, const char *expected);
    void open(Code code, int64_t operands, int32_t index = 0);
    void open_list(Code code, int64_t operands);
    void close_finished();
    void check_call(int32_t position) const;
    void add(Code code, int32_t index);
    void add_constant(double value);
    int32_t position() const { return int32_t(model_.tokens.size()); }

    Scanner &scanner_;
    Model &model_;
    std::vector<Open> open_;
    std::unordered_map<int64_t, int32_t> functions_;  // from the file's index to the model's
};

}  // namespace nl
