"""Performance profiles (Dolan and Moré, 2002) and data profiles (Moré and Wild, 2009).

Costs come as a table with a row per problem and a column per solver, and NaN for a failure.
"""

import numpy as np
import pandas as pd


def without_zeros(costs: pd.DataFrame, unit: float) -> pd.DataFrame:
    """Add `unit` to every cost of each problem that some solver finished at no cost.

    The free solve then wins outright, and the other solves keep a finite ratio.
    """
    return costs.add(unit * (costs.min(axis="columns") == 0), axis="index")


def performance_ratios(costs: pd.DataFrame, unit: float) -> pd.DataFrame:
    """Each cost divided by the least cost on its problem. Every solver in a tie gets 1."""
    costs = without_zeros(costs, unit)
    return costs.div(costs.min(axis="columns"), axis="index")


def distribution(values: pd.DataFrame) -> pd.DataFrame:
    """The corners of each solver's curve: the `share` of problems whose value is at most `x`.

    Failures stay in the denominator, so a curve ends at the share that its solver verified.
    """
    corners: list[tuple[str, float, float]] = []
    for solver, column in values.items():
        levels, counts = np.unique(column.dropna(), return_counts=True)
        shares = np.cumsum(counts) / len(values)
        corners += [(str(solver), x, share) for x, share in zip(levels, shares, strict=True)]
    return pd.DataFrame(corners, columns=["solver", "x", "share"])


def shifted_geometric_mean(values: pd.Series, shift: float) -> float:
    """exp(mean(log(value + shift))) − shift; NaN when there is no value."""
    return float(np.exp(np.log(values.astype(float) + shift).mean()) - shift)
