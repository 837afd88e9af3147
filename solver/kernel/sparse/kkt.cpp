#include "kkt.h"

namespace pfsqp {
namespace {

constexpr int scaling_sweeps = 2;
constexpr double least_gain = 0.2;  // the share of the squared residual that a solve must remove
constexpr double rounding = 1e-13;  // of the unknowns that a block's equations hold
constexpr double row_rounding = 1e-17, multiplier_rounding = 1e-16;  // what no solve can remove

// The s for which a row with this diagonal and these other entries sums to 1: s²·d + s·o = 1.
double unit_scale(double diagonal, double others, double if_empty = 1) {
    double twice = others + std::sqrt(others * others + 4 * diagonal);
    return twice > nothing ? 2 / twice : if_empty;
}

}  // namespace

Kkt::Kkt(int n, int m, int rank, const int *hessian_start, const int *hessian_index,
         const int *jacobian_start, const int *jacobian_index)
    : n(n), m(m), rank(rank), size(n + m + rank), hessian_count(hessian_start[n]),
      jacobian_count(jacobian_start[m]), start{0}, signs_(rank, 1.0) {
    for (int j = 0; j < n; j++) {
        int e = hessian_start[j], end = hessian_start[j + 1];
        for (; e < end && hessian_index[e] < j; e++) {
            index.push_back(hessian_index[e]);
            source_.push_back(e);
        }
        index.push_back(j);
        source_.push_back(e < end && hessian_index[e] == j ? e : -1);
        start.push_back(int(index.size()));
    }
    for (int i = 0; i < m; i++) {
        index.insert(index.end(), jacobian_index + jacobian_start[i],
                     jacobian_index + jacobian_start[i + 1]);
        index.push_back(n + i);
        start.push_back(int(index.size()));
    }
    for (int k = n + m; k < size; k++) {
        for (int j = 0; j < n; j++) index.push_back(j);
        index.push_back(k);
        start.push_back(int(index.size()));
    }
    value_.resize(index.size());
    scaled_.resize(index.size());
    scale_.resize(size);
}

void Kkt::load(const double *hessian, double ridge, const double *jacobian) {
    for (int e = 0; e < start[n]; e++)
        value_[e] = hessian && source_[e] >= 0 ? hessian[source_[e]] : 0;
    // An undefined entry in the triangle that is not read must spoil the matrix too.
    if (hessian && !std::all_of(hessian, hessian + hessian_count, [](double h) { return std::isfinite(h); }))
        ridge = std::numeric_limits<double>::quiet_NaN();
    for (int j = 0; j < n; j++) value_[start[j + 1] - 1] += ridge;
    for (int j = n; j < n + m; j++)
        for (int e = start[j]; e < start[j + 1] - 1; e++) value_[e] = *jacobian++;
    std::fill(value_.begin() + start[n + m], value_.end(), 0.0);
    std::fill(signs_.begin(), signs_.end(), 1.0);
}

void Kkt::load_low_rank(int count, const double *vectors, const double *signs) {
    for (int k = 0; k < count; k++) std::copy_n(vectors + size_t(k) * n, n, &value_[start[n + m + k]]);
    std::copy_n(signs, count, signs_.begin());
}

int Kkt::negatives() const { return m + int(std::count(signs_.begin(), signs_.end(), 1.0)); }

void Kkt::reweigh(double hessian_weight, const double *row_weights) {
    for (int j = 0; j < size; j++) {
        double weight = j < n ? hessian_weight : j < n + m ? row_weights[j - n] : std::sqrt(hessian_weight);
        for (int e = start[j]; e < start[j + 1]; e++) value_[e] *= weight;
    }
}

Vector Kkt::row_sizes() const {
    Vector sizes(m);
    for (int j = n; j < n + m; j++) sizes[j - n] = max_norm(&value_[start[j]], start[j + 1] - start[j]);
    return sizes;
}

std::pair<Vector, Vector> Kkt::hessian_rows() const {
    Vector diagonal(n), sums(n);
    for (int j = 0; j < n; j++) {
        diagonal[j] = value_[start[j + 1] - 1];
        for (int e = start[j]; e < start[j + 1]; e++) {
            sums[j] += std::abs(value_[e]);
            if (index[e] != j) sums[index[e]] += std::abs(value_[e]);
        }
    }
    return {std::move(diagonal), std::move(sums)};
}

// Sinkhorn and Knopp's balancing, by blocks, so that columns are scaled as well as rows.
void Kkt::scale(const double *diagonal, const double *sizes) {
    Vector whole(size);
    for (int j = 0; j < size; j++)
        whole[j] = j < n ? value_[start[j + 1] - 1] + diagonal[j] : j < n + m ? -diagonal[j] : -signs_[j - n - m];
    for (int j = 0; j < n; j++) scale_[j] = unit_scale(std::abs(whole[j]), 1 / sizes[j]);
    balance_rows(whole);
    for (int sweep = 0; sweep < scaling_sweeps; sweep++) {
        balance_variables(whole);
        balance_rows(whole);
    }
    double noise = 0;
    for (int j = 0; j < size; j++) {
        int last = start[j + 1] - 1;
        double s = scale_[j], terms = 0;
        for (int e = start[j]; e < last; e++) {
            scaled_[e] = value_[e] * s * scale_[index[e]];
            terms += std::abs(value_[e]) * sizes[index[e]];
        }
        if (j >= n && j < n + m) noise += (s * terms) * (s * terms);
        scaled_[last] = s == 0 ? (j < n ? 1 : -1) : whole[j] * s * s;
    }
    row_noise_ = row_rounding * std::sqrt(noise);
}

void Kkt::balance_variables(const Vector &diagonal) {
    // H's entries take both ends' scales, which move together, so they count as the diagonal does.
    Vector curvature(n), sums(n);
    for (int j = 0; j < n; j++)
        for (int e = start[j]; e < start[j + 1] - 1; e++) {
            curvature[j] += std::abs(value_[e]) * scale_[index[e]];
            curvature[index[e]] += std::abs(value_[e]) * scale_[j];
        }
    for (int j = 0; j < n; j++)
        curvature[j] = std::abs(diagonal[j]) + (scale_[j] > 0 ? curvature[j] / scale_[j] : 0);
    for (int j = n; j < size; j++)
        for (int e = start[j]; e < start[j + 1] - 1; e++)
            sums[index[e]] += std::abs(value_[e]) * scale_[j];
    for (int j = 0; j < n; j++) scale_[j] = unit_scale(curvature[j], sums[j], scale_[j]);
}

void Kkt::balance_rows(const Vector &diagonal) {
    for (int j = n; j < size; j++) {
        double sum = 0;
        for (int e = start[j]; e < start[j + 1] - 1; e++)
            sum += std::abs(value_[e]) * scale_[index[e]];
        scale_[j] = unit_scale(std::abs(diagonal[j]), sum);
    }
}

Vector Kkt::assemble(double primal_regularisation, double dual_regularisation) const {
    Vector values = scaled_;
    for (int j = 0; j < size; j++) {
        double &pivot = values[start[j + 1] - 1];
        pivot += j < n ? primal_regularisation : j < n + m ? -dual_regularisation : 0;
    }
    return values;
}

Vector Kkt::multiply(const double *v) const {
    Vector product(n + m);
    multiply(value_, n + m, v, product.data());
    for (int k = 0; k < rank; k++) {
        const double *vector = &value_[start[n + m + k]];
        add_multiple(product.data(), signs_[k] * dot(vector, v, n), vector, n);
    }
    return product;
}

void Kkt::multiply(const Vector &values, int columns, const double *v, double *product) const {
    for (int j = 0; j < columns; j++) {
        int last = start[j + 1] - 1;
        double sum = values[last] * v[j];
        for (int e = start[j]; e < last; e++) {
            sum += values[e] * v[index[e]];
            product[index[e]] += values[e] * v[j];
        }
        product[j] = sum;  // only later columns add to it
    }
}

// Generalised conjugate residuals (Eisenstat, Elman and Schultz). Plain refinement stalls on the
// few singular values that lie below the regularisation, which every finely discretised
// differential equation has. A Krylov method removes them one by one.
Accuracy Kkt::solve(const double *rhs, double tolerance, int most_solves, bool is_noisy,
                    const Inverse &inverse,
                    double *solution) const {
    Vector residual(size), image(size);
    for (int j = 0; j < n + m; j++) residual[j] = scale_[j] == 0 ? 0 : rhs[j] * scale_[j];
    Vector found = residual;
    inverse(found);

    auto norm = [](const double *v, int count) { return std::sqrt(dot(v, v, count)); };
    double step = norm(found.data(), n), multipliers = norm(found.data() + n, size - n);
    double allowed[] = {tolerance * norm(residual.data(), n) + rounding * (step + multipliers),
                        tolerance * norm(residual.data() + n, size - n) + rounding * step};
    allowed[0] += least_squarable;
    allowed[1] += (is_noisy ? row_noise_ : multiplier_rounding * multipliers) + least_squarable;
    auto weigh = [&](Vector &v, double first, double second) {
        for (int j = 0; j < n; j++) v[j] *= first;
        for (int j = n; j < size; j++) v[j] *= second;
    };
    multiply(scaled_, size, found.data(), image.data());
    add_multiple(residual.data(), -1, image.data(), size);
    weigh(residual, 1 / allowed[0], 1 / allowed[1]);

    Accuracy accuracy{norm(residual.data(), n), norm(residual.data() + n, size - n)};
    std::vector<Vector> directions, images;
    for (int solves = 1; solves < most_solves; solves++) {
        if (!(std::max(accuracy.stationarity, accuracy.rows) > 1)) break;
        Vector direction = residual;
        weigh(direction, allowed[0], allowed[1]);
        inverse(direction);
        multiply(scaled_, size, direction.data(), image.data());
        weigh(image, 1 / allowed[0], 1 / allowed[1]);
        for (size_t k = 0; k < images.size(); k++) {
            double overlap = dot(image.data(), images[k].data(), size);
            add_multiple(direction.data(), -overlap, directions[k].data(), size);
            add_multiple(image.data(), -overlap, images[k].data(), size);
        }
        double length = norm(image.data(), size);
        double gain = dot(image.data(), residual.data(), size) / length;
        if (!(gain * gain > least_gain * dot(residual.data(), residual.data(), size))) break;
        weigh(direction, 1 / length, 1 / length);
        weigh(image, 1 / length, 1 / length);
        add_multiple(found.data(), gain, direction.data(), size);
        add_multiple(residual.data(), -gain, image.data(), size);
        accuracy.stationarity = norm(residual.data(), n);
        accuracy.rows = norm(residual.data() + n, size - n);
        accuracy.solves++;
        directions.push_back(std::move(direction));
        images.push_back(image);
    }
    if (std::isnan(accuracy.stationarity + accuracy.rows))
        accuracy.stationarity = accuracy.rows = infinity;
    for (int j = 0; j < n + m; j++) solution[j] = found[j] * scale_[j];
    return accuracy;
}

}  // namespace pfsqp
