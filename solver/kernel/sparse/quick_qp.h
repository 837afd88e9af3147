// A whole sparse QP in one call, for the usual case: a working set that is nearly right.
#pragma once

#include <optional>

#include "program.h"
#include "unpivoted_factors.h"

namespace pfsqp {

// What `linear/working_set.py` and `linear/factoriser.py` ask of each part.
struct QuickLimits {
    double regularisation, tolerance, accurate;
    int most_solves, most_rounds;
};

struct QuickAnswer {
    QpPoint point;
    Sides sides;
};

// Gives up at the first trouble, which the general method then deals with.
inline std::optional<QuickAnswer> quick_qp(const Program &program, Kkt &kkt, UnpivotedFactors &factors,
                                           const QpPoint &start, Sides sides, const QuickLimits &limits,
                                           int &rounds) {
    const Vector ones(kkt.n, 1.0);
    Vector solution(program.size);
    for (int fewest = program.size + 1; rounds < limits.most_rounds;) {
        rounds++;
        kkt.scale(program.diagonal(sides.data()).data(), ones.data());
        const Vector upper = kkt.assemble(limits.regularisation, limits.regularisation);
        if (factors.factor(upper.data()) != kkt.negatives()) break;
        auto [point, rhs] = program.onto(start, sides.data());
        kkt.solve(rhs.data(), limits.tolerance, limits.most_solves, false, [&](Vector &v) { factors.solve(v); },
                  solution.data());
        point = program.moved(point, solution.data());
        Sides revised = program.revised(point, sides.data());
        int changes = 0;
        for (int i = 0; i < program.size; i++) changes += revised[i] != sides[i];
        if (!changes) {
            const auto [breach, misfit] = program.errors(point);
            if (!(breach <= limits.accurate && misfit <= limits.accurate)) break;
            return QuickAnswer{std::move(point), std::move(sides)};
        }
        if (changes >= fewest) break;
        sides = std::move(revised), fewest = changes;
    }
    return {};
}

}  // namespace pfsqp
