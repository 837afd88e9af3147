"""Measures what each departure from the published method is worth, on any sets of problems.

A set is what `pfsqp-bench run` takes. `SET~` is the set in three draws of random units, and `SET?`
is the set with a quasi-Newton Hessian; both marks may be given, in that order.
"""

import argparse
import math
import time
import warnings
from collections import Counter, defaultdict
from collections.abc import Iterator
from typing import Any, NamedTuple
from unittest.mock import patch

import pfsqp
import pfsqp_problems
from pfsqp.departures import NAMES, Departures
from pfsqp_harness.solvers.own import import_whole_solver, read_result
from pfsqp_harness.verdict import judge
from pfsqp_problems import LoadedProblem
from pfsqp_problems.units import rescaled

SEEDS = (1, 2, 3)
OTHER_MINIMUM = 1e-3  # relative
SHORT_SECONDS, REPEATS = 0.01, 3  # a shorter solve is timed as the best of so many


class Solve(NamedTuple):
    is_verified: bool
    objective: float  # to be minimised, in the problem's own units
    evaluations: int
    seconds: float


def solve_with(
    problem: LoadedProblem, options: pfsqp.Options, departures: Departures
) -> pfsqp.Result:
    with (
        patch("pfsqp.driver.run.chosen", return_value=departures),
        patch("pfsqp.driver.plan.chosen", return_value=departures),
    ):
        return pfsqp.solve(problem, options)


def solve(problem: LoadedProblem, options: pfsqp.Options, departures: Departures) -> Solve | None:
    """None at the time limit."""
    seconds = math.inf
    for _ in range(REPEATS):
        started = time.process_time()
        result = solve_with(problem, options, departures)
        if (seconds := min(seconds, time.process_time() - started)) > SHORT_SECONDS:
            break
    if result.outcome is pfsqp.Outcome.TIME_LIMIT:
        return None
    unit = getattr(problem, "objective_unit", 1.0) * (-1 if problem.maximize else 1)
    is_verified = bool(judge(problem, read_result(result))["verified"])
    return Solve(is_verified, result.fun / unit, result.nfev, seconds)


def switches_read(problem: LoadedProblem, options: pfsqp.Options, off: dict[str, bool]) -> set[str]:
    """Solves repeat exactly, so the other switches can make no difference."""
    read = set()

    class Watched(Departures):
        def __getattribute__(self, name: str) -> Any:
            read.add(name)
            return super().__getattribute__(name)

    solve_with(problem, options, Watched(**off))
    return read


def problems_in(item: str) -> Iterator[LoadedProblem]:
    for entry in pfsqp_problems.select([item.rstrip("~?")]):
        problem = pfsqp_problems.load(entry.spec)
        if item.rstrip("?").endswith("~"):
            yield from (rescaled(problem, seed) for seed in SEEDS)
        else:
            yield problem


def compare(kept: Solve, removed: Solve | None) -> dict[str, float]:
    """What the departure does for one problem."""
    if removed is None or not (kept.is_verified and removed.is_verified):
        return {"verified": kept.is_verified - bool(removed and removed.is_verified)}
    rise = (removed.objective - kept.objective) / max(1.0, abs(kept.objective))
    return {
        "minima": (rise > OTHER_MINIMUM) - (rise < -OTHER_MINIMUM),
        "evaluations": math.log(kept.evaluations / removed.evaluations),
        "seconds": math.log(kept.seconds / removed.seconds),
    }


def measure(item: str, names: list[str], off: list[str], time_limit: float) -> dict[str, Any]:
    hessian: Any = "quasi-newton" if item.endswith("?") else "auto"
    options, gone = pfsqp.Options(hessian=hessian, time_limit=time_limit), dict.fromkeys(off, False)
    totals: dict[str, Any] = defaultdict(Counter)
    verified = 0
    for problem in problems_in(item):
        if (kept := solve(problem, options, Departures(**gone))) is None:
            continue
        verified += kept.is_verified
        for name in switches_read(problem, options, gone).intersection(names):
            removed = solve(problem, options, Departures(**gone, **{name: False}))
            totals[name].update(compare(kept, removed))
    for total in totals.values():
        for cost in "evaluations", "seconds":
            total[cost] = 1 - math.exp(total[cost] / max(verified, 1))
    print(f"{item}: {verified} verified", flush=True)
    return totals


def print_table(names: list[str], sets: dict[str, dict[str, Any]]) -> None:
    print("\n| Departure | More verified | Better minima | Evaluations saved | Time saved |")
    print("|---|--:|--:|---|---|")
    for name in names:
        counts = [sum(each[name][key] for each in sets.values()) for key in ("verified", "minima")]
        cells = [f"`{name}`", *(f"{count:.0f}" for count in counts)]
        for cost in "evaluations", "seconds":
            saving, item = max((each[name][cost], item) for item, each in sets.items())
            cells.append(f"{saving:.0%} on `{item}`" if round(100 * saving) > 0 else "")
        print("|", " | ".join(cells), "|")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sets", nargs="+")
    parser.add_argument("--only", nargs="+", choices=NAMES, default=NAMES, metavar="NAME")
    parser.add_argument(
        "--without", nargs="+", choices=NAMES, default=[], metavar="NAME", help="in every solve"
    )
    parser.add_argument("--time-limit", type=float, default=2.0, metavar="SECONDS")
    given = parser.parse_args()
    names = [name for name in given.only if name not in given.without]
    try:
        pfsqp_problems.select([item.rstrip("~?") for item in given.sets])
        sets = {item: measure(item, names, given.without, given.time_limit) for item in given.sets}
    except pfsqp_problems.ProblemError as error:
        parser.error(str(error))
    print_table(names, sets)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    import_whole_solver()
    main()
