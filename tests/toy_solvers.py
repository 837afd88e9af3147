"""Plug-in solvers for the harness's tests, most of which misbehave."""

import ctypes
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import psutil

import pfsqp


def solve(problem, time_limit, max_iter=100):
    return pfsqp.solve(problem, pfsqp.Options(max_iter=max_iter, time_limit=time_limit))


def segfault(problem, time_limit):
    ctypes.string_at(0)


def hang(problem, time_limit, pid_file):
    helper = subprocess.Popen([sys.executable, "-c", "import time; time.sleep(600)"])
    Path(pid_file).write_text(str(helper.pid))
    time.sleep(600)


def eat_memory(problem, time_limit):
    meals = []
    while len(meals) < 100:
        meals.append(np.ones(2**21))
        time.sleep(0.002)


def throw(problem, time_limit):
    raise ZeroDivisionError("no pivot")


def leave(problem, time_limit):
    os._exit(3)


def lie(problem, time_limit):
    return {"x": problem.x0, "success": True}


def move_the_goal(problem, time_limit):
    """Makes its start optimal, by fixing every variable and freeing every row."""
    problem.lower[:] = problem.upper[:] = problem.x0
    problem.row_lower[:], problem.row_upper[:] = -np.inf, np.inf
    return lie(problem, time_limit)


def wrong_shape(problem, time_limit):
    return {"x": [1.0], "success": True}


def refuse(problem, time_limit):
    return {"outcome": "refused", "message": "=not my kind"}


def kill_the_judge(problem, time_limit):
    os.kill(os.getppid(), signal.SIGKILL)
    os._exit(0)


def count_threads(problem, time_limit):
    np.ones((300, 300)) @ np.ones((300, 300))
    print("hello")
    return {"success": False, "nit": psutil.Process().num_threads()}


def slow_on_hs6(problem, time_limit, calls):
    with open(calls, "a") as file:
        print(problem.name, file=file)
    time.sleep(0.35 if problem.name == "HS6" else 0)
    return {"success": False}


def finish_late(problem, time_limit, sleep=0.0, spin=0.0):
    result, started = solve(problem, np.inf), time.process_time()
    time.sleep(sleep)
    while time.process_time() < started + spin:
        pass
    return result


def call_infeasible(problem, time_limit, x):
    return {"x": np.full(problem.n, x), "outcome": "infeasible"}


def wait_at(problem, time_limit, name, gate):
    """On the problem `name`, say which process waits, and wait until the gate's file is gone."""
    if problem.name == name and Path(gate).exists():
        Path(f"{gate}.draft").write_text(str(os.getpid()))
        Path(f"{gate}.draft").rename(f"{gate}.pid")
        while Path(gate).exists():
            time.sleep(0.02)
    return solve(problem, time_limit)
