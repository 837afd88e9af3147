"""Swings up a pole on a cart by nonlinear MPC, with pfsqp and with CasADi's IPOPT, and times both.

The plant is the model plus random pushes, so that no plan stays exact. Both solvers begin from one
plan, and start each later solve from their own last plan and multipliers, shifted by one step.
"""

import argparse
import statistics
import time
from pathlib import Path
from typing import Any, NamedTuple

import casadi
import numpy as np

from pfsqp.problem import Vector
from pfsqp_bridges.casadi import nlpsol

CART_MASS, POLE_MASS, POLE_LENGTH, GRAVITY = 1.0, 0.1, 0.8, 9.81  # kg, kg, m, m/s²
MOST_FORCE = 10.0  # N
PERIOD, HORIZON, STEPS = 0.05, 40, 100  # s, periods, periods
STATES = 4  # position, angle from upright, and their rates
STAGE = STATES + 1  # a state and a force
HANGING = np.array([0.0, np.pi, 0.0, 0.0])
STATE_WEIGHTS, FORCE_WEIGHT, FINAL_WEIGHT = np.array([10.0, 10.0, 0.1, 0.1]), 0.01, 10.0
PUSH = np.array([0.0, 0.0, 0.02, 0.02])  # the standard deviations, in each period

QUIET = {"print_time": False, "ipopt.print_level": 0, "ipopt.sb": "yes"}
WARM = QUIET | {
    "expand": True,
    "calc_lam_p": False,
    "ipopt.tol": 1e-6,  # pfsqp's default
    "ipopt.warm_start_init_point": "yes",
    "ipopt.mumps_scaling": 0,
    "ipopt.mumps_permuting_scaling": 0,
    "ipopt.mumps_pivot_order": 0,
    "ipopt.mumps_mem_percent": 20,
    "ipopt.nlp_scaling_method": "none",
    "ipopt.fast_step_computation": "yes",
}


def ipopt_setting(mu: float, push: float, **more: Any) -> dict[str, Any]:
    pushes = ("bound_push", "bound_frac", "mult_bound_push")
    own = {f"warm_start_{name}": push for name in pushes} | {"mu_init": mu} | more
    return WARM | {f"ipopt.{name}": value for name, value in own.items()}


IPOPT_SETTINGS = {
    "IPOPT, mu 1e-7": ipopt_setting(1e-7, 1e-9),
    "IPOPT, mu 1e-9": ipopt_setting(1e-9, 1e-6),
    "IPOPT, adaptive mu": ipopt_setting(1e-4, 1e-6, mu_strategy="adaptive"),
}


class Run(NamedTuple):
    states: Vector
    forces: Vector
    iterations: list[int]
    seconds: Vector  # of the processor, in each call of the solver


def rates(state: Any, force: Any) -> Any:
    _, angle, speed, spin = casadi.vertsplit(state)
    sin, cos = casadi.sin(angle), casadi.cos(angle)
    pull = POLE_MASS * sin * (POLE_LENGTH * spin**2 - GRAVITY * cos)
    acceleration = (force + pull) / (CART_MASS + POLE_MASS * sin**2)
    return casadi.vertcat(
        speed, spin, acceleration, (GRAVITY * sin - acceleration * cos) / POLE_LENGTH
    )


def one_period() -> casadi.Function:
    """A classical Runge–Kutta step."""
    state, force = casadi.SX.sym("state", STATES), casadi.SX.sym("force")
    slopes = [rates(state, force)]
    for share in (0.5, 0.5, 1.0):
        slopes.append(rates(state + share * PERIOD * slopes[-1], force))
    mean = (slopes[0] + 2 * slopes[1] + 2 * slopes[2] + slopes[3]) / 6
    return casadi.Function("one_period", [state, force], [state + PERIOD * mean])


def control_problem() -> tuple[dict[str, Any], dict[str, Any]]:
    """By multiple shooting, with the measured state as the parameter. The NLP, and its bounds."""
    advance = one_period()
    plan, measured = casadi.SX.sym("plan", HORIZON * STAGE + STATES), casadi.SX.sym("now", STATES)
    cost, gaps = 0, [plan[:STATES] - measured]
    for start in range(0, HORIZON * STAGE, STAGE):
        state, force = plan[start : start + STATES], plan[start + STATES]
        cost += casadi.dot(STATE_WEIGHTS, state**2) + FORCE_WEIGHT * force**2
        gaps.append(plan[start + STAGE : start + STAGE + STATES] - advance(state, force))
    cost += FINAL_WEIGHT * casadi.dot(STATE_WEIGHTS, plan[-STATES:] ** 2)
    upper = np.full(plan.numel(), np.inf)
    upper[STATES::STAGE] = MOST_FORCE
    nlp = {"x": plan, "p": measured, "f": cost, "g": casadi.vertcat(*gaps)}
    return nlp, {"lbx": casadi.DM(-upper), "ubx": casadi.DM(upper), "lbg": 0.0, "ubg": 0.0}


