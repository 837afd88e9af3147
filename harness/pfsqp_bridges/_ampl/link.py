"""`pfsqp --link-ipopt`: the command under the name that scripts have built in."""

import filecmp
import os
import shutil
import sys
import sysconfig
import warnings
from collections.abc import Sequence
from pathlib import Path


def link_ipopt(names: tuple[str, str], arguments: Sequence[str]) -> str:
    """Makes a link of each name, and says so. It never replaces anything."""
    if len(arguments) > 1:
        raise ValueError("--link-ipopt takes one folder at most")
    command = _own_command()
    folder = Path(arguments[0]).expanduser() if arguments else command.parent
    link, of_sens = links = [folder.absolute() / f"{name}{command.suffix}" for name in names]
    if _is_taken(link, command):
        raise ValueError(f"{link} exists already and is left alone; name another folder")
    if _is_taken(of_sens, command):
        warnings.warn(f"{of_sens} exists already and is left alone", stacklevel=2)
    link.parent.mkdir(parents=True, exist_ok=True)
    for each in links:
        if not os.path.lexists(each):
            _make(each, command)
    first = shutil.which("ipopt")
    if first and os.path.samefile(first, link):
        return f"{link} runs pfsqp"
    advice = f"before {Path(first).parent} on PATH" if first else "on PATH"
    return f"{link} runs pfsqp; to use it, put {link.parent} {advice}"


def _is_taken(link: Path, command: Path) -> bool:
    return os.path.lexists(link) and not (
        link.is_file() and filecmp.cmp(link, command, shallow=False)
    )


def _own_command() -> Path:
    """The script that is running, or else the one installed for this Python."""
    for folder in (os.path.dirname(os.path.realpath(sys.argv[0])), sysconfig.get_path("scripts")):
        for name in ("pfsqp.exe", "pfsqp"):
            if (command := Path(folder, name)).is_file():
                return command
    raise ValueError("the pfsqp command is not installed, so there is nothing to link to")


def _make(link: Path, command: Path) -> None:
    try:
        link.symlink_to(command)
    except FileExistsError:
        raise
    except OSError:  # Windows and some file systems allow no links, and a copy does as well
        with link.open("xb") as copy:
            copy.write(command.read_bytes())
        shutil.copymode(command, link)
