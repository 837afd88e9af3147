"""From a figure, a table or the keyboard to a solve."""

import pytest
from selenium.webdriver import Keys


def test_a_link_to_a_lost_solve_lands_on_its_reason(page):
    page.click("#lost-and-slow-table a", "P3")
    page.shows("P3")
    card = page.one("#details article")
    assert card.text.splitlines()[:2] == [
        "P3 · pfsqp:variant=paper stalled",
        "stalled: no step lowers the violation",
    ]
    reason = page.one("#details .reason")
    assert page.is_in_view(reason)
    assert page.box(reason)["bottom"] <= page.box(page.one("#details img"))["top"]


@pytest.mark.parametrize("section", ["profiles", "head-to-head"])
def test_a_point_of_a_figure_leads_to_its_trace(page, section):
    page.point_at(page.one(f"#{section} img"), "P1", "pfsqp")
    page.click_here()
    assert page.shows("P1")


def test_points_that_coincide_name_all_their_problems_and_lead_to_them(page):
    everything = page.problems()
    page.point_at(page.one("#head-to-head img"), "twin1", "pfsqp")
    assert page.one("#tip").text == "twin1, twin2 · pfsqp"
    page.click_here()
    assert page.problems() == ["twin1", "twin2"]
    page.centre(page.one("#among")).click()
    assert page.problems() == everything


def has_focus(page, selector):
    return page.wait(lambda: page.run(f"return document.activeElement.matches('{selector}')"))


def test_the_focus_follows_a_link(page):
    page.named("#lost-and-slow-table a", "P3").send_keys(Keys.ENTER)
    assert has_focus(page, "#details article:first-child")
    page.named("nav a", "Run").send_keys(Keys.ENTER)
    assert has_focus(page, "#run")


def test_the_keyboard_goes_from_the_table_to_the_traces_and_back(page):
    page.one("#search").send_keys("p")
    page.one("#list").send_keys(Keys.DOWN, Keys.DOWN)
    page.shows("P3")
    page.press(Keys.ENTER)
    assert has_focus(page, "#details article:first-child")
    assert page.is_in_view(page.one("#details img"))
    page.press(Keys.TAB)
    assert has_focus(page, "#details article:nth-child(2)")
    page.press(Keys.ESCAPE)
    assert has_focus(page, "#list")
    page.press(Keys.DOWN)
    assert page.shows("P4")
