"""IPOPT's users write a missing bound as any number beyond ±1e19."""

from pfsqp.compiled import opened
from pfsqp.problem import Vector

INFINITY = 1e19


def true_bounds(lower: Vector, upper: Vector) -> tuple[Vector, Vector]:
    return opened(lower, -INFINITY), opened(upper, INFINITY)
