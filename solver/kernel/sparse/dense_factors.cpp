#include "dense_factors.h"

#include <numeric>

namespace pfsqp {
namespace {

constexpr double alpha = 0.64;  // (1 + √17)/8, which bounds growth best

// The inverse of [a b; b c], applied to (u, v).
std::pair<double, double> divide(double a, double b, double c, double u, double v) {
    double determinant = a * c - b * b;
    return {(c * u - b * v) / determinant, (a * v - b * u) / determinant};
}

}  // namespace

std::optional<int> DenseFactors::factor(const double *upper) {
    entries_.assign(size_t(size_) * size_, 0.0);
    for (int j = 0; j < size_; j++)
        for (int e = kkt.start[j]; e < kkt.start[j + 1]; e++) row(kkt.index[e])[j] = upper[e];
    order_.resize(size_);
    std::iota(order_.begin(), order_.end(), 0);
    width_.assign(size_, 0);
    int negatives = 0;
    for (int k = 0; k < size_; k += width_[k]) {
        width_[k] = choose_pivot(k);
        if (width_[k] == 2) {
            eliminate_two(k);
        } else {
            if (row(k)[k] == 0 || !std::isfinite(row(k)[k])) return std::nullopt;
            eliminate_one(k);
        }
        negatives += width_[k] == 2 || row(k)[k] < 0;
    }
    return negatives;
}

// Moves the pivot into place, and returns its width.
int DenseFactors::choose_pivot(int k) {
    int partner = k;
    double largest = 0, diagonal = std::abs(row(k)[k]);
    for (int j = k + 1; j < size_; j++)
        if (std::abs(row(k)[j]) > largest) largest = std::abs(row(k)[j]), partner = j;
    if (!(diagonal < alpha * largest)) return 1;
    double rival = max_norm(row(partner) + partner + 1, size_ - partner - 1);
    for (int i = k; i < partner; i++) rival = std::max(rival, std::abs(row(i)[partner]));
    if (diagonal * rival >= alpha * largest * largest) return 1;
    bool is_single = std::abs(row(partner)[partner]) >= alpha * rival;
    exchange(is_single ? k : k + 1, partner);
    return is_single ? 1 : 2;
}

void DenseFactors::exchange(int i, int j) {
    if (i == j) return;
    std::swap(order_[i], order_[j]);
    std::swap(row(i)[i], row(j)[j]);
    for (int p = 0; p < i; p++) std::swap(row(p)[i], row(p)[j]);
    for (int p = i + 1; p < j; p++) std::swap(row(i)[p], row(p)[j]);
    std::swap_ranges(row(i) + j + 1, row(i) + size_, row(j) + j + 1);
}

void DenseFactors::eliminate_one(int k) {
    const double *pivot = row(k);
    for (int i = k + 1; i < size_; i++)
        if (pivot[i] != 0) add_multiple(row(i) + i, -pivot[i] / pivot[k], pivot + i, size_ - i);
}

void DenseFactors::eliminate_two(int k) {
    const double *first = row(k), *second = row(k + 1);
    for (int i = k + 2; i < size_; i++) {
        if (first[i] == 0 && second[i] == 0) continue;
        auto [u, v] = divide(first[k], first[k + 1], second[k + 1], first[i], second[i]);
        add_multiple(row(i) + i, -u, first + i, size_ - i);
        add_multiple(row(i) + i, -v, second + i, size_ - i);
    }
}

void DenseFactors::solve(Vector &v) const {
    Vector w(size_);
    for (int i = 0; i < size_; i++) w[i] = v[order_[i]];
    auto through_pivot = [&](int k) {
        if (width_[k] == 1) return std::pair(w[k] / row(k)[k], 0.0);
        return divide(row(k)[k], row(k)[k + 1], row(k + 1)[k + 1], w[k], w[k + 1]);
    };
    for (int k = 0; k < size_; k += width_[k]) {
        auto [first, second] = through_pivot(k);
        int rest = k + width_[k];
        add_multiple(w.data() + rest, -first, row(k) + rest, size_ - rest);
        add_multiple(w.data() + rest, -second, row(rest - 1) + rest, size_ - rest);
    }
    for (int k = size_ - 1; k >= 0; k--) {
        int rest = k + width_[k];
        if (rest == k) continue;
        for (int i = k; i < rest; i++) w[i] -= dot(row(i) + rest, w.data() + rest, size_ - rest);
        auto [first, second] = through_pivot(k);
        w[rest - 1] = second;
        w[k] = first;
    }
    for (int i = 0; i < size_; i++) v[order_[i]] = w[i];
}

}  // namespace pfsqp
