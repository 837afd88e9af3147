// The Python face of presolve; `_kernel.pyi` documents it.
#include "../matrix.h"
#include "reductions.h"

namespace pfsqp {
namespace {

std::vector<Range> ranges(const Values &lower, const Values &upper, int size) {
    const double *below = entries(lower, size), *above = entries(upper, size);
    std::vector<Range> all(size);
    for (int i = 0; i < size; i++) all[i] = {{below[i]}, {above[i]}};
    return all;
}

Vector copied(const Values &values, size_t size) {
    const double *first = entries(values, int(size));
    return {first, first + size};
}

template <typename Test>
std::vector<int> those(size_t count, Test passes) {
    std::vector<int> found;
    for (int i = 0; i < int(count); i++)
        if (passes(i)) found.push_back(i);
    return found;
}

nb::tuple bounds_of(const std::vector<Range> &all) {
    Vector lower, upper;
    for (const Range &range : all) lower.push_back(range.lower.value), upper.push_back(range.upper.value);
    return nb::make_tuple(to_numpy(lower), to_numpy(upper));
}

bool is_unknown(const Reductions &self, int j) {
    return !(self.variables[j].is_point() || self.is_defined_by_row[j]);
}

}  // namespace

void bind_presolve(nb::module_ &module) {
    using Self = const Reductions &;
    nb::class_<Reductions>(module, "Reductions")
        .def("__init__",
             [](Reductions *self, Values costs, double sense, Matrix slopes, Values lower, Values upper,
                Values row_lower, Values row_upper, Values x, Values values, double slack) {
                 const int n = slopes.columns, m = slopes.rows;
                 LinearParts parts{copied(costs, n), slopes.nonzeros(), ranges(lower, upper, n),
                                   ranges(row_lower, row_upper, m)};
                 for (double &cost : parts.costs) cost *= sense;
                 new (self) Reductions(std::move(parts), entries(x, n), entries(values, m), slack);
             })
        .def("removed",
             [](Self self) {
                 const auto gone = those(self.variables.size(), [&](int j) { return !is_unknown(self, j); });
                 return nb::make_tuple(gone.size(), std::count(self.keeps_row.begin(), self.keeps_row.end(), 0));
             })
        .def("kept",
             [](Self self) {
                 const auto columns = those(self.variables.size(), [&](int j) { return is_unknown(self, j); });
                 const auto rows = those(self.rows.size(), [&](int i) { return self.keeps_row[i]; });
                 return nb::make_tuple(to_numpy(columns), to_numpy(rows));
             })
        .def("constant_rows",
             [](Self self) {
                 return to_numpy(those(self.rows.size(), [&](int i) { return self.keeps_row[i] && self.is_constant(i); }));
             })
        .def("defines_variables", &Reductions::defines_variables)
        .def("variable_bounds", [](Self self) { return bounds_of(self.variables); })
        .def("row_bounds", [](Self self) { return bounds_of(self.rows); })
        .def("start", [](Self self) { return to_numpy(self.start); })
        .def("objective_rows", [](Self self) { return nb::make_tuple(to_numpy(self.weights), to_numpy(self.targets)); })
        .def("restored_variables",
             [](Self self, Values x, Values values) {
                 Vector whole = copied(x, self.variables.size());
                 self.restore_variables(whole.data(), entries(values, int(self.rows.size())));
                 return to_numpy(whole);
             })
        .def("restored_multipliers",
             [](Self self, Values y, Values z, Values x) {
                 const size_t n = self.variables.size();
                 Vector whole = copied(y, self.rows.size());
                 self.restore_multipliers(whole.data(), copied(z, n), entries(x, int(n)));
                 return to_numpy(whole);
             })
        .def("merged_multipliers", [](Self self, Values y) {
            Vector merged = copied(y, self.rows.size());
            self.merge_multipliers(merged.data());
            return to_numpy(merged);
        });
}

}  // namespace pfsqp
