"""AMPL's solver protocol. Nothing is imported here, so that `pfsqp -v` is quick."""

from typing import NamedTuple


class Host(NamedTuple):
    """The program in whose process the command runs. Ctrl-C is passed on to it."""

    deadline: float  # on the monotonic clock
    caveats: list[str]  # what its user must hear, even if it hides the command's output
