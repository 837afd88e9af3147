"""The kinds of problem. Each has its own solvers and its own verdict."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from importlib import import_module
from typing import Any

from pfsqp_harness.rows import Row
from pfsqp_harness.solvers.base import Solution, Solver
from pfsqp_problems.entry import Entry

NLP = "nlp"

# The module that defines each `KIND`. Every kind but the first is named after its source.
_MODULES = {
    NLP: "pfsqp_harness.solvers.nlp",
    "vi": "pfsqp_harness.companions.vi",
    "efficient": "pfsqp_harness.companions.efficient",
}


@dataclass(frozen=True)
class Kind:
    solvers: Mapping[str, type[Solver]]
    load: Callable[[Entry], Any]
    describe: Callable[[Any], Row]  # fingerprint, n, m and more
    judge: Callable[[Any, Solution], Row]  # verified, objective, violation, optimality and more


def all_kinds() -> dict[str, Kind]:
    return {name: import_module(module).KIND for name, module in _MODULES.items()}


def kind_name(entry: Entry) -> str:
    return entry.source if entry.source in _MODULES else NLP
