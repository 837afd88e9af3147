"""Nonlinear programs: the solvers that take them, and their verdict."""

import numpy as np

from pfsqp_harness.kinds import Kind
from pfsqp_harness.rows import Row
from pfsqp_harness.solvers.executable import Executable
from pfsqp_harness.solvers.ipopt import BestIpopt, Ipopt
from pfsqp_harness.solvers.own import Pfsqp
from pfsqp_harness.solvers.plugin import Plugin
from pfsqp_harness.solvers.pounce import Pounce
from pfsqp_harness.solvers.scipy_methods import Lbfgsb, Slsqp, TrustConstr
from pfsqp_harness.solvers.uno import Uno
from pfsqp_harness.verdict import judge
from pfsqp_problems import Entry, fingerprint, load
from pfsqp_problems.base import LoadedProblem
from pfsqp_problems.errors import UnsupportedProblemError
from pfsqp_problems.identity import digest
from pfsqp_problems.s2mpj import SOURCE
from pfsqp_problems.s2mpj.errata import ERRATA


def _load(entry: Entry) -> LoadedProblem:
    problem = load(entry.spec)
    if (problem.lower > problem.upper).any() or (problem.row_lower > problem.row_upper).any():
        # Most solvers raise an exception for this, which would be recorded as their crash.
        raise UnsupportedProblemError("a lower bound is above its upper bound")
    return problem


def _fingerprint(problem: LoadedProblem) -> str:
    """An erratum may change nothing at the two points that a fingerprint samples."""
    if problem.source == SOURCE and problem.name.partition(":")[0] in ERRATA:
        return digest([fingerprint(problem), "corrected"], [])
    return fingerprint(problem)


def _describe(problem: LoadedProblem) -> Row:
    return {
        "n": problem.n,
        "m": problem.m,
        "fingerprint": _fingerprint(problem),
        "initial_objective": problem.objective(np.clip(problem.x0, problem.lower, problem.upper)),
        "maximize": problem.maximize,
        "evaluation": problem.evaluation,
    }


KIND = Kind(
    solvers={
        "pfsqp": Pfsqp,
        "ipopt": Ipopt,
        "ipopt-best": BestIpopt,
        "uno": Uno,
        "pounce": Pounce,
        "slsqp": Slsqp,
        "trust-constr": TrustConstr,
        "l-bfgs-b": Lbfgsb,
        "ampl": Executable,
        "plugin": Plugin,
    },
    load=_load,
    describe=_describe,
    judge=judge,
)
