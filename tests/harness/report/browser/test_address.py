"""The address holds what the page shows."""

import pytest

ODD = "P5 &#?+%<i>"


@pytest.mark.parametrize("problem", ["P3", ODD])
def test_a_chosen_problem_survives_a_reload(page, problem):
    page.cards(problem)
    scrolled = page.run("return scrollY")
    page.browser.refresh()
    assert page.shows(problem)
    assert page.wait(lambda: page.run("return scrollY") == scrolled)


def test_a_link_names_its_problem_and_not_its_row(page):
    link = page.named("#lost-and-slow-table a", "P3").get_attribute("href")
    assert "problem=P3" in link
    page.open(link)
    assert page.shows("P3")
    assert page.is_in_view(page.one("#details h3"))


def test_an_address_from_another_report_says_what_is_not_here(page, address):
    everything = page.problems()
    page.open(f"{address}#list?problem=HS15&solver=uno&sort=ratio:uno&filter=is:unbounded")
    assert page.texts("#details > *") == ["This report has no problem named HS15."]
    assert page.problems() == everything


def test_an_address_that_is_typed_is_followed(page, address):
    page.browser.get(f"{address}#list?problem=P4&most=4")
    assert page.shows("P4")
    assert page.problems() == ["P1", "P2", "P3", "P4"]


@pytest.mark.parametrize("way", ["back", "link"])
def test_the_filters_and_the_sort_come_back(page, way):
    page.one("#search").send_keys("p")
    page.one("#least").send_keys("2")
    page.choose("solver", "pfsqp")
    page.choose("measure", "iterations")
    page.sort("pfsqp", "Ratio")
    page.click("nav a", "Summary")
    if way == "back":
        page.browser.get("about:blank")
        page.browser.back()
    else:
        page.open(page.browser.current_url)
    values = [page.one(f"#{name}").get_property("value") for name in ("search", "least")]
    assert values == ["p", "2"]
    assert page.one("#measure :checked").text == "iterations"
    ratios = list(page.column("pfsqp", "Ratio").items())
    assert ratios == [("P2", "0.25"), ("P4", "0.25"), ("P3", "0.5"), (ODD, "3.85")]


def test_back_from_a_link_returns_to_the_link_and_the_filter(page):
    page.one("#search").send_keys("p1")
    page.click("#lost-and-slow-table a", "P3")
    page.shows("P3")
    assert "P3" in page.problems()
    page.browser.back()
    page.shows("P1")
    assert page.problems() == ["P1"]
    assert page.wait(lambda: page.is_in_view(page.named("#lost-and-slow-table a", "P3")))
