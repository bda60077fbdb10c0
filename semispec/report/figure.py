"""The look of every figure, and saving one."""

import io
import textwrap
import warnings
from collections.abc import Callable
from typing import Any

import matplotlib
from matplotlib.figure import Figure

from semispec.text import printable

# Okabe and Ito's colours, each with a dash and a marker of its own for greyscale.
LINES: list[dict[str, Any]] = [
    {"color": "#0072b2", "linestyle": "-", "marker": "o"},
    {"color": "#d55e00", "linestyle": "--", "marker": "s"},
    {"color": "#009e73", "linestyle": "-.", "marker": "^"},
    {"color": "#000000", "linestyle": ":", "marker": "x"},
]
_SETTINGS: dict[Any, Any] = {
    "text.parse_math": False,  # a $ in a column's name is a $
    "text.usetex": False,
    "font.size": 9,
    "axes.titlesize": 9.5,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.formatter.useoffset": False,
    "legend.frameon": False,
    "lines.markersize": 3.5,
    "svg.hashsalt": "semispec",
}
_UNDATED: dict[str, dict[str, Any]] = {"svg": {"Date": None}, "pdf": {"CreationDate": None}, "png": {}}


def label(text: str, width: int = 46) -> str:
    return textwrap.fill(printable(text), width, max_lines=3, break_on_hyphens=False)


def drawn(draw: Callable[[Figure], object], size: tuple[float, float]) -> Figure:
    with matplotlib.rc_context(_SETTINGS):
        figure = Figure(figsize=size, layout="constrained")
        draw(figure)
    return figure


def as_file(figure: Figure, kind: str) -> bytes:
    out = io.BytesIO()
    with matplotlib.rc_context(_SETTINGS), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure.savefig(out, format=kind, dpi=130, metadata=_UNDATED[kind])
    return out.getvalue()


def saved(draw: Callable[[Figure], object], size: tuple[float, float], kind: str) -> bytes:
    return as_file(drawn(draw, size), kind)
