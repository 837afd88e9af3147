"""Times predictive control of a cart and pole and five other models, with four solvers.

The plant is the model plus random pushes, so that no plan stays exact. All solvers begin from one
plan, and start each later solve from their own last plan and multipliers, shifted by one step.
After a step that fails, the plant follows the last plan that was found.
"""

import argparse
import time
from pathlib import Path
from typing import Any, NamedTuple

import casadi
import numpy as np
from control_models import GLITCH_INTERVAL, MODELS, Model

from pfsqp.problem import Vector
from pfsqp_bridges.casadi import nlpsol

STEPS, TOL = 100, 1e-6  # pfsqp's default
QUIET = {"print_time": False, "ipopt.print_level": 0, "ipopt.sb": "yes"}
LEAN = {"expand": True, "calc_lam_p": False, "print_time": False}
WARM = {
    "tol": TOL,
    "warm_start_init_point": "yes",
    "mumps_scaling": 0,
    "mumps_permuting_scaling": 0,
    "mumps_pivot_order": 0,
    "mumps_mem_percent": 20,
    "nlp_scaling_method": "none",
    "fast_step_computation": "yes",
}


def ipopt_setting(mu: float, push: float, **more: Any) -> dict[str, Any]:
    pushes = ("bound_push", "bound_frac", "mult_bound_push")
    own = WARM | {f"warm_start_{name}": push for name in pushes} | {"mu_init": mu} | more
    return LEAN | QUIET | {f"ipopt.{name}": value for name, value in own.items()}


IPOPT_SETTINGS = [
    ipopt_setting(1e-7, 1e-9),
    ipopt_setting(1e-9, 1e-6),
    ipopt_setting(1e-4, 1e-6, mu_strategy="adaptive"),
]
SQPMETHOD: dict[str, Any] = {"qpsol": "qrqp", "tol_pr": TOL, "tol_du": TOL, "error_on_fail": False}
SQPMETHOD |= LEAN | dict.fromkeys(("print_header", "print_iteration", "print_status"), False)
SQPMETHOD["qpsol_options"] = dict.fromkeys(
    ("print_iter", "print_header", "print_info", "error_on_fail"), False
)
FATROP = {"print_level": 0, "tol": TOL}  # With a lower `max_iter`, such a step never returns.


class Run(NamedTuple):
    states: Vector
    inputs: Vector  # the first, at each step
    iterations: list[int]
    failures: int
    seconds: Vector  # of the processor, in each call of the solver


def solvers_for(model: Model) -> dict[str, list[Any]]:
    """Each with its settings, of which the fastest counts."""
    nlp = model.nlp()
    staged = nlp | {"g": nlp["g"][order := model.rows_by_stage()]}
    equality = [row < model.equations for row in order]
    fatrop = LEAN | {"structure_detection": "auto", "equality": equality}
    return {
        "pfsqp": [nlpsol("mpc", nlp, {"calc_lam_p": False})],
        "IPOPT": [casadi.nlpsol("mpc", "ipopt", nlp, options) for options in IPOPT_SETTINGS],
        "Fatrop": [
            casadi.nlpsol("staged", "fatrop", staged, fatrop | {"fatrop": own})
            for own in (FATROP | {"mu_init": mu} for mu in (0.1, 1e-5))
        ],
        "sqpmethod": [casadi.nlpsol("mpc", "sqpmethod", nlp, SQPMETHOD)],
    }


def first_plan(model: Model) -> dict[str, Vector]:
    """A swing-up has many local solutions, so all loops begin from the one that IPOPT finds."""
    at_rest = model.repeated(np.append(model.first_state, np.zeros(len(model.most_inputs))))
    solver = casadi.nlpsol("cold", "ipopt", model.nlp(), QUIET)
    answer = solver(x0=at_rest, p=model.first_state, **model.bounds())
    return plan_in(answer)


def plan_in(answer: dict[str, casadi.DM]) -> dict[str, Vector]:
    return {f"{name}0": answer[name].full().ravel() for name in ("x", "lam_x", "lam_g")}


