"""Yamashita and Yabe's three loops. A path makes the steps, and the course says when to stop."""

from pfsqp.core.delta import Delta
from pfsqp.core.path import Course, Path


def main_loop(path: Path, delta: Delta, course: Course) -> None:
    w = path.iterate
    while not course.stops():  # step 4
        delta.shrink(w.residual.norm, w.infeasibility, not path.wants_restoration)  # step 1
        unrestored = w.point
        restoration(path, course)  # step 2
        # A patient δ can lag behind ‖r‖, and must not fall again without a step in between.
        if w.residual.norm >= delta.value or (delta.is_patient and w.point is unrestored):
            minimisation(path, delta, course)  # step 3


def restoration(path: Path, course: Course) -> None:
    """Steps that lower ‖g‖, until ‖g‖ < δ."""
    path.begin_restoration()
    while not (path.is_within_delta() or course.stops()):  # step 3
        path.restoration_step()  # steps 1 and 2


def minimisation(path: Path, delta: Delta, course: Course) -> None:
    """Steps that lower f and keep ‖g‖ < δ, until ‖r‖ ≤ δ."""
    if not path.begin_minimisation():  # steps 1 and 2
        return
    while not course.stops() and path.is_within_delta():
        path.minimisation_step()  # steps 3 to 6, and step 1 at the new point
        if path.wants_restoration or path.iterate.residual.norm <= delta.value:  # step 2
            return
