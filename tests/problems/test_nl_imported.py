import ctypes
import json
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pyomo.environ as pyo
import pytest
from numpy.testing import assert_allclose

from nl_checks import assert_derivatives_match_differences, evaluate
from nl_files import nl_binary, nl_text
from nl_library import DECLARATIONS, WITH_CALLS, compile_c, compile_library
from pfsqp_bridges.command import main
from pfsqp_bridges.sol import read_sol
from pfsqp_problems.errors import ProblemError, UnsupportedProblemError
from pfsqp_problems.nl import load_nl

ASL_HEADERS = Path("/usr/include/ampl-netlib-solvers")


@pytest.fixture(scope="module")
def library(tmp_path_factory):
    return compile_library(tmp_path_factory.mktemp("library"))


@pytest.fixture
def load(library, tmp_path, monkeypatch):
    monkeypatch.delenv("ampl_funclibs", raising=False)
    monkeypatch.setenv("AMPLFUNC", str(library))
    monkeypatch.chdir(tmp_path)

    def load(content):
        Path("model.nl").write_bytes(content.encode() if isinstance(content, str) else content)
        return load_nl("model.nl")

    return load


def calling(expression, segments=""):
    return nl_text(1, [expression], segments=f"{DECLARATIONS};{segments}")


@pytest.mark.parametrize(
    "content",
    [WITH_CALLS, WITH_CALLS.replace("\n", " # note\r\n"), nl_binary(WITH_CALLS, ">")],
    ids=["text", "comments and crlf", "binary"],
)
def test_calls_have_their_values_and_derivatives(load, content):
    problem, wave = load(content), lambda u, v: u**2 * np.cos(v)
    x, y, z = problem.x0
    measure = (x + 2 * 3 + 3 * 1.5 + 4 * 2 + 5 * wave(x * y, z)) ** 2
    assert problem.objective(problem.x0) == pytest.approx(x * wave(y, np.sin(z)) - z)
    rows = [measure + x, wave(x, x) + 7 * y + 2 * x, wave(z, 0.25) + 3 * x]
    assert_allclose(problem.constraints(problem.x0), rows)
    assert_derivatives_match_differences(problem, problem.x0)
    assert problem.casadi_form() is None


def pyomo_model(library):
    model = pyo.ConcreteModel()
    model.x = pyo.Var(range(3), initialize=lambda _, i: 0.5 + 0.1 * i)
    x = model.x
    for name in ("wave", "measure", "checked_log"):
        setattr(model, name, pyo.ExternalFunction(library=str(library), function=name))
    model.shared = pyo.Expression(expr=model.wave(x[0] * x[1], x[2]))
    model.cost = pyo.Objective(
        expr=model.measure("h2o", x[0] - 2, x[1]) + x[2] ** 2 + x[1] ** 2 + model.shared**2
    )
    model.row = pyo.Constraint(expr=model.checked_log(x[0]) + x[2] * model.shared == 0)
    return model


@pytest.mark.skipif(not ASL_HEADERS.is_dir(), reason="libamplsolver-dev is not installed")
def test_the_ampl_solver_library_agrees(load, library):
    source = Path(__file__).parents[2] / "scripts" / "asl_probe.c"
    built = compile_c(source, "probe", f"-I{ASL_HEADERS}", "-lamplsolver", "-ldl")
    assert built.returncode == 0, built.stderr
    pyomo_model(library).write("model.nl")
    theirs = json.loads(subprocess.check_output(["./probe", "model.nl", "values"]))
    problem = load_nl("model.nl")
    for name, ours in evaluate(problem, problem.x0).items():
        assert_allclose(np.ravel(ours), theirs[name], rtol=1e-12, err_msg=name)


def test_the_command_solves_a_model_from_pyomo(load, library):
    pyomo_model(library).write("model.nl")
    assert main(["model", "-AMPL"]) == 0
    sol = read_sol(Path("model.sol"))
    assert sol.code == 0
    assert load_nl("model.nl").constraints(sol.x) == pytest.approx([0], abs=1e-6)


def test_a_string_may_hold_spaces_and_lines(load):
    text = calling("f1,1 h5:?").replace("?", "a \n b")
    for saved in (text, text.replace("\n", "\r\n")):
        assert load(saved).objective(np.zeros(1)) == 25


def test_a_functions_error_is_nan_and_the_command_shows_its_words(load, capsys):
    problem = load(calling("f2,1 v0", "x1;0 -2.5"))
    assert np.isnan([problem.objective(problem.x0), *problem.gradient(problem.x0)]).all()
    assert problem.objective(np.ones(1)) == -1
    load(calling("o2 v0 f2,1 n-2.5"))
    assert main(["model"]) == 1
    assert "imported function checked_log: -2.5 is not positive" in capsys.readouterr().err


def test_a_branch_not_taken_calls_nothing(load, library):
    problem = load(calling("o35 o29 v0 n0 f2,1 v0 o2 v0 v0"))
    count_calls = ctypes.CDLL(library).count_log_calls
    before = count_calls()
    assert_derivatives_match_differences(problem, np.array([-2.0]))
    assert count_calls() == before
    assert_derivatives_match_differences(problem, np.array([2.0]))
    assert count_calls() > before


@pytest.mark.parametrize("variable", ["AMPLFUNC", "ampl_funclibs"])
@pytest.mark.parametrize("layout", ["absent.so\n{}\n", "'absent.so' \"{}\"", " {} \r\n"])
def test_libraries_are_listed_as_for_other_solvers(load, library, monkeypatch, variable, layout):
    monkeypatch.setenv(variable, layout.format(library))
    assert load(calling("f3,0")).objective(np.zeros(1)) == 7


def test_only_the_environment_names_libraries(load, library, monkeypatch):
    monkeypatch.delenv("AMPLFUNC")
    for name in ("amplfunc.dll", "wave", "wave.so"):
        shutil.copy(library, name)
    with pytest.raises(UnsupportedProblemError, match=r"such as 'wave' \(set \$AMPLFUNC"):
        load(WITH_CALLS)


def test_a_missing_function_and_a_bad_library_are_named(load, library, monkeypatch):
    Path("notes.so").write_text("not a library")
    monkeypatch.setenv("AMPLFUNC", f"{library}\nnotes.so")
    with pytest.raises(UnsupportedProblemError, match=r"'steam' \(no library .*load .*notes\.so"):
        load(calling("v0", "F4 0 1 steam"))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (calling("f0,1 v0"), "'wave' takes 2 argument"),
        (calling("f1,-1"), "'measure' takes at least 0 argument"),
        (calling("f0,2 v0 h1:a"), "'wave' takes no strings"),
        (calling("f9,1 v0"), "function 9 is not declared"),
        (calling("f1,1 h2:abc"), "does not have the 2 bytes"),
        (calling("f1,1 h999:abc"), "truncated"),
        (calling("o41 h1:a"), "expected an operator"),
        (calling("v0", "F0 0 2 wave"), "segment F0 appears twice"),
    ],
    ids=lambda value: value if len(value) < 60 else "",
)
def test_a_malformed_call_gets_its_place_and_cause(load, text, message):
    with pytest.raises(ProblemError, match=rf"line \d+: .*{message}"):
        load(text)


def test_a_functions_error_after_the_start_reaches_the_message(load, capsys):
    """f falls all the way to zero, where it ends."""
    load(calling("o2 n100 f2,1 v0", "x1;0 0.3"))
    assert main(["model", "max_iter=9"]) == 1
    assert "imported function checked_log" in "".join(capsys.readouterr())
