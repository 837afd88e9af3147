"""What a stand-in reports at its end. It is kept in a file, so that workers can add to it."""

import json
import os
from contextlib import suppress

FOLDER = "PFSQP_STAND_IN"  # the variable that names the stand-in's folder, while there is one


def is_kept() -> bool:
    return FOLDER in os.environ


def add(topic: str, entry: str) -> None:
    """A worker that outlives the stand-in has nobody to tell."""
    with suppress(KeyError, OSError), open(_path(), "a") as file:
        file.write(json.dumps([topic, entry]) + "\n")


def entries(topic: str) -> list[str]:
    with suppress(KeyError, OSError), open(_path()) as file:
        return [entry for about, entry in map(json.loads, file) if about == topic]
    return []


def _path() -> str:
    return os.path.join(os.environ[FOLDER], "tally")
