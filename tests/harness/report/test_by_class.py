import pandas as pd
import pytest

from bench_runs import run_rows
from pfsqp_harness.cli import main
from stored_runs import FAILED, solve, store

QP = {"objective_type": "quadratic", "constraint_type": "linear", "classification": "QLR2-AN-V-V"}


@pytest.fixture
def run(tmp_path):
    """The classes of A and B are stored. The others' are not, and GONE is no longer there."""
    rows = [solve("A", **QP), solve("B", **QP, **FAILED), solve("HS71"), solve("HS1", seconds=0.04)]
    rows += [solve("A", "ipopt", **QP, seconds=0.02), solve("B", "ipopt", **QP)]
    rows += [solve("HS71", "ipopt"), solve("HS1", "ipopt"), solve("GONE")]
    return store(tmp_path, rows)


def table(run, name, *flags):
    assert main(["report", str(run), "--traces", "none", *flags]) == 0
    return pd.read_csv(run / "tables" / f"{name}.csv")


def test_tables_are_broken_down_by_class(run):
    counts = table(run, "summary-by-class", "--by", "objective,constraints")
    assert counts.query("Solver == 'pfsqp'")[["Class", "Problems", "Verified"]].values.tolist() == [
        ["quadratic, linear", 2, 1],
        ["squares, bounds", 1, 1],
        ["other, nonlinear", 1, 1],
        ["unknown, unknown", 1, 1],
    ]
    duels = pd.read_csv(run / "tables" / "head-to-head-by-class.csv")
    assert list(duels["Lost"]) == [1, 0, 0]
    assert list(duels["Time ratio"]) == pytest.approx([0.5, 4, 1])
    assert "Head-to-head by class" in (run / "report.html").read_text()


@pytest.mark.parametrize(
    ("flags", "kept"),
    [
        (["--objective", "squares"], {"HS1", "GONE"}),
        (["--classification", "QL,O"], {"A", "B", "HS71"}),
    ],
)
def test_a_report_takes_the_filters_by_class(run, flags, kept):
    assert set(table(run, "problems", *flags)["Problem"]) == kept


def test_an_unknown_breakdown_gets_the_nearest(run, capsys):
    assert main(["report", str(run), "--by", "objectiv"]) == 2
    assert "did you mean 'objective'" in capsys.readouterr().err


def test_a_run_stores_each_problems_class(tmp_path):
    problems = ["HS21", "HS71", "pendulum-control:12"]
    rows = run_rows(tmp_path, problems, ["pfsqp"], "--objective", "quadratic")
    assert rows[["objective_type", "constraint_type", "classification"]].values.tolist() == [
        ["quadratic", "linear", "QLR2-AN-2-1"],
        ["quadratic", "nonlinear", ""],
    ]
