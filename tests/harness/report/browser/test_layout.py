"""What a reader sees at 1280 and at 390 pixels."""

import colorsys
import re

import pytest


def test_the_top_says_which_solver_was_the_fastest(page):
    (sentence,) = (each for each in page.all("#summary p") if "fastest" in each.text)
    assert sentence.text.startswith("pfsqp was the fastest")
    assert page.is_in_view(sentence)


@pytest.mark.parametrize("table", ["summary", "mittelmann"])
def test_time_has_its_unit(page, table):
    assert "Time, s" in page.texts(f"#{table}-table th")


def test_only_objectives_have_seven_digits(page):
    assert page.texts("#evaluations-table td")[0] == "0.926"
    assert page.column("ipopt", "Objective")["P1"] == "-1.234567e-16"


@pytest.mark.parametrize("table", ["#list", "#summary-table", "#head-to-head-table"])
def test_three_solvers_fit_a_laptop(page, table):
    panel = page.one(table)
    assert panel.get_property("scrollWidth") == panel.get_property("clientWidth")


def test_the_solvers_of_make_bench_differ_in_hue(page):
    swatches = page.all("#summary-table .swatch")
    colours = [
        re.findall(r"\d+", each.value_of_css_property("background-color")) for each in swatches
    ]
    low, middle, high = sorted(colorsys.rgb_to_hsv(*map(int, each[:3]))[0] for each in colours)
    assert min(middle - low, high - middle, 1 + low - high) > 1 / 6


def test_no_figure_shrinks_its_labels_under_8_pixels(phone):
    phone.cards("P3")
    labels = 9 * 96 / 72  # pixels, at a figure's own size
    for image in phone.all("img"):
        assert labels * image.rect["width"] / image.get_property("naturalWidth") > 8


def test_the_top_bar_is_whole_and_the_page_does_not_scroll_sideways(phone):
    assert all(map(phone.is_in_view, phone.all("nav a")))
    phone.cards("P3")
    root = phone.one("html")
    assert root.get_property("scrollWidth") == root.get_property("clientWidth")


def scroll_to_the_end(page, panel):
    page.run("arguments[0].scrollLeft = 9999", page.centre(page.one(panel)))
    assert page.one(panel).get_property("scrollLeft") > 0


@pytest.mark.parametrize(("table", "names"), [("summary", 1), ("lost-and-slow", 2)])
def test_a_scrolled_table_keeps_its_names(phone, table, names):
    scroll_to_the_end(phone, f"#{table}-table")
    cells = phone.all(f"#{table}-table tr > :nth-child(-n+{names})")
    assert all(map(phone.is_in_view, cells))


def test_the_scrolled_problems_keep_the_right_headings(phone):
    scroll_to_the_end(phone, "#list")
    assert phone.is_in_view(phone.one("#headings th"))
    assert phone.is_in_view(phone.one("#list thead th:last-child .swatch"))


def test_a_tip_stays_on_the_screen(phone):
    phone.point_at(phone.one("#profiles img"), "twin2", "pfsqp")
    tip = phone.one("#tip")
    assert "twin2" in tip.text
    assert phone.box(tip)["right"] <= phone.one("html").get_property("clientWidth")
