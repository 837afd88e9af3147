"""Tables of the claims that a problem is infeasible."""

import pandas as pd

from pfsqp_harness.claims import FALSE_INFEASIBILITY, Infeasibility


def claim_counts(rows: pd.DataFrame) -> pd.DataFrame:
    """A row for each solver that made any."""
    claims = rows[rows["infeasibility"] != ""]
    findings = claims["infeasibility"]
    counted = {"Claims": findings != "", "False": findings.isin(FALSE_INFEASIBILITY)}
    for finding in Infeasibility:
        if finding not in FALSE_INFEASIBILITY:
            counted[finding.capitalize()] = findings == finding
    counts = pd.DataFrame(counted).groupby(claims["solver"], sort=False).sum()
    return counts.rename_axis("Solver").reset_index()


def claim_list(rows: pd.DataFrame) -> pd.DataFrame:
    """A row for each claim, with the false ones first."""
    claims = pd.concat([rows[rows["infeasibility"] == finding] for finding in Infeasibility])
    columns = {"solver": "Solver", "problem": "Problem", "infeasibility": "Finding"}
    return claims[[*columns, "violation"]].rename(columns=columns | {"violation": "Violation"})
