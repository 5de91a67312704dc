"""A `Figure` as a picture file, drawn by matplotlib: always dark on white."""

import io
import math
import textwrap
import warnings
from typing import Any

from .figure import COLOURS, Figure, Series
from .fonts import drawing_lock, fallbacks, font_family
from .report import legible
from .table import shown, unit_around, with_unit

FORMATS = ("png", "svg", "pdf")
WIDTH, _HEIGHT, _TALLEST, _TITLE, _NOTE_LINE = 7.0, 2.7, 8.5, 0.5, 0.17  # inches
_LETTERS_ACROSS, _LONGEST_NAME = 90, 52
_SETTINGS = {
    "text.parse_math": False,  # or "cost ($)" would start a formula
    "font.size": 9,
    "svg.fonttype": "none",  # text stays text, in the reader's own fonts
    "pdf.fonttype": 42,
}


def words_in(figure: Figure) -> str:
    named = (*figure.x_names, *figure.y_names, *(s.label for s in figure.series), *(box.text for box in figure.labels))
    return " ".join((figure.title, figure.x_label, figure.y_label, *named, *figure.notes, *figure.warning_lines))


def picture_height(figure: Figure) -> float:
    """Return the inches that the plot takes without its title and notes."""
    if figure.labels:
        return min(0.7 * (max(box.y for box in figure.labels) + 1) + 0.3, _TALLEST)
    row = 0.36 if any(series.style for series in figure.series) else 0.26
    return min(0.7 + row * max(len(figure.y_names), 2), _TALLEST) if figure.y_names else _HEIGHT


def figure_bytes(figure: Figure, kind: str, *, bare: bool = False, colour: str = "") -> bytes:
    """Draw a figure as a picture file.

    `bare` leaves the title and the notes to the document that the picture goes into. `colour`, in hexadecimal digits,
    is for a figure that has only one.
    """
    import matplotlib
    from matplotlib.figure import Figure as Canvas

    figure = figure.drawable
    notes = [] if bare else [*figure.notes, *figure.warning_lines]
    lines = [line for note in notes for line in textwrap.wrap(note, 115)]
    height = picture_height(figure) + (0 if bare else _TITLE + _NOTE_LINE * len(lines))
    out = io.BytesIO()
    with drawing_lock, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # `saving` says so in the user's terms
        others = dict.fromkeys(font_family(path) for path in fallbacks(words_in(figure)).values() if path)
        settings: Any = {**_SETTINGS, "font.family": ["DejaVu Sans", *others, "sans-serif"]}
        with matplotlib.rc_context(settings):
            canvas = Canvas((WIDTH, height), layout=None if figure.labels else "constrained")
            axes = canvas.subplots()
            if figure.labels:  # a diagram has no axes to make room for
                below = _NOTE_LINE * (len(lines) + 1) / height if lines else 0
                canvas.subplots_adjust(0.01, below, 0.99, 1 - (0 if bare else _TITLE) / height)
            axes.set_title("" if bare else figure.title, loc="left", fontweight="bold")
            palette = [f"#{colour}"] if colour and figure.has_one_colour else COLOURS
            drawn = [
                (_draw(axes, series, palette[series.colour % len(palette)]), series.label) for series in figure.series
            ]
            _finish(axes, figure)
            if keyed := [(mark, label) for mark, label in drawn if label]:
                axes.legend(*zip(*keyed, strict=True), frameon=False)
            if lines:
                canvas.supxlabel("\n".join(lines), x=0.01, ha="left", fontsize=8)
            canvas.savefig(out, format=kind, dpi=200)
    return legible(out.getvalue().decode()).encode() if kind == "svg" else out.getvalue()


def _draw_row_bars(axes: Any, series: Series, colour: str) -> Any:
    drawn = axes.barh(series.y, series.x, 0.68, color=colour, alpha=0.8)
    spans = series.visible_spans() or list(zip(series.x, series.x, strict=True))
    for x, y, (low, high) in zip(series.x, series.y, spans, strict=True):
        if low < high:
            axes.plot([low, high], [y, y], color="0.15", linewidth=0.9, marker="|", markersize=4)
        if series.style:
            end, gap, side = (min(x, low), -4, "right") if x < 0 else (max(x, high), 4, "left")
            axes.annotate(shown(x, series.style), (end, y), (gap, 0), textcoords="offset points", ha=side, va="center")
    if series.style:  # room for the figures
        axes.margins(x=0.3 if min(series.x) < 0 else 0.2)
        before, own, _ = unit_around(series.style)
        axes.xaxis.set_major_formatter(lambda x, _: shown(x, own if "%" in own else with_unit(",.10g", before, "")))
    return drawn


def _draw(axes: Any, series: Series, colour: str) -> Any:
    """Return what stands for the series in the key."""
    if series.kind == "row_bars":
        return _draw_row_bars(axes, series, colour)
    if series.kind in ("bars", "steps"):
        is_filled = series.kind == "bars"
        drawn = axes.stairs(series.y, series.x, fill=is_filled, color=colour, alpha=0.6 if is_filled else 1)
    elif series.kind == "points":
        for y, (low, high), marks in zip(
            series.y, series.visible_spans(), zip(series.low, series.high, strict=True), strict=False
        ):
            axes.plot([low, high], [y, y], color=colour)
            for end, bound, arrow in zip((low, high), marks, "<>", strict=True):
                axes.plot([end], [y], marker=arrow if math.isinf(bound) else "|", color=colour)
        (drawn,) = axes.plot(series.x, series.y, "o", color=colour)
    else:
        style = ("--", "--", ":", "-.")[series.colour % 4] if series.kind == "dashed" else "-"
        colour, width = "0.6" if series.kind == "link" else colour, 0.6 if series.is_thin else None
        (drawn,) = axes.plot(series.x, series.y, style, color=colour, linewidth=width)
    return drawn


def _finish(axes: Any, figure: Figure) -> None:
    axes.set(xlabel=figure.x_label, ylabel=figure.y_label)
    axes.spines[["top", "right"]].set_visible(False)
    if figure.log_x:
        axes.set_xscale("log")
        axes.xaxis.set_major_formatter("{x:,.10g}")
        axes.xaxis.set_minor_formatter("")
    if figure.x_names:
        axes.set_xticks(range(len(figure.x_names)), figure.x_names)
    if figure.y_names:
        axes.set_yticks(
            range(0, -len(figure.y_names), -1), [textwrap.fill(name, _LONGEST_NAME) for name in figure.y_names]
        )
        axes.set_ylim(0.4 - len(figure.y_names), 0.6)
    for x in figure.x_marks:
        axes.axvline(x, color="0.5", linestyle=":")
    leaves = [label for label in figure.labels if label.y == 0]
    letters = max((len(line) for leaf in leaves for line in leaf.text.splitlines()), default=0) + 3
    size = min(max(_LETTERS_ACROSS / (letters * max(len(leaves), 1)), 0.45), 1) * 9  # smaller where they would overlap
    for label in figure.labels:
        box = {"boxstyle": "round,pad=0.4", "facecolor": "white", "edgecolor": COLOURS[1] if label.is_alert else "0.5"}
        axes.text(label.x, label.y, label.text, ha="center", va="center", bbox=box, fontsize=size)
    if figure.labels:
        axes.set_xlim(-0.55, max(label.x for label in figure.labels) + 0.55)
        axes.set_ylim(-0.5, max(label.y for label in figure.labels) + 0.4)
        axes.set_axis_off()
