import sys
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

from nl_files import nl_text
from pfsqp_problems import ProblemError, ampl_model

MODEL = "param a; var x := 1; # ; solve;\nminimize cost: (x - a)^2;\n"


class AmplError(Exception):
    pass


class RecordingAmpl:
    """In place of `amplpy.AMPL`: keeps what it is given, and writes a fixed model."""

    def __init__(self):
        self.texts, self.options, self.closed = [], {}, False

    def set_error_handler(self, handler):
        self.handler = handler

    def cd(self, folder):
        self.folder = Path(folder)

    def read(self, path):
        self.texts.append(Path(path).read_text())
        # amplpy's own tests show that an unknown name arrives as a warning.
        if "oops" in self.texts[-1]:
            self.handler.warning(AmplError("line 1:\n\toops is not defined"))
        if "syntax error" in self.texts[-1]:
            self.handler.error(AmplError("line 1:\n\tsyntax error"))
        if " < " in self.texts[-1]:
            self.handler.warning(AmplError("line 3:\n\tCaution: a strict inequality"))

    read_data = read

    def set_option(self, name, value):
        self.options[name] = value

    def eval(self, command):
        stub = command.removeprefix("write g").removesuffix(";")
        (self.folder / f"{stub}.nl").write_text(nl_text(1, ["o5 v0 n2"]))
        if "c" in self.options["auxfiles"]:
            (self.folder / f"{stub}.col").write_text("x\n")

    def close(self):
        self.closed = True


@pytest.fixture
def ampl(monkeypatch):
    ampl = RecordingAmpl()
    module = SimpleNamespace(AMPL=lambda: ampl, AMPLException=AmplError)
    monkeypatch.setitem(sys.modules, "amplpy", module)
    return ampl


@pytest.fixture
def model(tmp_path):
    (tmp_path / "fit.mod").write_text(MODEL + "solve; display x;\n", encoding="utf-8-sig")
    (tmp_path / "fit.dat").write_text("param a := 3;\n")
    return tmp_path / "fit.mod"


def test_ampl_gets_the_model_up_to_its_solve_and_the_data_beside_it(ampl, model):
    problem = ampl_model.load_mod(model)
    assert ampl.texts == [MODEL, "param a := 3;\n"]
    assert (problem.name, problem.source, problem.variable_names) == ("fit", "ampl", ["x"])
    assert ampl.closed


def test_a_caution_from_ampl_is_passed_on_as_a_warning(ampl, model):
    model.write_text(MODEL + "subject to low: x < 2;")
    with pytest.warns(UserWarning, match=r"fit\.mod: AMPL says: line 3: Caution: a strict"):
        assert ampl_model.load_mod(model).n == 1


@pytest.mark.parametrize("text", ["oops is not defined", "syntax error"])
def test_an_error_from_ampl_becomes_one_line(ampl, model, text):
    model.write_text(text)
    with pytest.raises(ProblemError, match=rf"fit\.mod: AMPL says: line 1: {text}"):
        ampl_model.load_mod(model)
    assert ampl.closed


def test_a_missing_data_file_is_named(model):
    with pytest.raises(ProblemError, match=r"other\.dat: cannot be read"):
        ampl_model.load_mod(model, [model.with_name("other.dat")])


def test_without_amplpy_the_error_says_what_to_install(monkeypatch, model):
    monkeypatch.setitem(sys.modules, "amplpy", None)
    with pytest.raises(ProblemError, match=r"extra \[ampl\]"):
        ampl_model.load_mod(model)


def test_a_real_ampl_translates_a_model(model):
    if reason := ampl_model.missing():
        pytest.skip(reason)
    problem = ampl_model.load_mod(model)
    assert (problem.x0.tolist(), problem.variable_names) == ([1], ["x"])
    assert problem.objective(np.array([5.0])) == 4


@pytest.mark.parametrize(
    "block",
    [
        "for {k in 1..3} { let a := k; solve; display x; }",
        "for {k in {1, 2}} solve;",
        "repeat { if a > 1 then { break; } solve; } until a > 2;",
        "if a > 1 then solve;",
        "if a > 1 then { let x := 2; } else { solve; }",
        "if a > 1 then let x := 2; else solve;",
    ],
)
def test_a_solve_inside_a_block_leaves_whole_statements(ampl, model, block):
    before = MODEL + "set S := {1, 2}; for {k in S} { let x := k; }\n"
    model.write_text(before + block)
    with pytest.warns(UserWarning, match="solves inside a for, repeat or if"):
        ampl_model.load_mod(model)
    assert ampl.texts[0] == before


@pytest.mark.parametrize(
    ("ending", "files"),
    [
        ("data fit.dat;", 1),
        ("data './fit.dat';", 1),
        ("include fit.dat\n", 1),
        ("# data fit.dat;", 2),
        ("solve; data fit.dat;", 2),
    ],
)
def test_data_is_read_once(ampl, model, ending, files):
    model.write_text(MODEL + ending)
    ampl_model.load_mod(model)
    assert len(ampl.texts) == files


@pytest.mark.parametrize("where", ["start", "read"])
def test_a_licence_failure_becomes_one_line(ampl, model, where):
    def fail(*_):
        raise SystemError("Licence\nexpired")

    if where == "start":
        sys.modules["amplpy"].AMPL = fail
    ampl.read = fail
    with pytest.raises(ProblemError, match="Licence expired"):
        ampl_model.load_mod(model)


def test_the_probe_gives_up_on_an_ampl_that_hangs(tmp_path, monkeypatch):
    (tmp_path / "amplpy.py").write_text("import time; time.sleep(30)")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.delitem(sys.modules, "amplpy", raising=False)
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    monkeypatch.setattr(ampl_model, "_PROBE_SECONDS", 0.2)
    assert "did not start in 0.2 s" in ampl_model.missing()
