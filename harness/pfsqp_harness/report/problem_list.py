"""The page's table of problems, with the exact numbers that its script sorts by."""

from typing import Any, NamedTuple

import pandas as pd

from pfsqp_harness.report.measures import MEASURES, natural_order, solvers_of
from pfsqp_harness.report.summary import paired_costs


class Listed(NamedTuple):
    n: float
    m: float
    solves: dict[str, Any]  # rows of runs.csv, by solver
    ratios: dict[str, dict[str, float]]  # to the baseline's cost, by solver and measure


def problem_list(rows: pd.DataFrame, baseline: str) -> dict[str, Listed]:
    sizes = rows.groupby("problem")[["n", "m"]].max().astype(float)
    listed = {name: Listed(n, m, {}, {}) for name, n, m in sizes.itertuples()}
    for row in rows.itertuples():
        listed[row.problem].solves[row.solver] = row
    for solver in (name for name in solvers_of(rows) if name != baseline):
        for measure in MEASURES:
            costs = paired_costs(rows, solver, baseline, measure)
            for name, ratio in (costs[solver] / costs[baseline]).items():
                listed[name].ratios.setdefault(solver, {})[measure.name] = ratio
    return {name: listed[name] for name in sorted(listed, key=natural_order)}
