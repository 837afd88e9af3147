"""A table as LaTeX that fits a text width of 122 mm, with no package but booktabs and longtable.

pandas' `Styler.to_latex` neither wraps headings nor splits a table, and most of ours need one.
"""

import textwrap
from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import NamedTuple

_ESCAPES = str.maketrans(
    {
        **{symbol: "\\" + symbol for symbol in "&%$#_{}"},
        # At the start of a row, these would be read as arguments of the line break before them.
        **{symbol: "{" + symbol + "}" for symbol in "[*"},
        "\\": r"\textbackslash{}",
        "~": r"\textasciitilde{}",
        "^": r"\textasciicircum{}",
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "|": r"\textbar{}",
    }
)
_ROWS_ON_A_PAGE = 40
# In points. The type's size is set outright, so that the class's own sizes do not matter.
_WIDTH, _SIZE, _GAP = 122 / 25.4 * 72.27, 8, 4
_WIDEST_TEXT, _NARROWEST_TEXT = 130.0, 62.0
_BOLD = 1.16
_SHORT = {"Evaluations": "Eval.", "Iterations": "Iter."}  # in headings, where they save a break
_EMS = {".,:;il' ()[]jft-r": 0.42, "0123456789abcdeghknopqsuvxyz/": 0.6, "mwMW%&#@<>=+": 1.0}
_EM_OF = {letter: width for letters, width in _EMS.items() for letter in letters}
_EM_OF |= dict.fromkeys("0123456789", 0.535) | dict.fromkeys(".,", 0.3)


class Column(NamedTuple):
    heading: str
    cells: Sequence[str]
    is_number: bool
    group: str = ""  # a heading above several, which stay together
    is_best: Sequence[bool] = ()


def latex_of(columns: Sequence[Column], covers: str) -> str:
    """A table that is too wide goes on below itself, with its leading columns repeated."""
    is_long = len(columns[0].cells) > _ROWS_ON_A_PAGE
    ways = (list(_fitting_parts(each)) for each in (columns, list(map(_shortened, columns))))
    parts = ["\n".join(_part(part, is_long)) for part in min(ways, key=len)]
    note = rf"\par\smallskip\noindent\parbox{{122mm}}{{\raggedright {_breakable(covers)}}}"
    lines = [
        rf"% \usepackage{{booktabs{',longtable' if is_long else ''}}}",
        rf"\begingroup\fontsize{{{_SIZE}}}{{{_SIZE + 2}}}\selectfont",
        "\n\\par\\medskip\n".join(parts),
        *([note] if covers else []),
        r"\par\endgroup",
    ]
    return "\n".join(lines) + "\n"


def _shortened(column: Column) -> Column:
    words = (_SHORT.get(word, word) for word in column.heading.split())
    return column._replace(heading=" ".join(words))


def _fitting_parts(columns: Sequence[Column]) -> Iterator[list[Column]]:
    keys = [columns[0], *(c for c in columns[1:4] if c.heading in ("Solver", "Measure", "Option"))]
    others = [column for column in columns if not any(column is key for key in keys)]
    part: list[Column] = []
    for _, group in groupby(others, lambda column: column.group or id(column)):
        more = list(group)
        if part and sum(map(_least_width, [*keys, *part, *more])) > _WIDTH:
            yield [*keys, *part]
            part = []
        part += more
    yield [*keys, *part]


def _part(columns: list[Column], is_long: bool) -> Iterator[str]:
    widths, environment = _widths(columns), "longtable" if is_long else "tabular"
    sides = "".join("r" if column.is_number else "l" for column in columns)
    spare = (_WIDTH - sum(widths)) / len(columns)
    yield rf"\setlength{{\tabcolsep}}{{{(_GAP + min(max(spare, 0), _GAP)) / 2:.2f}pt}}"
    yield ("" if is_long else r"\noindent") + rf"\begin{{{environment}}}{{{sides}}}"
    yield r"\toprule"
    if any(column.group for column in columns):
        yield from _group_headings(columns, widths)
    yield " & ".join(map(_heading, columns)) + r" \\"
    yield r"\midrule\endhead" if is_long else r"\midrule"
    for row in range(len(columns[0].cells)):
        cells = (_cell(column, row, width) for column, width in zip(columns, widths, strict=True))
        yield " & ".join(cells) + r" \\"
    yield r"\bottomrule"
    yield rf"\end{{{environment}}}"


def _group_headings(columns: list[Column], widths: list[float]) -> Iterator[str]:
    cells, rules, first = [], [], 1
    for name, group in groupby(zip(columns, widths, strict=True), lambda pair: pair[0].group):
        spans = [width for _, width in group]
        text = _boxed(name, sum(spans) - _GAP, "b", r"\centering")
        cells.append(rf"\multicolumn{{{len(spans)}}}{{c}}{{{text}}}")
        rules += [rf"\cmidrule(lr){{{first}-{first + len(spans) - 1}}}"] * bool(name)
        first += len(spans)
    yield " & ".join(cells) + r" \\"
    yield "".join(rules)


def _widths(columns: list[Column]) -> list[float]:
    """Text gets what the numbers leave."""
    widths = list(map(_least_width, columns))
    for i, column in enumerate(columns):
        widths[i] = min(_natural_width(column), widths[i] + max(_WIDTH - sum(widths), 0))
    return widths


def _natural_width(column: Column) -> float:
    boldness = _BOLD if any(column.is_best) else 1.0
    cells = boldness * max(map(_points, column.cells), default=0)
    return max(cells, *map(_points, _heading_lines(column))) + _GAP


def _least_width(column: Column) -> float:
    natural = _natural_width(column)
    is_prose = natural > 2 * _WIDEST_TEXT
    return (
        natural if column.is_number else min(natural, _WIDEST_TEXT if is_prose else _NARROWEST_TEXT)
    )


def _points(text: str) -> float:
    return _SIZE * sum(_EM_OF.get(letter, 0.85) for letter in text)


def _heading_lines(column: Column) -> list[str]:
    longest = max(map(len, [*column.cells, *column.heading.split()]), default=1)
    return textwrap.wrap(column.heading, longest) or [""]


def _heading(column: Column) -> str:
    lines = [line.translate(_ESCAPES) for line in _heading_lines(column)]
    if len(lines) == 1:
        return lines[0]
    return rf"\shortstack[{'r' if column.is_number else 'l'}]{{" + r"\strut\\".join(lines) + "}"


def _cell(column: Column, row: int, width: float) -> str:
    text = column.cells[row]
    if not column.is_number:
        return _boxed(text, width - _GAP, "t", r"\raggedright")
    text = text.translate(_ESCAPES)
    return rf"\textbf{{{text}}}" if column.is_best and column.is_best[row] else text


def _boxed(text: str, width: float, anchor: str, alignment: str) -> str:
    if _points(text) <= width + 0.01:
        return text.translate(_ESCAPES)
    return rf"\parbox[{anchor}]{{{width:.0f}pt}}{{{alignment} {_breakable(text, width)}\strut}}"


def _breakable(text: str, width: float = _WIDTH) -> str:
    """A word that is longer than the line may break after punctuation, or else anywhere."""

    def pieces(word: str) -> str:
        if _points(word) < width - 1:
            return word.translate(_ESCAPES)
        return "".join(
            letter.translate(_ESCAPES)
            + (r"\penalty0{}" if letter in ":/_-=," else r"\penalty900{}")
            for letter in word
        )

    return " ".join(map(pieces, text.split()))
