"""Tables and progress on the terminal."""

from collections.abc import Iterable, Sequence
from typing import Any

from rich import box
from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeElapsedColumn
from rich.table import Table
from rich.text import Text

_UNLIMITED = 10_000


def print_table(
    headings: Sequence[str], rows: Iterable[Sequence[object]], text_columns: int
) -> None:
    """The first `text_columns` hold text, and the others numbers."""
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False, collapse_padding=True)
    for index, heading in enumerate(headings):
        justify = "left" if index < text_columns else "right"
        table.add_column(Text(heading), justify=justify, overflow="fold")  # type: ignore[arg-type]
    for row in rows:
        table.add_row(*(Text("" if cell is None else printable(cell)) for cell in row))
    console = Console()
    if not console.is_terminal:  # one line a row, for grep
        console.width = _UNLIMITED
    with console.capture() as capture:
        console.print(table)
    print("\n".join(line.rstrip() for line in capture.get().splitlines()))


def progress_bar(transient: bool = False) -> Progress:
    columns = BarColumn(), MofNCompleteColumn(), TimeElapsedColumn()
    doing, console = TextColumn("{task.description}", markup=False), Console(stderr=True)
    # A bar that would be erased anyway is not drawn into a file.
    style: dict[str, Any] = {
        "transient": transient,
        "disable": transient and not console.is_terminal,
    }
    return Progress(*columns, doing, console=console, refresh_per_second=2, **style)


def printable(value: object) -> str:
    """Text with control characters spelt out, so that no name can drive the terminal."""
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in str(value))
