"""The plots of all the traces in a run."""

import os
import signal
from collections import defaultdict
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from pathlib import Path
from typing import NamedTuple

import pandas as pd
from rich.console import Console
from rich.progress import track

from pfsqp_bridges.disk import replace_file
from pfsqp_bridges.drawing.sqp_trace import render_plot
from pfsqp_harness.errors import UsageError
from pfsqp_harness.kinds import NLP
from pfsqp_harness.report.look import Look
from pfsqp_harness.report.overlay import render_overlay
from pfsqp_harness.report.selection import Selection
from pfsqp_harness.report.summary import verdict
from pfsqp_harness.report.trace_plots import plot_for
from pfsqp_harness.store.text import file_stem

_PLOTS_PER_PROCESS = 40  # fewer do not repay the start of a process
_MOST_PROCESSES = 8


class Gallery(NamedTuple):
    svgs: dict[tuple[str, str], bytes]  # by problem and solver
    unreadable: list[str]


Traces = dict[tuple[str, str], pd.DataFrame]  # by problem and solver
ALL_SOLVERS = ""  # in place of a solver, for the plot of them all


class _Job(NamedTuple):
    draw: Callable[[list[str]], dict[str, bytes]]  # in these formats
    path: Path


def read_traces(chosen: Selection) -> tuple[Traces, list[str]]:
    """And why each of the others cannot be read."""
    traces, unreadable = {}, []
    for row in chosen.rows[chosen.rows["trace"] != ""].itertuples():
        try:
            if (trace := chosen.trace(row)) is not None and len(trace):
                traces[row.problem, row.solver] = trace
        except UsageError as error:
            unreadable.append(str(error))
    return traces, unreadable


def draw_traces(
    rows: pd.DataFrame, traces: Traces, folder: Path, file_format: str, look: Look
) -> dict[tuple[str, str], bytes]:
    """Write a file for each trace, and one for each problem's traces. Returns the page's plots."""
    jobs, together = {}, defaultdict[str, dict[str, pd.DataFrame]](dict)
    for row in rows.itertuples():
        trace = traces.get((row.problem, row.solver))
        if trace is not None and (plot := plot_for(trace, row.kind)):
            title = look.titled(f"{row.problem} · {row.solver} · {verdict(row)}")
            path = folder / f"{file_stem(row.problem, row.solver)}.{file_format}"
            jobs[row.problem, row.solver] = _Job(partial(render_plot, plot, trace, title), path)
            if row.kind == NLP:
                together[row.problem][row.solver] = trace
    for problem, own in together.items():
        if len(own) > 1:
            path = folder / f"{file_stem(problem, ALL_SOLVERS)}.{file_format}"
            jobs[problem, ALL_SOLVERS] = _Job(partial(render_overlay, own, problem, look), path)
    if not jobs:
        return {}
    folder.mkdir(exist_ok=True)
    console = Console(stderr=True)
    svgs = track(
        _draw_all(list(jobs.values())),
        "Drawing traces",
        total=len(jobs),
        console=console,
        transient=True,
        disable=not console.is_terminal,
    )
    return dict(zip(jobs, svgs, strict=True))


def _draw_all(jobs: list[_Job]) -> Iterator[bytes]:
    processes = min(len(jobs) // _PLOTS_PER_PROCESS, os.cpu_count() or 1, _MOST_PROCESSES)
    if processes < 2:
        yield from map(_draw, jobs)
        return
    ignore_ctrl_c = partial(signal.signal, signal.SIGINT, signal.SIG_IGN)  # this process handles it
    with ProcessPoolExecutor(processes, get_context("spawn"), ignore_ctrl_c) as pool:
        yield from pool.map(_draw, jobs, chunksize=4)


def _draw(job: _Job) -> bytes:
    file_format = job.path.suffix.removeprefix(".")
    images = job.draw(sorted({"svg", file_format}))
    replace_file(job.path, images[file_format])
    return images["svg"]
