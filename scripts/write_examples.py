"""Write the example .nl files, with their .row and .col files, from Pyomo models."""

from itertools import combinations
from math import cos, exp, pi, sin
from pathlib import Path

import pyomo.environ as pyo

FOLDER = Path(__file__).resolve().parents[1] / "problems" / "pfsqp_problems" / "examples"


def can() -> pyo.ConcreteModel:
    """The largest can from 300 cm² of sheet. Its height equals its diameter."""
    model = pyo.ConcreteModel()
    model.radius = pyo.Var(bounds=(0.5, 20), initialize=2)
    model.height = pyo.Var(bounds=(0.5, 20), initialize=3)
    model.volume = pyo.Objective(expr=pi * model.radius**2 * model.height, sense=pyo.maximize)
    model.sheet = pyo.Constraint(expr=2 * pi * model.radius * (model.radius + model.height) <= 300)
    return model


def loaded_die() -> pyo.ConcreteModel:
    """The die of greatest entropy whose mean lies between 4.5 and 5."""
    model = pyo.ConcreteModel()
    p = model.chance = pyo.Var(range(1, 7), bounds=(1e-9, 1), initialize=0.5)
    model.entropy = pyo.Objective(expr=-sum(p[i] * pyo.log(p[i]) for i in p), sense=pyo.maximize)
    model.total = pyo.Constraint(expr=sum(p.values()) == 1)
    model.mean = pyo.Constraint(expr=(4.5, sum(i * p[i] for i in p), 5))
    return model


def decay_fit() -> pyo.ConcreteModel:
    """Least squares: two decaying exponentials through a rippled signal."""
    model = pyo.ConcreteModel()
    size = model.size = pyo.Var(["slow", "fast"], bounds=(0, None), initialize=1)
    rate = model.rate = pyo.Var(["slow", "fast"], initialize={"slow": 0.1, "fast": 1})
    signal = {k / 4: 3 * exp(-0.1 * k) + 2 * exp(-0.6 * k) + 0.01 * sin(5 * k) for k in range(20)}
    errors = [sum(size[i] * pyo.exp(-rate[i] * t) for i in size) - y for t, y in signal.items()]
    model.misfit = pyo.Objective(expr=sum(error**2 for error in errors))
    model.order = pyo.Constraint(expr=rate["fast"] >= 2 * rate["slow"])
    return model


def cable_duct() -> pyo.ConcreteModel:
    """The narrowest round duct for five cables of different sizes, a nonconvex problem."""
    radii = [1, 1.2, 1.4, 1.6, 1.8]
    model = pyo.ConcreteModel()
    x = model.x = pyo.Var(range(5), initialize=lambda _, i: 2 * cos(1.25 * i))
    y = model.y = pyo.Var(range(5), initialize=lambda _, i: 2 * sin(1.25 * i))
    duct = model.duct = pyo.Var(bounds=(max(radii), None), initialize=5)
    model.width = pyo.Objective(expr=2 * duct)
    model.inside = pyo.Constraint(
        range(5), rule=lambda _, i: x[i] ** 2 + y[i] ** 2 <= (duct - radii[i]) ** 2
    )
    model.apart = pyo.Constraint(
        list(combinations(range(5), 2)),
        rule=lambda _, i, j: (x[i] - x[j]) ** 2 + (y[i] - y[j]) ** 2 >= (radii[i] + radii[j]) ** 2,
    )
    model.upright = pyo.Constraint(expr=y[0] == 0)  # rules out turning the whole bundle
    return model


def tram() -> pyo.ConcreteModel:
    """Time against effort between two stops, with drag as defined variables."""
    steps = 20
    model = pyo.ConcreteModel()
    time = model.time = pyo.Var(bounds=(1, None), initialize=40)
    speed = model.speed = pyo.Var(range(steps + 1), bounds=(0, 14), initialize=5)
    thrust = model.thrust = pyo.Var(range(steps), bounds=(-1.3, 1), initialize=0)
    speed[0].fix(0)
    speed[steps].fix(0)
    drag = model.drag = pyo.Expression(range(steps + 1), rule=lambda _, k: 0.002 * speed[k] ** 2)
    step = time / steps
    model.cost = pyo.Objective(expr=time + 0.2 * step * sum(u**2 for u in thrust.values()))
    model.motion = pyo.Constraint(
        range(steps),
        rule=lambda _, k: (
            speed[k + 1] - speed[k] == step * (thrust[k] - (drag[k] + drag[k + 1]) / 2)
        ),
    )
    model.distance = pyo.Constraint(expr=step * sum(speed.values()) == 500)
    return model


if __name__ == "__main__":
    for example in (can, loaded_die, decay_fit, cable_duct, tram):
        path = FOLDER / f"{example.__name__}.nl"
        example().write(str(path), io_options={"symbolic_solver_labels": True})
