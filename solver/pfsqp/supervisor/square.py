"""What the structure of a square system adds: a start made block by block, and a diagnosis."""

from pfsqp.departures import Departures
from pfsqp.model.point import Point
from pfsqp.model.user_problem import UserPoint

_FAST = 1e-2  # of ‖g‖: what Newton's steps leave between two reviews, once they are on their way
_CLEARLY_BETTER = 1e-2  # of the least ‖g‖ so far


class Blocks:
    def __init__(self, start: Point, departures: Departures, deadline: float) -> None:
        self.start, self._departures, self._deadline = start, departures, deadline
        self._last = float("inf")
        self._has_tried = False

    def crawls(self, point: Point) -> bool:
        last, self._last = self._last, point.infeasibility
        return point.infeasibility > _FAST * last

    def better_than(self, best: UserPoint) -> UserPoint | None:
        """Tries once: from the start, and then from the best iterate."""
        if self._has_tried or not self._departures.restarts:
            return None
        from pfsqp.model.structure import Structure
        from pfsqp.steps.equations.blocks import solve_by_blocks

        self._has_tried, form = True, self.start.form
        if (structure := Structure(self.start.user)).is_singular or not structure.has_blocks:
            return None
        target = _CLEARLY_BETTER * Point.at(form, best).infeasibility
        for origin in dict.fromkeys([self.start.user, best]):
            with best.problem.domain.probing():
                found = Point.at(form, solve_by_blocks(origin, structure, self._deadline))
                if found.infeasibility < target and found.is_defined:
                    return found.user
        return None


def structural_fault(point: UserPoint) -> str | None:
    """Why a square system may have failed."""
    if not point.problem.is_square:
        return None
    from pfsqp.model.structure import Structure

    structure = Structure(point)
    return structure.fault() if structure.is_singular else None
