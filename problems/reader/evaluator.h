// Runs a program, and remembers which of its stages have been run at the last x.
#pragma once

#include <utility>

#include "program.h"

namespace nl {

Program compile(Model model, int objno);

class Evaluator {
public:
    explicit Evaluator(Program program);

    const Program &program() const { return program_; }
    const std::string &call_error() const { return call_error_; }  // the last one at this x
    std::string take_first_call_error() { return std::exchange(first_call_error_, {}); }

    void move_to(const double *x);
    double objective();
    void constraints(double *values);

    // These leave their results in the slots of the program's patterns.
    void differentiate(Part part);
    void differentiate_twice(double objective_weight, const double *row_weights);

    void copy_entries(const Pattern &pattern, double *entries) const;
    void copy_dense(const Pattern &pattern, double *zeros) const;

private:
    void require(Pass pass, Part part);
    void run(Pass pass, Part part);
    void run_sums(const Step &step);
    void run_call(const Batch &batch, Pass pass);
    template <bool one_row>
    void run_kernel(const Batch &batch, Pass pass, int32_t first_row, int32_t rows);

    Program program_;
    std::vector<double> registers_;
    std::array<std::array<bool, PARTS>, PASSES> done_{};
    std::string call_error_, first_call_error_;
};

}  // namespace nl
