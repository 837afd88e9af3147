"""How every figure looks, and how it is saved."""

import io
import math
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullLocator

FORMATS = ("pdf", "svg", "png")

# Okabe and Ito's palette, which colour-blind readers can tell apart.
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#333333")
_SMALLEST, LARGEST = 1e-18, 1e100  # a smaller value counts as zero, and a larger one is not drawn
_MOST_INTERVALS = 5
_MARGIN = 0.05  # of the axis, so that no curve runs along its edge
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
    """Make the y-axis logarithmic, with at least two powers of ten on it."""
    axes.set_yscale("log", nonpositive="mask")
    low, high = map(math.log10, axes.get_ylim())
    if high - low < 2:
        axes.set_ylim(10.0 ** math.floor(low), 10.0 ** math.ceil(high))
    label_decades(axes.yaxis)


def fit_decades(axes: Axes) -> None:
    """Give the curves a log scale with at least two numbers on it.

    A solve often ends at exactly zero, which a log scale would drop. So zeros move to a tick of
    their own, below the smallest decade.
    """
    curves = [np.asarray(line.get_ydata(), dtype=float) for line in axes.lines]
    curves = [np.where((curve >= 0) & (curve <= LARGEST), curve, np.nan) for curve in curves]
    values = np.concatenate(curves)
    ticks = _round_exponents(np.log10(values[values >= _SMALLEST]))
    labels = {10.0**exponent: _tick_text(10.0**exponent) for exponent in ticks}
    zero = 10.0 ** (ticks.start - ticks.step)
    if (values < _SMALLEST).any():
        labels = {zero: "0"} | labels
    for line, curve in zip(axes.lines, curves, strict=True):
        line.set_ydata(np.where(curve < _SMALLEST, zero, curve))
    margin = (max(labels) / min(labels)) ** _MARGIN
    axes.set_ylim(min(labels) / margin, max(labels) * margin)
    axes.set_yscale("log")
    axes.set_yticks(list(labels), list(labels.values()))
    axes.yaxis.set_minor_locator(NullLocator())


def _round_exponents(exponents: np.ndarray) -> range:
    """Evenly spaced whole numbers that enclose these."""
    low, high = (exponents.min(), exponents.max()) if exponents.size else (0, 0)
    step = max(math.ceil((high - low) / _MOST_INTERVALS), 1)
    first, last = math.floor(low / step), math.ceil(high / step)
    if first == last:
        first, last = first - 1, last + 1
    return range(first * step, last * step + 1, step)


def label_decades(axis: Axis) -> None:
    """A few ticks in plain text, which draw several times faster than Matplotlib's own."""
    axis.set_major_locator(LogLocator(numticks=7))
    axis.set_minor_locator(NullLocator())
    axis.set_major_formatter(_tick_text)


def _tick_text(value: float, _position: float = 0) -> str:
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
