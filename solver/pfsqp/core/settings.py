"""The published method's constants, and the switches that separate the two variants."""

from dataclasses import dataclass, fields

TAU = 0.5  # τ: δ's share of the residual
BETA = 0.5  # β: the backtracking factor, for the step length and for ρ
EPSILON_0 = 1e-4  # ε₀: the least relative fall in ‖g‖ per unit step
FIRST_RADIUS = 10.0
LARGEST_RADIUS = 1e20
EPSILON = 2.0**-52
TIGHTEST_TOL = 1e-17  # below it, no allowance for rounding can be what the user meant
# Cancellation inside f can leave this much relative noise, far more than its last digit.
LARGEST_NOISE = 1e-9


@dataclass(frozen=True)
class Departures:
    """Each departure from the published method. The manual gives the effect of each."""

    least_squares: bool = True  # least-norm and least-squares steps back up the SQP step
    implicit_slacks: bool = True  # bounds stay bounds, in place of the x ≥ 0 form
    scaling: bool = True  # very flat or steep functions change their units
    correction: bool = True  # second-order corrections
    look_ahead: bool = True  # a poor step may go on from its end, back into a curved valley
    qp_multipliers: bool = True  # in place of the LP's
    multiplier_guard: bool = True  # refit multipliers that blow up, and loosen their rows
    full_step: bool = True  # take the full QP's step where it passes, with no tangential QP
    adaptive_radius: bool = True  # radii follow the step's length and the model's accuracy
    adaptive_shape: bool = True  # each variable's share of the radius follows its curvature
    rounding: bool = True  # allow for rounding in Δf and ‖g‖
    patient_delta: bool = True  # δ starts capped, falls gradually, and may widen
    curvature_check: bool = True  # no stop while second-order terms promise a lower objective
    restarts: bool = True  # move off a suspect stationary point, a few times
    interior: bool = True  # a second path, whose steps are those of an interior method


VARIANTS = {
    "default": Departures(),
    "paper": Departures(**{field.name: False for field in fields(Departures)}),
}
