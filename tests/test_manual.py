"""The manual's examples print what their comments say, and its links lead somewhere."""

import os
import re
import runpy
import subprocess
import sys
import sysconfig
from pathlib import Path

import pytest

from pfsqp.outcome import Reason

ROOT = Path(__file__).parents[1]


def blocks(text):
    return re.findall(r"^```(\w+)\n(.*?)^```", text, re.MULTILINE | re.DOTALL)


PAGES = {path.stem: path.read_text("utf-8") for path in sorted(ROOT.glob("docs/*.md"))}
RUNNABLE = ("python", "sh")  # `py` and `shell` blocks take too long, or need other software
# Successes, a pause, and reasons whose words give way to a function's name.
UNQUOTED = Reason.SOLVED, Reason.KINK, Reason.REVIEW, Reason.UNPROVEN, Reason.UNDEFINED


def programs(text):
    """A Python block that imports nothing goes on from the one before it."""
    found = []
    for language, code in blocks(text):
        if language == "python" and not re.search(r"^(import|from) ", code, re.MULTILINE):
            found[-1][1] += code
        elif language in RUNNABLE:
            found.append([language, code])
    return found


@pytest.mark.parametrize("name", [name for name in PAGES if name != "results"])
def test_a_pages_examples_print_what_they_say(tmp_path, monkeypatch, name):
    monkeypatch.setenv("PATH", sysconfig.get_path("scripts"), prepend=os.pathsep)
    monkeypatch.setenv("HOME", str(tmp_path))
    for language, code in programs(PAGES[name]):
        if file := re.match(r"# (\w+\.py)\n", code):
            (tmp_path / file[1]).write_text(code, "utf-8")
            continue
        command = {"python": [sys.executable], "sh": ["sh", "-e"]}[language]
        done = subprocess.run([*command, "-c", code], cwd=tmp_path, capture_output=True, text=True)
        assert done.returncode == 0, code + done.stderr
        promised = re.findall(r"  # (.*)", code)
        assert promised or language == "sh", code
        printed = [line for line in done.stdout.splitlines() if line in promised]
        assert printed == promised, done.stdout
    for table in tmp_path.rglob("runs.csv"):  # `run` exits with 0 even if a solver crashes
        assert "crashed" not in table.read_text("utf-8")


@pytest.mark.parametrize("reason", [each for each in Reason if each not in UNQUOTED], ids=str)
def test_the_page_on_failures_quotes_each_reason(reason):
    words = re.split("[;,] (?:if|or) ", reason.value[1])[0]
    assert words in " ".join(PAGES["failures"].lower().split())


def test_the_reference_is_that_of_the_docstrings():
    page = runpy.run_path(ROOT / "scripts" / "write_reference.py")["page"]
    assert page() == PAGES["reference"]


@pytest.mark.parametrize(
    "path", [*ROOT.glob("*.md"), *ROOT.glob("docs/*.md")], ids=lambda p: p.name
)
def test_every_link_has_its_file_and_heading(path):
    for file, anchor in re.findall(r"\]\((?!http)([^)#\s]*)#?([^)\s]*)\)", path.read_text("utf-8")):
        target = path.parent / file if file else path
        assert target.exists(), file
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.MULTILINE)
            slugs = [re.sub(r"[^\w -]", "", each.lower()).replace(" ", "-") for each in headings]
            assert anchor in slugs, (file, anchor)
