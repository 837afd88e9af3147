"""Problems with known answers for the two companion methods."""

from collections.abc import Callable, Mapping

from pfsqp.names import unknown_name
from pfsqp_problems.companions import efficient, vi
from pfsqp_problems.entry import ConstraintType, Entry
from pfsqp_problems.errors import ProblemError

CompanionProblem = vi.PlantedInequality | efficient.EfficientSetProblem

SETS = {
    "vi": "strongly monotone variational inequalities with planted solutions",
    "efficient": "minimisation over the weakly efficient sets of balls and polytopes",
}
_MAKERS: dict[str, Mapping[str, Callable[[], CompanionProblem]]] = {
    "vi": vi.MAKERS,
    "efficient": efficient.MAKERS,
}


def entries(set_name: str) -> list[Entry]:
    return [_entry(set_name, name) for name in _MAKERS[set_name]]


def load(set_name: str, name: str) -> CompanionProblem:
    makers = _MAKERS[set_name]
    if name not in makers:
        raise ProblemError(unknown_name(f"{set_name} problem", name, makers))
    return makers[name]()


def _entry(set_name: str, name: str) -> Entry:
    region = load(set_name, name).region
    return Entry(
        spec=f"{set_name}:{name}",
        name=name,
        source=set_name,
        n=region.lower.size,
        m=region.row_lower.size,
        constraints=ConstraintType.NONLINEAR if region.centres.size else ConstraintType.LINEAR,
    )
