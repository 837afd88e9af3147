"""How a solve ends: one attempt after another, until none is worth making, and then the judge."""

import time
from dataclasses import dataclass, field, replace

from numpy.linalg import LinAlgError

from pfsqp.criteria import Criteria
from pfsqp.driver.attempts import Attempts, is_beyond_doubt
from pfsqp.driver.incumbent import LIMITS
from pfsqp.driver.judge import Verdict, judge, levels
from pfsqp.driver.plan import first_attempt
from pfsqp.driver.run import Runner
from pfsqp.driver.stop import Attempt, Stop
from pfsqp.linear.system import Workspace
from pfsqp.model.presolve import Presolver
from pfsqp.model.user_problem import UserPoint, UserProblem
from pfsqp.options import Options
from pfsqp.outcome import Reason
from pfsqp.problem import Problem, Vector

CTRL_C = "stopped by Ctrl-C"
_RESUMABLE = Reason.SOLVED, *LIMITS
_QP_OPTIONS = Options(
    path="interior", tol=1e-10, max_iter=200, without="scaling+kinks+restarts+constraint_relaxation"
)


@dataclass(slots=True)
class Memory:
    """What a `Solver` keeps from one solve to the next."""

    workspace: Workspace = field(default_factory=Workspace)
    presolver: Presolver = field(default_factory=Presolver)
    attempt: Attempt | None = None  # a warm start takes its units and its quasi-Newton model


def solve(problem: UserProblem, runner: Runner, memory: Memory) -> Verdict:
    options, whole, runner.solve_qp = runner.options, problem.at(problem.x0), solve_qp
    level, attempt = levels(runner.criteria, options.tol)[0], None
    for start in _starts(whole, options, memory.presolver):
        if attempt := first_attempt(start, start.problem.multipliers0, options, memory.attempt):
            break
    else:
        detail = f"{whole.undefined_part()} is not finite at the start or near it"
        return judge(whole, problem.multipliers0, Reason.UNDEFINED, detail, None, level)
    # The start stands in until an iterate is offered that is not far out.
    runner.best.point, runner.best.multipliers = attempt.point, attempt.multipliers
    try:
        stop, attempt = _last_stop(attempt, runner)
        runner.end_at(stop)
    except KeyboardInterrupt:
        last = getattr(runner, "path", attempt)
        stop = Stop(Reason.INTERRUPTED, last.point, last.multipliers, CTRL_C)
    memory.attempt = attempt if stop.reason in _RESUMABLE else None
    return judge(*stop.as_posed(), stop.reason, stop.detail, stop.allowance, level)


def _last_stop(attempt: Attempt, runner: Runner) -> tuple[Stop, Attempt]:
    stops, attempts = runner.stops(attempt), None
    try:
        if is_beyond_doubt(stop := next(stops), attempt, runner.best):
            return stop, attempt
        attempts = Attempts(attempt, runner)
        while not isinstance(outcome := attempts.after(stop), Stop):
            stops, attempt = (
                (stops, attempt) if outcome is None else (runner.stops(outcome), outcome)
            )
            stop = next(stops)
    except (ArithmeticError, LinAlgError) as error:
        if error is attempt.point.user.problem.domain.raised:
            raise
        outcome = Stop(Reason.NO_STEP, attempt.point, attempt.multipliers, "the numbers overflowed")
    return (attempts or Attempts(attempt, runner)).explained(runner.best.final(outcome)), attempt


def _starts(whole: UserPoint, options: Options, presolver: Presolver) -> list[UserPoint]:
    """The second is for functions that are undefined where presolve has put x."""
    may_reduce = options.presolve and options.variant != "paper"
    reduced = presolver.reduced(whole, options.tol) if may_reduce else None
    return [reduced, whole] if reduced else [whole]


def solve_qp(qp: Problem, deadline: float) -> tuple[Vector, Vector, bool, float]:
    """x, the multipliers, whether there is no feasible point, and the factorisations."""
    options = replace(_QP_OPTIONS, time_limit=max(deadline - time.perf_counter(), 0.0))
    runner = Runner(options, Criteria(), Workspace(), ())
    found = solve(UserProblem(qp), runner, Memory())
    work = sum(row.subproblems for row in runner.trace)
    return found.point.x, found.multipliers, found.reason is Reason.LEAST_VIOLATION, work
