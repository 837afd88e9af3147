"""IPOPT's users write a missing bound as any number beyond ±1e19."""

import numpy as np

from pfsqp.problem import Vector

INFINITY = 1e19


def true_bounds(lower: Vector, upper: Vector) -> tuple[Vector, Vector]:
    return np.where(lower <= -INFINITY, -np.inf, lower), np.where(upper >= INFINITY, np.inf, upper)
