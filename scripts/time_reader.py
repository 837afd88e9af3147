"""The .nl reader's figures, in CPU seconds. `python scripts/time_reader.py -h` lists them."""

import argparse
import gzip
import json
import multiprocessing
import os
import resource
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from importlib.resources import files
from pathlib import Path
from typing import Any, NamedTuple

os.environ["OPENBLAS_NUM_THREADS"] = "1"  # idle threads would count as CPU time

import numpy as np
import scipy.sparse  # noqa: F401  # imports are no part of a load

from pfsqp_problems.nl import load_nl

SLOW_FOR_THE_ASL = 0.02


class Measured(NamedTuple):
    load: float  # with a first Jacobian and Hessian
    evaluation: float
    megabytes: float  # the whole process's peak, after the load


def command_seconds(command: list[Any]) -> float:
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def measure_here(path: Path) -> Measured:
    started = time.process_time()
    problem = load_nl(path)
    x, weights = np.clip(problem.x0, problem.lower, problem.upper), np.cos(1 + np.arange(problem.m))
    problem.jacobian(x)
    problem.hessian(x, 1, weights)
    loaded, peak = time.process_time(), resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    nearby = np.clip(x + 1e-6 * np.sin(1 + np.arange(problem.n)), problem.lower, problem.upper)
    rounds: list[float] = []
    while len(rounds) < 3 or time.process_time() < loaded + 0.05:
        before = time.process_time()
        for point in (nearby, x):  # in turns, since the last point is remembered
            problem.constraints(point)
            problem.objective(point)
            problem.gradient(point)
            problem.jacobian(point)
            problem.hessian(point, 1, weights)
        rounds.append((time.process_time() - before) / 2)
    return Measured(loaded - started, min(rounds), peak / 1024)


def measure(path: Path, repeats: int = 3) -> Measured:
    """Each load is in a new process, where it must get its memory from the system."""
    with multiprocessing.get_context("fork").Pool(1, maxtasksperchild=1) as pool:
        return Measured(*np.min(pool.map(measure_here, [path] * repeats, chunksize=1), axis=0))


def time_files(arguments: argparse.Namespace, folder: Path) -> None:
    print(f"{'':40}{'load, ms':>18}{'ratio':>7}{'evaluation, ms':>18}{'ratio':>7}")
    print(f"{'':40}" + f"{'pfsqp':>9}{'ASL':>9}{'':7}" * 2)
    ratios: dict[str, list[float]] = {"load": [], "evaluation": []}
    plain = folder / "model.nl"  # the ASL reads no gzip
    for path in sorted(path for top in arguments.folders for path in top.rglob("*.nl*")):
        with (gzip.open if path.suffix == ".gz" else open)(path, "rb") as source:
            plain.write_bytes(source.read())
        reading = [arguments.asl, plain, "read"]
        if command_seconds(reading) <= SLOW_FOR_THE_ASL:
            continue
        theirs = {"load": min(command_seconds(reading) for _ in range(3))}
        if arguments.probe:
            printed = subprocess.run([arguments.probe, plain, "time"], capture_output=True).stdout
            theirs["evaluation"] = json.loads(printed)["seconds"] if printed else np.nan
        ours = measure(path if arguments.gzipped else plain, arguments.repeats)._asdict()
        line = f"{path.name.partition('.nl')[0]:40}"
        for name, found in ratios.items():
            baseline = theirs.get(name, np.nan)
            line += f"{1e3 * ours[name]:9.3f}{1e3 * baseline:9.3f}{ours[name] / baseline:7.2f}"
            found += [] if np.isnan(baseline) else [ours[name] / baseline]
        print(line, flush=True)
    for name, found in ratios.items():
        if found:
            mean = statistics.geometric_mean(found)
            print(f"{name}: {len(found)} files, geometric mean {mean:.2f}, worst {max(found):.2f}")


def sum_model(n: int) -> Iterator[str]:
    """Σ (xᵢ − cᵢ)²"""
    yield f"O0 0\no54\n{n}\n"
    yield from (f"o5\no0\nv{i}\nn-{1 + i % 997}.5\nn2\n" for i in range(n))


def chain_model(n: int) -> Iterator[str]:
    """Defined variables dᵢ = dᵢ₋₁ + sin(x₀·xᵢ), and the last as the objective."""
    yield f"V{n} 0 0\nv0\n"
    yield from (f"V{n + i} 0 0\no0\nv{n + i - 1}\no41\no2\nv0\nv{i}\n" for i in range(1, n))
    yield f"O0 0\nv{2 * n - 1}\n"


def nested_model(n: int) -> Iterator[str]:
    """if x₀ > 0 then sin x₀ else (if x₁ > 0 then sin x₁ else …)"""
    yield "O0 0\n"
    yield from (f"o35\no29\nv{i}\nn0\no41\nv{i}\n" for i in range(n))
    yield "n0\n"


MODELS: dict[str, Callable[[int], Iterator[str]]] = {
    "sum of squares": sum_model,
    "chain of defined variables": chain_model,
    "nested ifs": nested_model,
}


def time_growth(arguments: argparse.Namespace, folder: Path) -> None:
    path = folder / "model.nl"
    for name, body in MODELS.items():
        last = np.nan
        for n in arguments.sizes:
            with path.open("w") as file:
                file.write(f"g3 1 1 0\n{n} 0 1 0 0\n0 1\n0 0\n0 {n} 0\n0 0 0 1\n0 0 0 0 0\n")
                file.write(f"0 0\n0 0\n0 0 {n if body is chain_model else 0} 0 0\n")
                file.writelines(body(n))
                file.write("b\n" + "3\n" * n)
            load, _, megabytes = measure(path, 5)
            growth = "" if np.isnan(last) else f"{load / last:6.1f} times the last"
            print(f"{name:28}{n:>10,}{load:9.4f} s{megabytes:7.0f} MB{growth}", flush=True)
            last = load


def time_start(arguments: argparse.Namespace, folder: Path) -> None:
    model = shutil.copy(arguments.model, folder)
    commands: dict[str, list[Any]] = {
        "import numpy": [sys.executable, "-c", "import numpy"],
        "pfsqp": [Path(sys.executable).with_name("pfsqp"), model, "-AMPL"],
    }
    rounds = [[command_seconds(command) for command in commands.values()] for _ in range(21)]
    baseline, ours = np.median(rounds, axis=0)
    print(f"import numpy {baseline:.3f} s, pfsqp {ours:.3f} s, ratio {ours / baseline:.2f}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    figures = parser.add_subparsers(required=True)
    part = figures.add_parser("files", help="loading and evaluating, beside the ASL")
    part.add_argument("asl", help="asl_probe.c compiled, or any `PROGRAM STUB read` on the ASL")
    part.add_argument("folders", nargs="+", type=Path)
    part.add_argument("--probe", help="asl_probe.c, compiled, for the ASL's evaluations")
    part.add_argument("--gzipped", action="store_true", help="count pfsqp's unpacking too")
    part.add_argument("--repeats", type=int, default=3)
    part.set_defaults(run=time_files)
    part = figures.add_parser("growth", help="time and memory as models grow")
    part.add_argument("sizes", nargs="*", type=int, default=[10**4, 10**5, 10**6])
    part.set_defaults(run=time_growth)
    part = figures.add_parser("start", help="the whole command, beside importing NumPy")
    part.add_argument("model", nargs="?", default=files("pfsqp_problems") / "examples" / "can.nl")
    part.set_defaults(run=time_start)
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        arguments.run(arguments, Path(folder))


if __name__ == "__main__":
    main()
