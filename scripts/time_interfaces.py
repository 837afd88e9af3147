"""Times each feature through each interface, at a small and a large size, beside IPOPT or SLSQP.

It prints a table in Markdown. A time is the least processor time of the repeats, after one solve
that does not count, and with that of child processes. Every answer is checked. IPOPT's executable
and cyipopt are the peers of some rows, which lack a ratio where they are not installed.
"""

import argparse
import logging
import os
import resource
import shutil
import subprocess
import tempfile
import time
import warnings
from collections.abc import Callable
from contextlib import chdir
from dataclasses import replace
from importlib.util import find_spec
from typing import NamedTuple

os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"  # Idle ones would count.

import interface_models as models
import numpy as np
from interface_models import Call, Chain

SMALL, LARGE = 10, 2000
LARGEST_DENSE = 200  # for SLSQP, and for a Jacobian by differences
OPTIONS = {"tol": 1e-6, "print_level": 0, "sb": "yes"}
WARM = {"warm_start_init_point": "yes", "mu_init": 1e-6}
WARM |= {f"warm_start_{name}_push": 1e-9 for name in ("bound", "slack_bound", "mult_bound")}
FEATURES = (
    "exact Hessian",
    "quasi-Newton",
    "warm start",
    "infeasible",
    "4 starts",
    "no derivatives",
    "sensitivity",
)
USUAL = FEATURES[:5]


class Interface(NamedTuple):
    prepare: Callable[[Chain, bool], Call]
    peer: str
    features: tuple[str, ...]


INTERFACES = {
    "solve": Interface(models.through_solve, "cyipopt", USUAL),
    "Solver": Interface(models.through_solver, "cyipopt", (*USUAL, "sensitivity")),
    "minimize": Interface(models.through_minimize, "SLSQP", FEATURES[1:6]),
    "command": Interface(models.through_the_command, "ipopt", USUAL),
    "Pyomo": Interface(models.through_pyomo, "ipopt", USUAL),
    "CasADi": Interface(models.through_casadi, "CasADi's IPOPT", (*USUAL, "sensitivity")),
    "CasADi, with set-up": Interface(models.through_a_new_nlpsol, "CasADi's IPOPT", USUAL[:2]),
    "CasADi, with set-up and no parameter": Interface(
        models.through_a_new_nlpsol_with_no_parameter, "CasADi's IPOPT", USUAL[:2]
    ),
    "Opti": Interface(models.through_opti, "CasADi's IPOPT", USUAL),
    "cyipopt": Interface(models.through_cyipopt, "cyipopt", FEATURES[:6]),
    "CVXPY": Interface(models.through_cvxpy, "cyipopt", USUAL),
}


def is_installed(peer: str) -> bool:
    if peer == "ipopt":  # It may be a link to pfsqp.
        return bool(shutil.which(peer)) and b"pfsqp" not in subprocess.check_output([peer, "-v"])
    return peer != "cyipopt" or find_spec(peer) is not None


def solution(chain: Chain) -> tuple[np.ndarray, np.ndarray]:
    """x and the multipliers, by CasADi's IPOPT."""
    solver, inputs = models.casadi_solver(replace(chain, options=OPTIONS | {"tol": 1e-10}), False)
    answer = solver(**inputs)
    return answer["x"].full().ravel(), -answer["lam_g"].full().ravel()


def posed(feature: str, n: int) -> Chain:
    chain = Chain(0.45 + 0.5 * np.sin(np.arange(n)), np.ones(n), np.full(n, -models.WIDTH), OPTIONS)
    match feature:
        case "quasi-Newton":
            return replace(chain, options=OPTIONS | {"hessian_approximation": "limited-memory"})
        case "warm start":
            x, y = solution(replace(chain, targets=1.01 * chain.targets))
            return replace(chain, x0=x, multipliers0=y, options=OPTIONS | WARM)
        case "infeasible":
            return replace(chain, lower=np.full(n, 0.8))
        case "4 starts":
            return replace(chain, options=OPTIONS | {"starts": 4})
    is_sensitivity = feature == "sensitivity"
    return replace(
        chain, has_derivatives=feature != "no derivatives", wants_sensitivity=is_sensitivity
    )


def processor_time() -> float:
    children = resource.getrusage(resource.RUSAGE_CHILDREN)
    return time.process_time() + children.ru_utime + children.ru_stime


def seconds_of(call: Call) -> float:
    before = processor_time()
    call()
    return processor_time() - before


def is_right(chain: Chain, feature: str, success: bool, answer: object) -> bool:
    if feature == "infeasible" or not success:
        return success != (feature == "infeasible")
    x, best = np.array(answer).ravel(), chain.objective(solution(chain)[0])
    return bool(chain.constraints(x).max() < 1 + 1e-5 and chain.objective(x) < best * (1 + 1e-4))


def cell(interface: Interface, feature: str, n: int, has_peer: bool, repeats: int) -> str:
    """pfsqp's milliseconds, and their ratio to the peer's. The two take turns."""
    chain = posed(feature, n)
    calls = [interface.prepare(chain, is_ours) for is_ours in (True, False)[: 1 + has_peer]]
    are_right = [is_right(chain, feature, *call()) for call in calls]
    if not are_right[0]:
        return "**wrong**"
    best = np.min([list(map(seconds_of, calls)) for _ in range(repeats)], axis=0)
    text = f"{float(f'{1e3 * best[0]:.2g}'):,g}"
    if not has_peer:
        return text
    return f"{text} ({best[0] / best[1]:.2f})" if are_right[1] else f"{text} (peer wrong)"


def row(name: str, large: int, repeats: int) -> str:
    interface, cells = INTERFACES[name], []
    is_there = is_installed(interface.peer)
    for feature in FEATURES:
        is_dense = interface.peer == "SLSQP" or feature == "no derivatives"
        sizes = SMALL, min(large, LARGEST_DENSE) if is_dense else large
        # No peer has several starts, and only CasADi differentiates IPOPT's solution.
        is_matched = feature != "4 starts" and (feature != "sensitivity" or name == "CasADi")
        sizes_run = sizes if feature in interface.features else ()
        times = (cell(interface, feature, n, is_there and is_matched, repeats) for n in sizes_run)
        cells.append("; ".join(times))
    return f"| {name} | {interface.peer if is_there else 'not installed'} | {' | '.join(cells)} |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--interface", action="append", choices=INTERFACES, help="by default, all")
    parser.add_argument("--repeats", type=int, default=5, help="of each solve")
    parser.add_argument("--large", type=int, default=LARGE, help="how many variables")
    arguments = parser.parse_args()
    if arguments.repeats < 1 or arguments.large < 2:
        parser.error("--repeats must be 1 or more, and --large 2 or more")
    print(f"| Interface | Peer | {' | '.join(FEATURES)} |\n|{'---|' * (2 + len(FEATURES))}")
    with tempfile.TemporaryDirectory() as folder, chdir(folder), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "IPOPT's option")
        logging.getLogger("pyomo").setLevel(logging.ERROR)  # It warns of each infeasible model.
        for name in arguments.interface or INTERFACES:
            print(row(name, arguments.large, arguments.repeats), flush=True)


if __name__ == "__main__":
    main()
