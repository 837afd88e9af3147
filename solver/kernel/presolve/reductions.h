// What a problem's linear parts let us remove from it, and the way back. All takes linear time.
#pragma once

#include "../vectors.h"

namespace pfsqp {

// A bound, and the removed row that it came from.
struct Limit {
    double value;
    int origin = -1;
};

struct Range {
    Limit lower, upper;

    bool is_point() const { return lower.value == upper.value; }
    bool is_free() const { return lower.value <= -no_bound && upper.value >= no_bound; }
    static constexpr double no_bound = 1e19;
};

// A derivative that depends on x is NaN, and an infinite one says that its row may depend on any
// variable. The objective is to be minimised.
struct LinearParts {
    Vector costs;
    SparseRows slopes;
    std::vector<Range> variables, rows;
};

class Reductions {
  public:
    // `values` are the rows' at x. A row may be removed that is broken by `slack`, relatively.
    Reductions(LinearParts parts, const double *x, const double *values, double slack);

    std::vector<Range> variables, rows;
    std::vector<char> keeps_row, is_defined_by_row;
    Vector start;  // within the new bounds
    // The reduced objective is f − Σ weightsᵢ·(cᵢ − targetsᵢ), with defined variables at `start`.
    Vector weights, targets;

    bool defines_variables() const { return !pivots_.empty(); }
    bool is_constant(int row) const { return unknowns_[row] == 0; }

    // Gives each defined variable its value, from the rows' values where it is at `start`.
    void restore_variables(double *x, const double *values) const;
    // From y of the kept rows and the weights, and z = ∇f − Jᵀy.
    void restore_multipliers(double *y, Vector z, const double *x) const;
    // The other way, for a warm start.
    void merge_multipliers(double *y) const;

  private:
    struct Copy {
        int row, kept;
        double ratio;
    };
    struct Pivot {
        int row, variable;
        double slope;
    };

    void find_constants(const double *values);
    void transpose();
    void take_short_rows();
    void take_short_row(int row);
    void note_fixed(int variable);
    bool take_rows_by_activity();
    void force(int row, char side);
    void take_repeated_rows();
    void take_defined_variables();
    bool tighten(Range &range, int row, double slope, double constant);
    double allowed_breach(double bound) const { return slack_ * std::max(1.0, std::abs(bound)); }

    template <typename Visit>
    void along(int row, Visit visit) const {
        for (int e = slopes_.start[row]; e < slopes_.start[row + 1]; e++)
            visit(slopes_.index[e], slopes_.value[e]);
    }
    template <typename Visit>
    void along_unknowns(int row, Visit visit) const {
        along(row, [&](int j, double a) {
            if (!variables[j].is_point()) visit(j, a);
        });
    }

    SparseRows slopes_, columns_;
    Vector costs_;
    Vector constants_;  // each row less its unknowns' terms; NaN if it is not linear
    double slack_;
    std::vector<int> unknowns_, short_rows_;
    std::vector<int> bounding_rows_, forced_by_;  // the first in the order of their removal
    std::vector<char> is_forcing_;                // 1 at the upper bound, and 2 at the lower
    std::vector<Copy> copies_;
    std::vector<Pivot> pivots_;
};

}  // namespace pfsqp
