"""Multistart: the best result from the problem's own start and from seeded ones."""

from collections import Counter
from collections.abc import Callable
from types import SimpleNamespace as Found
from typing import Any

import numpy as np

from pfsqp.model.precision import NO_BOUND
from pfsqp.model.user_problem import UserProblem
from pfsqp.outer.altered import Altered
from pfsqp.outer.complementarity import solve_with_pairs
from pfsqp.outer.series import Series
from pfsqp.problem import Vector

_REACH = 5.0  # times a variable's size, round its start, where it lacks a bound
_APART = 1e-3  # of a variable's size: two minima differ by more in some variable


def best_result(series: Series, start: Any, *runs: Callable[..., Found]) -> Found:
    """The first run solves problems of the posed sizes, and the second their product forms."""
    posed, results = series.posed, list[Found]()
    problem = Altered(original=posed.source, domain=posed.domain)
    while len(results) < series.options.starts and not series.halted:
        series.last_row = len(series.trace) + series.options.max_iter
        results.append(
            series.solve(runs[0], problem, start)
            if np.isin(getattr(problem, "complements", -1), np.array([None, -1])).all()
            else solve_with_pairs(series, problem, start, *runs)
        )
        problem, start = _seeded(posed, len(results)), None
    best = min(results, key=series.rank)
    if series.options.starts == 1:
        return series.result(best, "")
    best.minima = _distinct(posed, [found.x for found in results if found.success])
    tally = ", ".join(f"{n} {end}" for end, n in Counter(r.outcome for r in results).items())
    return series.result(best, f"; the starts ended as {tally}; distinct minima: {best.minima}")


def _seeded(posed: UserProblem, seed: int) -> Altered:
    """The problem from another start. No start depends on how many there are."""
    box, around = posed.variables, _REACH * np.maximum(1.0, np.abs(posed.x0))
    reach = np.where(np.maximum(-box.lower, box.upper) < NO_BOUND, np.inf, around)
    x0 = np.random.default_rng(seed).uniform(box.clip(posed.x0 - reach), box.clip(posed.x0 + reach))
    return Altered(original=posed.source, domain=posed.domain, x0=x0, multipliers0=None)


def _distinct(posed: UserProblem, points: list[Vector]) -> int:
    floor: Any = _APART * np.minimum(1.0, posed.variables.upper - posed.variables.lower)
    return sum(
        not any(np.allclose(x, earlier, _APART, floor) for earlier in points[:place])
        for place, x in enumerate(points)
    )
