"""The named points at which safeguards plug into the active-set path."""

from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, NamedTuple

from pfsqp.core.departures import Departures
from pfsqp.core.path import Jump
from pfsqp.core.plugs import NewStarts
from pfsqp.core.point import Point
from pfsqp.problem import Vector

if TYPE_CHECKING:
    from pfsqp.paths.active_set.state import State
    from pfsqp.paths.active_set.steps import Step


class Plugs(NamedTuple):
    # The rows bent away from this step: other points to try in place of its end.
    after_bent_step: Callable[["State", Vector, Point], Iterator[Point]]
    # The step gained too little of what its model promised: the point to judge it by.
    after_poor_step: Callable[["State", "Step", Point], Point]
    # The radius or a search cut the step short: the multipliers to take in place of its QP's.
    after_cut_step: Callable[["State", Point, Vector], Vector]
    # Minimisation took a step with these multipliers: where to go on from instead. Given tol.
    after_accepted_step: Callable[["State", Vector, float], Jump | None]
    # No step lowers the violation.
    at_least_violation: Callable[[Departures], NewStarts]
    # Where to look again from, if the QP cannot vouch for this KKT point. True at the start.
    at_kkt_point: Callable[["State", bool], Jump | None]
