import os
import signal

import pandas as pd
import pytest

from bench_runs import (
    TOYS,
    VARYING,
    is_gone,
    run_arguments,
    run_rows,
    start_bench,
    wait_until,
    waiting_solver,
)
from nl_files import nl_text
from pfsqp_harness import load_run
from pfsqp_harness.cli import main
from pfsqp_harness.hashing import source_digest

PROBLEMS = ["HS6", "HS71", "HS35"]


@pytest.mark.parametrize("stop", ["kill -9", "Ctrl-C"])
def test_a_stopped_run_resumes_to_the_rows_of_an_unbroken_one(tmp_path, capsys, stop):
    gate, folder = tmp_path / "gate", tmp_path / "run"
    gate.touch()
    solvers = ["ipopt", f"{TOYS}:wait_at:name=HS71:gate={gate}"]
    arguments = run_arguments(folder, PROBLEMS, solvers, "--time-limit", 600)
    with start_bench(arguments) as command:
        try:
            solver = waiting_solver(gate)
            wait_until(lambda: len(load_run(folder).rows) == 3)
            assert main(arguments) == 2
            assert "in use by another" in capsys.readouterr().err
            if stop == "Ctrl-C":
                os.killpg(command.pid, signal.SIGINT)
                assert command.wait() == 130
                assert "Traceback" not in command.stderr.read()
        finally:
            command.kill()
    wait_until(lambda: is_gone(solver.pid))
    before = load_run(folder).rows
    assert len(before) == 3

    gate.unlink()
    resumed = run_rows(folder, PROBLEMS, solvers, "--time-limit", 600)
    pd.testing.assert_frame_equal(resumed.head(3), before)  # the times too: these did not run again
    unbroken = run_rows(tmp_path / "other", PROBLEMS, solvers, "--time-limit", 600, "--jobs", 2)
    pd.testing.assert_frame_equal(resumed.drop(columns=VARYING), unbroken.drop(columns=VARYING))


def test_a_changed_problem_solver_or_limit_is_never_served_from_an_old_row(tmp_path):
    model, plugin, folder = tmp_path / "model.nl", tmp_path / "mine.py", tmp_path / "run"
    model.write_text(nl_text(1, ["o5 v0 n2.0"]))
    plugin.write_text("from mine_core import solve")
    core = tmp_path / "mine_core.py"
    core.write_text("def solve(problem, time_limit): return {'success': False, 'nit': 1}")
    solvers = ["ipopt", f"plugin:{plugin}"]
    first = run_rows(folder, [model, "HS6"], solvers)

    core.write_text(core.read_text().replace("1", "22"))
    model.write_text(nl_text(1, ["o5 v0 n4.0"]))
    second = run_rows(folder, [model, "HS6"], solvers)
    assert list(second["key"] == first["key"]) == [False, False, True, False]
    assert second["seconds"][2] == first["seconds"][2]
    assert second["objective"][0] != first["objective"][0]
    assert list(second["iterations"][[1, 3]]) == [22, 22]

    model.write_text(nl_text(1, ["o5 v0 n6.0"]))
    third = run_rows(folder, [model, "HS6"], ["ipopt"], "--time-limit", 7)
    assert list(zip(third["problem"], third["time_limit"], strict=True)) == [
        ("HS6", 30),  # the plug-in's; its row for the old model has gone
        ("model", 7),
        ("HS6", 7),
    ]
    assert len(pd.read_csv(folder / "superseded.csv")) == 6
    assert len(load_run(folder).metadata["earlier"]) == 2


def test_any_edit_to_a_package_changes_its_digest(tmp_path):
    (tmp_path / "core").mkdir()
    (tmp_path / "core/loop.py").write_text("tau = 0.1")
    before = source_digest(tmp_path)
    (tmp_path / "core/loop.py").write_text("tau = 0.2")
    assert source_digest(tmp_path) != before
