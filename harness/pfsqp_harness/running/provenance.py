"""What a run records about where and how it ran."""

import contextlib
import json
import platform
import re
import subprocess
from datetime import UTC, datetime
from functools import cache
from importlib.metadata import PackageNotFoundError, distribution, requires, version
from pathlib import Path
from typing import Any

import psutil

import pfsqp
from pfsqp_harness.store.conditions import machine_text, software_text


def provenance() -> dict[str, Any]:
    return {
        "started": datetime.now(UTC).isoformat(timespec="seconds"),
        "versions": _versions(),
        "commit": _checkout_commit() or _installed_commit(),
        "hardware": _hardware(),
    }


@cache
def conditions_here() -> dict[str, str]:
    """For a row. On a cluster, they are not those of the machine that ran the command."""
    return {"machine": machine_text(_hardware()), "software": software_text(_versions())}


def _hardware() -> dict[str, Any]:
    return {
        "processor": _processor(),
        "cores": psutil.cpu_count(),
        "memory_gb": round(psutil.virtual_memory().total / 2**30, 1),
        "system": platform.platform(),
    }


def _versions() -> dict[str, str]:
    found = {"python": platform.python_version(), "pfsqp": pfsqp.__version__}
    for requirement in requires("pfsqp") or ():
        name = re.split(r"[^\w.-]", requirement)[0]
        if "dev" not in requirement.partition(";")[2]:
            with contextlib.suppress(PackageNotFoundError):
                found[name] = version(name)
    return found


def _checkout_commit() -> str | None:
    # Asking about pfsqp's own file keeps out the repository that merely holds the environment.
    source = Path(pfsqp.__file__)
    try:
        _git(source.parent, "ls-files", "--error-unmatch", source.name)
        edited = _git(source.parent, "status", "--porcelain", "--untracked-files=no")
        return _git(source.parent, "rev-parse", "HEAD") + ("-dirty" if edited else "")
    except (OSError, subprocess.CalledProcessError):
        return None


def _installed_commit() -> str | None:
    """pip records the commit of an install from a git URL."""
    origin = json.loads(distribution("pfsqp").read_text("direct_url.json") or "{}")
    return origin.get("vcs_info", {}).get("commit_id")


def _git(folder: Path, *arguments: str) -> str:
    command = ["git", "--no-optional-locks", *arguments]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=True)
    return done.stdout.strip()


def _processor() -> str:
    with contextlib.suppress(OSError):
        if found := re.search(r"model name\s*: (.+)", Path("/proc/cpuinfo").read_text()):
            return found[1]
    return platform.processor() or platform.machine()
