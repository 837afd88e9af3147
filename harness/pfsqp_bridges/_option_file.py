"""IPOPT's options file: names and values between blanks, with comments after #."""

import re
from pathlib import Path

from pfsqp_problems.text_files import NOT_UTF8, UNREADABLE, read_text

_MOST_BYTES = 2**20
_WORD = re.compile(r'#.*|"([^"]*)"|(\S+)')


def read_option_file(path: Path) -> dict[str, str]:
    """As in IPOPT, the first value given for a name counts."""
    options: dict[str, str] = {}
    name, line_of_name = None, 0
    for number, line in enumerate(read_text(path, _MOST_BYTES).splitlines(), start=1):
        for match in _WORD.finditer(line):
            if match.lastindex is None:
                break
            word = match[match.lastindex]
            if UNREADABLE in word:
                raise ValueError(f"{path}, line {number}: {word!r} {NOT_UTF8}")
            if word.startswith("=") or (name is None and "=" in word):
                raise ValueError(f"{path}, line {number}: write `name value`, with no =")
            if name is None:
                name, line_of_name = word.lower(), number
            else:
                options.setdefault(name, word)
                name = None
    if name is not None:
        raise ValueError(f"{path}, line {line_of_name}: {name!r} has no value")
    return options
