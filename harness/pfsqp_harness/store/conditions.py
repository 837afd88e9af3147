"""The conditions under which each row was solved: limits, machine and versions."""

from collections.abc import Iterable, Mapping
from typing import Any

from pfsqp_harness.rows import Row

EITHER = " or "  # between the conditions that a row may have had
_SOFTWARE = ("python", "pfsqp", "numpy", "scipy", "casadi")


def machine_text(hardware: Mapping[str, Any]) -> str:
    """With no host name, so that like nodes of a cluster count as one machine."""
    units = {"processor": "", "cores": " cores", "memory_gb": " GB", "system": ""}
    return ", ".join(f"{hardware[name]}{unit}" for name, unit in units.items() if name in hardware)


def software_text(versions: Mapping[str, str]) -> str:
    return ", ".join(f"{name} {versions[name]}" for name in _SOFTWARE if name in versions)


def commands_of(metadata: Mapping[str, Any]) -> list[Mapping[str, Any]]:
    """Every command that has written to the folder, the latest last."""
    return [*metadata.get("earlier", []), metadata]


def with_conditions(rows: Iterable[Row], metadata: Mapping[str, Any]) -> list[Row]:
    """Give rows that do not record their conditions those of the commands that can have made them.

    Where these commands differ, a text names every possibility and a number stays unknown.
    """
    commands = commands_of(metadata)
    return [row if row.get("machine") else row | _inferred(row, commands) for row in rows]


def _inferred(row: Row, commands: list[Mapping[str, Any]]) -> Row:
    if not row["key"]:  # no solve took place
        return {}
    possible = [
        command
        for command in commands
        if row["solver"] in command.get("solvers", {})
        and command["settings"]["time_limit"] == row["time_limit"]
    ]

    def any_of(texts: Iterable[str]) -> str:
        return EITHER.join(dict.fromkeys(texts))

    memory = {command["settings"]["memory_limit_mb"] for command in possible}
    return {
        "memory_limit_mb": memory.pop() if len(memory) == 1 else None,
        "solver_version": any_of(command["solvers"][row["solver"]] for command in possible),
        "software": any_of(software_text(command["versions"]) for command in possible),
        "machine": any_of(
            "a cluster" if command["settings"]["scheduler"] else machine_text(command["hardware"])
            for command in possible
        ),
    }