def closed_loop(
    model: Model,
    solver: Any,
    start: dict[str, Vector],
    steps: int,
    most_iterations: int | None = None,
) -> Run:
    """A solve that is cut short at `most_iterations` still gives the next plan."""
    advance, bounds, random = model.one_period(), model.bounds(), np.random.default_rng(0)
    states, inputs, iterations, failures, seconds = [np.array(model.first_state)], [], [], 0, []
    if solver.name() == "staged":  # Fatrop takes no multipliers, so only the bounds move.
        bounds["ubg"] = bounds["ubg"][model.rows_by_stage()]
    for step in range(1, steps + 1):
        measured = states[-1] + np.multiply(model.glitch, step % GLITCH_INTERVAL == 0)
        given = {name: casadi.DM(value) for name, value in (start | {"p": measured}).items()}
        began = time.process_time()
        answer = solver(**given, **bounds)
        seconds.append(time.process_time() - began)
        stats = solver.stats()
        failures += not stats["success"]
        iterations.append(stats["iter_count"])
        is_usable = stats["success"] or stats["iter_count"] == most_iterations
        plan = plan_in(answer) if is_usable else start
        applied = plan["x0"][model.states : model.stage]
        inputs.append(float(applied[0]))
        push = np.array(model.push) * random.normal(size=model.states)
        states.append(advance(states[-1], applied).full().ravel() + push)
        start = model.shifted(plan)
    return Run(np.array(states[:-1]), np.array(inputs), iterations, failures, np.array(seconds))


def measure(model: Model, repeats: int) -> dict[str, Run]:
    """The solvers take turns, and each step counts with its median time."""
    start, solvers = first_plan(model), solvers_for(model)
    runs: dict[tuple[str, int], list[Run]] = {}
    for _ in range(repeats):
        for name, settings in solvers.items():
            for index, solver in enumerate(settings):
                runs.setdefault((name, index), []).append(closed_loop(model, solver, start, STEPS))
    best: dict[str, Run] = {}
    for (name, _), each in runs.items():
        run = each[0]._replace(seconds=np.median([run.seconds for run in each], axis=0))
        best[name] = min(run, best.get(name, run), key=lambda r: (r.failures, r.seconds.sum()))
    return best


def print_table(runs: dict[str, Run]) -> None:
    print(f"{'':12}{'÷ IPOPT':>8}{'median ms':>11}{'worst ms':>10}{'÷ median':>10}", end="")
    print(f"{'iterations':>12}{'failures':>10}{'input off by':>14}")
    for name, run in runs.items():
        ratio = run.seconds.sum() / runs["IPOPT"].seconds.sum()
        times = f"{1e3 * np.median(run.seconds):11.2f}{1e3 * run.seconds.max():10.2f}"
        times += f"{run.seconds.max() / np.median(run.seconds):10.1f}"
        difference = np.abs(run.inputs - runs["IPOPT"].inputs).max()
        rest = f"{np.mean(run.iterations):12.2f}{run.failures:10}{difference:14.0e}"
        print(f"{name:12}{ratio:8.2f}{times}{rest}")


def plot(runs: dict[str, Run], period: float, path: Path) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(7, 6), layout="constrained")
    angle, position, force, cost = figure.subplots(4, sharex=True)
    for name, dashes in ("pfsqp", "-"), ("IPOPT", "--"):
        run = runs[name]
        times = period * np.arange(run.inputs.size)
        angle.plot(times, np.degrees(run.states[:, 1]), dashes, label=name)
        position.plot(times, run.states[:, 0], dashes)
        force.step(times, run.inputs, dashes, where="post")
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
    parser.add_argument("--model", action="append", choices=MODELS, help="by default, all")
    parser.add_argument("--repeats", type=int, default=5, help="of each loop, in turns")
    parser.add_argument("--plot", type=Path, default=Path("runs/cart-pole-mpc.png"))
    arguments = parser.parse_args()
    if arguments.repeats < 1:
        parser.error("--repeats must be 1 or more")
    for name in arguments.model or MODELS:
        model = MODELS[name]
        variables, rows = (model.bounds()[side].numel() for side in ("ubx", "ubg"))
        print(f"\n{name}: {variables} variables, {rows} rows")
        print_table(runs := measure(model, arguments.repeats))
        if name == "cart and pole":
            plot(runs, model.period, arguments.plot)
            print(f"Its plot is in {arguments.plot}")


if __name__ == "__main__":
    main()
