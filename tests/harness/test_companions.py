import numpy as np
import pytest
from matplotlib.figure import Figure

from pfsqp_harness import load_run
from pfsqp_harness.cli import main
from pfsqp_harness.companions import efficient, vi
from pfsqp_harness.report.trace_plots import plot_for
from pfsqp_harness.solvers.base import Solution
from pfsqp_problems import companions


def test_both_sets_are_run_judged_and_drawn(tmp_path):
    problems = ["vi:cut-ball-3-1", "efficient:polytope-2d-4", "efficient:polytope-3d-1"]
    assert main(["run", *problems, "--solvers", "pfsqp,extragradient", "--out", str(tmp_path)]) == 0
    assert main(["report", str(tmp_path)]) == 0
    run = load_run(tmp_path)
    rows = run.rows.set_index(["problem", "solver"])
    panels = {}
    for key in rows.index[rows["verified"]]:
        figure, trace = Figure(), run.trace(*key)
        plot_for(trace)(figure, trace)
        panels[key] = len(figure.axes)
    assert panels == {
        ("cut-ball-3-1", "pfsqp"): 1,
        ("cut-ball-3-1", "extragradient"): 1,
        ("polytope-2d-4", "pfsqp"): 3,
        ("polytope-3d-1", "pfsqp"): 2,
    }
    evaluations = rows.loc["cut-ball-3-1", "objective_evaluations"]
    assert evaluations["pfsqp"] < evaluations["extragradient"]


def test_the_vi_verdict_sees_a_wrong_point_or_multiplier():
    problem = companions.load("vi", "cut-ball-5-1")
    x = problem.solution
    multipliers = np.linalg.lstsq(problem.region.jacobian(x).T, problem.F(x))[0]
    assert vi.judge(problem, Solution(x, "optimal", multipliers))["verified"]
    assert not vi.judge(problem, Solution(x + 1e-4, "optimal", multipliers))["verified"]
    assert not vi.judge(problem, Solution(x, "optimal", -multipliers))["verified"]


@pytest.mark.parametrize("name", ["ball-2d-1", "polytope-3d-3"])
def test_the_efficient_verdict_sees_a_wrong_point_or_bound(name):
    problem = companions.load("efficient", name)
    run, read = efficient.InnerApproximation({}).prepare(problem, 60)
    x, minimum = read(run()).x, problem.minimum()

    def verified(x, lower_bound):
        solution = Solution(x, "optimal", columns={"lower_bound": lower_bound})
        return efficient.judge(problem, solution)["verified"]

    assert verified(x, minimum)
    assert not verified(x, minimum + 1e-7)
    assert not verified(x, minimum - 1e-2)
    assert not verified(-x, minimum)  # the same f
