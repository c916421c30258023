"""Render a chart as an SVG or PNG file. `output` lets one thread do so at a time."""

import io
import unicodedata
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import matplotlib
from matplotlib import font_manager
from matplotlib.figure import Figure
from matplotlib.text import Text

from dimension.quiet import ignoring_warnings
from dimension.reporting.charts import draw
from dimension.reporting.document import Chart

_STYLE: Any = {
    "text.parse_math": False,
    "svg.hashsalt": "dimension",
    "svg.fonttype": "path",
    "font.size": 10,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": "#77828e",
    "axes.axisbelow": True,
    "grid.color": "#e3e7ec",
    "legend.frameon": False,
}


@contextmanager
def _styled() -> Iterator[None]:
    # Matplotlib warns of glyphs that its font lacks and of empty axes; neither is the reader's concern.
    with ignoring_warnings():
        # `rc_context` would also undo whatever else the host sets meanwhile.
        hosts = {name: matplotlib.rcParams[name] for name in _STYLE}
        try:
            matplotlib.rcParams.update(_STYLE)
            yield
        finally:
            matplotlib.rcParams.update(hosts)


def _needs_readers_fonts(drawing: Figure) -> bool:
    """Say whether a label has letters that matplotlib's font lacks, or that run from right to left."""
    letters = {letter for text in drawing.findobj(Text) for letter in text.get_text() if not letter.isascii()}
    font = font_manager.get_font(font_manager.findfont(font_manager.FontProperties()))
    return any(
        not font.get_char_index(ord(letter)) or unicodedata.bidirectional(letter) in ("R", "AL")
        for letter in letters
    )


def _svg(drawing: Figure) -> bytes:
    """Labels are outlines, which look the same everywhere, unless the reader's browser must draw them as text."""
    buffer = io.BytesIO()
    if _needs_readers_fonts(drawing):
        matplotlib.rcParams["svg.fonttype"] = "none"
    drawing.savefig(
        buffer, format="svg", dpi=160, metadata=dict.fromkeys(("Date", "Creator", "Format", "Type"))
    )
    return buffer.getvalue()


def _png(drawing: Figure) -> bytes:
    """Encode a PNG with a palette, which makes it a third of the size."""
    from PIL import Image

    full, small = io.BytesIO(), io.BytesIO()
    drawing.savefig(full, format="png", dpi=110)
    Image.open(full).convert("RGB").quantize(128, Image.Quantize.MAXCOVERAGE).save(
        small, "PNG", optimize=True
    )
    return small.getvalue()


def svg(chart: Chart, time_unit: str | None, *, narrow: bool = False) -> bytes:
    with _styled():
        return _svg(draw(chart, time_unit, narrow))


def picture(chart: Chart, time_unit: str | None) -> tuple[str, bytes]:
    """Return a file's ending and content: PNG, or SVG if a PNG would show boxes for some letters."""
    with _styled():
        drawing = draw(chart, time_unit, False)
        return (".svg", _svg(drawing)) if _needs_readers_fonts(drawing) else (".png", _png(drawing))
