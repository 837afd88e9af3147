"""Four models of any size, written on whole vectors so that their graphs stay small.

Objectives are sums over the grid, not means, so that a tolerance on the gradient asks for the
same accuracy at every size. Each model takes the number of variables wanted and comes close to it.
"""

import math
from typing import Any, Protocol

import casadi
import numpy as np
import scipy.sparse

from pfsqp.problem import Vector
from pfsqp_problems.graph import Graph


class Model(Protocol):
    n: int
    m: int

    def build(self) -> dict[str, Any]:
        """The graph, the start and the bounds. Without its own, a row is an equality with 0."""


class HangingChain:
    """A chain of length 2 hangs between heights 1 and 1.5, one unit apart: a catenary.

    The variables are the heights, the slopes between them, and the length of chain so far.
    """

    LENGTH, LEFT, RIGHT = 2.0, 1.0, 1.5

    def __init__(self, size: int) -> None:
        self.steps = size // 3
        self.n, self.m = 3 * self.steps + 2, 2 * self.steps

    def build(self) -> dict[str, Any]:
        steps, h = self.steps, 1 / self.steps
        x = casadi.MX.sym("x", self.n)
        height, length, slope = casadi.vertsplit(x, [0, steps + 1, 2 * steps + 2, self.n])
        stretch = casadi.sqrt(1 + slope**2)
        energy = casadi.dot(_midpoints(height), stretch)
        rows = casadi.vertcat(_steps(height) - h * slope, _steps(length) - h * stretch)
        t = np.linspace(0, 1, steps + 1)
        parabola = self.LEFT + (self.RIGHT - self.LEFT) * t - 2 * t * (1 - t)
        x0 = np.concatenate([parabola, self.LENGTH * t, np.diff(parabola) / h])
        lower, upper = _free(self.n)
        ends = [0, steps, steps + 1, 2 * steps + 1]
        lower[ends] = upper[ends] = x0[ends]
        return _fields(Graph.differentiate(x, energy, rows), x0, lower, upper)


class PendulumControl:
    """Bring a swinging pendulum to rest with a bounded torque, by the implicit midpoint rule."""

    DURATION, FIRST_ANGLE, DAMPING, MAX_TORQUE, TORQUE_COST = 10.0, 2.0, 0.1, 0.5, 0.1

    def __init__(self, size: int) -> None:
        self.steps = size // 3
        self.n, self.m = 3 * self.steps + 2, 2 * self.steps

    def build(self) -> dict[str, Any]:
        steps, h = self.steps, self.DURATION / self.steps
        x = casadi.MX.sym("x", self.n)
        angles, speeds, torque = casadi.vertsplit(x, [0, steps + 1, 2 * steps + 2, self.n])
        angle, speed = _midpoints(angles), _midpoints(speeds)
        cost = casadi.sumsqr(angle) + casadi.sumsqr(speed)
        cost += self.TORQUE_COST * casadi.sumsqr(torque)
        acceleration = torque - casadi.sin(angle) - self.DAMPING * speed
        rows = casadi.vertcat(_steps(angles) - h * speed, _steps(speeds) - h * acceleration)
        x0 = np.zeros(self.n)
        x0[: steps + 1] = np.linspace(self.FIRST_ANGLE, 0, steps + 1)
        lower, upper = _free(self.n)
        lower[-steps:], upper[-steps:] = -self.MAX_TORQUE, self.MAX_TORQUE
        first = [0, steps + 1]
        lower[first] = upper[first] = x0[first]
        return _fields(Graph.differentiate(x, cost, rows), x0, lower, upper)


class EllipticControl:
    """Steer −Δy + y³ = u on the unit square, zero at its edge, toward a target with bounded u."""

    MAX_CONTROL, CONTROL_COST = 20.0, 1e-4

    def __init__(self, size: int) -> None:
        self.side = round(math.sqrt(size / 2))
        self.n, self.m = 2 * self.side**2, self.side**2

    def build(self) -> dict[str, Any]:
        side, h = self.side, 1 / (self.side + 1)
        x = casadi.MX.sym("x", self.n)
        state, control = casadi.vertsplit(x, [0, self.m, self.n])
        t = h * np.arange(1, side + 1)
        target = np.outer(np.sin(np.pi * t), np.sin(2 * np.pi * t) + t).ravel()
        cost = casadi.sumsqr(state - target) + self.CONTROL_COST * casadi.sumsqr(control)
        line = scipy.sparse.diags_array([-1.0, 2.0, -1.0], offsets=[-1, 0, 1], shape=(side, side))
        blocks = [scipy.sparse.kronsum(line, line), -(h**2) * scipy.sparse.eye_array(self.m)]
        graph = Graph.differentiate(
            x, cost, h**2 * state**3, linear_rows=scipy.sparse.hstack(blocks)
        )
        lower, upper = _free(self.n)
        lower[self.m :], upper[self.m :] = -self.MAX_CONTROL, self.MAX_CONTROL
        return _fields(graph, np.zeros(self.n), lower, upper)


class ChainedWells:
    """Coupled double wells under overlapping quadratic rows, started where the wells are concave.

    It has many local minima.
    """

    def __init__(self, size: int) -> None:
        self.m = size // 2
        self.n = 2 * self.m + 1

    def build(self) -> dict[str, Any]:
        x = casadi.MX.sym("x", self.n)
        index = np.arange(self.n)
        wells = casadi.sumsqr(x**2 - 1) + casadi.dot(casadi.DM(0.3 * np.cos(index)), x)
        energy = wells + 0.5 * casadi.sumsqr(_steps(x))
        left, middle, right = x[0:-1:2], x[1::2], x[2::2]
        rows = middle**2 + 0.5 * left * right - 1.2
        x0 = 0.4 + 0.1 * np.sin(index)
        return _fields(Graph.differentiate(x, energy, rows), x0, *_free(self.n))


def _steps(values: casadi.MX) -> casadi.MX:
    return values[1:] - values[:-1]


def _midpoints(values: casadi.MX) -> casadi.MX:
    return (values[1:] + values[:-1]) / 2


def _free(n: int) -> tuple[Vector, Vector]:
    return np.full(n, -np.inf), np.full(n, np.inf)


def _fields(graph: Graph, x0: Vector, lower: Vector, upper: Vector) -> dict[str, Any]:
    return {"graph": graph, "x0": x0, "lower": lower, "upper": upper}
