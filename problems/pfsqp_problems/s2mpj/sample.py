"""A few of a problem's groups and elements, for a check whose cost does not grow with its size."""

import copy
from collections.abc import Callable, Hashable
from dataclasses import replace

import numpy as np

from pfsqp_problems.s2mpj.direct import DirectProblem
from pfsqp_problems.s2mpj.library import groups_of, listed

MOST_GROUPS, MOST_ELEMENTS = 25, 25  # of the objective and of the rows; and in each group


def sample_of(problem: DirectProblem) -> DirectProblem:
    """It has all of the variables, and every type of group and of element."""
    whole, part = problem.sif, copy.copy(problem.sif)
    terms, rows = groups_of(whole)

    def kept(groups: list[int]) -> list[int]:
        def kinds(place: int) -> Hashable:
            elements = listed(whole, "grelt", groups[place], ())
            outer = listed(whole, "grftype", groups[place], None)
            return outer, frozenset(whole.elftype[element] for element in elements)

        return _places(len(groups), MOST_GROUPS, kinds)

    places = kept(rows)
    part.objgrps = np.array(terms, int)[kept(terms)]
    part.congrps, part.m = np.array(rows, int)[places], len(places)
    part.grelt, part.grelw = ([None] * (len(terms) + len(rows)) for _ in range(2))
    for group in *part.objgrps, *part.congrps:
        elements = listed(whole, "grelt", group, ())
        weights = listed(whole, "grelw", group, [1.0] * len(elements))
        types = [whole.elftype[element] for element in elements]
        chosen = _places(len(elements), MOST_ELEMENTS, types.__getitem__)
        part.grelt[group], part.grelw[group] = ([a[i] for i in chosen] for a in (elements, weights))
    if hasattr(whole, "H"):
        is_kept = np.arange(whole.n) < MOST_ELEMENTS
        part.H = whole.H.multiply(is_kept[:, None]).multiply(is_kept).tocsr()
        part.H.eliminate_zeros()
    lower, upper = problem.row_lower[places], problem.row_upper[places]
    return replace(problem, sif=part, row_lower=lower, row_upper=upper, row_names=None)


def _places(count: int, most: int, kind: Callable[[int], Hashable]) -> list[int]:
    """Evenly spread, and one of each kind besides."""
    spread = np.linspace(0, count - 1, min(count, most)).round().astype(int).tolist()
    return sorted({*spread, *{kind(place): place for place in range(count)}.values()})
