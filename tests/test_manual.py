"""The manual's examples print what their comments say, and its links lead somewhere."""

import os
import re
import runpy
import subprocess
import sys
import sysconfig
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]


def blocks(text):
    return re.findall(r"^```(\w+)\n(.*?)^```", text, re.MULTILINE | re.DOTALL)


def page(name):
    return (ROOT / "docs" / f"{name}.md").read_text(encoding="utf-8")


SNIPPETS = [
    pytest.param(language, code, id=section.partition("\n")[0])
    for name in ("bridges", "repeated-solves")
    for section in page(name).split("\n## ")
    for language, code in blocks(section)
]
TUTORIAL = "".join(code for _, code in blocks(page("tutorial")))
SNIPPETS.append(pytest.param("python", TUTORIAL, id="tutorial"))


@pytest.mark.parametrize(("language", "code"), SNIPPETS)
def test_a_snippet_prints_what_it_says(tmp_path, monkeypatch, language, code):
    monkeypatch.setenv("PATH", sysconfig.get_path("scripts"), prepend=os.pathsep)
    monkeypatch.setenv("HOME", str(tmp_path))
    interpreter = {"python": [sys.executable], "sh": ["sh", "-e"]}[language]
    done = subprocess.run([*interpreter, "-c", code], cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    promised = re.findall(r"  # (.*)", code)
    assert promised
    assert [line for line in done.stdout.splitlines() if line in promised] == promised, done.stdout


def test_the_reference_is_that_of_the_docstrings():
    assert runpy.run_path(ROOT / "scripts" / "write_reference.py")["page"]() == page("reference")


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