def first_plan(nlp: dict[str, Any], bounds: dict[str, Any]) -> dict[str, Vector]:
    """A swing-up has many local solutions, so both loops begin from the one that IPOPT finds."""
    at_rest = np.resize(np.append(HANGING, 0.0), nlp["x"].numel())
    answer = casadi.nlpsol("cold", "ipopt", nlp, QUIET)(x0=at_rest, p=HANGING, **bounds)
    return {f"{name}0": answer[name].full().ravel() for name in ("x", "lam_x", "lam_g")}


def shifted(values: casadi.DM, width: int) -> Vector:
    vector = values.full().ravel()
    return np.concatenate([vector[width:], vector[-width:]])


def closed_loop(solver: Any, bounds: dict[str, Any], start: dict[str, Vector], steps: int) -> Run:
    advance, random = one_period(), np.random.default_rng(0)
    states, iterations, seconds = [HANGING], [], []
    forces: list[float] = []
    for _ in range(steps):
        state = states[-1]
        inputs = {name: casadi.DM(value) for name, value in (start | {"p": state}).items()}
        began = time.process_time()
        answer = solver(**inputs, **bounds)
        seconds.append(time.process_time() - began)
        stats = solver.stats()
        if not stats["success"]:
            raise RuntimeError(f"step {len(forces)} ended as {stats['return_status']}")
        iterations.append(stats["iter_count"])
        forces.append(float(answer["x"][STATES]))
        states.append(advance(state, forces[-1]).full().ravel() + PUSH * random.normal(size=STATES))
        widths = {"x": STAGE, "lam_x": STAGE, "lam_g": STATES}
        start = {f"{name}0": shifted(answer[name], width) for name, width in widths.items()}
    return Run(np.array(states[:-1]), np.array(forces), iterations, np.array(seconds))


def plot(runs: dict[str, Run], path: Path) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(7, 6), layout="constrained")
    angle, position, force, cost = figure.subplots(4, sharex=True)
    for (name, run), dashes in zip(runs.items(), ("-", "--"), strict=True):
        times = PERIOD * np.arange(run.forces.size)
        angle.plot(times, np.degrees(run.states[:, 1]), dashes, label=name)
        position.plot(times, run.states[:, 0], dashes)
        force.step(times, run.forces, dashes, where="post")
        cost.plot(times, 1e3 * run.seconds, dashes)
    angle.set(ylabel="Angle (°)")
    angle.legend()
    position.set(ylabel="Position (m)")
    force.set(ylabel="Force (N)")
    cost.set(ylabel="Solve (ms)", xlabel="Time (s)", ylim=(0, None))
    path.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(path, dpi=100)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=5, help="of each loop, in turns")
    parser.add_argument("--plot", type=Path, default=Path("runs/cart-pole-mpc.png"))
    arguments = parser.parse_args()
    if arguments.repeats < 1:
        parser.error("--repeats must be 1 or more")

    nlp, bounds = control_problem()
    start = first_plan(nlp, bounds)
    solvers = {"pfsqp": nlpsol("mpc", nlp, {"calc_lam_p": False})}
    for name, options in IPOPT_SETTINGS.items():
        solvers[name] = casadi.nlpsol("mpc", "ipopt", nlp, options)
    repeats = [
        {name: closed_loop(solver, bounds, start, STEPS) for name, solver in solvers.items()}
        for _ in range(arguments.repeats)
    ]
    runs = {
        name: run._replace(seconds=np.median([each[name].seconds for each in repeats], axis=0))
        for name, run in repeats[0].items()
    }
    for name, run in runs.items():
        iterations = statistics.mean(run.iterations)
        print(f"{name:20}{1e3 * run.seconds.mean():6.2f} ms and {iterations:.2f} iterations a step")
    best = min(IPOPT_SETTINGS, key=lambda name: runs[name].seconds.sum())
    ours, theirs = runs["pfsqp"], runs[best]
    print(f"Time ÷ the fastest IPOPT's: {ours.seconds.sum() / theirs.seconds.sum():.2f}")
    print(f"Largest difference in force: {np.abs(ours.forces - theirs.forces).max():.1e} N")
    plot({"pfsqp": ours, "IPOPT": theirs}, arguments.plot)
    print(f"The plot is in {arguments.plot}")


if __name__ == "__main__":
    main()
