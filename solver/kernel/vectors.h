// Dense vector operations, and a matrix stored by its rows' nonzeros.
#pragma once

#include <algorithm>
#include <cmath>
#include <limits>
#include <vector>

// Also compiles a function for AVX2, chosen at load time. Without fused multiply-adds, both
// versions give the same bits.
#if defined(__x86_64__) && defined(__GLIBC__) && !defined(__clang__)
#define VECTORISED __attribute__((target_clones("avx2", "default")))
#else
#define VECTORISED
#endif

// A function that is not inlined would keep the default instructions. A short loop that is unrolled
// too early is no longer seen as one vector operation.
#if defined(__GNUC__) && !defined(__clang__)
#define ALWAYS_INLINE __attribute__((always_inline)) inline
#define SIDE_BY_SIDE _Pragma("omp simd")
#else
#define ALWAYS_INLINE inline
#define SIDE_BY_SIDE
#endif

namespace pfsqp {

using Vector = std::vector<double>;
constexpr double infinity = std::numeric_limits<double>::infinity();
constexpr double nothing = 1e-100;  // stands in for zero, in a divisor
constexpr double least_squarable = 1e-150, most_squarable = 1e150;
constexpr double last_digits = 1e-14;  // what rounding leaves of a short sum's largest term
constexpr int lanes = 8;               // doubles in a cache line, and in the widest registers

// Separate partial sums let the compiler vectorise without reordering any addition.
inline double dot(const double *a, const double *b, int n) {
    double partial[lanes] = {};
    int i = 0;
    for (; i + lanes <= n; i += lanes)
        for (int lane = 0; lane < lanes; lane++) partial[lane] += a[i + lane] * b[i + lane];
    double sum = 0;
    for (; i < n; i++) sum += a[i] * b[i];
    for (double part : partial) sum += part;
    return sum;
}

inline void add_multiple(double *__restrict y, double factor, const double *__restrict x, int n) {
    if (factor == 0) return;
    for (int i = 0; i < n; i++) y[i] += factor * x[i];
}

inline double max_norm(const double *x, int n) {
    double largest = 0;
    for (int i = 0; i < n; i++) largest = std::max(largest, std::abs(x[i]));
    return largest;
}

inline double max_norm(const Vector &x) { return max_norm(x.data(), int(x.size())); }

// The plane rotation that takes (a, b) to (length, 0).
struct Rotation {
    double length, cosine, sine;

    Rotation(double a, double b) : length(std::sqrt(a * a + b * b)) {
        if (!(length > least_squarable && length < most_squarable)) length = std::hypot(a, b);
        cosine = length > 0 ? a / length : 1;
        sine = length > 0 ? b / length : 0;
    }
    void apply(double &a, double &b) const {
        double rotated = cosine * a + sine * b;
        b = cosine * b - sine * a;
        a = rotated;
    }
    void apply(double *__restrict a, double *__restrict b, int n) const {
        const Rotation local = *this;
        for (int i = 0; i < n; i++) local.apply(a[i], b[i]);
    }
};

struct SparseRows {
    int rows = 0, columns = 0;
    std::vector<int> start{0}, index{};
    Vector value{};

    double row_dot(int row, const double *x) const {
        int first = start[row], count = start[row + 1] - first;
        if (count == columns) return dot(value.data() + first, x, count);
        double sum = 0;
        for (int e = first; e < first + count; e++) sum += value[e] * x[index[e]];
        return sum;
    }
    void multiply(const double *x, double *product) const {
        for (int row = 0; row < rows; row++) product[row] = row_dot(row, x);
    }
};

}  // namespace pfsqp
