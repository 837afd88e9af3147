"""Each snippet of docs/bridges.md runs, and prints what its comments say."""

import os
import re
import subprocess
import sys
import sysconfig
from pathlib import Path

import pytest

PAGE = (Path(__file__).parents[2] / "docs" / "bridges.md").read_text(encoding="utf-8")
SNIPPETS = [
    pytest.param(language, code, id=section.partition("\n")[0])
    for section in PAGE.split("\n## ")
    for language, code in re.findall(r"^```(\w+)\n(.*?)^```", section, re.MULTILINE | re.DOTALL)
]


@pytest.mark.parametrize(("language", "code"), SNIPPETS)
def test_a_snippet_prints_what_it_says(tmp_path, monkeypatch, language, code):
    monkeypatch.setenv("PATH", sysconfig.get_path("scripts"), prepend=os.pathsep)
    monkeypatch.setenv("HOME", str(tmp_path))
    interpreter = {"python": [sys.executable], "sh": ["sh", "-e"]}[language]
    done = subprocess.run([*interpreter, "-c", code], cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    promised = re.findall(r"  # (.*)", code)
    assert promised
    assert done.stdout.splitlines()[-len(promised) :] == promised
