"""The parts of the page that `make bench` never shows."""

import pytest

from pfsqp_harness.cli import main
from pfsqp_harness.report import build
from pfsqp_harness.report.page import render_page
from stored_runs import solve, store


def counts(page, solver):
    cells = page.texts("#summary-table tr > *")
    width = len(page.all("#summary-table thead th"))
    return dict(zip(cells[:width], cells[cells.index(solver) :], strict=False))


def card(page, problem, solver):
    title = f"{problem} · {solver}"
    return next(text for text in page.cards(problem) if text.startswith(f"{title} "))


def test_a_false_claim_is_flagged_and_explained(page):
    assert page.texts(".alarm") == ["1 false claim"]
    page.choose("filter", "With a false claim")
    assert page.column("pfsqp", "Verdict") == {"claimed": "false claim"}
    assert page.column("pfsqp", "Ratio") == {"claimed": ""}
    text = card(page, "claimed", "pfsqp")
    assert "The violation is 0.500" in text
    assert "The solver said: all is well" in text


def test_a_crash_shows_its_error_and_traceback_as_text(page):
    assert counts(page, "pfsqp")["Crashed"] == "1"
    text = card(page, "crashed", "pfsqp")
    assert "ValueError: <b>bad</b>" in text
    assert "File <model>, line 7" in text


def test_a_refusal_is_counted_and_gives_its_reason(page):
    assert counts(page, "ipopt")["Refused"] == "1"
    page.choose("filter", "Outcome: refused")
    assert page.column("ipopt", "Seconds") == {"nobody": ""}
    assert "too few variables" in card(page, "nobody", "ipopt")


def test_a_missing_solve_is_stated_and_is_no_loss(page):
    assert page.texts("#summary .warning")[0].startswith("1 of the problems lack a solve")
    page.choose("filter", "Lost to ipopt")
    assert page.problems() == ["claimed", "crashed", "P3"]
    page.choose("filter", "Outcome: not run")
    assert page.problems() == ["missing"]
    assert "not run" in card(page, "missing", "pfsqp")


@pytest.fixture(scope="module")
def sweep(browser, tmp_path_factory, trace_of):
    """Its page is 1,000 bytes over the size limit, so the largest plots do not fit."""
    traces = {"short": trace_of(1, 0.1), "long": trace_of(*(1 + i % 7 for i in range(90)))}
    rows = [solve(name, "pfsqp:tau=0.1", trace=trace) for name, trace in traces.items()]
    rows += [solve(name, "pfsqp:tau=0.9", iterations=30) for name in traces]
    folder = store(tmp_path_factory.mktemp("sweep"), rows)

    def over_the_limit(content):
        patch.setattr("pfsqp_harness.report.page.SIZE_LIMIT", len(render_page(content)) - 1000)
        return render_page(content)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(build, "render_page", over_the_limit)
        assert main(["report", str(folder)]) == 0
    return (folder / "report.html").as_uri()


def test_a_sweep_has_a_figure_for_its_option(tab, sweep):
    tab.open(sweep)
    tab.click("nav a", "Method")
    figure = tab.one('img[alt="pfsqp: cost against tau"]')
    assert tab.wait(lambda: tab.is_in_view(figure))
    assert figure.get_property("naturalWidth") > 0
    tab.choose("measure", "iterations")
    assert tab.column("pfsqp:tau=0.9", "Ratio") == {"long": "3", "short": "3"}


def test_a_page_over_its_limit_says_where_the_missing_plots_are(tab, sweep):
    tab.open(sweep)
    assert "the plots of 1 problem are only in" in tab.texts("#problems > .warning")[0]
    assert "only in figures/traces" in card(tab, "long", "pfsqp:tau=0.1")
    assert not tab.all("#details img")
    assert "only in figures/traces" not in card(tab, "short", "pfsqp:tau=0.1")
    assert tab.all("#details img")
