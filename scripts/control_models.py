"""Four models for predictive control, each by multiple shooting from a measured state."""

from collections.abc import Callable
from typing import Any, NamedTuple

import casadi
import numpy as np

from pfsqp.problem import Vector

CART_MASS, POLE_MASS, POLE_LENGTH, GRAVITY = 1.0, 0.1, 0.8, 9.81  # kg, kg, m, m/s²
FINAL_WEIGHT = 10.0


class Model(NamedTuple):
    """The aim is the state 0."""

    rates: Callable[[Any, Any], Any]
    period: float  # s
    horizon: int  # periods
    first_state: tuple[float, ...]
    state_weights: tuple[float, ...]
    input_weights: tuple[float, ...]
    most_inputs: tuple[float, ...]
    push: tuple[float, ...]  # the standard deviations of what disturbs the plant, in each period

    @property
    def states(self) -> int:
        return len(self.first_state)

    @property
    def stage(self) -> int:
        return self.states + len(self.most_inputs)

    def one_period(self) -> casadi.Function:
        """A classical Runge–Kutta step."""
        state = casadi.SX.sym("state", self.states)
        inputs = casadi.SX.sym("inputs", len(self.most_inputs))
        slopes = [self.rates(state, inputs)]
        for share in (0.5, 0.5, 1.0):
            slopes.append(self.rates(state + share * self.period * slopes[-1], inputs))
        mean = (slopes[0] + 2 * slopes[1] + 2 * slopes[2] + slopes[3]) / 6
        return casadi.Function("one_period", [state, inputs], [state + self.period * mean])

    def nlp(self) -> dict[str, Any]:
        advance, states, stage = self.one_period(), self.states, self.stage
        plan = casadi.SX.sym("plan", self.horizon * stage + states)
        measured, weights = casadi.SX.sym("now", states), self.state_weights + self.input_weights
        cost, gaps = 0, [plan[:states] - measured]
        for start in range(0, self.horizon * stage, stage):
            now = plan[start : start + stage]
            cost += casadi.dot(np.array(weights), now**2)
            after = advance(now[:states], now[states:])
            gaps.append(plan[start + stage : start + stage + states] - after)
        cost += FINAL_WEIGHT * casadi.dot(np.array(self.state_weights), plan[-states:] ** 2)
        return {"x": plan, "p": measured, "f": cost, "g": casadi.vertcat(*gaps)}

    def bounds(self) -> dict[str, Any]:
        upper = self.repeated(np.append(np.full(self.states, np.inf), self.most_inputs))
        return {"lbx": casadi.DM(-upper), "ubx": casadi.DM(upper), "lbg": 0.0, "ubg": 0.0}

    def repeated(self, stage: Vector) -> Vector:
        return np.resize(stage, self.horizon * self.stage + self.states)


def cart_and_pole(state: Any, force: Any) -> Any:
    """Position, angle from upright, and their rates."""
    _, angle, speed, spin = casadi.vertsplit(state)
    sin, cos = casadi.sin(angle), casadi.cos(angle)
    pull = POLE_MASS * sin * (POLE_LENGTH * spin**2 - GRAVITY * cos)
    acceleration = (force + pull) / (CART_MASS + POLE_MASS * sin**2)
    return casadi.vertcat(
        speed, spin, acceleration, (GRAVITY * sin - acceleration * cos) / POLE_LENGTH
    )


def two_masses(state: Any, force: Any) -> Any:
    """Between two walls, on three springs. The force acts on the first."""
    first, second, *speeds = casadi.vertsplit(state)
    return casadi.vertcat(*speeds, force + second - 2 * first, first - 2 * second)


def stirred_tank(state: Any, cooling: Any) -> Any:
    """Conversion and temperature of an exothermic reaction, each less its unstable steady value."""
    conversion, temperature = casadi.vertsplit(state)
    extra = (0.5 - conversion) * casadi.exp(temperature / (1 + temperature / 20)) - 0.5
    return casadi.vertcat(extra - conversion, 8 * extra - 1.3 * temperature - cooling)


def car_in_lane(state: Any, inputs: Any) -> Any:
    """Offset from the lane, heading, and speed less 10 m/s; with steering and acceleration."""
    (_, heading, faster), (steering, acceleration) = map(casadi.vertsplit, (state, inputs))
    speed, wheelbase = 10 + faster, 2.7
    turn = speed * casadi.tan(steering) / wheelbase
    return casadi.vertcat(speed * casadi.sin(heading), turn, acceleration - 0.01 * faster * speed)


MODELS = {
    "cart and pole": Model(
        cart_and_pole, 0.05, 40, (0, np.pi, 0, 0), (10, 10, 0.1, 0.1), (0.01,), (10,),
        (0, 0, 0.02, 0.02),
    ),
    "two masses": Model(
        two_masses, 0.2, 15, (2, -1, 0, 0), (1, 1, 1, 1), (0.1,), (0.5,), (0, 0, 0.03, 0.03)
    ),
    "stirred tank": Model(
        stirred_tank, 0.1, 20, (0.2, -1), (1, 1), (0.1,), (1.5,), (0.005, 0.03)
    ),
    "car in lane": Model(
        car_in_lane, 0.1, 15, (3.5, 0, -4), (1, 1, 1), (10, 0.5), (0.1, 1), (0.02, 0.005, 0.05)
    ),
}  # fmt: skip
