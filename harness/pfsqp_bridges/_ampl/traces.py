"""The options `trace` and `plot`."""

import csv
import warnings
from pathlib import Path

from pfsqp.trace import TraceRow
from pfsqp_bridges._ampl.keywords import Keywords


def check_trace_files(keywords: Keywords) -> None:
    """Before the solve, which may be long."""
    for path in filter(None, (keywords.trace, keywords.plot)):
        if path.is_dir() or not path.parent.is_dir():
            raise ValueError(f"cannot write {path}: it must be a file in a folder that exists")
    if keywords.trace and keywords.trace.suffix.lower() != ".csv":
        raise ValueError(f"cannot save {keywords.trace}: the name must end in .csv")
    if keywords.plot:
        from pfsqp_bridges.drawing.style import FORMATS

        if keywords.plot.suffix[1:].lower() not in FORMATS:
            raise ValueError(f"cannot draw {keywords.plot}: the formats are {', '.join(FORMATS)}")


def save_trace(trace: list[TraceRow], title: str, keywords: Keywords) -> None:
    try:
        if keywords.trace:
            with keywords.trace.open("w", newline="") as file:
                csv.writer(file).writerows([TraceRow._fields, *trace])
        if keywords.plot and not trace:
            warnings.warn("the solve did not start, so there is no trace to draw", stacklevel=2)
        elif keywords.plot:
            _draw(trace, title, keywords.plot)
    except OSError as error:  # the answer stands
        warnings.warn(f"the trace was not saved: {error}", stacklevel=2)


def _draw(trace: list[TraceRow], title: str, path: Path) -> None:
    import pandas as pd

    from pfsqp_bridges.drawing.sqp_trace import draw_sqp_trace, render_plot

    kind = path.suffix[1:].lower()
    path.write_bytes(render_plot(draw_sqp_trace, pd.DataFrame(trace), title, [kind])[kind])
