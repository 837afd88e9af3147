// A NumPy matrix or a SciPy one in compressed rows, read in place.
#pragma once

#include "arrays.h"

namespace pfsqp {

class Matrix {
  public:
    int rows = 0, columns = 0;
    bool is_as_given = false;  // its values needed no conversion

    bool take(nb::handle source) {
        if (values_.take(source)) {
            if (PyArray_NDIM(values_.array()) != 2) return false;
            rows = int(values_.shape(0)), columns = int(values_.shape(1)), is_as_given = values_.owner.is(source);
            return true;
        }
        // SciPy's `format` and `shape` are properties, which would cost more than most calls here.
        static const nb::handle format = interned("_format"), shape = interned("_shape"), data = interned("data"),
                                start = interned("indptr"), index = interned("indices"), csr = interned("csr");
        if (!nb::getattr(source, format, nb::none()).equal(csr)) return false;
        const nb::object given = source.attr(data);
        if (!(values_.take(given) && start_.take(source.attr(start)) &&
              index_.take(source.attr(index)) && start_.size() > 0))
            return false;
        rows = int(start_.size()) - 1, columns = nb::cast<int>(source.attr(shape)[1]);
        is_as_given = values_.owner.is(given);
        return columns >= 0 && PyArray_NDIM(values_.array()) == 1;
    }

    const Input<double, any_shape> &values() const { return values_; }
    const Input<int> &start() const { return start_; }
    const Input<int> &index() const { return index_; }
    bool is_sparse() const { return start_.owner.is_valid(); }

    // Calls visit(column, value) for each stored entry of the row.
    template <typename Visit>
    void along(int row, Visit visit) const {
        const double *value = values_.data();
        if (!is_sparse()) {
            for (int j = 0; j < columns; j++) visit(j, value[size_t(row) * columns + j]);
            return;
        }
        const int *index = index_.data(), first = start_.data()[row], last = start_.data()[row + 1];
        if (first < 0 || last < first || size_t(last) > std::min(index_.size(), values_.size())) refuse();
        for (int e = first; e < last; e++) {
            if (index[e] < 0 || index[e] >= columns) refuse();
            visit(index[e], value[e]);
        }
    }

    // sum += factor·Aᵀ·weights.
    void add_rows(Vector &sum, double factor, const double *weights) const {
        double *__restrict out = sum.data();
        for (int i = 0; i < rows; i++)
            along(i, [out, weight = factor * weights[i]](int j, double a) { out[j] += weight * a; });
    }

    bool is_canonical() const {
        for (int i = 0; is_sparse() && i < rows; i++)
            if (!is_sorted(i)) return false;
        return true;
    }

    // Sorted, with no zeros and no entry twice.
    SparseRows nonzeros() const {
        SparseRows matrix{rows, columns};
        matrix.start.reserve(rows + 1);
        size_t likely = std::min(values_.size(), size_t(rows) * entries_per_row);
        matrix.index.reserve(likely), matrix.value.reserve(likely);
        auto append = [&](int j, double a) {
            if (a != 0) matrix.index.push_back(j), matrix.value.push_back(a);
        };
        for (int i = 0; i < rows; i++) {
            if (is_sorted(i)) {
                along(i, append);
            } else {
                Vector whole(columns);
                along(i, [&](int j, double a) { whole[j] += a; });
                for (int j = 0; j < columns; j++) append(j, whole[j]);
            }
            matrix.start.push_back(int(matrix.index.size()));
        }
        return matrix;
    }

  private:
    static constexpr int entries_per_row = 16;  // to make room for at first
    Input<double, any_shape> values_;
    Input<int> start_, index_;

    bool is_sorted(int row) const {
        int last = -1;
        bool rises = true;
        if (is_sparse()) along(row, [&](int j, double) { rises &= j > last, last = j; });
        return rises;
    }
    [[noreturn]] static void refuse() {
        throw std::invalid_argument("a sparse matrix's indices are out of range");
    }
};

}  // namespace pfsqp

template <>
struct nanobind::detail::type_caster<pfsqp::Matrix> {
    NB_TYPE_CASTER(pfsqp::Matrix, const_name("Matrix"))

    bool from_python(handle source, uint8_t, cleanup_list *) noexcept {
        try {
            return value.take(source);
        } catch (const std::exception &) {
            return false;
        }
    }
};
