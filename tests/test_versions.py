"""A package outside its range is named, with its version and the range."""

import os
import re
import subprocess
import sys
from importlib.metadata import version

from pfsqp_bridges.versions import range_of


def run_as_if_installed(folder, package, release, code):
    """Metadata earlier on the path hides the real version."""
    (metadata := folder / f"{package}-{release}.dist-info").mkdir()
    (metadata / "METADATA").write_text(f"Name: {package}\nVersion: {release}\n")
    environment = os.environ | {"PYTHONPATH": str(folder)}
    command = [sys.executable, "-c", code]
    return subprocess.run(command, env=environment, capture_output=True, text=True)


def test_doctor_names_the_version_and_the_range(tmp_path):
    code = "from pfsqp_harness.cli import main; raise SystemExit(main(['doctor']))"
    done = run_as_if_installed(tmp_path, "unopy", "0.4.16", code)
    lines = [" ".join(line.split()) for line in done.stdout.splitlines()]
    assert done.returncode == 1, done.stderr
    assert re.fullmatch(r">=[\d.]+,<[\d.]+", range_of("unopy"))
    (uno,) = (line for line in lines if line.startswith("uno no "))
    assert "unopy 0.4.16 is outside" in uno
    assert f'pip install "unopy{range_of("unopy")}"' in uno
    assert f"unopy 0.4.16 {range_of('unopy')} outside the range" in lines
    assert f"casadi {version('casadi')} {range_of('casadi')}" in lines
    assert any(line.startswith("ipopt yes") for line in lines)


def test_a_solve_through_an_old_cvxpy_warns(tmp_path):
    code = (
        "import cvxpy as cp, pfsqp_bridges.cvxpy\n"
        "cp.Problem(cp.Minimize(cp.Variable() ** 2)).solve(nlp=True, solver='PFSQP')"
    )
    done = run_as_if_installed(tmp_path, "cvxpy", "1.9.0", code)
    assert done.returncode == 0, done.stderr
    assert "cvxpy 1.9.0 is outside the range that works" in done.stderr
