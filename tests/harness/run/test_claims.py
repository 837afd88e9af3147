import math
import signal

import pandas as pd
import pytest

from bench_runs import TOYS, run_rows
from pfsqp_harness import load_run
from pfsqp_harness.cli import main
from pfsqp_harness.rows import Clock
from pfsqp_harness.running.isolation import Cause, Limits, run_isolated
from stored_runs import FAILED, solve, store

INFEASIBLE = {"verified": False, "outcome": "infeasible"}


def test_a_solve_that_ends_after_its_limit_is_not_verified_even_when_judged_again(tmp_path):
    run_rows(tmp_path / "run", ["HS71"], [f"{TOYS}:finish_late:sleep=0.4"], "--time-limit", 0.3)
    assert main(["judge", f"{tmp_path}/run", "--tol", "1e-3", "--out", f"{tmp_path}/new"]) == 0
    for folder in "run", "new":
        row = pd.read_csv(tmp_path / folder / "runs.csv").iloc[0]
        assert (row.outcome, row.verified, row.false_claim) == ("time_limit", False, False)
        assert row.status.startswith("optimal only after its time limit")
        assert row.optimality <= 1e-6


def test_a_stored_solve_that_was_late_is_not_verified(tmp_path):
    rows = [solve(name, seconds=t, time_limit=10.0) for name, t in (("A", 12.2), ("B", 10.0))]
    assert list(load_run(store(tmp_path, rows)).rows["verified"]) == [False, True]


def test_the_processor_clock_counts_work_and_not_waiting(tmp_path):
    solvers = [f"{TOYS}:finish_late:{how}" for how in ("sleep=0.6", "spin=0.6", "spin=600")]
    rows = run_rows(tmp_path, ["HS71"], solvers, "--time-limit", 0.5, "--clock", "cpu")
    waited, worked, endless = rows.itertuples()
    assert (waited.verified, waited.seconds, waited.clock) == (True, waited.cpu_seconds, "cpu")
    assert (worked.verified, worked.outcome) == (False, "time_limit")
    assert (endless.outcome, endless.status) == ("time_limit", "killed after 2.5 s")
    assert not run_rows(tmp_path, ["HS71"], solvers[:1], "--time-limit", 0.5)["verified"].any()


def test_the_processor_clock_stops_a_child_that_waits_for_ever():
    limits = Limits(0.2, math.inf, Clock.CPU)
    ended = run_isolated(lambda send: signal.pause(), print, limits, supervised=False)
    assert ended.cause is Cause.TIME


def test_claims_of_infeasibility_are_checked_in_a_run(tmp_path, capsys):
    # (1, 1) is feasible for HS6 and not for HS21, whose row is linear. (−7, −7) is for neither.
    solvers = [f"{TOYS}:call_infeasible:x=1", f"{TOYS}:call_infeasible:x=-7", "pfsqp"]
    run_rows(tmp_path, ["HS6", "HS21"], solvers)
    rows = pd.read_csv(tmp_path / "runs.csv").query("outcome == 'infeasible'")
    assert rows[["infeasibility", "false_claim"]].values.tolist() == [
        ["own point is feasible", True],
        ["feasible for another", False],
        ["linear and solved", True],
        ["linear and solved", True],
    ]
    assert "Claims of infeasibility" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("other", "finding"),
    [
        (INFEASIBLE, "all agree"),
        (FAILED, "unconfirmed"),
        (FAILED | {"outcome": "refused"}, "unconfirmed"),
        (FAILED | {"feasible": True, "constraint_type": "linear"}, "feasible for another"),
        ({"constraint_type": "nonlinear"}, "feasible for another"),
        ({"constraint_type": "linear"}, "linear and solved"),
    ],
)
def test_what_another_solve_shows_of_a_claim(tmp_path, other, finding):
    rows = [solve("A", **INFEASIBLE), solve("A", "ipopt", **other), solve("B", "ipopt")]
    claim = load_run(store(tmp_path, rows)).rows.iloc[0]
    assert (claim.infeasibility, claim.false_claim) == (finding, finding == "linear and solved")


def test_a_report_sets_a_claim_against_the_solves_of_other_folders(tmp_path):
    first = store(tmp_path / "a", [solve("A", **INFEASIBLE), solve("B", **INFEASIBLE)])
    solves = [solve("A", "ipopt", constraint_type="linear"), solve("B", "ipopt", **INFEASIBLE)]
    folders = str(first), str(store(tmp_path / "b", solves))
    assert main(["report", *folders, "--out", str(tmp_path), "--solvers", "pfsqp"]) == 0
    counts = pd.read_csv(tmp_path / "tables/infeasible.csv").iloc[0]
    assert counts[["Claims", "False", "All agree", "Unconfirmed"]].tolist() == [2, 1, 1, 0]
    assert "linear and solved" in (tmp_path / "report.html").read_text()


def test_a_stored_problem_is_not_solved_again_under_another_spelling(tmp_path):
    first = run_rows(tmp_path, ["GENROSE", "elliptic-control:20"], ["pfsqp"])
    second = run_rows(tmp_path, ["GENROSE:N=10", "elliptic-control:19"], ["pfsqp"])
    assert second[["problem", "seconds"]].equals(first[["problem", "seconds"]])
