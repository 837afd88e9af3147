"""Run folders with chosen rows, for the tests of `report` and `compare`."""

import pfsqp
import pfsqp_problems
from pfsqp_harness.hashing import digest
from pfsqp_harness.store.writing import Record, open_run

FAILED = {"verified": False, "outcome": "stalled"}
FALSE_CLAIM = {"verified": False, "false_claim": True, "violation": 0.5}


def solve(problem, solver="pfsqp", **changes):
    return {
        "problem": problem,
        "source": "s2mpj",
        "solver": solver,
        "n": 4,
        "m": 2,
        "outcome": "optimal",
        "verified": True,
        "objective": 17.25,
        "iterations": 10,
        "objective_evaluations": 12,
        "seconds": 0.01,
        "peak_memory_mb": 60.0,
        "fingerprint": "f" + digest(problem.encode())[:15],
    } | changes


def store(folder, rows):
    """A row's `trace`, if it has one, is the list that a solver returns."""
    with open_run(folder, {}) as writer:
        for row in map(dict, rows):
            trace = row.pop("trace", [])
            writer.add(Record.encode(row, trace, {}))
    return folder


def real_trace():
    return pfsqp.solve(pfsqp_problems.load("HS71")).trace
