"""The plots of all the traces in a run."""

import os
import signal
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from pathlib import Path
from typing import NamedTuple

import pandas as pd
from rich.console import Console
from rich.progress import track

from pfsqp_bridges._disk import replace_file
from pfsqp_harness.errors import UsageError
from pfsqp_harness.report.summary import verdict
from pfsqp_harness.report.trace_plots import plot_for, render_trace
from pfsqp_harness.store.reading import Run
from pfsqp_harness.store.text import file_stem

_PLOTS_PER_PROCESS = 40  # fewer do not repay the start of a process
_MOST_PROCESSES = 8


class Gallery(NamedTuple):
    svgs: dict[tuple[str, str], bytes]  # by problem and solver
    unreadable: list[str]


class _Job(NamedTuple):
    trace: pd.DataFrame
    title: str
    path: Path


def draw_traces(run: Run, rows: pd.DataFrame, folder: Path, file_format: str) -> Gallery:
    """Write a file for each trace of these rows, and return the plots for the page."""
    jobs, unreadable = {}, []
    for row in rows[rows["trace"] != ""].itertuples():
        try:
            trace = run.trace(row.problem, row.solver)
        except UsageError as error:
            unreadable.append(str(error))
            continue
        if trace is not None and len(trace) and plot_for(trace):
            title = f"{row.problem} · {row.solver} · {verdict(row)}"
            path = folder / f"{file_stem(row.problem, row.solver)}.{file_format}"
            jobs[row.problem, row.solver] = _Job(trace, title, path)
    if not jobs:
        return Gallery({}, unreadable)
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
    return Gallery(dict(zip(jobs, svgs, strict=True)), unreadable)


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
    images = render_trace(job.trace, job.title, sorted({"svg", file_format}))
    replace_file(job.path, images[file_format])
    return images["svg"]
