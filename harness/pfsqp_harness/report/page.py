"""report.html: one file that needs no other."""

import base64
import gzip
import json
from collections.abc import Sequence
from typing import Any, NamedTuple

import jinja2
import pandas as pd

from pfsqp_harness.report.conditions import differences
from pfsqp_harness.report.look import Look
from pfsqp_harness.report.measures import comparable_rows, natural_order, solvers_of
from pfsqp_harness.report.summary import SLOW_FACTOR, SLOW_SECONDS, verdict
from pfsqp_harness.report.tables import Table, format_cell, text_rows
from pfsqp_harness.report.trace_gallery import ALL_SOLVERS, Gallery
from pfsqp_harness.store.conditions import commands_of
from pfsqp_harness.store.reading import Run
from pfsqp_harness.verdict import TOLERANCE

SIZE_LIMIT = 14_500_000  # bytes; small enough to send by mail
_LONGEST_TRACEBACK = 2000


class Picture(NamedTuple):
    title: str
    svg: bytes
    spots: list[tuple[int, int, str, str]]  # a place on it, a problem and a solver


class Content(NamedTuple):
    runs: Sequence[Run]
    rows: pd.DataFrame
    baseline: str
    look: Look
    tables: dict[str, Table]
    pictures: dict[str, list[Picture]]  # by section
    gallery: Gallery


def render_page(content: Content) -> str:
    """The page, with as many trace plots as fit under the size limit."""
    solves = _solves_by_problem(content.rows)
    bare = {name: _details(own, {}) for name, own in solves.items()}
    full = {name: _details(own, content.gallery.svgs) for name, own in solves.items()}
    room = SIZE_LIMIT - len(_fill(content, solves, bare, omitted=len(solves)).encode())
    growth = pd.Series({name: len(full[name]) - len(bare[name]) for name in solves}).sort_values()
    omitted = growth.index[(growth.cumsum() > room) & (growth > 0)]
    return _fill(content, solves, full | {name: bare[name] for name in omitted}, len(omitted))


def _solves_by_problem(rows: pd.DataFrame) -> dict[str, dict[str, Any]]:
    solves: dict[str, dict[str, Any]] = {}
    for row in rows.itertuples():
        solves.setdefault(row.problem, {})[row.solver] = row
    return {name: solves[name] for name in sorted(solves, key=natural_order)}


def _details(solves: dict[str, Any], svgs: dict[tuple[str, str], bytes]) -> str:
    """What a click on the problem shows, compressed; report.js unpacks it."""
    details = [
        {
            "solver": solver,
            "verdict": verdict(row),
            "facts": _facts(row),
            "traceback": row.traceback[-_LONGEST_TRACEBACK:],
            "plot": svgs.get((row.problem, solver), b"").decode(),
        }
        for solver, row in solves.items()
    ]
    problem = next(iter(solves.values())).problem
    if overlay := svgs.get((problem, ALL_SOLVERS)):
        details.insert(0, {"solver": "all solvers", "facts": {}, "plot": overlay.decode()})
    return _base64(gzip.compress(json.dumps(details).encode(), mtime=0))


def _facts(row: Any) -> dict[str, str]:
    facts = {
        "violation": format_cell(row.violation),
        "optimality": format_cell(row.optimality),
        "multipliers": "fitted by the harness" * row.fitted_multipliers,
        "CPU seconds": format_cell(row.cpu_seconds),
        "seconds to load": format_cell(row.load_seconds),
        "peak MB": format_cell(row.peak_memory_mb),
        "status": row.status[:_LONGEST_TRACEBACK],
    }
    return {name: text for name, text in facts.items() if text}


def _fill(
    content: Content, solves: dict[str, dict[str, Any]], details: dict[str, str], omitted: int
) -> str:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("pfsqp_harness.report", "assets"),
        autoescape=True,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(
        base64=_base64, cell=format_cell, text_rows=text_rows, verdict=verdict
    )
    rows, solvers = content.rows, solvers_of(content.rows)
    problem_places, solver_places = (
        {n: i for i, n in enumerate(each)} for each in (solves, solvers)
    )
    environment.filters["spots"] = lambda picture: " ".join(
        f"{x} {y} {problem_places[problem]} {solver_places[solver]}"
        for x, y, problem, solver in picture.spots
    )
    return environment.get_template("report.html").render(
        content._asdict(),
        name=" + ".join(run.folder.resolve().name for run in content.runs),
        colours={solver: content.look.line(solver)["color"] for solver in solvers},
        places=problem_places,
        tolerances=", ".join(f"{each:g}" for each in rows["tolerance"].fillna(TOLERANCE).unique()),
        fitted=list(rows.loc[rows["fitted_multipliers"], "solver"].unique()),
        solves=solves,
        details=details,
        omitted=omitted,
        differences=differences(rows),
        commands=[command for run in content.runs for command in commands_of(run.metadata)],
        slow=f"over {SLOW_SECONDS} s and over {SLOW_FACTOR} times as long",
        incomplete=len(solves) - comparable_rows(rows)["problem"].nunique(),
    )


def _base64(content: bytes) -> str:
    return base64.b64encode(content).decode()
