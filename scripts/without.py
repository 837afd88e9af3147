"""A `pfsqp-bench` plug-in: pfsqp with one departure from the published method switched off.

Run as a script, it lists itself once for each departure.
"""

from dataclasses import fields

import pfsqp
from pfsqp.core.settings import Departures
from pfsqp.driver import solve_with


def solve(problem: pfsqp.Problem, time_limit: float, departure: str) -> pfsqp.Result:
    options = pfsqp.Options(time_limit=time_limit)
    return solve_with(problem, options, Departures(**{departure: False}))


if __name__ == "__main__":
    print(",".join(f"plugin:scripts/without.py:departure={f.name}" for f in fields(Departures)))
