"""Running pfsqp-bench from tests."""

import subprocess
import sys
import time
from pathlib import Path

import psutil

from pfsqp_harness import load_run
from pfsqp_harness.cli import main

TOYS = f"plugin:{Path(__file__).with_name('toy_solvers.py')}"
VARYING = ["seconds", "cpu_seconds", "load_seconds", "peak_memory_mb"]


def run_arguments(folder, problems, solvers, *flags):
    return [*map(str, ["run", *problems, "--solvers", ",".join(solvers), "--out", folder, *flags])]


def run_rows(folder, problems, solvers, *flags, status=0):
    assert main(run_arguments(folder, problems, solvers, *flags)) == status
    return load_run(folder).rows


def start_bench(arguments):
    """The command in a process group of its own, as a shell would start it."""
    code = (
        "import signal, sys; signal.signal(signal.SIGINT, signal.default_int_handler);"
        "from pfsqp_harness.cli import main; sys.exit(main())"
    )
    return subprocess.Popen(
        [sys.executable, "-c", code, *arguments],
        stdout=subprocess.DEVNULL,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
    )


def wait_until(condition):
    give_up = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < give_up, "it never happened"
        time.sleep(0.02)


def waiting_solver(gate):
    """The process of `toy_solvers.wait_at`, once it has reached the gate."""
    pid_file = Path(f"{gate}.pid")
    wait_until(pid_file.exists)
    return psutil.Process(int(pid_file.read_text()))


def is_gone(pid):
    try:
        return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True
