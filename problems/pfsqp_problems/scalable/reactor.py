"""Optimal control of a stirred reactor, by collocation on any number of elements."""

import math
from typing import Any

import casadi
import numpy as np

from pfsqp_problems.graph import Graph

# The three-point Radau IIA rule: its last point is the element's end, and its last row the weights.
_ROOT = math.sqrt(6)
_RADAU = (
    ((88 - 7 * _ROOT) / 360, (296 - 169 * _ROOT) / 1800, (-2 + 3 * _ROOT) / 225),
    ((296 + 169 * _ROOT) / 1800, (88 + 7 * _ROOT) / 360, (-2 - 3 * _ROOT) / 225),
    ((16 - _ROOT) / 36, (16 + _ROOT) / 36, 1 / 9),
)


class ReactorControl:
    """Ignite an exothermic reaction, and hold it at an unstable steady state without overheating.

    The states are the conversion and the temperature, without dimensions, as in Uppal, Ray and
    Poore's reactor. The control is the coolant's temperature, constant on each element.
    """

    DURATION, DAMKOEHLER, HEAT_OF_REACTION, COOLING, ACTIVATION = 6.0, 0.072, 8.0, 0.3, 20.0
    TARGET, HOTTEST, MAX_COOLANT, COOLANT_COST = (0.45, 2.75), 3.0, 4.0, 1e-3

    def __init__(self, size: int) -> None:
        self.elements = round(size / 7)
        self.n, self.m = 7 * self.elements, 6 * self.elements

    def build(self) -> dict[str, Any]:
        count, h = self.elements, self.DURATION / self.elements
        x = casadi.MX.sym("x", self.n)
        *states, coolant = casadi.vertsplit(x, count)
        conversions, temperatures = states[:3], states[3:]
        points = list(zip(conversions, temperatures, strict=True))
        rates = [self._rates(*point, coolant) for point in points]
        rows = []
        for state, values in enumerate((conversions, temperatures)):
            before = casadi.vertcat(0, values[-1])[:count]  # the reactor starts cold
            for value, weights in zip(values, _RADAU, strict=True):
                change = sum(
                    weight * rate[state] for weight, rate in zip(weights, rates, strict=True)
                )
                rows.append(value - before - h * change)
        cost = self.COOLANT_COST * casadi.sumsqr(coolant)
        for weight, (conversion, temperature) in zip(_RADAU[-1], points, strict=True):
            cost += weight * casadi.sumsqr(conversion - self.TARGET[0]) * 10
            cost += weight * casadi.sumsqr(temperature - self.TARGET[1]) * 0.1
        counts = [3 * count, 3 * count, count]
        return {
            "graph": Graph.differentiate(x, cost, casadi.vertcat(*rows)),
            "x0": np.zeros(self.n),
            "lower": np.repeat([0.0, -np.inf, -self.MAX_COOLANT], counts),
            "upper": np.repeat([1.0, self.HOTTEST, self.MAX_COOLANT], counts),
        }

    def _rates(self, conversion: Any, temperature: Any, coolant: Any) -> tuple[Any, Any]:
        arrhenius = casadi.exp(temperature / (1 + temperature / self.ACTIVATION))
        reaction = self.DAMKOEHLER * (1 - conversion) * arrhenius
        cooling = self.COOLING * (temperature - coolant)
        return reaction - conversion, self.HEAT_OF_REACTION * reaction - temperature - cooling
