import pytest

from bench_runs import TOYS, is_gone, run_rows, wait_until
from nl_files import nl_text
from pfsqp_harness import load_run


def test_each_misbehaving_solver_gets_the_right_row_and_spoils_no_other(tmp_path):
    expected = {
        "segfault": ("crashed", False, "signal 11", "in segfault"),
        "eat_memory": ("memory_limit", False, "more than 300 MB", ""),
        "throw": ("crashed", False, "ZeroDivisionError: no pivot", "in throw"),
        "leave": ("crashed", False, "exit code 3", ""),
        "lie": ("optimal", True, "", ""),
        "move_the_goal": ("optimal", True, "", ""),
        "wrong_shape": ("optimal", True, "1 values returned for 4 variables", ""),
        "refuse": ("refused", False, "=not my kind", ""),
    }
    solvers = [*(f"{TOYS}:{name}" for name in expected), TOYS, f"{TOYS}:count_threads"]
    limits = "--time-limit", 600, "--memory-limit", "300MB"
    *rows, honest, threads = run_rows(tmp_path / "run", ["HS71"], solvers, *limits).itertuples()

    for row, (outcome, false_claim, status, traceback) in zip(rows, expected.values(), strict=True):
        assert (row.outcome, row.verified, row.false_claim) == (outcome, False, false_claim), row
        assert status in row.status
        assert traceback in row.traceback
    assert honest.verified
    assert honest.objective == pytest.approx(17.0140173)
    assert honest.objective_evaluations >= honest.iterations > 0
    assert 0 < honest.peak_memory_mb < 300 < rows[1].peak_memory_mb
    assert threads.iterations == 1
    assert [log.read_text() for log in (tmp_path / "run/traces").glob("*.log")] == ["hello\n"]


def test_a_hung_solver_is_killed_with_all_that_it_started(tmp_path):
    pid_file = tmp_path / "helper"
    solvers = [f"{TOYS}:hang:pid_file={pid_file}", f"{TOYS}:refuse"]
    hung, after = run_rows(tmp_path / "run", ["HS71"], solvers, "--time-limit", 0.5).itertuples()
    assert (hung.outcome, hung.status) == ("time_limit", "killed after 2.5 s")
    assert "in hang" in hung.traceback
    assert after.outcome == "refused"
    wait_until(lambda: is_gone(int(pid_file.read_text())))


def test_harness_errors_differ_from_refusals_and_fail_the_command(tmp_path, capsys):
    model = nl_text(2, ["o5 v0 n2.0"])
    (tmp_path / "cut.nl").write_text(model[:-12])
    (tmp_path / "integer.nl").write_text(nl_text(2, ["n0.0"], header={7: "0 0 1 0 0"}))
    solvers = [f"{TOYS}:kill_the_judge", "pfsqp"]
    rows = run_rows(tmp_path / "run", [tmp_path, "HS6"], solvers, status=1)

    outcomes = rows.groupby("problem")["outcome"].agg(list).to_dict()
    assert outcomes == {
        "cut": ["harness_error", "harness_error"],
        "integer": ["refused", "refused"],
        "HS6": ["harness_error", "optimal"],
    }
    assert "cut.nl" in capsys.readouterr().out
    assert len(load_run(tmp_path / "run").trace("HS6", "pfsqp")) > 1


def test_only_a_short_solve_is_repeated(tmp_path):
    run_rows(tmp_path / "run", ["HS6", "HS71"], [f"{TOYS}:slow_on_hs6:calls={tmp_path}/calls"])
    assert (tmp_path / "calls").read_text().split() == ["HS6", "HS71", "HS71", "HS71"]
