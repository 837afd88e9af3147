"""Whether two solves found the same minimum."""

import pandas as pd


def objective_excess(objective: pd.Series, reference: pd.Series, maximize: pd.Series) -> pd.Series:
    """How much worse each objective is than its reference, relative to max(1, |reference|).

    Negative where it is better, and NaN where either is missing.
    """
    excess = (objective - reference) / reference.abs().clip(lower=1)
    return excess.mask(maximize.astype(bool), -excess)
