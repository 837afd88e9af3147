"""Bounds on variables or rows."""

from pfsqp._kernel import Box
from pfsqp.problem import Vector


class Bounds(Box):
    """The arrays, with the compiled measurements of `Box`."""

    def __init__(self, lower: Vector, upper: Vector) -> None:
        Box.__init__(self, lower, upper)
        self.lower = lower
        self.upper = upper
