"""The switches that separate the two variants. `make departures` measures each.

Read a switch last, just where it would make a difference: a problem whose solve never reads it is
not solved again without it.
"""

from dataclasses import dataclass, fields, replace
from functools import lru_cache

from pfsqp.names import unknown_name


@dataclass(frozen=True)
class Departures:
    # Changes to the published method's own rules.
    implicit_slacks: bool = True  # bounds stay bounds, in place of the x ≥ 0 form
    scaling: bool = True  # x, f and the rows change their units if those are extreme
    least_squares: bool = True  # steps on ½‖g‖² back up restoration's SQP step
    qp_multipliers: bool = True  # in place of the LP's
    full_step: bool = True  # take the full QP's step where it passes, with no tangential QP
    adaptive_radius: bool = True  # radii follow the step's length
    fraction_to_boundary: bool = True  # keep off bounds at which a function is undefined
    rounding: bool = True  # allow for rounding in Δf and ‖g‖
    bounded_delta: bool = True  # δ starts capped, and falls at a bounded rate
    curvature_check: bool = True  # no stop while one more Newton step would matter
    rank_one: bool = True  # the quasi-Newton model uses f's values, and rank-one updates

    # The interior path, and the rules that it adds to Newton's method.
    interior: bool = True
    hand_over: bool = True  # a path that makes no progress gives way to the other
    wide_start: bool = True  # begin as deep inside the bounds as the rows call for
    projected_step: bool = True  # one variable next to its bound does not hold back the rest
    barrier_increase: bool = True  # μ rises again if it has fallen too soon
    corrector_check: bool = True  # drop Mehrotra's corrector where it shortens the step

    # Safeguards within a step.
    second_order_correction: bool = True
    look_ahead: bool = True
    multiplier_reset: bool = True
    jamming_check: bool = True

    # Further attempts.
    constraint_relaxation: bool = True
    restarts: bool = True
    second_look: bool = True
    kinks: bool = True


NAMES = tuple(field.name for field in fields(Departures))
VARIANTS = {"default": Departures(), "paper": Departures(**dict.fromkeys(NAMES, False))}


@lru_cache
def chosen(variant: str, without: str) -> Departures:
    names = without.lower().replace("+", " ").split()
    for name in names:
        if name not in NAMES:
            raise ValueError(unknown_name("departure", name, NAMES))
    if "implicit_slacks" in names:  # the x ≥ 0 form has units and rows of its own
        names += ["scaling", "constraint_relaxation"]
    return replace(VARIANTS[variant], **dict.fromkeys(names, False))
