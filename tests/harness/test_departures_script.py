import subprocess
import sys
from pathlib import Path

SCRIPT = Path(__file__).parents[2] / "scripts" / "departures.py"


def run(*arguments):
    command = [sys.executable, SCRIPT, *arguments]
    return subprocess.run(command, capture_output=True, encoding="utf-8", timeout=300)


def test_a_departure_gets_credit_on_the_set_that_needs_it():
    done = run("HS71", "HS33~?", "--only", "full_step", "kinks", "--time-limit", "60")
    rows = [line.split(" | ") for line in done.stdout.splitlines() if line.startswith("| `")]
    assert "HS71: 1 verified\nHS33~?: 3 verified" in done.stdout
    assert [row[:2] for row in rows] == [["| `full_step`", "0"], ["| `kinks`", "0"]]
    assert "% on `" in rows[0][3]
    assert not rows[1][3]


def test_an_unknown_set_is_named_before_any_solve():
    done = run("HS71", "no-such-set")
    assert done.returncode == 2
    assert "no-such-set" in done.stderr
    assert not done.stdout
