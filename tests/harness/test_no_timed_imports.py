"""`seconds` leaves out imports, though pfsqp makes most of its own on first use."""

import subprocess
import sys

SOLVES = """
import sys
from pfsqp_harness.solvers.own import Pfsqp
from pfsqp_problems import load

solver = Pfsqp({})
prepared = [solver.prepare(load(name), 60) for name in ("HS71", "BEALENE", "power-grid:1000")]
before = set(sys.modules)
for solve in prepared:
    solve.run()
print(sorted(set(sys.modules) - before))
"""


def test_a_prepared_solve_imports_nothing():
    done = subprocess.run(
        [sys.executable, "-c", SOLVES], capture_output=True, text=True, check=True
    )
    assert done.stdout.strip() == "[]"
