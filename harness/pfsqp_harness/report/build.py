"""Writing a run's report: the page, and the figures and tables for papers."""

import re
from pathlib import Path

import pandas as pd

from pfsqp.names import unknown_name
from pfsqp_bridges._disk import replace_file
from pfsqp_bridges._drawing.style import FORMATS, house_style, render
from pfsqp_harness.errors import UsageError
from pfsqp_harness.report import figures, summary
from pfsqp_harness.report.conditions import conditions_table
from pfsqp_harness.report.measures import MEASURES, comparable_rows, solvers_of
from pfsqp_harness.report.page import Content, Picture, render_page
from pfsqp_harness.report.standing import detailed_tables
from pfsqp_harness.report.tables import csv_table, save_table
from pfsqp_harness.report.trace_gallery import Gallery, draw_traces
from pfsqp_harness.store.reading import Run

# The names of all that a report can write. A user's own files in these folders are left alone.
_OWN_FILES = {
    "tables": r"(summary|head-to-head|evaluations|time-by-size|lost-and-slow|conditions|problems)"
    r"\.(md|tex|csv)",
    "figures": r"((performance|data)-(iterations|evaluations|time)|head-to-head"
    r"|scaling-\w*-[0-9a-f]{8})\.(pdf|svg|png|csv)",
    "figures/traces": r"\w*-\w*-[0-9a-f]{8}\.(pdf|svg|png)",
    ".": r"report\.html",
}


def write_report(
    run: Run, out: Path, solvers: list[str], baseline: str | None, trace_format: str | None
) -> dict[str, Path]:
    """Report on these solvers, or on all if none is named, and say where each part is."""
    rows = _chosen_rows(run, solvers)
    baseline = baseline or summary.default_baseline(solvers_of(rows))
    _check_solver(baseline, rows)
    places = {"Report": out / "report.html", "Figures": out / "figures", "Tables": out / "tables"}
    for part in ("Figures", "Tables"):
        places[part].mkdir(parents=True, exist_ok=True)
    _remove_earlier_report(out)

    tables = _write_tables(rows, baseline, places["Tables"])
    pictures = _write_figures(rows, baseline, places["Figures"])
    trace_folder = places["Figures"] / "traces"
    gallery = (
        draw_traces(run, rows, trace_folder, trace_format) if trace_format else Gallery({}, [])
    )
    if gallery.svgs:
        places["Trace plots"] = trace_folder
    page = render_page(Content(run, rows, baseline, tables, pictures, gallery))
    replace_file(places["Report"], page.encode())
    return places


def _remove_earlier_report(out: Path) -> None:
    """What this report does not write again would contradict it."""
    for folder, names in _OWN_FILES.items():
        for path in list((out / folder).glob("*")):
            if re.fullmatch(names, path.name):
                path.unlink()


def _chosen_rows(run: Run, solvers: list[str]) -> pd.DataFrame:
    """Rows in the order of the run's problems, and within a problem in the order of `solvers`."""
    if run.rows.empty:
        raise UsageError(f"{run.folder} has no finished solve yet")
    for solver in solvers:
        _check_solver(solver, run.rows)
    order = dict.fromkeys(solvers or solvers_of(run.rows))
    return pd.concat([run.rows[run.rows["solver"] == solver] for solver in order])


def _check_solver(solver: str, rows: pd.DataFrame) -> None:
    if solver not in solvers_of(rows):
        raise UsageError(unknown_name("solver", solver, solvers_of(rows)))


def _write_tables(rows: pd.DataFrame, baseline: str, folder: Path) -> dict[str, pd.DataFrame]:
    tables = {
        "summary": summary.summary_table(rows),
        "head-to-head": summary.head_to_head(rows, baseline),
        **detailed_tables(rows, baseline),
        "conditions": conditions_table(rows),
        "problems": summary.problem_table(rows).sort_values("Problem", kind="stable"),
    }
    tables = {name: table for name, table in tables.items() if not table.empty}
    for name, table in tables.items():
        save_table(table, folder / name)
    return tables


def _write_figures(rows: pd.DataFrame, baseline: str, folder: Path) -> dict[str, list[Picture]]:
    fair = comparable_rows(rows)
    measures = MEASURES if len(fair) else ()
    has_rivals = len(solvers_of(rows)) > 1
    with house_style():
        sections = {
            "performance": [figures.performance_profile(fair, measure) for measure in measures],
            "data": [figures.data_profile(fair, measure) for measure in measures],
            "head-to-head": [figures.head_to_head_scatter(rows, baseline)] if has_rivals else [],
            "scaling": figures.scaling_charts(rows),
        }
        return {name: [_save(c, folder) for c in charts] for name, charts in sections.items()}


def _save(chart: figures.Chart, folder: Path) -> Picture:
    # Laid out once, not again for each format.
    chart.figure.draw_without_rendering()
    chart.figure.set_layout_engine(None)
    images = {file_format: render(chart.figure, file_format) for file_format in FORMATS}
    for suffix, content in (images | {"csv": csv_table(chart.points)}).items():
        replace_file(folder / f"{chart.name}.{suffix}", content)
    return Picture(chart.title, images["svg"])
