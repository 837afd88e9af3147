import shutil
import socket

import pandas as pd
import pytest

from bench_runs import (
    TOYS,
    VARYING,
    run_arguments,
    run_rows,
    start_bench,
    wait_until,
    waiting_solver,
)
from nl_files import nl_text
from pfsqp_harness import load_run
from pfsqp_harness.cli import main
from pfsqp_harness.running import cluster

distributed = pytest.importorskip("distributed")


def test_a_sweep_that_loses_a_worker_and_its_files_matches_a_local_run(tmp_path):
    gate, files, folder = tmp_path / "gate", tmp_path / "files", tmp_path / "run"
    files.mkdir()
    (files / "model.nl").write_text(nl_text(1, ["o5 v0 n2.0"]))
    plugin = shutil.copy(TOYS.removeprefix("plugin:"), files)
    problems = ["HS6", "HS71", "HS35", files / "model.nl"]
    solvers = ["ipopt", f"plugin:{plugin}:wait_at:name=HS71:gate={gate}"]
    local = run_rows(tmp_path / "local", problems, solvers, "--time-limit", 600)

    gate.touch()
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "threads_per_worker": 1}
    with distributed.LocalCluster(n_workers=0, **options) as dask:
        flags = "--time-limit", 600, "--scheduler", dask.scheduler_address
        with start_bench(run_arguments(folder, problems, solvers, *flags)) as command:
            try:
                wait_until(lambda: len(dask.scheduler.tasks) == len(local))
                shutil.rmtree(files)  # the workers must do with what they were sent
                dask.scale(2)
                _host, _warm, dask_worker, *_ = waiting_solver(gate).parents()
                assert dask_worker.pid in [nanny.pid for nanny in dask.workers.values()]
                dask_worker.kill()
                gate.unlink()
                assert command.wait(timeout=120) == 0, command.stderr.read()
            finally:
                command.kill()

    remote = load_run(folder).rows
    assert remote["verified"].all()
    pd.testing.assert_frame_equal(remote.drop(columns=VARYING), local.drop(columns=VARYING))


def test_an_absent_scheduler_is_named(tmp_path, capsys, monkeypatch):
    monkeypatch.setattr(cluster, "_CONNECT_SECONDS", 0.2)
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))  # never listens
        address = f"tcp://127.0.0.1:{reserved.getsockname()[1]}"
        assert main(run_arguments(tmp_path, ["HS6"], ["ipopt"], "--scheduler", address)) == 2
    assert f"cannot reach a Dask scheduler at {address}" in capsys.readouterr().err
