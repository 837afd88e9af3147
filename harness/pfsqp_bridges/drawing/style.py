"""How every figure looks, and how it is saved."""

import io
import math
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import matplotlib
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullLocator

FORMATS = ("pdf", "svg", "png")

# Okabe and Ito's palette, which colour-blind readers can tell apart.
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#333333")
_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
_SETTINGS: dict[Any, Any] = {
    # Names are shown as they are written, dollar signs included.
    "text.parse_math": False,
    "text.usetex": False,
    "font.family": "sans-serif",
    "font.sans-serif": ["DejaVu Sans", "Verdana"],
    "font.size": 9,
    "axes.titlesize": 10,
    "axes.titlelocation": "left",
    "axes.titley": 1.0,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": "#667085",
    "axes.grid": True,
    "axes.axisbelow": True,
    "grid.color": "#98a2b3",
    "grid.alpha": 0.25,
    "legend.frameon": False,
    "legend.fontsize": 8.5,
    "lines.linewidth": 1.5,
    "savefig.dpi": 200,
    "pdf.fonttype": 42,  # publishers refuse Type 3 fonts
    "svg.fonttype": "none",
    "svg.hashsalt": "pfsqp",
}
# Without a date, the same data give the same file.
_METADATA: dict[str, dict[str, None]] = {
    "pdf": {"CreationDate": None},
    "svg": dict.fromkeys(("Creator", "Date", "Format", "Type")),
    "png": {},
}


@contextmanager
def house_style() -> Iterator[None]:
    """Figures are both built and rendered inside this."""
    with matplotlib.rc_context(_SETTINGS), warnings.catch_warnings():
        # A name in a script that the font lacks is still text in an SVG.
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        yield


def log_axis(axes: Axes) -> None:
    """Make the y-axis logarithmic."""
    axes.set_yscale("log", nonpositive="mask")
    label_decades(axes.yaxis)


def label_decades(axis: Axis) -> None:
    """A few ticks in plain text, which draw several times faster than Matplotlib's own."""
    axis.set_major_locator(LogLocator(numticks=7))
    axis.set_minor_locator(NullLocator())
    axis.set_major_formatter(_tick_text)


def _tick_text(value: float, _position: float) -> str:
    if not 0 < value < math.inf:
        return ""
    exponent = round(math.log10(value))
    if -2 <= exponent <= 3 or not math.isclose(value, 10.0**exponent):
        return f"{value:g}"
    return "10" + str(exponent).translate(_SUPERSCRIPTS)


def render(figure: Figure, file_format: str) -> bytes:
    buffer = io.BytesIO()
    figure.savefig(buffer, format=file_format, metadata=_METADATA[file_format])
    return _compact(buffer.getvalue()) if file_format == "svg" else buffer.getvalue()


def _compact(svg: bytes) -> bytes:
    """Cut coordinates to a tenth of a point, which halves the compressed size."""
    return re.sub(
        rb"<path [^>]*>|<use [^>]*>", lambda tag: re.sub(rb"(\.\d)\d{2,}", rb"\1", tag[0]), svg
    )
