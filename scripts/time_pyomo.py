"""CPU time of a small Pyomo model's solve, in this process and through the `pfsqp` command."""

import os
import resource
import statistics
import sysconfig

os.environ["OPENBLAS_NUM_THREADS"] = "1"  # idle threads would count as CPU time
os.environ["PATH"] = sysconfig.get_path("scripts") + os.pathsep + os.environ["PATH"]

import pyomo.environ as pyo

import pfsqp_bridges.pyomo  # noqa: F401

ROUNDS = 21


def hs71() -> pyo.ConcreteModel:
    model = pyo.ConcreteModel()
    x = model.x = pyo.Var(range(4), bounds=(1, 5), initialize=dict(enumerate([1, 5, 5, 1])))
    model.f = pyo.Objective(expr=x[0] * x[3] * (x[0] + x[1] + x[2]) + x[2])
    model.product = pyo.Constraint(expr=x[0] * x[1] * x[2] * x[3] >= 25)
    model.sphere = pyo.Constraint(expr=sum(x[i] ** 2 for i in x) == 40)
    return model


def cpu_seconds() -> float:
    usages = map(resource.getrusage, (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN))
    return sum(usage.ru_utime + usage.ru_stime for usage in usages)


def seconds_of_a_solve(solver: pyo.SolverFactory) -> float:
    model, before = hs71(), cpu_seconds()
    pyo.assert_optimal_termination(solver.solve(model))
    return cpu_seconds() - before


def main() -> None:
    solvers = [pyo.SolverFactory(name) for name in ("pfsqp", "asl:pfsqp")]
    rounds = [[seconds_of_a_solve(solver) for solver in solvers] for _ in range(ROUNDS)]
    inside, command = map(statistics.median, zip(*rounds, strict=True))
    print(f"in process {inside:.4f} s, asl:pfsqp {command:.4f} s, ratio {inside / command:.3f}")


if __name__ == "__main__":
    main()
