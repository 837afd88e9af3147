"""Groups of columns that share no row, which one difference serves (Curtis, Powell and Reid)."""

from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray


def colour_columns(pattern: Any) -> NDArray[np.intp]:
    """Gives each column of a CSC matrix the first colour that none of its rows has seen."""
    seen = [0] * pattern.shape[0]  # a bit for each colour
    all_rows = pattern.indices.tolist()
    colours = []
    for start, stop in pairwise(pattern.indptr.tolist()):
        taken = 0
        for row in all_rows[start:stop]:
            taken |= seen[row]
        first_free = ~taken & (taken + 1)
        for row in all_rows[start:stop]:
            seen[row] |= first_free
        colours.append(first_free.bit_length() - 1)
    return np.array(colours)
