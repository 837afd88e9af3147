"""The process that loads a problem, forks each solve of it, and judges the results."""

import math
import platform
import time
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import psutil

from pfsqp_harness.kinds import NLP, all_kinds, kind_name
from pfsqp_harness.rows import Ending, Row
from pfsqp_harness.running.files import problem_files
from pfsqp_harness.running.isolation import MEGABYTE, Limits, Send
from pfsqp_harness.running.provenance import conditions_here
from pfsqp_harness.running.recorded import as_recorded, with_options
from pfsqp_harness.running.solving import solve_and_judge
from pfsqp_harness.running.task import (
    DEFAULT_MEMORY_MB,
    LOADED,
    SET_UP_SECONDS,
    Answer,
    Attempt,
    Key,
    Task,
    Unchanged,
    failure,
    problem_key,
)
from pfsqp_harness.solvers.file_watch import still_hold
from pfsqp_harness.solvers.registry import adapters, solver_version
from pfsqp_harness.store.inputs import inputs_key
from pfsqp_problems import ProblemError, perturbed
from pfsqp_problems.entry import completed_by
from pfsqp_problems.errors import UnsupportedProblemError
from pfsqp_problems.units import rescaled

# A solve inherits the host's memory, so what earlier problems leave would count towards its peak.
_MOST_GROWTH_MB = 5


def host_problems(task: Task, next_task: Callable[[], Task], send: Send) -> None:
    """Answer this task, and more while they leave no mark: a fork costs more than a small solve.

    Each further task is sent up before it is begun, so that a failure can be blamed on it.
    """
    fresh_mb = _private_memory_mb()
    while _host(task, send) and _private_memory_mb() < fresh_mb + _MOST_GROWTH_MB:
        send(Limits(math.inf, math.inf))
        task = next_task()
        send(task)
        send(loading_limits(task))


def loading_limits(task: Task) -> Limits:
    return Limits(SET_UP_SECONDS, max(task.settings.memory_limit_mb, DEFAULT_MEMORY_MB))


def _private_memory_mb() -> float:
    memory = psutil.Process().memory_info()
    return (memory.rss - getattr(memory, "shared", 0)) / MEGABYTE


def _host(task: Task, send: Send) -> bool:
    """Returns whether the problem is a graph, which leaves no state behind."""
    kind = all_kinds()[kind_name(task.entry)]
    files = list(problem_files(task.entry).values())
    started = time.perf_counter()
    try:
        problem, options = as_recorded(kind.load(task.entry), task.entry)
    except ProblemError as error:
        refused = isinstance(error, UnsupportedProblemError)
        for attempt in task.attempts:
            outcome = Ending.REFUSED if refused else Ending.HARNESS_ERROR
            send(failure(task.row(attempt), outcome, str(error)))
        return False
    load_seconds = time.perf_counter() - started
    if kind_name(task.entry) == NLP:
        task = replace(task, entry=completed_by(problem, task.entry))
    if task.seed is not None and kind_name(task.entry) == NLP:
        problem = perturbed(problem, task.seed)
    if task.units is not None and kind_name(task.entry) == NLP:
        problem = rescaled(problem, task.units)
    facts: Row = kind.describe(problem) | conditions_here() | {"load_seconds": load_seconds}
    content = problem_key(facts["fingerprint"], files)
    send(LOADED)
    for attempt in task.attempts:
        send(Limits(4 * SET_UP_SECONDS + 2 * task.settings.hard_time_limit, math.inf))
        key = Key(attempt.solver_key, content)
        send(_answer(task, attempt, problem, task.row(attempt) | facts, key, options))
    return facts.get("evaluation") == "graph"


def _answer(
    task: Task, attempt: Attempt, problem: Any, row: Row, key: Key, options: dict[str, str]
) -> Answer:
    version = solver_version(attempt.solver)
    if attempt.expected_version not in (None, version):
        status = f"{platform.node()} has version {version}, not {attempt.expected_version}"
        return failure(task.row(attempt), Ending.HARNESS_ERROR, status)
    row = row | {"key": str(key), "solver_version": version}
    stored = str(key._replace(inputs=inputs_key(attempt.stored_inputs)))
    if stored == attempt.stored_key and still_hold(attempt.stored_inputs):
        return Unchanged(row)
    solver = adapters(attempt.solver).get(row["kind"])
    if solver is None:
        return failure(row, Ending.REFUSED, f"it does not take problems of the kind {row['kind']}")
    try:
        solver = with_options(solver, attempt.solver, options)
    except ValueError as error:
        return failure(row, Ending.REFUSED, f"in the problem's .opt file: {error}")
    with solver.recording() as inputs:
        record = solve_and_judge(all_kinds()[row["kind"]], problem, solver, task.settings, row)
    keyed = record.row | {"key": str(key._replace(inputs=inputs_key(inputs)))}
    return replace(record, row=keyed, inputs=inputs)
