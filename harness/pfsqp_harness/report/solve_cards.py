"""What the page shows of a chosen problem: a card for each solve."""

import base64
import gzip
import json
from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from pfsqp_harness.report.summary import verdict
from pfsqp_harness.report.tables import format_cell
from pfsqp_harness.report.trace_gallery import ALL_SOLVERS
from pfsqp_harness.verdict import TOLERANCE

_LONGEST_TEXT = 2000
_NOT_RUN = {"verdict": "not run", "reason": "The run holds no such solve."}


def packed_cards(
    problem: str,
    solves: Mapping[str, Any],
    solvers: Sequence[str],
    svgs: Mapping[tuple[str, str], bytes],
    with_plots: bool,
) -> str:
    """Compressed, for traces.js to unpack."""
    cards = {name: _card(solves[name]) if name in solves else _NOT_RUN for name in solvers}
    if with_plots and (problem, ALL_SOLVERS) in svgs:
        cards = {ALL_SOLVERS: {}} | cards
    listed = []
    for solver, card in cards.items():
        plot = svgs.get((problem, solver), b"").decode()
        shown = {"plot": plot} if with_plots else {"plot": "", "isPlotLeftOut": bool(plot)}
        listed.append({"solver": solver} | card | shown)
    return base64.b64encode(gzip.compress(json.dumps(listed).encode(), mtime=0)).decode()


def _card(row: Any) -> dict[str, Any]:
    facts = {
        "violation": format_cell(row.violation),
        "optimality": format_cell(row.optimality),
        "multipliers": "fitted by the harness" * row.fitted_multipliers,
        "seconds": format_cell(row.seconds),
        "CPU seconds": format_cell(row.cpu_seconds),
        "seconds by its own log": format_cell(row.own_seconds),
        "seconds to load": format_cell(row.load_seconds),
        "peak MB": format_cell(row.peak_memory_mb),
    }
    return {
        "verdict": verdict(row),
        "reason": _reason(row),
        "facts": {name: text for name, text in facts.items() if text},
        "traceback": row.traceback[-_LONGEST_TEXT:],
    }


def _reason(row: Any) -> str:
    """The solver's own words, which do not explain a false claim."""
    status = row.status[:_LONGEST_TEXT]
    if row.infeasibility:
        return (
            f"Said to be infeasible ({row.infeasibility}). The solver said: {status or row.outcome}"
        )
    if not row.false_claim:
        return status
    tolerance = TOLERANCE if pd.isna(row.tolerance) else row.tolerance
    violation, optimality = (format_cell(x) or "unknown" for x in (row.violation, row.optimality))
    return (
        f"The violation is {violation} and the optimality is {optimality}, where both must be "
        f"within {tolerance:g}. The solver said: {status or row.outcome}"
    )
