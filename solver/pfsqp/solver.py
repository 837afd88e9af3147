"""`Solver`, and `solve` over it: from a problem and options to a result."""

import time
from contextvars import ContextVar
from threading import get_ident
from types import SimpleNamespace
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from pfsqp import log
from pfsqp.criteria import Criteria
from pfsqp.driver import solve as driver
from pfsqp.driver.judge import Verdict
from pfsqp.driver.run import Runner
from pfsqp.model.user_problem import UserProblem
from pfsqp.options import Options
from pfsqp.outcome import Outcome, Reason, outcome_fields
from pfsqp.problem import Problem, Vector
from pfsqp.trace import Observer

if TYPE_CHECKING:
    from pfsqp.result import Result
    from pfsqp.sensitivity import Change, Sensitivity

_DEFAULTS, _USUAL = Options(), Criteria()
_depth = ContextVar("depth", default=0)  # of solves within the functions of others
_SAME = 1e-9  # two values of a function at one point, which a simulation may not repeat exactly


class Solver:
    """Solves one problem again and again, and makes only once what does not depend on the point.

    Between solves the problem's bounds, start and functions may change, but not its sizes.
    """

    def __init__(
        self, problem: Problem, options: Options | None = None, criteria: Criteria = _USUAL
    ) -> None:
        if not isinstance(options := _DEFAULTS if options is None else options, Options):
            raise TypeError(f"options must be a pfsqp.Options, not {type(options).__name__}")
        self._problem, self._options, self._criteria = problem, options, criteria
        self._memory = driver.Memory()
        self._shape: tuple[int, int] | None = None
        self._last: Verdict | None = None
        self._sensitivity: tuple[int, Sensitivity] | None = None  # with the thread that made it

    def __reduce__(self) -> tuple[type["Solver"], tuple[Problem, Options, Criteria]]:
        """A copy, as for another process, leaves behind what the solves so far have made."""
        return type(self), (self._problem, self._options, self._criteria)

    def solve(self, start: "Result | None" = None, *, observer: Observer | None = None) -> "Result":
        """Finds a local solution, from the problem's own start or from an earlier result.

        `observer(row, x)` is called with each row of the trace. It can raise StopIteration, which
        like Ctrl-C returns the last point as `interrupted`.
        """
        from pfsqp.result import Result

        return Result(vars(self.run(self._problem, start, observer=observer)))

    def run(
        self, problem: Problem, start: "Result | None" = None, *, observer: Observer | None = None
    ) -> SimpleNamespace:
        """As `solve`, for any problem of this solver's sizes, and with the result's fields in a
        plain object. `Result` needs SciPy, whose import takes longer than most solves do."""
        if self._options.starts == 1 and getattr(problem, "complements", None) is None:
            return self._run(problem, start, observer, self._options)
        from pfsqp.outer.series import Series
        from pfsqp.outer.starts import best_result

        result = best_result(
            Series(UserProblem(problem, start, self._criteria.scaling), self._options, observer),
            start,
            # Sensitivities belong to the solve that is chosen, which need not be the last.
            lambda *given: SimpleNamespace(**vars(self._run(*given)), verdict=self._last),
            Solver(problem)._run,
        )
        self._last = vars(result).pop("verdict")
        return result

    def _run(
        self, problem: Problem, start: "Result | None", observer: Observer | None, options: Options
    ) -> SimpleNamespace:
        started = time.perf_counter()
        checked = UserProblem(problem, start, self._criteria.scaling)
        self._shape = self._shape or (checked.n, checked.m)
        if (checked.n, checked.m) != self._shape:
            raise ValueError(
                "this Solver was made for {} variables and {} rows, ".format(*self._shape)
                + f"but the problem now has {checked.n} and {checked.m}; make a new one"
            )
        if options.hessian == "exact" and not checked.has_hessian:
            raise ValueError("hessian='exact' needs a problem with second derivatives")
        checked.has_hessian &= options.hessian in ("auto", "exact")
        observers: Any = list(filter(None, [options.verbose and log.print_row, observer]))
        self._memory.workspace.begin_solve()
        runner = Runner(options, self._criteria, self._memory.workspace, observers)
        self._last = self._sensitivity = None
        outside = _depth.set(_depth.get() + 1)
        try:
            # Trial points may overflow or leave a function's domain, which the steps deal with.
            with np.errstate(all="ignore"):
                verdict = driver.solve(checked, runner, self._memory)
        finally:
            _depth.reset(outside)
        outcome, message, errors, point, multipliers, reason = self._last = verdict
        if _depth.get() and driver.CTRL_C in message:  # it was meant for the outer solve too
            raise KeyboardInterrupt
        result = SimpleNamespace(
            **outcome_fields(outcome, message),
            x=point.x.copy(),
            fun=point.objective,
            jac=point.gradient.copy(),
            multipliers=multipliers.copy(),
            bound_multipliers=errors.bound_multipliers,
            violation=errors.violation,
            optimality=errors.optimality,
            is_acceptable=reason is Reason.ACCEPTABLE,
            nit=max(len(runner.trace) - 1, 0),
            nfev=(calls := checked.calls)[0],
            njev=calls[1],
            nhev=calls[2],
            trace=runner.trace,
        )
        if options.verbose:
            log.print_summary(result, time.perf_counter() - started)
        return result

    def sensitivity(
        self,
        *,
        lower: ArrayLike | None = None,
        upper: ArrayLike | None = None,
        row_lower: ArrayLike | None = None,
        row_upper: ArrayLike | None = None,
        constraints: ArrayLike | None = None,
        gradient: ArrayLike | None = None,
    ) -> "Change":
        """The derivatives of the last solution: `x`, `multipliers` and `bound_multipliers`.

        Each keyword is a derivative along one direction of the parameters: of a bound, of c at
        fixed x, or of ∇f − Jᵀy at fixed x and y. A matrix has a direction in each column. An
        equality follows its one bound that is given, or else the one that its multiplier is for.

        Raises ValueError if there is no exact Hessian or no derivative along a direction. Warns
        where a bound holds with no multiplier, and names the derivatives that are not unique.
        """
        bounds = {"lower": lower, "upper": upper, "row_lower": row_lower, "row_upper": row_upper}
        return self._factored().along(**bounds, constraints=constraints, gradient=gradient)

    def inverse_reduced_hessian(self, independent: ArrayLike) -> Vector:
        """At the last solution, for the variables with these indices.

        If f is half the sum of squares of residuals with variance 1, it is their covariance.
        """
        return self._factored().inverse_reduced_hessian(independent)

    def _factored(self) -> "Sensitivity":
        from pfsqp.sensitivity import Sensitivity

        if self._last is None:
            raise ValueError("there is no solution to differentiate before the first solve")
        outcome, _, _, point, multipliers, _ = self._last
        if outcome is not Outcome.OPTIMAL:
            raise ValueError(f"there is no solution to differentiate: the last solve was {outcome}")
        if self._sensitivity is None or self._sensitivity[0] != get_ident():
            problem, again = point.problem, UserProblem(point.problem.source).at(point.x)
            old, new = (
                np.hstack([at.objective, at.gradient, at.constraints, multipliers @ at.jacobian])
                for at in (point, again)
            )
            if not np.allclose(old, new, _SAME, _SAME):
                raise ValueError("the problem has changed since the last solve; solve it again")
            system = self._memory.workspace.lent_system(problem.n, problem.m)
            found = Sensitivity(point, multipliers, self._options.tol, system)
            self._sensitivity = get_ident(), found
        self._sensitivity[1].warn(stacklevel=3)
        return self._sensitivity[1]


def solve(
    problem: Problem, options: Options | None = None, *, observer: Observer | None = None
) -> "Result":
    """Finds a local solution of the problem. `Solver.solve` explains `observer`."""
    return Solver(problem, options).solve(observer=observer)
