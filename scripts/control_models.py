"""Models for predictive control, each by multiple shooting from a measured state."""

from collections.abc import Callable
from typing import Any, NamedTuple

import casadi
import numpy as np

from pfsqp.problem import Vector

CART_MASS, POLE_MASS, POLE_LENGTH, GRAVITY = 1.0, 0.1, 0.8, 9.81  # kg, kg, m, m/s²
FINAL_WEIGHT, GLITCH_INTERVAL = 10.0, 30
CRUISE, WHEELBASE, SPACING = 10.0, 2.7, 24.0  # m/s, m, and m between obstacles on one side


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
    margins: Callable[[Any], Any] = lambda _: casadi.SX(0, 1)  # of a state; none may be negative
    glitch: tuple[float, ...] | float = 0.0  # the error of every GLITCH_INTERVALth measurement

    @property
    def states(self) -> int:
        return len(self.first_state)

    @property
    def stage(self) -> int:
        return self.states + len(self.most_inputs)

    @property
    def limits(self) -> int:
        return self.margins(casadi.SX.sym("state", self.states)).numel()

    @property
    def equations(self) -> int:
        return (self.horizon + 1) * self.states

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
        cost, gaps, margins = 0, [plan[:states] - measured], []
        for start in range(0, self.horizon * stage, stage):
            now = plan[start : start + stage]
            cost += casadi.dot(np.array(weights), now**2)
            after = plan[start + stage : start + stage + states]
            gaps.append(after - advance(now[:states], now[states:]))
            margins.append(self.margins(after))
        cost += FINAL_WEIGHT * casadi.dot(np.array(self.state_weights), plan[-states:] ** 2)
        return {"x": plan, "p": measured, "f": cost, "g": casadi.vertcat(*gaps, *margins)}

    def bounds(self) -> dict[str, Any]:
        upper = self.repeated(np.append(np.full(self.states, np.inf), self.most_inputs))
        ubg = np.repeat([0, np.inf], [self.equations, self.horizon * self.limits])
        bounds = {"lbx": -upper, "ubx": upper, "lbg": np.zeros(ubg.size), "ubg": ubg}
        return {name: casadi.DM(values) for name, values in bounds.items()}

    def rows_by_stage(self) -> list[int]:
        """The order that Fatrop wants: each state's dynamics, and then its other rows."""
        gaps = np.arange(self.equations).reshape(-1, self.states)
        margins = self.equations + np.arange(self.horizon * self.limits)
        others = [gaps[0], *np.split(margins, self.horizon)]
        stages = [np.append(*pair) for pair in zip(gaps[1:], others, strict=False)]
        return np.concatenate([*stages, others[-1]]).tolist()

    def shifted(self, plan: dict[str, Vector]) -> dict[str, Vector]:
        """A plan and its multipliers, one period later. The last stage is repeated."""
        gaps, margins = np.split(plan["lam_g0"], [self.equations])
        parts = plan["x0"], plan["lam_x0"], gaps, margins
        x, lam_x, *rows = (
            np.append(part[width:], part[part.size - width :])
            for part, width in zip(
                parts, (self.stage, self.stage, self.states, self.limits), strict=True
            )
        )
        return {"x0": x, "lam_x0": lam_x, "lam_g0": np.concatenate(rows)}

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
    speed = CRUISE + faster
    turn = speed * casadi.tan(steering) / WHEELBASE
    return casadi.vertcat(speed * casadi.sin(heading), turn, acceleration - 0.01 * faster * speed)


def car_on_road(state: Any, inputs: Any) -> Any:
    """The car in its lane, with the distance along the road as a fourth state."""
    return casadi.vertcat(
        car_in_lane(state[:3], inputs), (CRUISE + state[2]) * casadi.cos(state[1])
    )


def clear_of_obstacles(state: Any) -> Any:
    """Two rows of ovals reach over the middle of the road, from the left and the right in turns."""
    offset, angle = state[0], np.pi * state[3] / SPACING
    along = SPACING / np.pi * casadi.vertcat(casadi.cos(angle), casadi.sin(angle))
    return (along / 3) ** 2 + ((offset - casadi.DM([1.6, -1.6])) / 2) ** 2 - 1


def quadrotor(state: Any, thrusts: Any) -> Any:
    """Position, velocity, roll, pitch, yaw and body rates. Thrusts are in N beyond hovering's."""
    _, velocity, angles, spin = casadi.vertsplit(state, 3)
    mass, arm, drag, inertia = 1.0, 0.2, 0.05, casadi.DM([0.02, 0.02, 0.04])
    (sin_roll, sin_pitch, sin_yaw), (cos_roll, cos_pitch, cos_yaw) = (
        casadi.vertsplit(each(angles)) for each in (casadi.sin, casadi.cos)
    )
    upward = casadi.vertcat(
        cos_roll * sin_pitch * cos_yaw + sin_roll * sin_yaw,
        cos_roll * sin_pitch * sin_yaw - sin_roll * cos_yaw,
        cos_roll * cos_pitch,
    )
    levers = casadi.DM([[0, arm, 0, -arm], [-arm, 0, arm, 0], [drag, -drag, drag, -drag]])
    yawing = (spin[1] * sin_roll + spin[2] * cos_roll) / cos_pitch
    return casadi.vertcat(
        velocity,
        (GRAVITY + casadi.sum1(thrusts) / mass) * upward - casadi.DM([0, 0, GRAVITY]),
        spin[0] + yawing * sin_pitch,
        spin[1] * cos_roll - spin[2] * sin_roll,
        yawing,
        (levers @ thrusts - casadi.cross(spin, inertia * spin)) / inertia,
    )


def within_speed_limit(state: Any) -> Any:
    return 2.0**2 - casadi.sumsqr(state[3:6])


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
    "car among obstacles": Model(
        car_on_road, 0.1, 40, (1, 0, 0, 0), (1, 1, 1, 0), (10, 0.5), (0.5, 3),
        (0.005, 0.005, 0.1, 0), clear_of_obstacles,
    ),
    # A glitch puts it so far past its speed limit that no plan exists.
    "quadrotor": Model(
        quadrotor, 0.05, 40, (4, -3, -2, *[0] * 9), (*[10] * 3, *[1] * 6, *[0.1] * 3), (0.5,) * 4,
        (2,) * 4, (*[0] * 3, *[0.02] * 3, *[0] * 3, *[0.05] * 3), within_speed_limit,
        (0, 0, 0, 3, 3, *[0] * 7),
    ),
}  # fmt: skip
