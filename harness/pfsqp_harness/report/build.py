"""Writing a report: the page, and the figures and tables for papers."""

import re
from dataclasses import dataclass, field
from pathlib import Path

import pandas as pd

from pfsqp_bridges.disk import replace_file
from pfsqp_bridges.drawing.style import FORMATS, house_style, render
from pfsqp_harness.report import exhibits, figures, selection, summary
from pfsqp_harness.report.look import Look
from pfsqp_harness.report.measures import MEASURES, comparable_rows, solvers_of
from pfsqp_harness.report.page import Content, Picture, render_page
from pfsqp_harness.report.selection import Selection
from pfsqp_harness.report.sweeps import sweep_charts
from pfsqp_harness.report.tables import Table, csv_table, save_table
from pfsqp_harness.report.trace_gallery import Gallery, draw_traces, read_traces

MOST_CURVES = 12  # solvers in one figure
# The names of all that a report can write. A user's own files in these folders are left alone.
_OWN_FILES = {
    "tables": rf"({'|'.join(exhibits.NAMES)})\.(md|tex|csv)",
    "figures": r"((performance|data)-(iterations|evaluations|time)|head-to-head"
    r"|(scaling|log-ratio|sweep-\w*)-\w*-[0-9a-f]{8})\.(pdf|svg|png|csv)",
    "figures/traces": r"\w*-\w*-[0-9a-f]{8}\.(pdf|svg|png)",
    ".": r"report\.html",
}


@dataclass(frozen=True)
class Request:
    chosen: Selection  # under the names to show
    everyone: pd.DataFrame  # the rows of all solvers, for the best objectives
    baseline: str
    look: Look
    trace_format: str | None
    known_objectives: pd.Series = field(default_factory=lambda: pd.Series(dtype=float))


def baseline_of(rows: pd.DataFrame, given: str | None) -> str:
    if given:
        return selection.find_solver(given, rows)
    labels = rows.groupby("label", sort=False)["solver"].first()
    return labels[summary.default_baseline(list(labels.index))]


def write(request: Request, out: Path) -> dict[str, Path]:
    chosen, baseline, look = request.chosen, request.baseline, request.look
    places = {"Report": out / "report.html", "Figures": out / "figures", "Tables": out / "tables"}
    for part in ("Figures", "Tables"):
        places[part].mkdir(parents=True, exist_ok=True)
    _remove_earlier_report(out)

    rows, (traces, unreadable) = chosen.rows, read_traces(chosen)
    tables = exhibits.all_tables(rows, baseline, traces, request.everyone, request.known_objectives)
    for name, table in tables.items():
        save_table(table, places["Tables"] / name)
    pictures = _write_figures(request, tables.get("sweep"), places["Figures"])
    trace_folder, gallery = places["Figures"] / "traces", Gallery({}, [])
    if request.trace_format:
        svgs = draw_traces(rows, traces, trace_folder, request.trace_format, look)
        gallery = Gallery(svgs, unreadable)
    if gallery.svgs:
        places["Trace plots"] = trace_folder
    page = render_page(Content(chosen.runs, rows, baseline, look, tables, pictures, gallery))
    replace_file(places["Report"], page.encode())
    return places


def _remove_earlier_report(out: Path) -> None:
    """What this report does not write again would contradict it."""
    for folder, names in _OWN_FILES.items():
        for path in list((out / folder).glob("*")):
            if re.fullmatch(names, path.name):
                path.unlink()


def _write_figures(request: Request, sweep: Table | None, folder: Path) -> dict[str, list[Picture]]:
    rows, baseline, look = request.chosen.rows, request.baseline, request.look
    fair, is_legible = comparable_rows(rows), len(solvers_of(rows)) <= MOST_CURVES
    measures = MEASURES if len(fair) and is_legible else ()
    rivals = [solver for solver in solvers_of(rows) if solver != baseline and is_legible]
    with house_style():
        sections = {
            "performance": [figures.performance_profile(fair, each, look) for each in measures],
            "data": [figures.data_profile(fair, each, look) for each in measures],
            "head-to-head": [figures.head_to_head_scatter(rows, baseline, look)] if rivals else [],
            "log-ratio": [figures.log_ratio_profile(rows, each, baseline, look) for each in rivals],
            "scaling": figures.scaling_charts(rows, look) if is_legible else [],
            "sweep": sweep_charts(sweep.frame, look) if sweep else [],
        }
        return {name: [_save(c, folder) for c in charts] for name, charts in sections.items()}


def _save(chart: figures.Chart, folder: Path) -> Picture:
    # Laid out once, not again for each format.
    chart.figure.draw_without_rendering()
    chart.figure.set_layout_engine(None)
    images = {file_format: render(chart.figure, file_format) for file_format in FORMATS}
    for suffix, content in (images | {"csv": csv_table(chart.points)}).items():
        replace_file(folder / f"{chart.name}.{suffix}", content)
    return Picture(
        chart.title, images["svg"], chart.figure.get_figwidth(), figures.placed_spots(chart)
    )
