"""cyipopt's constants. Pyomo looks a status up by its message, so the words are cyipopt's own."""

import logging

__version__ = "1.6.1"  # whose interface is followed
IPOPT_VERSION = (3, 14, 0)
INF = 10**19

_OUT_OF_TIME = b"Maximum CPU time exceeded."
STATUS_MESSAGES = {
    0: b"Algorithm terminated successfully at a locally optimal point, satisfying the convergence "
    b"tolerances (can be specified by options).",
    1: b'Algorithm stopped at a point that was converged, not to "desired" tolerances, but to '
    b'"acceptable" tolerances (see the acceptable-... options).',
    2: b"Algorithm converged to a point of local infeasibility. Problem may be infeasible.",
    3: b"Algorithm proceeds with very little progress.",
    4: b"It seems that the iterates diverge.",
    5: b"The user call-back function intermediate_callback (see Section 3.3.4 in the "
    b"documentation) returned false, i.e., the user code requested a premature termination of "
    b"the optimization.",
    -1: b"Maximum number of iterations exceeded (can be specified by an option).",
    -4: _OUT_OF_TIME,
    -5: _OUT_OF_TIME,  # Pyomo knows no other
    -11: b"Invalid problem definition.",
    -12: b"Invalid option encountered.",
    -100: b"Some uncaught Ipopt exception encountered.",
    -13: b"Algorithm received an invalid number (such as NaN or Inf) from the NLP; see also option "
    b"check_derivatives_for_naninf.",
}


def set_logging_level(level: int | None = None) -> None:
    """Sets the level of the logger `cyipopt`, to which pfsqp writes nothing."""
    logging.getLogger("cyipopt").setLevel(logging.DEBUG if level is None else level)
