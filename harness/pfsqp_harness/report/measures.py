"""The costs by which solvers are compared."""

import re
from typing import Any, NamedTuple

import pandas as pd

from pfsqp_harness.rows import EVALUATION_COLUMNS, Ending


class Measure(NamedTuple):
    name: str
    column: str  # of runs.csv
    description: str
    unit: float  # the least cost that is not zero
    shift: float  # of the shifted geometric mean


ITERATIONS = Measure("iterations", "iterations", "iterations", 1, 10)
EVALUATIONS = Measure("evaluations", "objective_evaluations", "objective evaluations", 1, 10)
TIME = Measure("time", "seconds", "seconds", 1e-6, 0.01)
MEASURES = (ITERATIONS, EVALUATIONS, TIME)
CALLS = tuple(
    Measure(name, column, column.replace("_", " "), 1, 10)
    for name, column in zip(
        ("Objective", "Gradient", "Rows", "Jacobian", "Hessian"),
        EVALUATION_COLUMNS.values(),
        strict=True,
    )
)


def natural_order(name: str) -> tuple[Any, ...]:
    """A key by which HS9 comes before HS10."""
    parts = re.split(r"([0-9]{1,18})", name.casefold())
    return tuple(int(part) if i % 2 else part for i, part in enumerate(parts)), name


def solvers_of(rows: pd.DataFrame) -> list[str]:
    return list(rows["solver"].unique())


def comparable_rows(rows: pd.DataFrame) -> pd.DataFrame:
    """The rows of the problems that every solver has tried.

    A solve that is missing, or that the harness spoiled, is no failure of the solver's.
    """
    tried = rows[rows["outcome"] != Ending.HARNESS_ERROR]
    tries = tried.groupby("problem")["solver"].transform("size")
    return tried[tries == len(solvers_of(rows))]


def by_solver(rows: pd.DataFrame, column: str) -> pd.DataFrame:
    """One column of runs.csv, with a row per problem and a column per solver."""
    table = rows.pivot(index="problem", columns="solver", values=column)
    return table.reindex(index=rows["problem"].unique(), columns=solvers_of(rows))


def verified_costs(rows: pd.DataFrame, measure: Measure) -> pd.DataFrame:
    """Costs by problem and solver, with NaN wherever the solve is not verified."""
    return by_solver(rows.assign(cost=rows[measure.column].where(rows["verified"])), "cost")
