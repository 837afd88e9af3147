"""Kinks and jumps close to a point, from the functions' values alone.

As an interval closes in on its worst place, a function's sag below its chord falls with the square
of the length if the function is smooth, with the length at a kink, and not at all at a jump.
"""

from collections import deque

import numpy as np
from numpy.typing import NDArray

from pfsqp.driver.diagnosis.line import Line, values_at
from pfsqp.problem import Vector

REACH, _FINEST = 1e-3, 2e-5  # of each variable's size: the search either way, and the last interval
_WINDOW = 4  # halvings
_QUARTER = 0.25  # the next interval is one of three halves, a quarter apart
# What the window's halvings leave of the sag: between these lie 1/256, 1/16 and 1.
_SMOOTH, _JUMP = 0.0125, 0.5
_ROUNDING = 1e-11  # of a function's size


def breaks_near(line: Line, reach: float = REACH) -> tuple[NDArray[np.bool_], Vector]:
    """For f and each row, whether it has a kink, and the height of its jump."""
    left, length = -reach, 2 * reach
    values = [
        values_at(point) for point in (line.at(-reach, reach), line.origin, line.at(reach, reach))
    ]
    floor = _ROUNDING * (np.abs(values[1]) + np.abs(values[2] - values[0]) / reach)
    sags = deque([_sag(*values)], _WINDOW + 1)
    is_rough = sags[0] > floor
    while is_rough.any() and length > _FINEST:
        first, third = (
            values_at(line.at(left + part * length, reach)) for part in (_QUARTER, 1 - _QUARTER)
        )
        halves = [
            [values[0], first, values[1]],
            [first, values[1], third],
            [values[1], third, values[2]],
        ]
        candidates = [_sag(*half) for half in halves]
        worst = int(np.argmax([(sag[is_rough] / sags[0][is_rough]).max() for sag in candidates]))
        left, length, values = left + _QUARTER * worst * length, length / 2, halves[worst]
        sags.append(candidates[worst])
        is_rough &= sags[-1] > np.maximum(floor, _SMOOTH * sags[0])
    is_jump = is_rough & (sags[-1] > _JUMP * sags[0])
    return is_rough & ~is_jump, np.where(is_jump, 2 * sags[-1], 0.0)


def _sag(left: Vector, middle: Vector, right: Vector) -> Vector:
    return np.nan_to_num(np.abs(0.5 * (left + right) - middle), nan=0.0, posinf=0.0)
