"""What the two companion kinds share in the harness."""

from typing import Any

from pfsqp.names import unknown_name
from pfsqp_harness.solvers.own import Pfsqp
from pfsqp_problems import Entry, companions

_OPTIONS = ("tol", "max_iter", "time_limit")


def load_entry(entry: Entry) -> companions.CompanionProblem:
    return companions.load(entry.source, entry.spec.partition(":")[2])


class CompanionMethod(Pfsqp):
    """An option that is not given keeps the method's own default."""

    def __init__(self, options: dict[str, str]) -> None:
        for name in options:
            if name not in _OPTIONS:
                raise ValueError(unknown_name("option", name, _OPTIONS))
        super().__init__(options)
        self._given = {name: getattr(self._options, name) for name in options}

    def keywords(self, time_limit: float) -> dict[str, Any]:
        return self._given | {"time_limit": min(time_limit, self._options.time_limit)}
