"""What the traces say of a method: where its iterations went, and how fast it ended."""

import math
from collections.abc import Mapping

import numpy as np
import pandas as pd

_PHASES = {
    "Restoration": ["restoration"],
    "Minimisation": ["minimisation"],
    "Other": ["restart", "finish"],
}
_ROUNDING = 1e-13  # a residual that says nothing of the rate


def method_table(
    rows: pd.DataFrame, traces: Mapping[tuple[str, str], pd.DataFrame]
) -> pd.DataFrame:
    lines = []
    for solver, own in rows[rows["verified"]].groupby("solver", sort=False):
        kept = [traces[name, solver] for name in own["problem"] if (name, solver) in traces]
        steps = pd.concat([trace.iloc[1:] for trace in kept]) if kept else pd.DataFrame()
        if "phase" not in steps and "residual" not in steps:
            continue
        line = {"Solver": solver, "Traces": len(kept)}
        for name, phases in _PHASES.items() if "phase" in steps else ():
            line[f"{name}, %"] = 100 * steps["phase"].isin(phases).mean()
        if "path" in steps:
            line["Interior, %"] = 100 * (steps["path"] == "interior").mean()
        orders = pd.Series(map(observed_order, kept), dtype=float).dropna()
        quartiles = orders.quantile([0.5, 0.25, 0.75]).tolist()
        line |= dict(zip(("Order", "Lower quartile", "Upper quartile"), quartiles, strict=True))
        lines.append(line | {"With an order": len(orders)})
    return pd.DataFrame(lines)


def observed_order(trace: pd.DataFrame) -> float:
    """log(r₃/r₂) ÷ log(r₂/r₁), for the three residuals before the least. NaN unless they fall."""
    if "residual" not in trace or not pd.api.types.is_numeric_dtype(trace["residual"]):
        return math.nan
    is_step = trace["accepted"].astype(bool) if "accepted" in trace else slice(None)
    residuals = trace["residual"][is_step].dropna().to_numpy()
    residuals = residuals[: residuals.argmin() + 1] if residuals.size else residuals
    falls = -np.diff(np.log(residuals[residuals > _ROUNDING][-3:]))
    return float(falls[1] / falls[0]) if falls.size == 2 and (falls > 0).all() else math.nan
