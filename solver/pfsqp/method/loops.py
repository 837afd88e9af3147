"""Yamashita and Yabe's three loops, which alone write δ. They yield each step, and never end."""

from collections.abc import Generator, Iterator

from pfsqp.method.delta import Delta
from pfsqp.method.path import Path, Step


def main_loop(path: Path, delta: Delta) -> Iterator[Step]:
    """Step 4, the stop, is left to whoever asks for the steps."""
    broke_off = False
    while True:
        delta.shrink(path.pace, path.residual, path.infeasibility, not broke_off)  # step 1
        unrestored = path.point
        if broke_off or not path.is_within_delta():
            yield from restoration(path)  # step 2
        # A bounded δ can lag behind ‖r‖, and must not fall again without a step in between.
        is_due = not path.residual < delta.value or (delta.is_bounded and path.point is unrestored)
        broke_off = is_due and (yield from minimisation(path, delta))  # step 3


def restoration(path: Path) -> Iterator[Step]:
    """Steps that lower ‖g‖, until ‖g‖ < δ."""
    yield path.restoration_step()  # steps 1 and 2
    while not path.is_within_delta():  # step 3
        yield path.restoration_step()


def minimisation(path: Path, delta: Delta) -> Generator[Step, None, bool]:
    """Steps that lower f and keep ‖g‖ < δ, until ‖r‖ ≤ δ.

    True if it breaks off before, at a step that does more for ‖g‖ than for f.
    """
    if path.estimate_multipliers():  # step 1
        yield Step()
        if 0 < path.residual <= delta.value:  # step 2
            return False
    while path.is_within_delta():
        if (step := path.minimisation_step()) is None:  # steps 3 to 6, and step 1 after them
            return True
        yield step
        if path.residual <= delta.value:  # step 2
            break
    return False
