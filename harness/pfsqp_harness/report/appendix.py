"""A paper's appendix: a row for each problem, with the solvers side by side."""

import pandas as pd

from pfsqp_harness.report.measures import MEASURES, by_solver, natural_order, verified_costs
from pfsqp_harness.report.summary import verdict
from pfsqp_harness.report.tables import Table, format_cell

_HEADINGS = "Iter.", "Eval.", "ms"
_MARKS = {"false claim": "F", "infeasible": "I", "unbounded": "U", "refused": "R"}
_MARKS |= dict.fromkeys(("iteration limit", "time limit", "memory limit"), "L")
_KEY = "F a false claim, I infeasible, U unbounded, L a limit, R refused, X any other failure"


def appendix(rows: pd.DataFrame) -> Table:
    order = sorted(rows["problem"].unique(), key=natural_order)
    sizes = rows.groupby("problem")[["n", "m"]].max().reindex(order).astype("Int64")
    verdicts = by_solver(rows.assign(word=list(map(verdict, rows.itertuples()))), "word").loc[order]
    costs = [verified_costs(rows, measure).loc[order] for measure in MEASURES]
    numbers = {"Problem": pd.Series(order, order), "n": sizes["n"], "m": sizes["m"]}
    shown, best, groups = dict(numbers), {}, {}
    for solver, words in verdicts.items():
        marks = words.map(lambda word: _MARKS.get(word, "X"), na_action="ignore").fillna("")
        numbers[f"{solver}: verdict"] = words.fillna("not run")
        for measure, heading, table in zip(MEASURES, _HEADINGS, costs, strict=True):
            column, is_count = f"{solver}: {heading}", measure.unit == 1
            values = table[solver].astype("Int64") if is_count else 1e3 * table[solver]
            numbers[f"{solver}: {measure.name if is_count else 'seconds'}"] = (
                values if is_count else table[solver]
            )
            texts = pd.Series([format_cell(value) for value in values], order, dtype=object)
            shown[column] = texts.where(
                words == "verified", marks if measure is MEASURES[0] else ""
            )
            best[column] = (table[solver] == table.min(axis="columns")) & (
                len(verdicts.columns) > 1
            )
            groups[column] = str(solver), heading
    covers = (
        f"Covers all {len(order)} problems: iterations, objective evaluations and time of each "
    )
    covers += f"verified solve, with the least in bold. For other solves: {_KEY}."
    return Table(pd.DataFrame(numbers), covers, pd.DataFrame(shown), pd.DataFrame(best), groups)
