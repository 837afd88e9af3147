"""The tables and figures of a paper's numerical section."""

import math
import shutil
import subprocess

import pandas as pd
import pytest

from pfsqp_harness import load_run
from pfsqp_harness.cli import main
from pfsqp_harness.report.look import Look, places_of
from pfsqp_harness.report.method import observed_order
from stored_runs import FAILED, real_trace, solve, store


def tables(out, *words):
    assert main(["report", *map(str, words), "--traces", "none", "--out", str(out)]) == 0
    return {path.stem: pd.read_csv(path) for path in (out / "tables").glob("*.csv")}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """`half` takes half the iterations, but fails on P10 and has a worse minimum on P2."""
    rows, trace = [], real_trace()
    for i in range(1, 13):
        rows.append(solve(f"P{i}", "ipopt", n=i, iterations=20 * i, time_limit=10))
        changes = {10: FAILED, 2: {"objective": 99.0}}.get(i, {})
        rows.append(
            solve(f"P{i}", "half", n=i, iterations=10 * i, time_limit=10, trace=trace, **changes)
        )
    return store(tmp_path_factory.mktemp("paper") / "run", rows)


@pytest.fixture(scope="module")
def found(folder):
    return tables(folder, folder)


def shifted_mean(values, shift):
    return math.exp(sum(math.log(value + shift) for value in values) / len(values)) - shift


def test_mittelmanns_table_charges_failures(found):
    table = found["mittelmann"].set_index("Solver")
    counts = [240 if i == 10 else 10 * i for i in range(1, 13)]
    assert table["Iterations"]["half"] == pytest.approx(shifted_mean(counts, 10))
    assert table["Time"]["half"] == pytest.approx(shifted_mean([0.01] * 11 + [10], 0.01))
    assert (table["Iterations scaled"]["half"], table["Time scaled"]["ipopt"]) == (1, 1)


def test_a_ratio_has_an_interval_and_a_paired_test(found):
    table = found["ratios"].set_index("Measure")
    assert list(table.loc["iterations", ["Ratio", "Low", "High"]]) == pytest.approx([0.5] * 3)
    assert table["p"]["iterations"] < 0.01
    assert table["p"]["time"] == 1


def test_every_table_says_what_it_covers(found, folder):
    for name, table in found.items():
        words = table["Covers"].iloc[0]
        assert "12" in words, name
        assert words[:20] in (folder / "tables" / f"{name}.md").read_text("utf-8")


def test_the_appendix_is_in_natural_order_with_the_best_marked(found, folder):
    assert list(found["appendix"]["Problem"]) == [f"P{i}" for i in range(1, 13)]
    assert r"\textbf{10}" in (folder / "tables" / "appendix.tex").read_text("utf-8")


def test_solvers_are_scored_against_the_best_known_objective(found, folder, tmp_path):
    assert list(found["objectives"]["Worse"]) == [0, 1]
    (best := tmp_path / "best.csv").write_text("problem,objective\nP1,3\n")
    assert list(tables(tmp_path, folder, "--best", best)["objectives"]["Worse"]) == [1, 2]


def test_the_phases_and_the_order_come_from_the_traces(found):
    (line,) = found["method"].to_dict("records")
    assert line["Restoration, %"] + line["Minimisation, %"] + line["Other, %"] == pytest.approx(100)
    assert observed_order(pd.DataFrame({"residual": [1, 1e-1, 1e-2, 1e-4, 1e-8]})) == pytest.approx(
        2
    )


def test_several_folders_a_subset_and_display_names(folder, tmp_path):
    other = store(tmp_path / "other", [solve(f"P{i}", "third", n=i) for i in range(1, 13)])
    words = folder, other, "--max-n", 3, "--name", "half", "My & method", "--width", 60
    table = tables(tmp_path, *words)["summary"]
    assert list(table["Solver"]) == ["ipopt", "My & method", "third"]
    assert set(table["Problems"]) == {3}
    assert 'width="170.0' in (tmp_path / "figures" / "performance-time.svg").read_text("utf-8")
    assert len(list((tmp_path / "figures").glob("log-ratio-*.pdf"))) == 2


def test_a_solver_keeps_its_line_and_no_two_share_dashes():
    names = ["ipopt", "pfsqp", "plugin:a.py", "pounce", "uno", "slsqp"]
    everyone, pair = Look(places=places_of(names)), Look(places=places_of(names[2:4]))
    assert [pair.line(name) for name in names[2:4]] == [everyone.line(name) for name in names[2:4]]
    assert len({everyone.line(name)["linestyle"] for name in names}) == len(names)


def test_a_sweep_shows_cost_against_each_option_and_starts_are_grouped(tmp_path):
    words = ["HS71", "--vary", "tau=0.1,0.9", "--vary", "variant=default,paper", "--perturb", "1,2"]
    assert main(["sweep", *words, "--out", str(tmp_path)]) == 0
    assert load_run(tmp_path).rows["solver"].nunique() == 4
    found = tables(tmp_path, tmp_path)
    assert set(found["sweep"]["Option"]) == {"tau", "variant"}
    assert len(list((tmp_path / "figures").glob("sweep-*.pdf"))) == 2
    assert list(found["starts"]["Starts"]) == [2] * 4

    plot = tmp_path / "both.svg"
    assert main(["traces", str(tmp_path), "--problem", "HS71@1", "--out", str(plot)]) == 0
    text = plot.read_text("utf-8")
    assert "pfsqp:tau=0.9:variant=paper" in text
    assert "Δ_T" not in text


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is not installed")
def test_every_table_fits_122_mm(tmp_path):
    solvers = ["pfsqp", "ipopt", "plugin:a_long_name_of_a_file.py:step=0.125", *"abc"]
    rows = [
        solve(f"A_RATHER_LONG_NAME_{i}", name, objective=-1.2345678e-100, iterations=12345 + i)
        for i in range(45)
        for name in solvers
    ]
    names = tables(tmp_path, store(tmp_path / "run", rows))
    preamble = r"\documentclass{article}\usepackage{booktabs,longtable}\textwidth=122mm"
    inputs = "".join(rf"\input{{tables/{name}}}" for name in names)
    (tmp_path / "all.tex").write_text(rf"{preamble}\begin{{document}}{inputs}\end{{document}}")
    command = ["pdflatex", "-interaction=nonstopmode", "all.tex"]
    assert r"Overfull \hbox" not in subprocess.check_output(command, cwd=tmp_path, errors="replace")
