import gzip
import sysconfig
from pathlib import Path

import pandas as pd
import pytest

from bench_runs import run_arguments, run_rows
from nl_files import nl_text
from pfsqp_harness.cli import main

PFSQP = Path(sysconfig.get_path("scripts"), "pfsqp")


def script(path, body):
    path.write_text(f'#!/bin/sh\n[ "$1" = -v ] && exit\n{body}\n')
    path.chmod(0o755)
    return f"ampl:{path}"


def test_an_executable_is_judged_by_its_sol_file(tmp_path):
    model = tmp_path / "a model; $(x).nl.gz"
    text = nl_text(1, ["o5 o0 v0 n-20.0 n2.0"], ["n0.0"])  # the row stops x at 9
    model.write_bytes(gzip.compress(text.encode()))
    sol = r"Solved\n\nOptions\n3\n1\n1\n0\n1\n1\n1\n1\n0\n9\nobjno 0 0\n"  # with a dual of 0
    solvers = [
        f"ampl:{PFSQP}",
        f"ampl:{PFSQP}:max_iter=0",
        script(tmp_path / "liar", f"printf '{sol}' > \"${{1%.nl}}.sol\""),
        script(tmp_path / "broken", "echo no licence; exit 4"),
    ]
    rows = run_rows(tmp_path / "run", [model, "HS6"], solvers)
    good, limited, liar, broken = rows.head(4).itertuples()
    assert good.verified
    assert good.objective == pytest.approx(11**2 - 9)
    assert good.iterations > 0
    assert 0 <= good.own_seconds < good.seconds
    assert limited.outcome == "iteration_limit"
    assert (liar.false_claim, liar.violation) == (True, 0)
    assert broken.outcome == "crashed"
    assert "no licence" in broken.traceback
    assert list(rows.tail(4)["verified"]) == [True, False, False, False]  # HS6, written for them
    assert not list(tmp_path.glob("*.sol"))


IPOPT_LOG = """Number of Iterations....: 3000
Number of objective function evaluations             = 4123
Total CPU secs in IPOPT (w/o function evaluations)   =      0.125
Total CPU secs in NLP function evaluations           =      0.500

EXIT: Maximum Number of Iterations Exceeded."""


def test_counts_and_time_are_read_from_a_log_that_ends_at_the_iteration_limit(tmp_path, capsys):
    sol = r"Too many\n\nOptions\n3\n1\n1\n0\n0\n0\n2\n2\n0\n0\nobjno 0 400\n"
    solver = script(tmp_path / "ipopt", f"echo '{IPOPT_LOG}'; printf '{sol}' > \"${{1%.nl}}.sol\"")
    row = run_rows(tmp_path / "run", ["ROSENBR"], [solver]).iloc[0]
    assert (row.iterations, row.objective_evaluations, row.own_seconds) == (3000, 4123, 0.625)
    assert "It reports 0.625 s" in capsys.readouterr().out
    assert main(["report", str(tmp_path / "run"), "--clock", "own", "--traces", "none"]) == 0
    assert pd.read_csv(tmp_path / "run/tables/problems.csv")["Seconds"][0] == 0.625


def test_an_option_file_is_found_from_the_working_folder_and_watched(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "model.nl").write_text(nl_text(1, ["o5 v0 n2.0"]))
    sol = r"%s\n\nOptions\n3\n1\n1\n0\n0\n0\n1\n1\n0\nobjno 0 0\n"
    body = f'echo $$ > out.txt; printf \'{sol}\' "$(cat my.opt)" > "${{1%.nl}}.sol"'
    solvers = [script(tmp_path / "echo", body) + ":option_file_name=my.opt:output_file=out.txt"]
    assert main(run_arguments("run", ["model.nl"], solvers)) == 2
    for text in ("first", "second"):
        (tmp_path / "my.opt").write_text(text)
        rows = run_rows("run", ["model.nl"], solvers)
        assert list(rows["status"]) == [text]
    assert run_rows("run", ["model.nl"], solvers)["seconds"][0] == rows["seconds"][0]
