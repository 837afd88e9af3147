"""report.html: one file that needs no other."""

import base64
from collections.abc import Sequence
from typing import NamedTuple

import jinja2
import pandas as pd

from pfsqp_harness.report.conditions import differences, timed_from_outside
from pfsqp_harness.report.look import Look
from pfsqp_harness.report.measures import comparable_rows, solvers_of
from pfsqp_harness.report.problem_list import Listed, problem_list
from pfsqp_harness.report.solve_cards import packed_cards
from pfsqp_harness.report.summary import (
    SLOW_FACTOR,
    SLOW_SECONDS,
    common_problems,
    fastest,
    verdict,
)
from pfsqp_harness.report.tables import Table, format_cell
from pfsqp_harness.report.trace_gallery import Gallery
from pfsqp_harness.store.conditions import commands_of
from pfsqp_harness.store.reading import Run
from pfsqp_harness.verdict import TOLERANCE

SIZE_LIMIT = 14_500_000  # bytes; small enough to send by mail


class Picture(NamedTuple):
    title: str
    svg: bytes
    width: float  # inches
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
    problems, solvers = problem_list(content.rows, content.baseline), solvers_of(content.rows)
    bare, full = (
        {
            name: packed_cards(name, listed.solves, solvers, content.gallery.svgs, with_plots)
            for name, listed in problems.items()
        }
        for with_plots in (False, True)
    )
    room = SIZE_LIMIT - len(_fill(content, problems, bare, omitted=len(problems)).encode())
    plotted = {problem for problem, _ in content.gallery.svgs}
    growth = pd.Series({name: len(full[name]) - len(bare[name]) for name in sorted(plotted)})
    totals = growth.sort_values().cumsum()
    kept = {name: full[name] for name in totals.index[totals <= room]}
    return _fill(content, problems, bare | kept, omitted=len(plotted) - len(kept))


def _fill(
    content: Content, problems: dict[str, Listed], details: dict[str, str], omitted: int
) -> str:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("pfsqp_harness.report", "assets"),
        autoescape=True,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(base64=_base64, cell=format_cell, verdict=verdict)
    rows, solvers = content.rows, solvers_of(content.rows)
    problem_places, solver_places = (
        {n: i for i, n in enumerate(each)} for each in (problems, solvers)
    )
    environment.filters["spots"] = lambda picture: " ".join(
        f"{x} {y} {problem_places[problem]} {solver_places[solver]}"
        for x, y, problem, solver in picture.spots
    )
    return environment.get_template("report.html").render(
        content._asdict(),
        name=" + ".join(run.folder.resolve().name for run in content.runs),
        colours={solver: content.look.line(solver)["color"] for solver in solvers},
        solver_places=solver_places,
        fastest=fastest(content.tables["summary"].frame),
        common=len(common_problems(rows)),
        tolerances=", ".join(f"{each:g}" for each in rows["tolerance"].fillna(TOLERANCE).unique()),
        fitted=list(rows.loc[rows["fitted_multipliers"], "solver"].unique()),
        problems=problems,
        details=details,
        omitted=omitted,
        differences=[*differences(rows), *timed_from_outside(rows)],
        commands=[command for run in content.runs for command in commands_of(run.metadata)],
        slow=f"over {SLOW_SECONDS} s and over {SLOW_FACTOR} times as long",
        incomplete=len(problems) - comparable_rows(rows)["problem"].nunique(),
    )


def _base64(content: bytes) -> str:
    return base64.b64encode(content).decode()
