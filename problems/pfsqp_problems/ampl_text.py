"""The little that pfsqp reads of AMPL's language: where a file solves, and what it includes."""

import re
from typing import NamedTuple

_COMMENT = rb"#[^\n]*|/\*.*?(?:\*/|\Z)"
_STRING = rb""""[^"\n]*"|'[^'\n]*'"""
_COMMENT_OR_STRING = re.compile(rb"(%b)|%b" % (_COMMENT, _STRING), re.DOTALL)
_COMMAND_START = rb"(?:\A|[;{}]|\bthen\b|\belse\b)\s*"
_SOLVE = re.compile(_COMMAND_START + rb"(solve)\b(?!\s*(?:[.,}]|in\b))")
_FILE_COMMAND = re.compile(rb"(?:\b(?:data|include))[ \t]+([^\s;]+)")
_CONTINUATION = re.compile(rb"\s*(?:else|until|while)\b")


class Model(NamedTuple):
    text: bytes
    solves_in_block: bool  # and so lost the whole of a `for`, `repeat` or `if`


def until_solve(text: bytes) -> Model:
    """The statements before the one that holds the first `solve`."""
    code = _code(text)
    if not (solve := _SOLVE.search(code)):
        return Model(text, False)
    start = _statement_start(code, solve.start(1))
    start += len(code[start:]) - len(code[start:].lstrip())
    return Model(text[:start], start < solve.start(1))


def files_read(text: bytes) -> list[bytes]:
    """The names in the `data` and `include` commands."""
    found = _FILE_COMMAND.finditer(_code(text))
    return [text[slice(*command.span(1))].strip(b"\"'") for command in found]


def _code(text: bytes) -> bytes:
    """With every byte in its place, but comments blank and strings without their punctuation."""
    return _COMMENT_OR_STRING.sub(lambda part: (b" " if part[1] else b"~") * len(part[0]), text)


def _statement_start(code: bytes, position: int) -> int:
    """Where the outermost statement that holds this position begins."""
    start, depth, is_block = 0, 0, False
    for mark in re.finditer(rb"[;{}]", code[:position]):
        depth += {b"{": 1, b"}": -1}.get(mark[0], 0)
        # Braces with a statement inside are a block. The others are sets, and end nothing.
        is_block = is_block or mark[0] == b";"
        if depth == 0 and is_block:
            is_block = False
            if not _CONTINUATION.match(code, mark.end()):
                start = mark.end()
    return start
