"""The table of problems: its filters, ratios and order."""


def test_the_filters_by_size_outcome_and_solver(page):
    page.one("#least").send_keys("2")
    page.one("#most").send_keys("3")
    assert page.problems() == ["P2", "P3"]
    page.choose("filter", "Outcome: stalled")
    assert page.problems() == ["P3"]
    page.choose("solver", "pfsqp")
    assert page.problems() == []
    assert set(page.texts("#list thead tr:first-child th")) == {"pfsqp", "ipopt"}


def test_verified_by_none_means_none_whichever_solver_is_chosen(page):
    page.choose("solver", "pfsqp")
    page.choose("filter", "Verified by none")
    assert page.problems() == ["nobody"]


def test_a_search_with_no_match_shows_no_traces(page):
    page.shows("claimed")
    page.one("#search").send_keys("zzz")
    assert page.wait(lambda: page.texts("#details > *") == ["No problem matches."])


def test_the_order_follows_the_ratios_when_their_measure_changes(page):
    page.sort("pfsqp", "Ratio")
    page.sort("pfsqp", "Ratio")
    page.choose("measure", "iterations")
    assert page.heading("pfsqp", "Ratio").get_attribute("aria-sort") == "descending"
    ratios = list(page.column("pfsqp", "Ratio").values())
    assert ratios == ["3.85", "3.33", "3.33", "2", "0.5", "0.25", "0.25", "", "", "", ""]


def test_a_cost_of_zero_adds_one_to_both_sides(page):
    page.choose("measure", "iterations")
    assert page.column("pfsqp", "Ratio")["P2"] == "0.25"
    assert page.column("pfsqp:variant=paper", "Ratio")["P2"] == "1.33"


def test_ratios_of_time_come_from_the_exact_seconds(page):
    """The cells show 0.00100 and 0.0314, whose ratio is 0.0318."""
    assert page.column("pfsqp", "Ratio")["P1"] == "0.032"
