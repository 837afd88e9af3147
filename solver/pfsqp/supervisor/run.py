"""One solve: the steps on what presolve leaves, and on the whole problem if those get nowhere."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import NamedTuple

from pfsqp.departures import Departures
from pfsqp.method.delta import Delta
from pfsqp.method.path import Jump
from pfsqp.model.hints import Referee
from pfsqp.model.point import Point
from pfsqp.model.presolve import ReducedPoint
from pfsqp.model.run_away import is_far_out
from pfsqp.model.start import defined_start
from pfsqp.model.user_problem import UserPoint, UserProblem
from pfsqp.options import Options
from pfsqp.outcome import Outcome
from pfsqp.problem import Vector
from pfsqp.steps.base import Context
from pfsqp.supervisor.judge import Cause, Evidence, Verdict, judge
from pfsqp.supervisor.memory import Choices, Memory
from pfsqp.supervisor.paths import make_secant
from pfsqp.supervisor.plan import WARM, Planner
from pfsqp.supervisor.square import structural_fault
from pfsqp.supervisor.supervisor import Supervisor
from pfsqp.trace import Observer, TraceRow

_FAILURES = Outcome.INFEASIBLE, Outcome.STALLED, Outcome.ITERATION_LIMIT
_OPEN = Outcome.INFEASIBLE, Outcome.STALLED, Outcome.EVALUATION_ERROR  # presolve may be to blame
_UNDECIDED = Outcome.STALLED, Outcome.ITERATION_LIMIT, Outcome.TIME_LIMIT
_GOING_WELL = Cause.KKT_POINT, Cause.ITERATIONS, Cause.TIME
_LUKEWARM = 1.0  # a KKT error; a small problem takes active-set steps whatever its start
_NEARLY = 100.0  # times tol: a violation from which the steps go on, and do not start again


class Answer(NamedTuple):
    point: UserPoint
    multipliers: Vector
    verdict: Verdict


@dataclass(slots=True)
class Run:
    options: Options
    departures: Departures
    deadline: float
    memory: Memory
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
        if not (may_reduce and (reduced := self.memory.presolver.reduced(start, options.tol))):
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
        memory, options = self.memory, self.options
        first, choices = self._as_before(start, guess) or self._afresh(start, guess)
        memory.choices = None
        memory.workspace.begin_solve()
        delta = Delta(options, self.departures.bounded_delta)
        shared = self.deadline, delta, choices.secant, memory.workspace
        tuning = choices.plan.sizing.tries_everything, options.beta, options.initial_radius
        context = Context(self.departures, options.tol, *shared, *tuning)
        watchers = self.observers, self.trace, self.referee
        supervisor = Supervisor(first, choices.plan, context, options.max_iter, *watchers)
        point, multipliers, evidence = supervisor.run()
        if evidence.cause in _GOING_WELL and point.form is choices.form:
            memory.choices = choices
        evidence = Evidence(*evidence[:-1], point.form.row_scales)
        return point.user, point.form.user_multipliers(multipliers), evidence

    def _afresh(self, start: UserPoint, guess: Vector) -> tuple[Jump, Choices]:
        planner = Planner(start, self.options, self.departures)
        form = planner.form(start)
        point, guess = Point.at(form, start), form.multipliers_from_user(guess)
        plan = planner.plan(point, guess)
        return Jump(point, multipliers=guess), Choices(form, plan, make_secant(plan, point.x.size))

    def _as_before(self, start: UserPoint, guess: Vector) -> tuple[Jump, Choices] | None:
        """A warm start takes over the units, plan and quasi-Newton model of the last solve."""
        last, problem = self.memory.choices, start.problem
        if last is None or not problem.is_warm or self.options.variant == "paper":
            return None
        if (form := last.form.reused(problem)) is None or problem.is_square != last.plan.is_square:
            return None
        point, scaled_guess = Point.at(form, start), form.multipliers_from_user(guess)
        if not point.kkt_error(scaled_guess) <= (
            _LUKEWARM if last.plan.sizing.tries_everything else WARM
        ):
            return None
        plan = last.plan
        if not last.was_warm or (plan.hessian == "exact" and not problem.has_hessian):
            plan = Planner(start, self.options, self.departures).plan(point, scaled_guess)
        secant = last.secant if plan.hessian == last.plan.hessian else make_secant(plan, problem.n)
        return Jump(point, multipliers=scaled_guess), Choices(form, plan, secant, was_warm=True)

    def _restored(self, point: UserPoint, multipliers: Vector, evidence: Evidence) -> Answer:
        assert isinstance(point, ReducedPoint)
        whole, multipliers = point.as_posed(multipliers)
        cause, detail, allowance, scales = evidence
        allowance = allowance and point.restored_allowance(allowance, multipliers)
        scales = None if scales is None else point.problem.whole_rows(scales, 1.0)
        return self._judged(whole, multipliers, Evidence(cause, detail, allowance, scales))

    def _judged(self, point: UserPoint, multipliers: Vector, evidence: Evidence) -> Answer:
        verdict = judge(point, multipliers, evidence, self.options.tol)
        return Answer(point, multipliers, verdict)


def _adds_nothing(second: Answer, first: Answer, tol: float) -> bool:
    """Whether the first answer stands: its feasible point, or its infeasibility."""
    if second.verdict.outcome is Outcome.INFEASIBLE:
        return first.verdict.errors.violation <= tol
    if first.verdict.outcome is not Outcome.INFEASIBLE or second.verdict.outcome not in _UNDECIDED:
        return False
    return second.point.violation > 0.5 * first.point.violation
