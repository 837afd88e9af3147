"""What a stand-in reports at its end. It is kept in a file, so that workers can add to it."""

import json
import os
from contextlib import suppress
from typing import Any

from pfsqp_bridges._patches import Patches

_FILE, _LINK = "PFSQP_STAND_IN", "PFSQP_STAND_IN_LINK"
recorder: Any = None  # a `Recorder`, while problems are to be saved


def begin(patches: Patches) -> None:
    """Where the system has a link to each open file, it needs no name that a kill would leave."""
    import tempfile

    descriptor, path = tempfile.mkstemp(prefix="pfsqp-")
    has_link = os.path.islink(link := f"/proc/{os.getpid()}/fd/{descriptor}")
    os.unlink(path) if has_link else patches.callback(os.unlink, path)
    patches.callback(os.close, descriptor)
    patches.set_item(os.environ, _FILE, os.path.realpath(link) if has_link else path)
    patches.set_item(os.environ, _LINK, link)


def is_kept() -> bool:
    return _FILE in os.environ


def add(topic: str, entry: str) -> None:
    """A worker that outlives the stand-in has nobody to tell, and must not make the file anew."""
    with (
        suppress(KeyError, OSError),
        open(os.open(_path(), os.O_WRONLY | os.O_APPEND), "a") as file,
    ):
        file.write(json.dumps([topic, entry]) + "\n")


def entries(topic: str) -> list[str]:
    with suppress(KeyError, OSError), open(_path()) as file:
        return [entry for about, entry in map(json.loads, file) if about == topic]
    return []


def _path() -> str:
    """Once the stand-in has ended, the link may lead to another file."""
    path, link = os.environ[_FILE], os.environ[_LINK]
    return link if os.path.realpath(link) == path else path
