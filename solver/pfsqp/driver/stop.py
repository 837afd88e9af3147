"""Where an attempt begins, and where it stops."""

from typing import NamedTuple

from pfsqp.linear.limited_memory import LimitedMemory
from pfsqp.model.point import Point
from pfsqp.model.user_problem import UserPoint
from pfsqp.outcome import Reason
from pfsqp.problem import Vector
from pfsqp.steps.secant import DampedBfgs, Secant
from pfsqp.trace import PathName


class Plan(NamedTuple):
    """What the attempts from one start share."""

    start: Point
    multipliers: Vector
    first_path: PathName
    may_hand_over: bool
    qp_solver: str  # or box; or mixed: sparse while the working set is nearly right, and else dense
    hessian: str  # exact, quasi-newton or limited-memory
    is_cheap: bool  # a dense QP costs no more than an interior step

    def new_secant(self) -> Secant | None:
        if self.hessian == "limited-memory":
            return LimitedMemory(self.start.x.size, self.qp_solver != "box")
        return None if self.hessian == "exact" else DampedBfgs(self.start.x.size)


class Attempt(NamedTuple):
    """The steps of one path from one point, in that point's units."""

    plan: Plan
    path: PathName
    point: Point
    multipliers: Vector
    secant: Secant | None  # None for the problem's own Hessian
    radius: float | None = None  # the first
    depth: float | None = None  # how far inside the bounds interior steps begin, if not as usual
    patience: float = 1.0  # times the usual work without progress
    is_optional: bool = (
        False  # a minimiser is known, so only a better one counts, and no mere iterate
    )


class Stop(NamedTuple):
    """A point at which the solve could end, and what the judge would be told of it."""

    reason: Reason
    point: Point
    multipliers: Vector
    detail: str = ""  # for the message, in place of the reason's own words
    allowance: Vector | None = None  # for the errors of the problem as it was posed
    is_regular: bool = True  # the last model had a strict minimiser
    onward: Vector | None = None  # Newton's next step, if such steps shrink only slowly
    scale: float = 1.0  # f's own size there
    is_rough: bool = False  # the steps could not bring the errors in its own units within tol
    is_finished: bool = False  # by steps on to the bounds, which the trace has yet to show

    def as_posed(self) -> tuple[UserPoint, Vector]:
        """The point and its multipliers in the user's units, and before presolve."""
        return self.point.user.as_posed(self.point.form.user_multipliers(self.multipliers))
