"""The axes of the traces, as Chromium lays them out."""

import pytest

# The numbers on each panel's axes with their heights, and the height at which each curve ends.
PANELS = """
const svg = decodeURIComponent(arguments[0].src.slice("data:image/svg+xml,".length));
const drawing = new DOMParser().parseFromString(svg, "image/svg+xml").documentElement;
document.body.append(drawing);
const middle = (e) => e.getBoundingClientRect().top + e.getBoundingClientRect().height / 2;
const end = (path) =>
  path.getPointAtLength(path.getTotalLength()).matrixTransform(path.getScreenCTM());
return [...drawing.querySelectorAll("[id^=axes_]")].map((axes) => {
  const all = (selector) => [...axes.querySelectorAll(selector)];
  return {
    x: all("[id^=xtick_] text").map((text) => text.textContent),
    y: Object.fromEntries(all("[id^=ytick_]").map((tick) => [
      tick.querySelector("text").textContent, middle(tick.querySelector("path"))])),
    ends: all(":scope > [id^=line2d_] > path[d]").map((path) => end(path).y),
    markers: all(":scope > [id^=line2d_] use").length,
  };
});
"""


def panels(page, problem, solver="all solvers"):
    page.cards(problem)
    return page.run(PANELS, page.one(f'img[alt="Trace of {problem} · {solver}"]'))


def test_a_solve_that_ends_at_zero_is_drawn_below_one_that_stalls(page):
    _, _, residual, violation = panels(page, "P3")
    for panel in residual, violation:
        verified, stalled = panel["ends"]
        assert verified > stalled  # on a screen, y grows downwards
        assert verified == pytest.approx(panel["y"]["0"], abs=1)


def test_the_plot_of_one_solve_shows_a_residual_of_zero(page):
    upper, _ = panels(page, "P3", "pfsqp")
    residual, violation, _ = upper["ends"]
    assert [residual, violation] == pytest.approx([upper["y"]["0"]] * 2, abs=1)


def test_no_panel_of_a_short_solve_is_empty_and_iterations_are_whole(page):
    found = panels(page, "P4")
    assert [panel["x"] for panel in found] == [["0", "1"]] * 4
    assert all(panel["markers"] for panel in found)


def test_a_panel_whose_values_lie_within_a_decade_has_two_numbers_on_its_axis(page):
    assert min(len(panel["y"]) for panel in panels(page, "P3")) >= 2
