"""Bounds on variables or rows."""

import numpy as np

from pfsqp._kernel import Box
from pfsqp.problem import Vector


class Bounds(Box):
    """The arrays, with the compiled measurements of `Box`."""

    def __init__(self, lower: Vector, upper: Vector) -> None:
        super().__init__(lower, upper)
        self.lower = lower
        self.upper = upper

    def clip(self, values: Vector) -> Vector:
        return np.minimum(np.maximum(values, self.lower), self.upper)
