"""IPOPT's tolerances beside `tol`, as the solver's criteria."""

import math

from pfsqp.criteria import Acceptable, Limits
from pfsqp_bridges.options import Settings

# IPOPT's defaults.
DESIRED = Limits(constr_viol_tol=1e-4, dual_inf_tol=1.0, compl_inf_tol=1e-4)
_ACCEPTABLE = {
    "acceptable_tol": 1e-6,
    "acceptable_iter": 15,
    "acceptable_obj_change_tol": 1e20,
    "acceptable_constr_viol_tol": 1e-2,
    "acceptable_dual_inf_tol": 1e10,
    "acceptable_compl_inf_tol": 1e-2,
}


def limits(settings: Settings, is_scaled: bool, is_relaxed: bool) -> Limits:
    """IPOPT's defaults hold wherever `tol` does not already ask for as much."""
    is_loose = settings.options.tol > _ACCEPTABLE["acceptable_tol"]
    defaults = DESIRED if is_scaled or is_loose else Limits()
    asked = Limits(*map(settings.tolerances.get, Limits._fields, defaults))
    return asked._replace(constr_viol_tol=asked.constr_viol_tol / 2) if is_relaxed else asked


def acceptable_level(settings: Settings, asked: Limits) -> Acceptable | None:
    """None if it is no looser than what a solution must meet."""
    given = {name: value for name, value in settings.tolerances.items() if name in _ACCEPTABLE}
    tol, iterations, change, *most = (_ACCEPTABLE | given).values()
    if not (given or asked != Limits() or tol > settings.options.tol):
        return None
    # Whoever has not asked for it gets the acceptable level only in place of a failure.
    return Acceptable(tol, Limits(*most), (iterations if given else 0) or math.inf, change)
