"""Four models of any size.

Objectives are sums over the grid, not means, so that a tolerance on the gradient asks for the
same accuracy at every size. Each model takes the number of variables wanted and comes close to it.
"""

import math
from itertools import accumulate, pairwise
from typing import Protocol

import numpy as np

from pfsqp.problem import Vector
from pfsqp_problems.nl.layout import Data
from pfsqp_problems.nl.model import Model, sum_of
from pfsqp_problems.nl.symbol import constant


class Scalable(Protocol):
    n: int
    m: int

    def nl_file(self) -> bytes: ...


class HangingChain:
    """A chain of length 2 hangs between heights 1 and 1.5, one unit apart: a catenary.

    The variables are the heights, the slopes between them, and the length of chain so far.
    """

    LENGTH, LEFT, RIGHT = 2.0, 1.0, 1.5

    def __init__(self, size: int) -> None:
        self.steps = size // 3
        self.n, self.m = 3 * self.steps + 2, 2 * self.steps

    def nl_file(self) -> bytes:
        steps, h, model = self.steps, 1 / self.steps, Model(self.n)
        height, length, slope = split(model.variables, steps + 1, steps + 1)
        energy = model.map(lambda a, b, s: (a + b) / 2 * np.sqrt(1 + s**2), *_ends(height), slope)
        rows = model.map(lambda a, b, s: b - a - h * s, *_ends(height), slope)
        rows += model.map(lambda a, b, s: b - a - h * np.sqrt(1 + s**2), *_ends(length), slope)
        t = np.linspace(0, 1, steps + 1)
        parabola = self.LEFT + (self.RIGHT - self.LEFT) * t - 2 * t * (1 - t)
        x0 = np.concatenate([parabola, self.LENGTH * t, np.diff(parabola) / h])
        lower, upper = _free(self.n)
        ends = [0, steps, steps + 1, 2 * steps + 1]
        lower[ends] = upper[ends] = x0[ends]
        return with_equations(model, energy, rows, x0, lower, upper)


class PendulumControl:
    """Bring a swinging pendulum to rest with a bounded torque, by the implicit midpoint rule."""

    DURATION, FIRST_ANGLE, DAMPING, MAX_TORQUE, TORQUE_COST = 10.0, 2.0, 0.1, 0.5, 0.1

    def __init__(self, size: int) -> None:
        self.steps = size // 3
        self.n, self.m = 3 * self.steps + 2, 2 * self.steps

    def nl_file(self) -> bytes:
        steps, h, model = self.steps, self.DURATION / self.steps, Model(self.n)
        angles, speeds, torque = split(model.variables, steps + 1, steps + 1)
        angle, speed = (model.map(lambda a, b: (a + b) / 2, *_ends(v)) for v in (angles, speeds))
        middle = angle, speed, torque
        cost = model.map(lambda a, s, u: a**2 + s**2 + self.TORQUE_COST * u**2, *middle)
        acceleration = model.map(lambda a, s, u: u - np.sin(a) - self.DAMPING * s, *middle)
        rows = []
        for values, rate in (angles, speed), (speeds, acceleration):
            rows += model.map(lambda a, b, r: b - a - h * r, *_ends(values), rate)
        x0 = np.zeros(self.n)
        x0[: steps + 1] = np.linspace(self.FIRST_ANGLE, 0, steps + 1)
        lower, upper = _free(self.n)
        lower[-steps:], upper[-steps:] = -self.MAX_TORQUE, self.MAX_TORQUE
        first = [0, steps + 1]
        lower[first] = upper[first] = x0[first]
        return with_equations(model, cost, rows, x0, lower, upper)


class EllipticControl:
    """Steer −Δy + y³ = u on the unit square, zero at its edge, toward a target with bounded u."""

    MAX_CONTROL, CONTROL_COST = 20.0, 1e-4

    def __init__(self, size: int) -> None:
        self.side = round(math.sqrt(size / 2))
        self.n, self.m = 2 * self.side**2, self.side**2

    def nl_file(self) -> bytes:
        side, h, model = self.side, 1 / (self.side + 1), Model(self.n)
        state, control = split(model.variables, self.m)
        t = h * np.arange(1, side + 1)
        target = np.outer(np.sin(np.pi * t), np.sin(2 * np.pi * t) + t).ravel()
        cost = model.map(
            lambda y, u, aim: (y - aim) ** 2 + self.CONTROL_COST * u**2, state, control, target
        )
        grid = np.full((side + 2, side + 2), constant(0), dtype=object)
        grid[1:-1, 1:-1] = np.array(state, dtype=object).reshape(side, side)
        neighbours = grid[:-2, 1:-1], grid[2:, 1:-1], grid[1:-1, :-2], grid[1:-1, 2:]
        rows = model.map(
            lambda y, u, *around: 4 * y - sum(around) + h**2 * (y**3 - u),
            *(state, control, *(list(each.flat) for each in neighbours)),
        )
        lower, upper = _free(self.n)
        lower[self.m :], upper[self.m :] = -self.MAX_CONTROL, self.MAX_CONTROL
        return with_equations(model, cost, rows, np.zeros(self.n), lower, upper)


class ChainedWells:
    """Coupled double wells under overlapping quadratic rows, started where the wells are concave.

    It has many local minima.
    """

    def __init__(self, size: int) -> None:
        self.m = size // 2
        self.n = 2 * self.m + 1

    def nl_file(self) -> bytes:
        model, index = Model(self.n), np.arange(self.n)
        x = model.variables
        energy = model.map(lambda v, tilt: (v**2 - 1) ** 2 + tilt * v, x, 0.3 * np.cos(index))
        energy += model.map(lambda a, b: 0.5 * (b - a) ** 2, *_ends(x))
        rows = model.map(lambda a, b, c: b**2 + 0.5 * a * c - 1.2, x[0:-1:2], x[1::2], x[2::2])
        return with_equations(model, energy, rows, 0.4 + 0.1 * np.sin(index), *_free(self.n))


def split(variables: list[str], *counts: int) -> list[list[str]]:
    """Into parts of these lengths, and the rest."""
    return [variables[a:b] for a, b in pairwise([0, *accumulate(counts), None])]


def with_equations(
    model: Model, terms: list[str], rows: list[str], x0: Vector, lower: Vector, upper: Vector
) -> bytes:
    """The file that minimises the sum of the terms, where each row is 0."""
    zeros = np.zeros(len(rows))
    return model.file(Data(x0, lower, upper, zeros, zeros), [sum_of(terms), *rows])


def _ends(values: list[str]) -> tuple[list[str], list[str]]:
    """The first and the second of each pair of neighbours."""
    return values[:-1], values[1:]


def _free(n: int) -> tuple[Vector, Vector]:
    return np.full(n, -np.inf), np.full(n, np.inf)
