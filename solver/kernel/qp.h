// A dense active-set method for QPs whose Hessian may be indefinite.
//
// A dual method (projection.cpp) finds a feasible step, and a primal method (descent.cpp) goes
// from there to a local minimiser. Both update the same factors (working_set.h).
#pragma once

#include <chrono>

#include "box.h"
#include "working_set.h"

namespace pfsqp {

// The values of `subproblems.interface.Status`.
enum class Status { solved, infeasible, unfinished, failed };

struct Solution {
    Status status = Status::failed;
    Vector step, multipliers;
    std::vector<int8_t> sides;
    double value = 0;
    bool is_regular = false;  // the model curves upward along the working set, and each member pulls
};

class Budget {
  public:
    Budget(int iterations, double seconds) : iterations(iterations), seconds(seconds) {}

    // Takes one iteration; false when none is left.
    bool spend() {
        if (iterations > 0 && --iterations % between_looks == 0 && seconds_left() < 0) iterations = 0;
        return iterations > 0;
    }
    double seconds_left() const { return seconds - std::chrono::duration<double>(Clock::now() - started).count(); }

  private:
    using Clock = std::chrono::steady_clock;
    static constexpr int between_looks = 16;  // at the clock, which costs a small iteration's time
    int iterations;
    double seconds;
    Clock::time_point started = Clock::now();
};

// Moves a step that lies on the working set to a feasible one. `duals` are the members'
// multipliers, none negative, in the least-distance problem that the step solves so far.
Status make_feasible(Constraints &, WorkingSet &, Vector &step, Vector duals, Budget &);

// Goes from a feasible step on the working set to a local minimiser.
Solution descend(const SparseRows &hessian, const double *gradient, const Constraints &,
                 WorkingSet &, Vector step, Budget &);

// The solution at a step, given the members' multipliers.
Solution report(Status, const Constraints &, const WorkingSet &, Vector step, const Vector &weights);

// `guess` gives each constraint's side in an earlier solution, or is null.
Solution minimize(const SparseRows &hessian, const double *gradient, Constraints &,
                  const int8_t *guess, double seconds);
Solution project(Constraints &, const int8_t *guess, double seconds);

// Of ½‖violation of the rows‖² + ½sᵀ(curvature + damping·I)s, within the bounds on the step.
struct Fit {
    Vector step, multipliers;
    double value;
    int qps;
};
Fit least_violation(const SparseRows &jacobian, const Box &rows, const Box &steps,
                    const SparseRows &curvature, double damping, double seconds);

}  // namespace pfsqp
