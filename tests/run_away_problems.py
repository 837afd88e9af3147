"""Small problems that tempt a solver to run away, or to give a false verdict."""

import math

import casadi
import numpy as np
from casadi import cos, exp, sin, sqrt

from symbolic import INF, Symbolic


def lp_with_a_free_direction():
    rows = lambda x, y, z: [(-10, 2 * x + y + 2 * z, INF), (-12, x + y + 3 * z, -12)]
    return Symbolic(lambda x, y, z: 2 * x - 2 * z, [0] * 3, rows)


def lp_with_three_inequalities():
    rows = lambda a, b, c, d: [
        (2, 3 * a + 3 * b + c + 2 * d, INF),
        (-18, a - 3 * b + 3 * c + 2 * d, INF),
        (-5, 2 * a - 2 * b - 3 * c + 3 * d, INF),
    ]
    return Symbolic(lambda a, b, c, d: 6 * a - 10 * b + 10 * d, [0] * 4, rows)


def infeasible_with_descent(gap=1.0):
    rows = lambda x, y: [(gap, x - 2 * y, INF), (-INF, x - 2 * y, 0)]
    return Symbolic(lambda x, y: -2 * x - y, [0, 0], rows)


def unbounded_along(curve=lambda x: x**2, start=0.0):
    return Symbolic(lambda x, y: -x, [start, 0], lambda x, y: [(0, y - curve(x), 0)])


def epigraph(points=5):
    def rows(p, q, *t):
        for k in range(points):
            s = k / (points - 1)
            misfit = p + q * s - math.exp(s) - 0.1 * math.sin(37 * k * k)
            yield 0, t[k] - sqrt(1e-8 + misfit**2), INF

    return Symbolic(lambda p, q, *t: sum(t), [0] * (2 + points), lambda *x: list(rows(*x)))


def huge_row(start=40.0):
    return Symbolic(lambda x: -x, [start], lambda x: [(-INF, exp(x), 2)])


def control(slopes, first, last, steps, h, guess):
    """Euler's steps for three states, with the least h·Σu². `last` has None for a free state."""

    def rows(*x):
        states, u = casadi.vcat(x[:-steps]).reshape((3, steps + 1)), x[-steps:]
        found = [(value, states[i, 0], value) for i, value in enumerate(first)]
        for k in range(steps):
            here = states[:, k].elements()
            after = [old + h * slope for old, slope in zip(here, slopes(*here, u[k]), strict=True)]
            found += [(0, states[i, k + 1] - after[i], 0) for i in range(3)]
        return found + [(end, states[i, -1], end) for i, end in enumerate(last) if end is not None]

    start = np.append(np.tile(guess, steps + 1), np.zeros(steps))
    return Symbolic(lambda *x: h * sum(u**2 for u in x[-steps:]), start, rows)


def sled(steps=40, speed=1.0):
    slopes = lambda v, a, y, u: (-9.81 * sin(a), u / v, v * sin(a))
    return control(slopes, (100, 0, 500), (None, 0, 300), steps, 10 / steps, (speed, 0, 0))


def boat(steps=12, y=5000):
    slopes = lambda x, y, a, u: (20 * cos(a), 20 * sin(a), u)
    return control(slopes, (0, y, 0.2), (None, y + 100, None), steps, 50 / steps, (0, 0, 0))
