"""Nothing that goes wrong in a later command may cost a stored result."""

import json
import os
import random
import shutil
import signal
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path

import pandas as pd
import pytest

from bench_runs import TOYS, run_arguments, run_rows, start_bench, wait_until, waiting_solver
from nl_files import nl_text
from pfsqp_harness import load_run
from pfsqp_harness.cli import main
from pfsqp_harness.commands import run as run_command
from pfsqp_harness.errors import UsageError
from pfsqp_problems import fingerprint, load

FORMAT_1 = Path(__file__).parents[1] / "fixtures" / "format-1"
PROBLEMS = ["HS6", "HS7", "HS8", "HS9", "HS10"]


def results(folder):
    """Each result, with its trace."""
    run = load_run(folder)
    rows = run.rows[run.rows["outcome"] != "harness_error"]
    return {
        (row.problem, row.solver): (
            row.key,
            row.seconds,
            row.trace and (folder / row.trace).read_bytes(),
        )
        for row in rows.itertuples()
    }


def test_a_problem_that_fails_to_load_or_another_version_replaces_nothing(tmp_path, monkeypatch):
    model, folder = tmp_path / "model.nl", tmp_path / "run"
    model.write_text(nl_text(1, ["o5 v0 n2.0"]))
    run_rows(folder, [model, "HS6"], ["pfsqp"])
    before = results(folder)

    model.write_text(model.read_text()[:-12])
    identify = run_command.identify
    monkeypatch.setattr(run_command, "identify", lambda spec: identify(spec)._replace(version="9"))
    run_rows(folder, [model, "HS6"], ["pfsqp"], "--time-limit", 7, status=1)
    assert results(folder) == before
    gate = ["compare", str(folder), "--against", str(folder)]
    assert (main(gate), main([*gate, "--strict"])) == (0, 1)  # they are not of version 9


