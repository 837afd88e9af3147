"""One solve: run in a process of its own, timed, and then judged outside that process."""

import dataclasses
import math
import os
import random
import resource
import sys
import time
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from pfsqp import Outcome
from pfsqp_harness.claims import settled
from pfsqp_harness.hashing import digest
from pfsqp_harness.kinds import Kind
from pfsqp_harness.rows import Clock, Ending, Row
from pfsqp_harness.running.counting import counted_calls, true_counts
from pfsqp_harness.running.isolation import Cause, Exit, Limits, Send, run_isolated
from pfsqp_harness.running.task import SET_UP_SECONDS, Settings, failure
from pfsqp_harness.solvers.base import Prepared, Refusal, Solution, Solver
from pfsqp_harness.solvers.pairs import prepare
from pfsqp_harness.solvers.spec import canonical_label
from pfsqp_harness.store.points import point_bytes
from pfsqp_harness.store.writing import Record

_SHORT_SECONDS = 0.3
_REPEATS = 2
_SEED_DIGITS = 7  # hexadecimal, so that a seed fits any library's integer
_RACE_SECONDS = 1.0
_STATUS_CHARACTERS = 1000
_OUTCOMES = {
    Cause.FAILED: Ending.CRASHED,
    Cause.TIME: Outcome.TIME_LIMIT,
    Cause.MEMORY: Ending.MEMORY_LIMIT,
}


class _Solved(NamedTuple):
    solution: Solution
    seconds: float | None
    cpu_seconds: float | None
    calls: Mapping[str, int]


def solve_and_judge(
    kind: Kind, problem: Any, solver: Solver, settings: Settings, row: Row
) -> Record:
    """The fastest verified solve among the solver's variants, or else that of its last."""
    best = None
    for variant in solver.variants():
        if best is not None and best.row["verified"]:  # a slower solve would not be used
            enough = max(_RACE_SECONDS, 2 * best.row["seconds"])
            settings = dataclasses.replace(settings, time_limit=min(settings.time_limit, enough))
        record = _solve_once(kind, problem, variant, settings, row)
        if best is None or _time_to_verify(record) <= _time_to_verify(best):
            best = record
    assert best is not None
    return best


def _time_to_verify(record: Record) -> float:
    return record.row["seconds"] if record.row["verified"] else math.inf


def _solve_once(kind: Kind, problem: Any, solver: Solver, settings: Settings, row: Row) -> Record:
    """`row` holds what is already known. The solver gets a copy of the problem, by forking."""
    solved: list[_Solved] = []
    seed = solver.seed(_seed_for(row))
    ended = run_isolated(
        lambda send: send(_solve(problem, solver, settings, seed, send)),
        solved.append,
        Limits(SET_UP_SECONDS, settings.memory_limit_mb),
    )
    row = row | {"peak_memory_mb": round(ended.peak_memory_mb, 1), "seed": seed}
    if ended.cause is not Cause.FINISHED:
        return _unfinished(row, ended)
    solution, seconds, cpu_seconds, calls = solved[0]
    row |= true_counts(calls, solution.own_counts)
    if solution.objective_evaluations is not None:
        row["objective_evaluations"] = solution.objective_evaluations
    row |= {
        "outcome": str(solution.outcome),
        "iterations": solution.iterations,
        "seconds": seconds,
        "cpu_seconds": cpu_seconds,
        "status": solution.status[:_STATUS_CHARACTERS],
        **solution.columns,
        **_verdict(kind, problem, solution),
    }
    row["verified"] = bool(row["verified"])
    row["false_claim"] = solution.outcome == Outcome.OPTIMAL and not row["verified"]
    record = Record.encode(settled(row), solution.trace, solution.attachments)
    point = b"" if row.get("objective") is None else _point(solution)
    return dataclasses.replace(record, log=ended.output, point=point)


def _point(solution: Solution) -> bytes:
    return b"" if solution.x is None else point_bytes(solution.x, solution.multipliers)


def _seed_for(row: Row) -> int:
    """The same in every run, and another for each problem and solver."""
    return int(digest(row["problem"], canonical_label(row["solver"]))[:_SEED_DIGITS], 16)


def _solve(problem: Any, solver: Solver, settings: Settings, seed: int, send: Send) -> _Solved:
    limits = Limits(settings.hard_time_limit, settings.memory_limit_mb, settings.clock)
    with counted_calls(problem) as counts:
        try:
            prepared = prepare(solver, problem, settings.wall_limit)
        except Refusal as refusal:
            return _Solved(Solution(None, Ending.REFUSED, status=str(refusal)), None, None, {})
        counts.clear()
        send(limits)
        result, seconds, cpu_seconds = _timed(prepared, seed, settings.clock)
        calls = dict(counts)
    solution = prepared.read(result)
    del result  # or it would count towards the repeats' memory
    if seconds < _SHORT_SECONDS and solution.outcome != Ending.REFUSED:
        _discard_output()
        for _ in range(_REPEATS):
            send(limits)
            again = _timed(prepared, seed, settings.clock)[1:]
            seconds, cpu_seconds = min((seconds, cpu_seconds), again)
    return _Solved(solution, seconds, cpu_seconds, calls)


def _timed(prepared: Prepared, seed: int, clock: Clock) -> tuple[Any, float, float]:
    random.seed(seed)
    np.random.seed(seed)  # noqa: NPY002
    used, started = _cpu_seconds(), time.perf_counter()
    result = prepared.run()
    wall_seconds, cpu_seconds = time.perf_counter() - started, _cpu_seconds() - used
    return result, wall_seconds if clock is Clock.WALL else cpu_seconds, cpu_seconds


def _cpu_seconds() -> float:
    return time.process_time() + sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])


def _discard_output() -> None:
    """Keep one copy of the solver's log, not three."""
    sys.stdout.flush()
    with open(os.devnull, "wb") as nowhere:
        os.dup2(nowhere.fileno(), 1)


def _verdict(kind: Kind, problem: Any, solution: Solution) -> Row:
    if solution.x is None:
        return {}
    if solution.x.shape != problem.x0.shape:
        return {"status": f"{solution.x.size} values returned for {problem.x0.size} variables"}
    return kind.judge(problem, solution)


def _unfinished(row: Row, ended: Exit) -> Record:
    if ended.cause is Cause.TIME:
        row = row | {"seconds": ended.seconds}
    return failure(row, _OUTCOMES[ended.cause], ended.message[:_STATUS_CHARACTERS], ended.output)
