"""Solvers as a command line names them: `name[:target...][:option=value...]`."""

import contextlib
import os
import unicodedata
from dataclasses import dataclass, field
from pathlib import Path

from pfsqp_harness.errors import UsageError


@dataclass(frozen=True)
class SolverSpec:
    label: str  # as typed; the row's `solver`
    name: str
    targets: tuple[str, ...]  # the parts with no `=`: an executable, or a plug-in and its function
    options: dict[str, str] = field(compare=False)
    source: bytes | None  # of a plug-in file, which travels with the spec to other machines

    @property
    def plugin(self) -> str | None:
        """The file or module, if the solver is a plug-in."""
        return "".join(self.targets[:1]) if self.name == "plugin" else None


def parse_solvers(text: str) -> list[SolverSpec]:
    return [_parse_solver(label) for label in split_labels(text)]


def split_labels(text: str) -> list[str]:
    """A comma-separated list. A piece such as `tol=1e-8` belongs to the solver before it."""
    labels: list[str] = []
    for piece in filter(None, map(str.strip, text.split(","))):
        if labels and "=" in piece.partition(":")[0]:
            labels[-1] += f",{piece}"
        else:
            labels.append(piece)
    if not labels:
        raise UsageError("--solvers names no solver; try --solvers pfsqp,ipopt")
    return list(dict.fromkeys(labels))


def typed_options(options: dict[str, str]) -> dict[str, int | float | str]:
    """Options with the values that look like numbers made numbers."""
    return {name: _number_or_text(value) for name, value in options.items()}


def option_file(options: dict[str, str]) -> Path | None:
    """IPOPT's file of options, whose absence IPOPT itself would pass over in silence."""
    if not (name := options.get("option_file_name")):
        return None
    if not Path(name).is_file():
        raise ValueError(f"there is no option file {Path(name).absolute()}")
    return Path(name)


def parts_of(label: str) -> tuple[str, tuple[str, ...], dict[str, str]]:
    """The name, the targets and the options."""
    name, *parts = (part.strip() for part in label.replace(",", ":").split(":"))
    targets = tuple(part for part in parts if part and "=" not in part)
    pairs = (part.partition("=") for part in parts if "=" in part)
    return name.lower(), targets, {key.strip(): value.strip() for key, _, value in pairs}


def canonical_label(label: str) -> str:
    """The same for each spelling of a solver. A file counts by its name, wherever it lies."""
    name, targets, options = parts_of(unicodedata.normalize("NFKC", label).casefold())
    files = [os.path.basename(target) for target in targets]
    files = files[:1] if name == "plugin" and files[1:] == ["solve"] else files
    return ":".join(
        [name, *files, *(f"{k}={v}" for k, v in sorted(typed_options(options).items()))]
    )


def _parse_solver(label: str) -> SolverSpec:
    name, targets, options = parts_of(label)
    is_file = name == "plugin" and targets and targets[0].endswith(".py")
    return SolverSpec(label, name, targets, options, _read(targets[0]) if is_file else None)


def _read(path: str) -> bytes:
    try:
        return Path(path).expanduser().read_bytes()
    except OSError as error:
        raise UsageError(f"cannot read the plug-in {path}: {error.strerror}") from None


def _number_or_text(value: str) -> int | float | str:
    for kind in (int, float):
        with contextlib.suppress(ValueError):
            return kind(value)
    return value
