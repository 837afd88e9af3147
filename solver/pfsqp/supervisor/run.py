"""One solve: the steps on what presolve leaves, and on the whole problem if those get nowhere."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import NamedTuple

from pfsqp.linear.system import Workspace
from pfsqp.method.departures import Departures
from pfsqp.method.path import Jump
from pfsqp.model.hints import Referee
from pfsqp.model.point import Point
from pfsqp.model.presolve import ReducedPoint, presolved
from pfsqp.model.run_away import is_far_out
from pfsqp.model.start import defined_start
from pfsqp.model.user_problem import UserPoint, UserProblem
from pfsqp.options import Options
from pfsqp.outcome import Outcome
from pfsqp.problem import Vector
from pfsqp.supervisor.judge import Cause, Evidence, Verdict, judge
from pfsqp.supervisor.plan import Planner
from pfsqp.supervisor.square import structural_fault
from pfsqp.supervisor.supervisor import Supervisor
from pfsqp.trace import Observer, TraceRow

_FAILURES = Outcome.INFEASIBLE, Outcome.STALLED, Outcome.ITERATION_LIMIT
_OPEN = Outcome.INFEASIBLE, Outcome.STALLED, Outcome.EVALUATION_ERROR  # presolve may be to blame
_UNDECIDED = Outcome.STALLED, Outcome.ITERATION_LIMIT, Outcome.TIME_LIMIT
_NEARLY = 100.0  # times tol: a violation from which the steps go on, and do not start again


class Answer(NamedTuple):
    point: UserPoint
    multipliers: Vector
    evidence: Evidence
    verdict: Verdict


@dataclass(slots=True)
class Run:
    options: Options
    departures: Departures
    deadline: float
    workspace: Workspace
    observers: Sequence[Observer]
    referee: Referee | None
    trace: list[TraceRow] = field(default_factory=list)

    def solve(self, problem: UserProblem) -> Answer:
        answer = self._answer(problem)
        if answer.verdict.outcome in _FAILURES and (fault := structural_fault(answer.point)):
            verdict = answer.verdict._replace(message=f"{answer.verdict.message}; {fault}")
            return answer._replace(verdict=verdict)
        return answer

    def _answer(self, problem: UserProblem) -> Answer:
        options, start, guess = self.options, problem.at(problem.x0), problem.multipliers0
        if options.hessian == "exact" and not problem.has_hessian:
            raise ValueError("hessian='exact' needs a problem with second derivatives")
        may_reduce = options.presolve and options.variant != "paper"
        if not (may_reduce and (reduced := presolved(start, options.tol))):
            return self._judged(*self._steps_from(start, guess))
        first = self._restored(*self._steps_from(reduced.start, reduced.multipliers0))
        if first.verdict.outcome not in _OPEN or len(self.trace) > options.max_iter:
            return first
        problem.domain.is_probing, last_rows = False, self.trace[-1:]
        is_close = first.verdict.errors.violation <= _NEARLY * options.tol
        if last_rows and is_close and not is_far_out(first.point):
            start, guess = first.point, first.multipliers
        second = self._judged(*self._steps_from(start, guess))
        if not _adds_nothing(second, first, options.tol):
            return second
        if last_rows and len(self.trace) <= options.max_iter:
            self._repeat(last_rows[0], first.point)
        return first

    def _repeat(self, row: TraceRow, point: UserPoint) -> None:
        """The trace ends where the solve does."""
        row = row._replace(iteration=len(self.trace), outer=self.trace[-1].outer, phase="restart")
        self.trace.append(row)
        for observer in self.observers:
            with suppress(StopIteration):
                observer(row, point.users_x())

    def _steps_from(self, start: UserPoint, guess: Vector) -> tuple[UserPoint, Vector, Evidence]:
        start = defined_start(start)
        if (part := start.undefined_part()) is not None:
            cause = f"{part} is not finite at the start or near it"
            return start, guess, Evidence(Cause.UNDEFINED_START, cause)
        planner = Planner(start, self.options, self.departures)
        form = planner.form(start)
        point, guess = Point.at(form, start), form.multipliers_from_user(guess)
        first, plan = Jump(point, multipliers=guess), planner.plan(point, guess)
        self.workspace.begin_solve()
        shared = self.options, self.departures, self.deadline, self.workspace, self.observers
        supervisor = Supervisor(first, plan, *shared, self.trace, self.referee)
        point, multipliers, evidence = supervisor.run()
        evidence = evidence._replace(row_scales=point.form.row_scales)
        return point.user, point.form.user_multipliers(multipliers), evidence

    def _restored(self, point: UserPoint, multipliers: Vector, evidence: Evidence) -> Answer:
        assert isinstance(point, ReducedPoint)
        whole, multipliers = point.as_posed(multipliers)
        cause, detail, allowance, scales = evidence
        allowance = allowance and point.restored_allowance(allowance, multipliers)
        scales = None if scales is None else point.problem.whole_rows(scales, 1.0)
        return self._judged(whole, multipliers, Evidence(cause, detail, allowance, scales))

    def _judged(self, point: UserPoint, multipliers: Vector, evidence: Evidence) -> Answer:
        verdict = judge(point, multipliers, evidence, self.options.tol)
        return Answer(point, multipliers, evidence, verdict)


def _adds_nothing(second: Answer, first: Answer, tol: float) -> bool:
    """Whether the first answer stands: its feasible point, or its infeasibility."""
    if second.verdict.outcome is Outcome.INFEASIBLE:
        return first.verdict.errors.violation <= tol
    if first.verdict.outcome is not Outcome.INFEASIBLE or second.verdict.outcome not in _UNDECIDED:
        return False
    return second.point.violation > 0.5 * first.point.violation
