"""AC optimal power flow in polar form, on a grid that is generated for any size."""

import math
from typing import Any

import casadi
import numpy as np
import scipy.sparse

from pfsqp.problem import Vector
from pfsqp_problems.graph import Graph, to_casadi


class PowerGrid:
    """Meet each bus's load at the least cost, within limits on voltages, generators and lines.

    The buses fill a square. Each row of it is a chain, and a third of the buses also have a line
    to the next row, which leaves about as many loops as a transmission grid has. The variables
    are the angles, the voltages, and the generators' active and reactive power, in per unit. The
    start is flat. The rows are the two balances at each bus, then each line's squared flow.
    """

    BUSES_PER_GENERATOR, LEAST_VOLTAGE, GREATEST_VOLTAGE = 5, 0.94, 1.06
    CAPACITY, LINE_LIMIT, CHARGING = 2.0, 0.7, 0.01

    def __init__(self, size: int) -> None:
        self.buses = round(size / (2 + 2 / self.BUSES_PER_GENERATOR))
        side, bus = math.ceil(math.sqrt(self.buses)), np.arange(self.buses)
        row, column = np.divmod(bus, side)
        along = bus[(column < side - 1) & (bus + 1 < self.buses)]
        across = bus[(bus + side < self.buses) & (((row + column) % 3 == 0) | (column == 0))]
        self.starts = np.concatenate([along, across])
        self.ends = np.concatenate([along + 1, across + side])
        self.hosts = bus[(2 * row + column) % self.BUSES_PER_GENERATOR == 0]
        self.n = 2 * self.buses + 2 * self.hosts.size
        self.m = 2 * self.buses + self.starts.size

    def build(self) -> dict[str, Any]:
        buses, generators = self.buses, self.hosts.size
        x = casadi.MX.sym("x", self.n)
        splits = [0, buses, 2 * buses, 2 * buses + generators, self.n]
        angle, voltage, active, _ = casadi.vertsplit(x, splits)
        sent = self._flows(angle, voltage, self.starts, self.ends)
        returned = self._flows(angle, voltage, self.ends, self.starts)
        at_start, at_end = (to_casadi(self._incidence(side)) for side in (self.starts, self.ends))
        balances = [
            -at_start @ out - at_end @ back for out, back in zip(sent, returned, strict=True)
        ]
        rows = casadi.vertcat(*balances, sent[0] ** 2 + sent[1] ** 2)
        supply = scipy.sparse.block_diag([self._incidence(self.hosts)] * 2, format="coo")
        linear = scipy.sparse.coo_array(
            (supply.data, (supply.row, 2 * buses + supply.col)), shape=(self.m, self.n)
        )
        price = casadi.DM(_varied(generators, 1000.0, 4000.0, 0.7))
        cost = casadi.dot(price, active) + 300 * casadi.sumsqr(active)
        graph = Graph.differentiate(x, cost, rows, linear_rows=linear)

        load, lines = _varied(buses, 0.05, 0.35, 1.3), self.starts.size
        demand, counts = np.concatenate([load, 0.3 * load]), np.diff(splits)
        lower = np.repeat([-np.inf, self.LEAST_VOLTAGE, 0.0, -0.5 * self.CAPACITY], counts)
        upper = np.repeat(
            [np.inf, self.GREATEST_VOLTAGE, self.CAPACITY, 0.5 * self.CAPACITY], counts
        )
        lower[0] = upper[0] = 0.0  # the reference angle
        return {
            "graph": graph,
            "x0": np.repeat([0.0, 1.0, 0.0, 0.0], counts),
            "lower": lower,
            "upper": upper,
            "row_lower": np.concatenate([demand, np.full(lines, -np.inf)]),
            "row_upper": np.concatenate([demand, np.full(lines, self.LINE_LIMIT**2)]),
        }

    def _flows(self, angle: Any, voltage: Any, near: Any, far: Any) -> tuple[Any, Any]:
        """The active and reactive power that enters each line at its near end, by the π model."""
        admittance = 1 / (_varied(near.size, 0.04, 0.12, 2.1) * (0.15 + 1j))
        g, b = casadi.DM(admittance.real), casadi.DM(admittance.imag)
        here, there = near.tolist(), far.tolist()
        square, product = voltage[here] ** 2, voltage[here] * voltage[there]
        difference = angle[here] - angle[there]
        cosine, sine = product * casadi.cos(difference), product * casadi.sin(difference)
        active = g * (square - cosine) - b * sine
        return active, b * (cosine - square) - g * sine - self.CHARGING * square

    def _incidence(self, buses: Any) -> scipy.sparse.csr_array:
        entries = np.ones(buses.size), (buses, np.arange(buses.size))
        return scipy.sparse.csr_array(entries, shape=(self.buses, buses.size))


def _varied(count: int, low: float, high: float, seed: float) -> Vector:
    """Scattered values that are the same on every machine."""
    return low + (high - low) * (seed * np.arange(count) ** 2 * (math.sqrt(5) - 1) / 2 % 1).round(3)
