"""Yamashita and Yabe's three loops, which alone write δ."""

from collections.abc import Generator, Iterator

from pfsqp.method.delta import Delta
from pfsqp.method.path import Event, Jump, Path, Report


class Loops:
    """They yield each step's report, and None where they may be stopped. They never end."""

    def __init__(self, path: Path, delta: Delta) -> None:
        self._path, self._delta = path, delta
        delta.begin(path.pace)

    def __iter__(self) -> Iterator[Report | None]:
        """The main loop."""
        w, delta, broke_off = self._path.iterate, self._delta, False
        while True:
            yield None  # step 4
            delta.shrink(w.residual.norm, w.infeasibility, not broke_off)  # step 1
            unrestored = w.point
            if broke_off or not self._path.is_within_delta():
                yield from self._restoration(broke_off)  # step 2
            # A bounded δ can lag behind ‖r‖, and must not fall again without a step in between.
            is_due = w.residual.norm >= delta.value or (delta.is_bounded and w.point is unrestored)
            broke_off = is_due and (yield from self._minimisation())  # step 3

    def _restoration(self, is_asked: bool) -> Iterator[Report | None]:
        """Steps that lower ‖g‖, until ‖g‖ < δ. Minimisation may ask for one more."""
        path = self._path
        if is_asked and path.is_within_delta():
            yield self._heeded(path.restoration_step())
        while not path.is_within_delta():  # step 3
            yield None
            yield self._heeded(path.restoration_step())  # steps 1 and 2

    def _minimisation(self) -> Generator[Report | None, None, bool]:
        """Steps that lower f and keep ‖g‖ < δ, until ‖r‖ ≤ δ. True if it breaks off before."""
        path = self._path
        is_due = path.begin_minimisation()  # steps 1 and 2
        while is_due:
            yield None
            if not path.is_within_delta():
                break
            report = self._heeded(path.minimisation_step())  # steps 3 to 6, and step 1 after them
            yield report
            if report.event is Event.SERVES_FEASIBILITY:
                return True
            is_due = not path.iterate.residual.norm <= self._delta.value  # step 2
        return False

    def land(self, jump: Jump) -> None:
        """Goes on from another point."""
        if jump.least_delta is not None:
            self._delta.reopen(jump.point.infeasibility, jump.least_delta)
        if self._path.pace.begins_at_jumps:
            self._delta.begin(self._path.pace)
        self._path.land(jump)

    def _heeded(self, report: Report) -> Report:
        if report.event is Event.FEASIBLE_ENOUGH:
            self._delta.settle_for(self._path.iterate.infeasibility)
        elif report.event is Event.HELD_BACK:
            self._delta.widen()
        return report
