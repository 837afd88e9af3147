"""The switches that separate the two variants. `make departures` measures each.

Read a switch last, just where it would make a difference: a problem whose solve never reads it is
not solved again without it.
"""

import warnings
from dataclasses import dataclass, fields, replace
from functools import lru_cache

from pfsqp.names import unknown_name


@dataclass(frozen=True)
class Departures:
    # Changes to the published method's own rules.
    implicit_slacks: bool = True  # bounds stay bounds, in place of the x ≥ 0 form
    scaling: bool = True  # x, f and the rows change their units if those are extreme
    least_squares: bool = True  # steps on ½‖g‖² back up restoration's SQP step
    least_norm: bool = True  # and before them, the shortest step that meets the linearised rows
    qp_multipliers: bool = True  # in place of the LP's
    full_step: bool = True  # take the full QP's step where it passes, with no tangential QP
    adaptive_radius: bool = True  # radii follow the step's length
    fraction_to_boundary: bool = True  # keep off bounds at which a function is undefined
    rounding: bool = True  # allow for rounding in Δf and ‖g‖
    bounded_delta: bool = True  # δ starts capped, and falls at a bounded rate
    curvature_check: bool = True  # no stop while second-order terms promise a lower objective

    # The interior path, and the rules that it adds to Newton's method.
    interior: bool = True
    hand_over: bool = True  # a path that makes no progress gives way to the other
    projected_step: bool = True  # one variable next to its bound does not hold back the rest
    corrector_check: bool = True  # drop Mehrotra's corrector where it shortens the step
    barrier_increase: bool = True  # a stall near feasibility raises μ

    # Safeguards within a step.
    second_order_correction: bool = True
    look_ahead: bool = True
    multiplier_reset: bool = True
    jamming_check: bool = True

    # The supervisor's safeguards.
    constraint_relaxation: bool = True
    restarts: bool = True
    cusps: bool = True
    negative_curvature: bool = True
    weakly_active_bounds: bool = True
    plateaus: bool = True
    bilinear_vertices: bool = True
    kinks: bool = True


NAMES = tuple(field.name for field in fields(Departures))
# A script that uses an earlier name must go on working. Each has its new name, or None.
_EARLIER = dict.fromkeys(("inertia_memory", "lasting_shift")) | {
    "correction": "second_order_correction",
    "dead_flows": "bilinear_vertices",
    "degenerate_rows": "constraint_relaxation",
    "idle_bounds": "weakly_active_bounds",
    "multiplier_guard": "multiplier_reset",
    "patient_delta": "bounded_delta",
    "plain_step": "corrector_check",
    "saddles": "negative_curvature",
    "shy_bounds": "fraction_to_boundary",
    "stronger_barrier": "barrier_increase",
    "stuck_steps": "jamming_check",
    "whole_step": "projected_step",
}
VARIANTS = {"default": Departures(), "paper": Departures(**dict.fromkeys(NAMES, False))}


def check_names(without: str) -> None:
    for name in _listed(without):
        if name in _EARLIER:
            fate = f"is now called {_EARLIER[name]}" if _EARLIER[name] else "is gone, so it is off"
            warnings.warn(f"the departure {name} {fate}", stacklevel=4)
        elif name not in NAMES:
            raise ValueError(unknown_name("departure", name, NAMES))


@lru_cache
def chosen(variant: str, without: str) -> Departures:
    names = (_EARLIER.get(name, name) for name in _listed(without))
    return replace(VARIANTS[variant], **{name: False for name in names if name in NAMES})


def _listed(without: str) -> list[str]:
    return [name.strip().lower() for name in without.split("+") if name.strip()]
