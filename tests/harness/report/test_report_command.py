import base64
import gzip
import html
import json
import re
from xml.etree import ElementTree

import pandas as pd
import pytest
from markdown_it import MarkdownIt

from pfsqp_harness.cli import main
from pfsqp_harness.report import page, trace_gallery
from pfsqp_harness.report.tables import Table, latex_table
from stored_runs import FAILED, real_trace, solve, store

NAMES = ["$a_b$ 50% {x}^\\y", "../up/*x*|[y](z)", "</script>'\"模型", "<b>=1+1&", "=SUM(A1)"]
RIVAL = "_$<i>rival$"


def report(*words):
    return main(["report", *map(str, words)])


def svg_text(svg):
    return list(ElementTree.fromstring(svg).itertext())


def details(folder):
    packed = re.findall(r'data-details="(.*?)"', (folder / "report.html").read_text("utf-8"))
    return [json.loads(gzip.decompress(base64.b64decode(blob))) for blob in packed]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    trace = real_trace()
    rows = [solve(name, trace=trace) for name in NAMES]
    rows += [solve(name, RIVAL, iterations=30) for name in NAMES]
    stored = store(tmp_path_factory.mktemp("report") / "run", rows)
    assert report(stored) == 0
    return stored


def test_every_profile_comes_in_every_format(folder):
    for profile in ("performance", "data"):
        for measure in ("iterations", "evaluations", "time"):
            stem = folder / "figures" / f"{profile}-{measure}"
            assert stem.with_suffix(".pdf").read_bytes().startswith(b"%PDF")
            assert stem.with_suffix(".png").read_bytes().startswith(b"\x89PNG")
            assert RIVAL in svg_text(stem.with_suffix(".svg").read_bytes())
    points = pd.read_csv(folder / "figures" / "performance-iterations.csv")
    assert points.to_numpy().tolist() == [["pfsqp", 1, 1], [RIVAL, 3, 1]]


def test_the_page_is_self_contained_and_names_stay_text(folder):
    text = (folder / "report.html").read_text("utf-8")
    assert not re.search(r'(src|href)="(?!data:|#)', text)
    assert "<b>" not in text
    assert "<i>rival" not in text
    assert text.count("</script>") == 1
    assert list(map(html.unescape, re.findall(r'data-details=".*?"><th.*?>(.*?)<', text))) == NAMES


def test_each_trace_is_in_the_page_and_in_a_file(folder):
    files = {path.read_text("utf-8") for path in (folder / "figures" / "traces").iterdir()}
    assert len(files) == len(NAMES)
    assert list(folder.parent.iterdir()) == [folder]
    for name, (ours, _) in zip(NAMES, details(folder), strict=True):
        assert ours["plot"] in files
        assert {f"{name} · pfsqp · verified", "tolerance δₖ"} <= set(svg_text(ours["plot"]))


def test_several_processes_draw_the_same_plots(folder, tmp_path, monkeypatch):
    monkeypatch.setattr(trace_gallery, "_PLOTS_PER_PROCESS", 2)
    assert report(folder, "--out", tmp_path) == 0
    drawn = [ours["plot"] for ours, _ in details(tmp_path)]
    assert drawn == [ours["plot"] for ours, _ in details(folder)]


def test_names_stay_text_in_tables(folder):
    markdown = (folder / "tables" / "problems.md").read_text("utf-8")
    cells = re.findall(r"<td.*?>(.*)</td>", MarkdownIt().enable("table").render(markdown))
    assert not any("<" in cell for cell in cells)
    assert {*NAMES, RIVAL} <= set(map(html.unescape, cells))
    assert "'=SUM(A1)" in set(pd.read_csv(folder / "tables" / "problems.csv")["Problem"])
    latex = (folder / "tables" / "problems.tex").read_text("utf-8")
    assert r"\textless{}b\textgreater{}=1+1\& & " in latex
    assert r"\$a\_b\$ 50\% \{x\}\textasciicircum{}\textbackslash{}y" in latex


def test_a_long_latex_table_breaks_across_pages():
    assert r"\begin{longtable}{r}" in latex_table(Table(pd.DataFrame({"n": range(100)}), ""))


def test_a_subset_is_recomputed_elsewhere(folder, tmp_path, capsys):
    assert report(folder, "--solvers", RIVAL, "--out", tmp_path) == 0
    assert str(tmp_path / "report.html") in capsys.readouterr().out
    points = pd.read_csv(tmp_path / "figures" / "performance-iterations.csv")
    assert points.to_numpy().tolist() == [[RIVAL, 1, 1]]


def test_plots_that_do_not_fit_stay_out_of_the_page(folder, tmp_path, monkeypatch):
    limit = (folder / "report.html").stat().st_size - 5000
    monkeypatch.setattr(page, "SIZE_LIMIT", limit)
    report(folder, "--out", tmp_path)
    assert (tmp_path / "report.html").stat().st_size <= limit
    assert 0 < sum(bool(ours["plot"]) for ours, _ in details(tmp_path)) < len(NAMES)
    assert "only in figures/traces" in (tmp_path / "report.html").read_text("utf-8")


@pytest.mark.filterwarnings("error::UserWarning", "error::RuntimeWarning")
def test_a_run_with_no_success_and_a_damaged_trace_still_gets_a_report(tmp_path):
    blank = dict.fromkeys(("n", "m", "objective", "iterations", "seconds"))
    store(tmp_path, [solve("p", trace=real_trace(), **FAILED), solve("p", "b", **FAILED, **blank)])
    next((tmp_path / "traces").iterdir()).write_text("")
    assert report(tmp_path) == 0
    assert "cannot read the trace" in (tmp_path / "report.html").read_text("utf-8")


def test_a_model_at_several_sizes_is_plotted_against_size(tmp_path):
    rows = [solve(f"chain:{n}", n=n, seconds=n / 100, peak_memory_mb=n) for n in (1000, 10, 100)]
    assert report(store(tmp_path, [*rows, solve("HS71")])) == 0
    (points,) = map(pd.read_csv, (tmp_path / "figures").glob("scaling-*.csv"))
    assert list(points["peak_memory_mb"]) == [10, 100, 1000]
    assert list(points["seconds_per_iteration"]) == pytest.approx([0.01, 0.1, 1])


@pytest.mark.parametrize("flag", ["--solvers", "--baseline"])
def test_an_unknown_solver_gets_the_nearest_name(folder, flag, capsys):
    assert report(folder, flag, "pfsq") == 2
    assert "did you mean 'pfsqp'" in capsys.readouterr().err
