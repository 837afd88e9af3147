#include "block_factors.h"

#include <numeric>

namespace pfsqp {
namespace {

constexpr int widest = 64;  // columns of a block, so that a strip of it stays in the fastest cache
constexpr int together = 4;  // columns of an update, whose sums then fill the registers

// Takes L·D·Lᵀ from `columns` of the target, where L is `height` rows of a block from `lower` on.
// Row i goes to `places[i]`, which for the first rows is also the target's column.
template <int columns>
ALWAYS_INLINE void subtract_columns(const double *lower, int stride, int width, const double *pivots, int height,
                                    const int *places, double *target, int target_stride) {
    double factors[widest][columns], *into[columns];
    for (int j = 0; j < columns; j++) {
        into[j] = target + size_t(places[j]) * target_stride;
        for (int c = 0; c < width; c++) factors[c][j] = pivots[c] * lower[size_t(c) * stride + j];
    }
    for (int top = 0; top < height; top += lanes) {
        double sums[columns][lanes] = {};
        for (int c = 0; c < width; c++) {
            const double *strip = lower + size_t(c) * stride + top;  // the last may run into the padding
            for (int j = 0; j < columns; j++)
                SIDE_BY_SIDE for (int i = 0; i < lanes; i++) sums[j][i] += strip[i] * factors[c][j];
        }
        for (int i = 0; i < std::min(lanes, height - top); i++)
            for (int j = 0; j < columns; j++) into[j][places[top + i]] -= sums[j][i];
    }
}

}  // namespace

BlockFactors::BlockFactors(Elimination elimination) : block_of_(elimination.size), pivots_(elimination.size) {
    const auto &counts = elimination.counts;
    for (int j = 0; j < elimination.size; j++) {
        const bool is_alike = j && elimination.parent[j - 1] == j && counts[j - 1] == counts[j] + 1;
        if (!is_alike || blocks_.back().width == widest) blocks_.push_back({j, 0, counts[j] + 1, 0, 0});
        blocks_.back().width++, block_of_[j] = int(blocks_.size()) - 1;
    }
    size_t rows = 0, values = 0;
    for (Block &block : blocks_) {
        block.rows = std::exchange(rows, rows + block.height);
        block.values = std::exchange(values, values + size_t(block.height) * block.width);
        tallest_ = std::max(tallest_, block.height);
    }
    rows_.resize(rows), values_.resize(values + lanes);

    // A row joins the blocks on the tree's ways up from its given entries.
    const ByRows &given = elimination.given;
    std::vector<int> filled(blocks_.size());
    places_.resize(given.entries.size());
    for (int row = 0; row < elimination.size; row++)
        for (int e = given.start[row]; e < given.start[row + 1]; e++) {
            const auto [column, source] = given.entries[e];
            for (int j = column; j >= 0 && j <= row;) {
                const Block &block = blocks_[block_of_[j]];
                int &count = filled[block_of_[j]];
                if (count && rows_[block.rows + count - 1] == row) break;
                rows_.at(block.rows + count++) = row;
                j = elimination.parent[block.first + block.width - 1];
            }
            const Block &own = blocks_[block_of_[column]];
            places_[source] = own.values + size_t(column - own.first) * own.height + filled[block_of_[column]] - 1;
        }
    order_ = std::move(elimination.order);
}

// The update from the source's rows from `top` on, of which `count` are columns of the target.
// Entries above the diagonal get values too, which are never read.
VECTORISED
void BlockFactors::subtract(const Block &source, int top, int count, const int *places, double *target, int height) {
    const double *lower = &values_[source.values + top], *pivots = &pivots_[source.first];
    const int rest = source.height - top;
    int j = 0;
    for (; j + together <= count; j += together)
        subtract_columns<together>(lower + j, source.height, source.width, pivots, rest - j, places + j, target, height);
    for (; j < count; j++)
        subtract_columns<1>(lower + j, source.height, source.width, pivots, rest - j, places + j, target, height);
}

VECTORISED
std::optional<int> BlockFactors::factor(const double *upper) {
    std::fill(values_.begin(), values_.end(), 0.0);
    for (size_t e = 0; e < places_.size(); e++) values_[places_[e]] = upper[e];
    // Each finished block waits in the list of the next that it updates, from its row `tops` on.
    const int count = int(blocks_.size());
    std::vector<int> waiting(count, -1), next(count), tops(count), place_of(pivots_.size()), places(tallest_), own(tallest_);
    std::iota(own.begin(), own.end(), 0);
    auto wait = [&](int b, int top) {
        if ((tops[b] = top) < blocks_[b].height) next[b] = std::exchange(waiting[block_of_[rows_[blocks_[b].rows + top]]], b);
    };
    int negatives = 0;
    for (int b = 0; b < count; b++) {
        const Block &block = blocks_[b];
        double *target = &values_[block.values];
        for (int i = 0; waiting[b] >= 0 && i < block.height; i++) place_of[rows_[block.rows + i]] = i;
        for (int s = waiting[b]; s >= 0;) {
            const Block &source = blocks_[s];
            int top = tops[s], columns = 0, after = next[s];
            for (int i = top; i < source.height; i++) columns += (places[i - top] = place_of[rows_[source.rows + i]]) < block.width;
            subtract(source, top, columns, places.data(), target, block.height);
            wait(s, top + columns);
            s = after;
        }
        for (int j = 0; j < block.width; j++) {
            const int done = j - j % together;
            if (j && j == done)
                subtract({block.first, j, block.height, block.rows, block.values}, j,
                         std::min(together, block.width - j), &own[j], target, block.height);
            double *column = target + size_t(j) * block.height;
            for (int c = done; c < j; c++) {
                const double *earlier = target + size_t(c) * block.height + j;
                add_multiple(column + j, -pivots_[block.first + c] * earlier[0], earlier, block.height - j);
            }
            const double pivot = pivots_[block.first + j] = column[j], inverse = 1 / pivot;
            if (pivot == 0 || !std::isfinite(pivot)) return {};
            negatives += pivot < 0;
            for (int i = j + 1; i < block.height; i++) column[i] *= inverse;
        }
        wait(b, block.width);
    }
    return negatives;
}

VECTORISED
void BlockFactors::solve(Vector &v) const {
    Vector x(order_.size()), part(tallest_);
    for (size_t k = 0; k < x.size(); k++) x[k] = v[order_[k]];
    for (const Block &block : blocks_) {
        const int *rows = &rows_[block.rows], height = block.height;
        const double *column = &values_[block.values];
        if (block.width == 1) {
            const double value = x[block.first];
            for (int i = 1; i < height; i++) x[rows[i]] -= column[i] * value;
            continue;
        }
        for (int i = 0; i < height; i++) part[i] = x[rows[i]];
        for (int j = 0; j < block.width; j++, column += height)
            add_multiple(part.data() + j + 1, -part[j], column + j + 1, height - j - 1);
        for (int i = 0; i < height; i++) x[rows[i]] = part[i];
    }
    for (auto block = blocks_.rbegin(); block != blocks_.rend(); block++) {
        const int *rows = &rows_[block->rows], height = block->height;
        const double *values = &values_[block->values];
        if (block->width == 1) {
            double value = x[block->first] / pivots_[block->first];
            for (int i = 1; i < height; i++) value -= values[i] * x[rows[i]];
            x[block->first] = value;
            continue;
        }
        for (int i = block->width; i < height; i++) part[i] = x[rows[i]];
        for (int j = block->width - 1, k = block->first + j; j >= 0; j--, k--)
            x[k] = part[j] = x[k] / pivots_[k] - dot(values + size_t(j) * height + j + 1, part.data() + j + 1, height - j - 1);
    }
    for (size_t k = 0; k < x.size(); k++) v[order_[k]] = x[k];
}

}  // namespace pfsqp
