import math

import pandas as pd
import pytest
from matplotlib.figure import Figure

from pfsqp_bridges.drawing.sqp_trace import draw_sqp_trace, render_plot
from pfsqp_harness.companions.plots import draw_vi_trace
from stored_runs import real_trace


def test_phases_cover_the_steps_that_they_took():
    phases = ["start", "restoration", "restoration", "minimisation", "restoration"]
    trace = pd.DataFrame([real_trace()[1]] * 5).assign(iteration=range(5), phase=phases)
    figure = Figure()
    draw_sqp_trace(figure, trace)
    for axes in figure.axes:
        spans = [
            [tuple(p.get_extents().intervalx) for p in c.get_paths()] for c in axes.collections
        ]
        assert spans == [[(0, 2), (3, 4)], [(2, 3)]]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("value", [0.0, math.nan, math.inf, 1e308])
def test_a_solve_that_ended_at_its_start_is_drawn(value):
    start = real_trace()[0]._replace(delta=value, residual=value, infeasibility=value)
    images = render_plot(draw_sqp_trace, pd.DataFrame([start]), "title", ["png"])
    assert images["png"].startswith(b"\x89PNG")


def test_a_variational_inequality_that_hardly_moves_has_two_numbers_on_its_axis():
    figure = Figure()
    draw_vi_trace(figure, pd.DataFrame({"iteration": [0, 1], "optimality": [4.0, 3.0]}))
    low, high = figure.axes[0].get_ylim()
    assert sum(low <= tick <= high for tick in figure.axes[0].get_yticks()) >= 2
