"""What a SIF file tells without being compiled."""

import codecs
import json
import re
import subprocess
import tempfile
from pathlib import Path
from typing import Any

from pfsqp_problems import cache
from pfsqp_problems.classification import classification_in
from pfsqp_problems.entry import ConstraintType
from pfsqp_problems.errors import ProblemError
from pfsqp_problems.parameters import Parameters

_FIELD_WIDTH = 12
_PARAMETER = re.compile(r"^ ([IR])E +(\S+) +(\S+) +\$-PARAMETER", re.MULTILINE)
_COUNT = re.compile(r"There (?:is|are) +(\d+) +(.*)")
_DECODING_SECONDS = 900


def classification_of(path: Path) -> str:
    with path.open(encoding="latin-1") as file:
        comments = (line for line in file if line.startswith("*") and "classif" in line.lower())
        return next(filter(None, map(classification_in, comments)), "")


def parameters_of(path: Path) -> Parameters:
    return {
        key: int(value) if kind == "I" else float(value.upper().replace("D", "E"))
        for kind, key, value in _PARAMETER.findall(_text(path))
    }


def with_values(path: Path, parameters: Parameters) -> bytes:
    """The file with the given values in place of its defaults.

    SIFDecode's -param option takes only listed values, and fails where a file lists them in blocks.
    """

    def assign(line: re.Match[str]) -> str:
        kind, key, _ = line.groups()
        if key not in parameters:
            return line[0]
        value = str(parameters[key])
        if len(value) > _FIELD_WIDTH:
            raise ProblemError(f"SIF allows {_FIELD_WIDTH} characters for {key}, not {value}")
        return f" {kind}E {key:<20}{value:<15}$-PARAMETER"

    return _PARAMETER.sub(assign, _text(path)).encode("latin-1")


def decoded_sizes(content: bytes, decoder: str) -> dict[str, Any]:
    """An entry's n, m and constraints, from SIFDecode's summary. Compiling takes far longer."""
    path = cache.cache_file("decoded", content)
    if (parts := cache.read(path, ("counts.json",))) is None:
        cache.write(path, parts := {"counts.json": json.dumps(_counts(content, decoder)).encode()})
    counts: dict[str, int] = json.loads(parts["counts.json"])

    def total(words: str) -> int:
        return sum(count for subject, count in counts.items() if re.search(words, subject))

    m, bounded = total("constraint"), total("fixed variable|variables? bounded")
    kind = ConstraintType.classify(rows=m, linear_rows=not total("nonlinear"), bounded=bounded > 0)
    return {"n": total("free variable") + bounded, "m": m, "constraints": kind}


def _counts(content: bytes, decoder: str) -> dict[str, int]:
    with tempfile.TemporaryDirectory() as folder:
        (file := Path(folder, "PROBLEM.SIF")).write_bytes(content)
        try:
            printed = subprocess.check_output(
                [decoder, file],
                cwd=folder,
                stdin=subprocess.DEVNULL,
                stderr=subprocess.STDOUT,
                timeout=_DECODING_SECONDS,
                encoding="latin-1",
            )
        except (OSError, subprocess.SubprocessError) as error:
            raise ProblemError(f"SIFDecode fails: {error}") from None
    if not (found := _COUNT.findall(printed)):
        raise ProblemError("SIFDecode gives no summary")
    return {subject: int(count) for count, subject in found}


def _text(path: Path) -> str:
    try:
        text = path.read_text(encoding="latin-1")
    except OSError as error:
        raise ProblemError(f"{path}: cannot be read ({error.strerror})") from None
    return text.removeprefix(codecs.BOM_UTF8.decode("latin-1"))
