import csv
import gzip
import math
import re
import shutil
import signal
import subprocess
import sys
from importlib.metadata import version
from importlib.resources import files
from pathlib import Path

import casadi
import pytest

from nl_files import nl_text
from pfsqp import Outcome, log
from pfsqp_bridges.command import main
from pfsqp_bridges.sol import SOLVE_CODES, read_sol
from pfsqp_problems import load

EXAMPLES = Path(files("pfsqp_problems"), "examples")
BEST_RADIUS = math.sqrt(50 / math.pi)


@pytest.fixture(autouse=True)
def _in_a_folder_of_examples(tmp_path, monkeypatch):
    shutil.copytree(EXAMPLES, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("pfsqp_options", raising=False)


def test_the_version_comes_before_numpy_is_imported():
    code = "import sys, pfsqp_bridges.command as c; c.main(); exit('numpy' in sys.modules)"
    done = subprocess.run([sys.executable, "-c", code, "-v"], capture_output=True, text=True)
    assert done.returncode == 0
    assert re.fullmatch(r"pfsqp \d+\.\d+\.\d+\S*\n", done.stdout)


def test_a_small_model_is_solved_with_numpy_alone():
    code = "import sys, pfsqp_bridges.command as c; c.main(); print(*sys.modules)"
    done = subprocess.run([sys.executable, "-c", code, "can", "-AMPL"], capture_output=True)
    assert read_sol(Path("can.sol")).code == 0
    assert not {b"scipy", b"casadi", b"pandas", b"rich", b"matplotlib"} & set(done.stdout.split())


def test_the_version_is_the_distributions(capsys):
    assert main(["-v"]) == 0
    assert capsys.readouterr().out == f"pfsqp {version('pfsqp')}\n"


def test_the_options_are_listed(capsys):
    assert main(["-="]) == 0
    names = {line.split()[0] for line in capsys.readouterr().out.splitlines()}
    assert names >= {"tol", "objno", "max_cpu_time", "relax_integrality"}


@pytest.mark.parametrize("path", sorted(EXAMPLES.glob("*.nl")), ids=lambda path: path.stem)
def test_each_example_reaches_ipopts_solution(path):
    assert main([path.stem, "-AMPL"]) == 0
    sol, problem = read_sol(Path(f"{path.stem}.sol")), load(path)
    form = problem.casadi_form()
    ipopt = casadi.nlpsol("ipopt", "ipopt", form.nlp, form.options)
    bounds = {"lbx": problem.lower, "ubx": problem.upper, "lbg": problem.row_lower}
    theirs = ipopt(x0=problem.x0, ubg=problem.row_upper, **bounds)["x"].full().ravel()
    assert (sol.code, ipopt.stats()["success"]) == (0, True)
    assert problem.objective(sol.x) == pytest.approx(problem.objective(theirs), 1e-5, 1e-7)


def test_a_plain_run_prints_the_log_and_saves_the_trace(capsys):
    assert main(["can.nl", "trace=run.csv", "plot=run.svg", "wantsol=4"]) == 0
    printed = capsys.readouterr().out
    assert re.search(r"iter +objective.*EXIT: optimal.*radius +3\.989.*sheet +1\.99", printed, re.S)
    with open("run.csv") as file:
        volume = float(list(csv.DictReader(file))[-1]["objective"])
    assert volume == pytest.approx(2 * math.pi * BEST_RADIUS**3)
    assert "<svg" in Path("run.svg").read_text()
    assert not Path("can.sol").exists()


def test_a_problem_can_be_named(capsys):
    assert main(["hs71", "print_level=1"]) == 0
    assert "objective 17.01401" in capsys.readouterr().out


def test_a_gzipped_model_is_found_by_its_stub():
    Path("my can.v2.nl.gz").write_bytes(gzip.compress(Path("can.nl").read_bytes()))
    assert main(["my can.v2", "-AMPL"]) == 0
    assert read_sol(Path("my can.v2.sol")).x == pytest.approx([BEST_RADIUS, 2 * BEST_RADIUS])


def test_a_failure_exits_0_only_once_a_sol_is_written(monkeypatch, capsys):
    monkeypatch.setenv("pfsqp_options", "max_iter=1 print_level=0")
    assert main(["tram"]) == 1
    assert main(["tram", "-AMPL"]) == 0
    assert read_sol(Path("tram.sol")).code == 400
    assert capsys.readouterr().out == ""


def test_only_optimal_has_a_code_that_callers_take_for_success():
    assert [outcome for outcome in Outcome if SOLVE_CODES[outcome] < 200] == [Outcome.OPTIMAL]


def test_ctrl_c_returns_the_last_point(monkeypatch):
    points = []

    def interrupt(row, x):
        points.append(x.tolist())
        if row.iteration == 3:
            signal.raise_signal(signal.SIGINT)

    monkeypatch.setattr(log, "print_row", interrupt)
    handler = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        assert main(["decay_fit", "-AMPL"]) == 0
    finally:
        signal.signal(signal.SIGINT, handler)
    sol = read_sol(Path("decay_fit.sol"))
    assert (sol.code, sol.x.tolist()) == (402, points[3])


@pytest.mark.parametrize(
    ("text", "code", "message"),
    [
        (nl_text(1, ["v0"]).replace("b\n3", "b\n0 2 1"), 200, "variable depth has lower bound 2"),
        (nl_text(1, ["v0"], ["o39 o1 n-9 o5 v0 n2"]), 501, "row pressure is not finite"),
    ],
    ids=["crossed bounds", "undefined"],
)
def test_a_model_that_cannot_start_gets_a_sol_that_names_the_cause(capsys, text, code, message):
    Path("bad.nl").write_text(text)
    Path("bad.col").write_text("depth\n")
    Path("bad.row").write_text("pressure\ncost\n")
    assert main(["bad", "-AMPL"]) == 0
    sol = read_sol(Path("bad.sol"))
    assert sol.code == code
    assert message in sol.message
    assert message in capsys.readouterr().out


def test_the_readers_options_reach_it(capsys):
    Path("two.nl").write_text(nl_text(1, ["v0", "o5 v0 n2"], header={7: "0 1 0 0 0"}))
    assert main(["two", "-AMPL"]) == 2
    assert "integer variables" in capsys.readouterr().err
    assert main(["two", "-AMPL", "objno=2", "relax_integrality=yes"]) == 0
    assert read_sol(Path("two.sol")).x == pytest.approx([1])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["can", "-ampl"], "unknown flag '-ampl'"),
        (["cam.nl"], "cam.nl"),
        (["HS71", "-AMPL"], "there is no HS71.nl"),
        (["can", "-AMPL", "toll=1"], "did you mean 'tol'"),
        (["can", "-AMPL", "plot=run.jpg"], "the formats are pdf, svg, png"),
        (["can", "-AMPL", "trace=absent/run.csv"], "a folder that exists"),
        (["can", "-AMPL", "trace=can.nl"], "must end in .csv"),
        (["can", "can.dat"], "goes only with a .mod file"),
    ],
)
def test_bad_input_gets_one_line_and_no_sol(capsys, arguments, message):
    assert main(arguments) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert message in line
    assert not list(Path().glob("*.sol"))
