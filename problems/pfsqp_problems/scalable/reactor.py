"""Optimal control of a stirred reactor, by collocation on any number of elements."""

import math
from functools import partial
from typing import Any

import numpy as np

from pfsqp_problems.nl.model import Model
from pfsqp_problems.nl.symbol import constant
from pfsqp_problems.scalable.models import split, with_equations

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

    def nl_file(self) -> bytes:
        count, h, model = self.elements, self.DURATION / self.elements, Model(self.n)
        *states, coolant = split(model.variables, *[count] * 6)
        conversions, temperatures = states[:3], states[3:]
        points = list(zip(conversions, temperatures, strict=True))
        rows = []
        for state, values in enumerate((conversions, temperatures)):
            rates = [
                list(map(model.define, model.map(partial(self._rate, state), *point, coolant)))
                for point in points
            ]
            before = [constant(0), *values[-1][:-1]]  # the reactor starts cold
            for value, weights in zip(values, _RADAU, strict=True):
                rows += model.map(partial(_defect, h, weights), before, value, *rates)
        cost = model.map(lambda u: self.COOLANT_COST * u**2, coolant)
        for weight, point in zip(_RADAU[-1], points, strict=True):
            cost += model.map(partial(self._cost, weight), *point)
        counts = [3 * count, 3 * count, count]
        lower = np.repeat([0.0, -np.inf, -self.MAX_COOLANT], counts)
        upper = np.repeat([1.0, self.HOTTEST, self.MAX_COOLANT], counts)
        return with_equations(model, cost, rows, np.zeros(self.n), lower, upper)

    def _cost(self, weight: float, conversion: Any, temperature: Any) -> Any:
        misses = conversion - self.TARGET[0], temperature - self.TARGET[1]
        return weight * (10 * misses[0] ** 2 + 0.1 * misses[1] ** 2)

    def _rate(self, state: int, *point: Any) -> Any:
        return self._rates(*point)[state]

    def _rates(self, conversion: Any, temperature: Any, coolant: Any) -> tuple[Any, Any]:
        arrhenius = np.exp(temperature / (1 + temperature / self.ACTIVATION))
        reaction = self.DAMKOEHLER * (1 - conversion) * arrhenius
        cooling = self.COOLING * (temperature - coolant)
        return reaction - conversion, self.HEAT_OF_REACTION * reaction - temperature - cooling


def _defect(h: float, weights: tuple[float, ...], before: Any, value: Any, *rates: Any) -> Any:
    return value - before - h * sum(w * rate for w, rate in zip(weights, rates, strict=True))
