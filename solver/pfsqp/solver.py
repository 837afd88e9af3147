"""`Solver`, and `solve` over it: from a problem and options to a result."""

import time
from contextvars import ContextVar
from functools import partial
from threading import get_ident
from types import SimpleNamespace
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from pfsqp import log
from pfsqp.departures import chosen
from pfsqp.model.hints import Referee
from pfsqp.model.optimality import described
from pfsqp.model.user_problem import UserProblem
from pfsqp.options import Options
from pfsqp.outcome import Outcome, outcome_fields
from pfsqp.problem import Problem, Vector
from pfsqp.supervisor.memory import Memory
from pfsqp.supervisor.run import Answer, Run
from pfsqp.supervisor.supervisor import CTRL_C
from pfsqp.trace import Observer, TraceRow

if TYPE_CHECKING:
    from pfsqp.model.user_scaling import Scaling
    from pfsqp.result import Result
    from pfsqp.sensitivity import Change, Sensitivity

_DEFAULTS = Options()
_depth = ContextVar("depth", default=0)  # of solves within the functions of others
_SAME = 1e-9  # two values of a function at one point, which a simulation may not repeat exactly


class Solver:
    """Solves one problem again and again, and makes only once what does not depend on the point.

    Between solves the problem's bounds, start and functions may change, but not its sizes.
    """

    def __init__(self, problem: Problem, options: Options | None = None) -> None:
        if options is None:
            options = _DEFAULTS
        elif not isinstance(options, Options):
            raise TypeError(f"options must be a pfsqp.Options, not {type(options).__name__}")
        self._problem, self._options, self._memory = problem, options, Memory()
        self._departures = chosen(options.variant, options.without)
        self._shape: tuple[int, int] | None = None
        self._last: Answer | None = None
        self._sensitivity: tuple[int, Sensitivity] | None = None  # with the thread that made it

    def solve(self, start: "Result | None" = None, *, observer: Observer | None = None) -> "Result":
        """Finds a local solution, from the problem's own start or from an earlier result.

        `observer(row, x)` is called with each row of the trace. It can raise StopIteration, which
        like Ctrl-C returns the last point as `interrupted`.
        """
        from pfsqp.result import Result

        return Result(vars(self._run(UserProblem(self._problem, start), self._options, observer)))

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

        Raises ValueError if there is no exact Hessian or no regular solution, and warns where a
        bound holds with no multiplier.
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
        point, multipliers, (outcome, _, _) = self._last
        if outcome is not Outcome.OPTIMAL:
            raise ValueError(f"there is no solution to differentiate: the last solve was {outcome}")
        if self._sensitivity is None or self._sensitivity[0] != get_ident():
            problem, again = point.problem, point.problem.at(point.x)
            pairs = (point.gradient, again.gradient), (point.constraints, again.constraints)
            if not all(np.allclose(*pair, _SAME, _SAME) for pair in pairs):
                raise ValueError("the problem has changed since the last solve; solve it again")
            system = self._memory.workspace.lent_system(problem.n, problem.m)
            found = Sensitivity(point, multipliers, self._options.tol, system)
            self._sensitivity = get_ident(), found
        self._sensitivity[1].warn(stacklevel=3)
        return self._sensitivity[1]

    def _run_scaled(
        self,
        problem: Problem,
        scaling: "Scaling",
        options: Options,
        observer: Observer | None,
        referee: Referee | None = None,
    ) -> SimpleNamespace:
        """In the user's own factors. Only `violation` and `optimality` come back scaled."""
        from pfsqp.model.user_scaling import ScaledProblem, ScaledReferee

        scaled = ScaledProblem(problem, scaling)
        observer = observer and partial(scaled.show, observer)
        referee = referee and ScaledReferee(referee, scaled)
        return scaled.unscale(self._run(UserProblem(scaled), options, observer, referee))

    def _run(
        self,
        problem: UserProblem,
        options: Options,
        observer: Observer | None,
        referee: Referee | None = None,
    ) -> SimpleNamespace:
        """`Result`'s fields. Importing its base class takes longer than most solves do."""
        started, shape = time.perf_counter(), (problem.n, problem.m)
        self._shape = self._shape or shape
        if shape != self._shape:
            raise ValueError(
                "this Solver was made for {} variables and {} rows, ".format(*self._shape)
                + "but the problem now has {} and {}; make a new one".format(*shape)
            )
        observers = list(filter(None, [log.print_row if options.verbose else None, observer]))
        # Trial points may overflow or leave a function's domain; the steps deal with the values.
        is_nested = _depth.get() > 0
        with np.errstate(all="ignore"):
            deadline = started + options.time_limit
            run = Run(options, self._departures, deadline, self._memory, observers, referee)
            self._last = self._sensitivity = None
            outside = _depth.set(_depth.get() + 1)
            try:
                self._last = answer = run.solve(problem)
            finally:
                _depth.reset(outside)
            result = _fields(answer, run.trace)
        if is_nested and CTRL_C in result.message:  # it was meant for the outer solve too
            raise KeyboardInterrupt
        if options.verbose:
            log.print_summary(result, time.perf_counter() - started)
        return result


def solve(
    problem: Problem, options: Options | None = None, *, observer: Observer | None = None
) -> "Result":
    """Finds a local solution of the problem. `Solver.solve` explains `observer`."""
    return Solver(problem, options).solve(observer=observer)


def _fields(answer: Answer, trace: list[TraceRow]) -> SimpleNamespace:
    point, multipliers, (outcome, message, errors) = answer
    return SimpleNamespace(
        **outcome_fields(outcome, message),
        **vars(described(point, multipliers, errors)),
        nit=max(len(trace) - 1, 0),
        nfev=point.problem.objective_calls,
        njev=point.problem.gradient_calls,
        nhev=point.problem.hessian_calls,
        trace=trace,
    )
