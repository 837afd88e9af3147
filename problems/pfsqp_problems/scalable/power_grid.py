"""AC optimal power flow in polar form, on a grid that is generated for any size."""

import math
from typing import Any

import numpy as np

from pfsqp.problem import Vector
from pfsqp_problems.nl.layout import Data
from pfsqp_problems.nl.model import Model, sum_of, times
from pfsqp_problems.scalable.models import split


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

    def nl_file(self) -> bytes:
        buses, generators, model = self.buses, self.hosts.size, Model(self.n)
        counts = [buses, buses, generators, generators]
        angle, voltage, *supply = split(model.variables, *counts[:3])
        sent = self._flows(model, angle, voltage, self.starts, self.ends)
        returned = self._flows(model, angle, voltage, self.ends, self.starts)
        sent = [list(map(model.define, flows)) for flows in sent]  # the lines' limits use them too
        rows: list[str] = []
        for supplied, out, back in zip(supply, sent, returned, strict=True):
            balances: list[list[str]] = [[] for _ in range(buses)]
            parts = (1, self.hosts, supplied), (-1, self.starts, out), (-1, self.ends, back)
            for sign, places, powers in parts:
                for bus, power in zip(places.tolist(), powers, strict=True):
                    balances[bus].append(times(sign, power))
            rows += map(sum_of, balances)
        rows += model.map(lambda active, reactive: active**2 + reactive**2, *sent)
        prices = _varied(generators, 1000.0, 4000.0, 0.7)
        cost = model.map(lambda price, power: price * power + 300 * power**2, prices, supply[0])

        load, lines = _varied(buses, 0.05, 0.35, 1.3), self.starts.size
        demand = np.concatenate([load, 0.3 * load])
        lower = np.repeat([-np.inf, self.LEAST_VOLTAGE, 0.0, -0.5 * self.CAPACITY], counts)
        upper = np.repeat(
            [np.inf, self.GREATEST_VOLTAGE, self.CAPACITY, 0.5 * self.CAPACITY], counts
        )
        lower[0] = upper[0] = 0.0  # the reference angle
        row_lower = np.concatenate([demand, np.full(lines, -np.inf)])
        row_upper = np.concatenate([demand, np.full(lines, self.LINE_LIMIT**2)])
        data = Data(np.repeat([0.0, 1.0, 0.0, 0.0], counts), lower, upper, row_lower, row_upper)
        return model.file(data, [sum_of(cost), *rows])

    def _flows(
        self, model: Model, angle: list[str], voltage: list[str], near: Any, far: Any
    ) -> list[list[str]]:
        """The active and reactive power that enters each line at its near end, by the π model."""
        admittance = 1 / (_varied(near.size, 0.04, 0.12, 2.1) * (0.15 + 1j))
        g, b = admittance.real, admittance.imag
        ends = [[each[bus] for bus in end] for each in (voltage, angle) for end in (near, far)]
        return [
            model.map(_flow, g, -g, -b, *ends),
            model.map(_flow, -b - self.CHARGING, b, -g, *ends),
        ]


def _flow(own: Any, along: Any, across: Any, here: Any, there: Any, *angles: Any) -> Any:
    difference = angles[0] - angles[1]
    return own * here**2 + here * there * (along * np.cos(difference) + across * np.sin(difference))


def _varied(count: int, low: float, high: float, seed: float) -> Vector:
    """Scattered values that are the same on every machine."""
    return low + (high - low) * (seed * np.arange(count) ** 2 * (math.sqrt(5) - 1) / 2 % 1).round(3)
