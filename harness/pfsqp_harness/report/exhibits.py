"""Every table of a report, with the words that say what it covers."""

from collections.abc import Mapping
from dataclasses import replace

import pandas as pd

from pfsqp_harness.compare.thresholds import OBJECTIVE_TOLERANCE
from pfsqp_harness.report import infeasible, scores, summary
from pfsqp_harness.report.appendix import appendix
from pfsqp_harness.report.classes import class_tables
from pfsqp_harness.report.conditions import conditions_table
from pfsqp_harness.report.measures import MEASURES, comparable_rows, natural_order
from pfsqp_harness.report.method import method_table
from pfsqp_harness.report.standing import detailed_tables
from pfsqp_harness.report.sweeps import sweep_table
from pfsqp_harness.report.tables import Table

NAMES = (
    *("summary", "mittelmann", "head-to-head", "ratios", "objectives", "evaluations"),
    *("time-by-size", "lost-and-slow", "starts", "method", "sweep", "conditions"),
    *("summary-by-class", "mittelmann-by-class", "head-to-head-by-class"),
    *("infeasible", "infeasible-claims", "problems", "appendix"),
)


def all_tables(
    rows: pd.DataFrame,
    baseline: str,
    traces: Mapping[tuple[str, str], pd.DataFrame],
    everyone: pd.DataFrame,
    known: pd.Series,
) -> dict[str, Table]:
    """Those that have anything in them. `everyone` and `known` give the best objectives."""
    fair, none = comparable_rows(rows), pd.DataFrame()
    by_name = rows.sort_values("problem", key=lambda names: names.map(natural_order), kind="stable")
    frames = {
        "summary": summary.summary_table(rows),
        "mittelmann": scores.mittelmann_table(fair) if len(fair) else none,
        "head-to-head": summary.head_to_head(rows, baseline),
        **class_tables(rows, baseline),
        "ratios": scores.ratio_table(rows, baseline),
        "objectives": scores.objectives_table(fair, everyone, known) if len(fair) else none,
        **detailed_tables(rows, baseline),
        "infeasible": infeasible.claim_counts(rows),
        "infeasible-claims": infeasible.claim_list(by_name),
        "starts": scores.starts_table(rows),
        "method": method_table(rows, traces),
        "sweep": sweep_table(fair) if len(fair) else none,
        "conditions": conditions_table(rows),
        "problems": summary.problem_table(by_name),
    }
    words = _what_each_covers(rows, fair, baseline, has_known=not known.empty)
    tables = {name: Table(frame, words[name]) for name, frame in frames.items() if not frame.empty}
    tables["problems"] = replace(tables["problems"], objectives=["Objective"])
    return tables | {"appendix": appendix(rows)}


def _what_each_covers(
    rows: pd.DataFrame, fair: pd.DataFrame, baseline: str, has_known: bool
) -> dict[str, str]:
    count, common = rows["problem"].nunique(), len(summary.common_problems(rows))
    tried = f"the {fair['problem'].nunique()} problems, of {count}, that every solver tried"
    shifts = ", ".join(f"{measure.shift:g} for {measure.description}" for measure in MEASURES)
    charged = (
        f"Shifted geometric means ({shifts}) over {tried}. A solve that is not verified is charged "
        "its time limit, and the largest count of any solve."
    )
    both = f"those of the {count} problems that both the solver and {baseline} verified"
    return {
        "summary": f"Counts cover all {count} problems. The shifted geometric means ({shifts}) "
        f"cover only the {common} that the solvers all verified.",
        "mittelmann": f"{charged} Scaled means are divided by the best.",
        "head-to-head": f"Against {baseline}, on those of the {count} problems that both tried. "
        "Objectives, and geometric means of ratios, cover the problems that both verified.",
        "summary-by-class": f"Counts cover all {count} problems. The shifted geometric means "
        f"({shifts}) cover only those of a class that the solvers all verified.",
        "mittelmann-by-class": f"{charged} Each class is taken by itself.",
        "head-to-head-by-class": f"Against {baseline}, on those problems of each class that both "
        "tried. Objectives, and geometric means of ratios, cover the ones that both verified.",
        "ratios": f"Geometric means of cost over {baseline}'s, on {both}; a problem's starts count "
        f"as one. Low and High bound a {scores.LEVEL:.0%} bootstrap interval, and p is that of "
        "Wilcoxon's two-sided signed-rank test.",
        "objectives": f"Covers {tried}. The best objective is that of any verified solve in the "
        f"run{', or the known one' * has_known}; worse is by over {OBJECTIVE_TOLERANCE:g} "
        "relative, and the gap is of those solves.",
        "evaluations": f"Geometric means of calls over {baseline}'s, on {both}. Rows and Jacobians "
        "cover the problems that have rows.",
        "time-by-size": f"Geometric means of time over {baseline}'s, on {both}.",
        "lost-and-slow": f"Of {count} problems, those that only {baseline} verified, and solves "
        f"that took over {summary.SLOW_SECONDS} s and over {summary.SLOW_FACTOR} times its time.",
        "infeasible": f"Covers each claim, on {count} problems, that there is no feasible point. "
        "It is false if the solver's own point is feasible, or if the rows are linear and any "
        "solver verified a point. Otherwise it is a local claim, which may be true even where "
        "another solver found a feasible point.",
        "infeasible-claims": f"Covers each such claim, on {count} problems.",
        "starts": "Covers each problem that ran from several starts or in several units. "
        "Evaluations and distinct minima are of the verified solves.",
        "method": f"Covers the verified solves, on {count} problems, that kept a trace. Shares are "
        "of all their iterations. The order is the median of log(r3/r2) / log(r2/r1), for the last "
        "three residuals of each solve in which they fall.",
        "sweep": f"{charged} The values of other numeric options are pooled.",
        "conditions": f"Covers every solve that ran, on {count} problems.",
        "problems": f"Covers every solve of all {count} problems.",
    }
