"""The one test of progress, for restoration, for minimisation and for a whole attempt."""

import math


class Progress:
    """Whether any of some measures still falls by its share within a given amount of work.

    In between they may rise, as in the test of Grippo, Lampariello and Lucidi.
    """

    def __init__(self, patience: float, *shares: float) -> None:
        self._patience, self._shares = patience, shares
        self._marks = [math.inf] * len(shares)
        self._idle = 0.0  # the work since the last progress

    def stalls(self, *measures: float, work: float = 1) -> bool:
        """After a stall it begins again, with twice the patience."""
        self._idle += work
        for k, value in enumerate(measures):
            if value < self._marks[k]:
                self._marks[k], self._idle = value - self._shares[k] * abs(value), 0.0
        if has_stalled := self._idle > self._patience:
            self._patience, self._idle = 2 * self._patience, 0.0
        return has_stalled
