// LDLᵀ without pivots, for factors whose columns are long. Neighbouring columns with one pattern
// form a dense block, which takes its updates from those before it (Ng and Peyton).
#pragma once

#include <optional>

#include "elimination.h"

namespace pfsqp {

class BlockFactors {
  public:
    // Blocks are widest in a postorder.
    explicit BlockFactors(Elimination elimination);

    std::optional<int> factor(const double *upper);
    void solve(Vector &v) const;

  private:
    struct Block {
        int first, width, height;  // its columns, which are also its first rows
        size_t rows, values;       // where they start; the values are by columns
    };

    void subtract(const Block &source, int top, int count, const int *places, double *target, int height);

    std::vector<Block> blocks_;
    std::vector<int> order_, block_of_, rows_;
    std::vector<size_t> places_;  // in `values_`, of the given entries
    Vector values_, pivots_;
    int tallest_ = 0;
};

}  // namespace pfsqp
