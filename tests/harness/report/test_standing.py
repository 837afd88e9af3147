import pandas as pd
import pytest

from pfsqp_bridges.drawing.style import house_style
from pfsqp_harness import load_run
from pfsqp_harness.cli import main
from pfsqp_harness.report import figures
from pfsqp_harness.report.measures import TIME
from stored_runs import FAILED, solve, store

BEST = "ipopt-best"


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    ours, theirs = {"time_limit": 60.0, "machine": "new"}, {"time_limit": 0.75, "machine": "old"}
    rows = [
        solve("small", seconds=0.04, row_evaluations=5, solver_version="1", **ours),
        solve("slow", n=200, m=0, seconds=4.0, row_evaluations=0, solver_version="2", **ours),
        solve("lost", solver_version="2", **FAILED, **ours),
        solve("small", BEST, row_evaluations=10, **theirs),
        solve("slow", BEST, n=200, m=0, seconds=0.5, row_evaluations=0, **theirs),
        solve("lost", BEST, **theirs),
    ]
    stored = store(tmp_path_factory.mktemp("standing"), rows)
    assert main(["report", str(stored)]) == 0
    return stored


def test_each_kind_of_call_time_by_size_and_setbacks(folder):
    def table(name, *columns):
        return pd.read_csv(folder / "tables" / f"{name}.csv")[list(columns)].to_numpy().tolist()

    assert table("head-to-head", "Lost", "Slow") == [[1, 1]]
    assert table("evaluations", "Objective", "Rows") == [[1, 0.5]]
    assert table("time-by-size", "Variables", "Time ratio") == [
        ["1 to 10", pytest.approx(4)],
        ["101 to 300", pytest.approx(8)],
    ]
    assert table("lost-and-slow", "Problem", "Setback") == [
        ["slow", "slow"],
        ["lost", "lost: stalled"],
    ]


def test_every_difference_in_conditions_is_stated(folder):
    page = (folder / "report.html").read_text("utf-8")
    assert "The time limit (s) differs: 60 for 3 of pfsqp" in page
    assert "0.75 for 3 of ipopt-best" in page
    assert "The machine differs" in page
    assert "The version differs: 1 for 1 of pfsqp" in page
    assert "The memory limit (MB) differs" not in page


def test_a_report_leaves_nothing_of_an_earlier_one(folder, tmp_path):
    stale = ["tables/head-to-head.tex", "figures/head-to-head.png", "tables/lost-and-slow.csv"]
    stale += ["figures/scaling-chain-0123abcd.pdf", "figures/traces/HS6-uno-0123abcd.svg"]
    for name in [*stale, "figures/mine.png"]:
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).touch()
    assert main(["report", str(folder), "--solvers", "pfsqp", "--out", str(tmp_path)]) == 0
    assert not any((tmp_path / name).exists() for name in stale)
    assert (tmp_path / "figures/mine.png").exists()


@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.parametrize("count", [8, 24])
def test_many_solvers_leave_the_plot_whole_and_the_legend_clear_of_it(tmp_path, count):
    labels = [f"plugin:scripts/without.py:departure=number_{number}" for number in range(count)]
    rows = load_run(store(tmp_path, [solve("A", label) for label in labels])).rows
    with house_style():
        charts = (
            figures.performance_profile(rows, TIME),
            figures.head_to_head_scatter(rows, labels[0]),
        )
        for figure in (chart.figure for chart in charts):
            figure.draw_without_rendering()
            (legend,) = figure.findobj(lambda part: type(part).__name__ == "Legend")
            box, plot = legend.get_window_extent(), figure.axes[0].get_window_extent()
            assert not box.overlaps(plot)
            assert all(figure.bbox.contains(*corner) for corner in box.corners())
            assert min(plot.size) / figure.dpi > 2.5