def dask(stack, program, *words, hidden=()):
    """One of Dask's programs, in a process that cannot import the `hidden` packages."""
    code = (
        f"import sys; sys.modules.update(dict.fromkeys({hidden!r}));"
        f"from distributed.cli.dask_{program} import main; main()"
    )
    arguments = [sys.executable, "-c", code, "--host", "127.0.0.1", *map(str, words)]
    arguments += ["--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    process = subprocess.Popen(arguments, stderr=subprocess.DEVNULL, start_new_session=True)
    stack.enter_context(process)
    stack.callback(os.killpg, process.pid, signal.SIGKILL)
    return process


@pytest.mark.parametrize(("victim", "seed"), [("client", 1), ("worker", 2), ("scheduler", 5)])
def test_a_kill_while_resuming_loses_no_result(tmp_path, victim, seed):
    """The kill comes while a seeded problem is being solved again under another limit."""
    if victim == "scheduler":
        pytest.importorskip("distributed")
    gate, folder = tmp_path / "gate", tmp_path / "run"
    moment = random.Random(seed).choice(PROBLEMS[:3])
    solvers = [f"{TOYS}:wait_at:name={moment}:gate={gate}", "pfsqp"]
    run_rows(folder, PROBLEMS[:3], solvers, "--time-limit", 500)
    before = results(folder)

    gate.touch()
    with ExitStack() as stack:
        flags, scheduler = ["--time-limit", 600], None
        if victim == "scheduler":
            address = tmp_path / "address.json"
            ours = ("pfsqp", "pfsqp_problems", "pfsqp_harness")
            scheduler = dask(
                stack, "scheduler", "--port=0", "--scheduler-file", address, hidden=ours
            )
            wait_until(lambda: address.exists() and address.read_text().endswith("}"))
            dask(stack, "worker", "--scheduler-file", address, "--no-nanny", "--nthreads=1")
            flags += ["--scheduler", json.loads(address.read_text())["address"]]
        command = stack.enter_context(start_bench(run_arguments(folder, PROBLEMS, solvers, *flags)))
        stack.callback(command.kill)
        _host, worker, *_ = waiting_solver(gate).parents()
        {"client": command, "worker": worker, "scheduler": scheduler}[victim].kill()
        assert command.wait(timeout=120) == (-signal.SIGKILL if victim == "client" else 1)
    gate.unlink()

    after = results(folder)
    limits = load_run(folder).rows.set_index(["problem", "solver"])["time_limit"]
    assert all(after[pair] == before[pair] or limits[pair] == 600 for pair in before)
    assert any(after[pair] == before[pair] for pair in before)


def test_a_problem_keeps_its_name_and_no_other_takes_it(tmp_path):
    def run(*models):
        rows = run_rows(tmp_path / "run", [tmp_path / model for model in models], ["pfsqp"])
        return dict(zip(rows["problem"], rows["seconds"], strict=True))

    for name, power in (("A", 2), ("B", 4), ("C", 6)):
        (tmp_path / name).mkdir()
        (tmp_path / name / "model.nl").write_text(nl_text(1, [f"o5 v0 n{power}.0"]))
    first = run("A")
    both = run("A", "B")
    assert (list(both), both["model"]) == (["model", "B/model.nl"], first["model"])
    (tmp_path / "A").rename(tmp_path / "moved")
    all_three = run("C", "moved")
    assert all_three == both | {"C/model.nl": all_three["C/model.nl"]}


def test_a_folder_and_references_of_format_1_open_resume_and_compare(tmp_path, capsys):
    shutil.copytree(FORMAT_1, tmp_path, dirs_exist_ok=True)
    folder, written = tmp_path / "run", pd.read_csv(FORMAT_1 / "run/runs.csv")
    old = load_run(folder)
    assert list(old.rows["key"]) == list(written["key"])
    assert set(old.rows["memory_limit_mb"]) == {4096}
    assert len(old.trace("HS71", "pfsqp")) > 1
    assert main(["report", str(folder)]) == 0

    def compare(solver):
        capsys.readouterr()
        reference = str(tmp_path / "reference" / f"{solver}.csv")
        assert main(["compare", str(folder), "--solver", solver, "--against", reference]) == 0
        return capsys.readouterr().out

    assert "matched: 3 by fingerprint" in compare("pfsqp")

    run_rows(folder, ["HS6", "HS71", "HAIFAS", tmp_path / "models"], ["ipopt"], "--time-limit", 10)
    new = load_run(folder)
    rows, before = (run.rows.set_index(["problem", "solver"]) for run in (new, old))
    # Nothing of HAIFAS as S2MPJ has it stands beside the corrected problem, or is compared with it.
    assert set(before.index) - set(rows.index) == {("HAIFAS", "pfsqp")}
    assert rows["objective"]["HAIFAS", "ipopt"] == pytest.approx(-0.45)
    assert "functions differ (1): HAIFAS" in compare("ipopt")
    pd.testing.assert_frame_equal(new.trace("HS71", "pfsqp"), old.trace("HS71", "pfsqp"))
    superseded = pd.read_csv(folder / "superseded.csv")
    assert superseded["time_limit"][0] == 5
    assert set(written["key"]) <= {*rows["key"], *superseded["key"]}
    same_code = [
        (r.metadata["solvers"]["ipopt"], r.metadata["versions"]["pfsqp"]) for r in (old, new)
    ]
    if same_code[0] == same_code[1]:
        assert rows["seconds"]["HS71", "ipopt"] == before["seconds"]["HS71", "ipopt"]


@pytest.mark.parametrize("release", ["format-1", "format-1-022515a"])
def test_each_releases_folder_opens_resumes_compares_and_reports(tmp_path, capsys, release):
    shutil.copytree(FORMAT_1.with_name(release), tmp_path, dirs_exist_ok=True)
    folder, stored = tmp_path / "run", str(FORMAT_1.with_name(release) / "run")
    written, old = pd.read_csv(folder / "runs.csv"), load_run(folder)
    for column in written.dropna(axis="columns", how="all").select_dtypes("number"):
        assert list(old.rows[column]) == pytest.approx(list(written[column]), nan_ok=True)
    assert len(old.trace("HS71", "pfsqp")) > 1
    with pytest.raises(UsageError, match="the release that wrote the row stored none"):
        old.point("HS71", "pfsqp")
    assert main(["judge", str(folder), "--tol", "1e-3", "--out", str(tmp_path / "new")]) == 2
    assert "has no x for" in capsys.readouterr().err

    rows = run_rows(folder, ["HS71", "HS7"], ["pfsqp"], "--time-limit", 10)
    assert len(rows) == len(written) + 1
    assert load_run(folder).point("HS71", "pfsqp").x.size == 4
    assert main(["compare", str(folder), "--against", stored]) == 0
    assert main(["report", str(folder), "--traces", "none"]) == 0


def test_a_correction_that_the_fingerprints_two_points_miss_still_makes_another_problem(tmp_path):
    (row,) = run_rows(tmp_path, ["FERRISDC"], ["ipopt"]).itertuples()
    assert row.fingerprint != fingerprint(load("FERRISDC"))


def test_a_row_of_format_1_that_either_of_two_versions_can_have_made_says_so(tmp_path):
    folder = shutil.copytree(FORMAT_1 / "run", tmp_path / "run")
    metadata = json.loads((folder / "run.json").read_text())
    metadata["earlier"].append(metadata | {"solvers": {"pfsqp": "0.0.1"}, "earlier": None})
    (folder / "run.json").write_text(json.dumps(metadata))
    assert load_run(folder).rows["solver_version"][0] == f"0.0.1 or {metadata['solvers']['pfsqp']}"
    assert main(["compare", str(folder), "--against", str(folder), "--strict"]) == 0
