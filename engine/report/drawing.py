"""A `Figure` as a picture file, drawn by matplotlib: always dark on white."""

import io
import math
import textwrap
from typing import Any

from .figure import COLOURS, Figure, Series

FORMATS = ("png", "svg", "pdf")
_WIDTH, _HEIGHT, _NOTE_LINE = 7.0, 3.8, 0.17  # inches


def figure_bytes(figure: Figure, kind: str) -> bytes:
    import matplotlib
    from matplotlib.figure import Figure as Canvas

    notes = [*figure.notes, *(f"{message.level.capitalize()}: {message.cause}" for message in figure.warnings)]
    lines = [line for note in notes for line in textwrap.wrap(note, 115)]
    height = _HEIGHT + _NOTE_LINE * len(lines)
    with matplotlib.rc_context({"text.parse_math": False, "font.size": 9}):  # or "cost ($)" would start a formula
        canvas = Canvas((_WIDTH, height), layout="constrained")
        axes = canvas.subplots()
        axes.set_title(figure.title, loc="left", fontweight="bold")
        for series in figure.series:
            _draw(axes, series)
        _finish(axes, figure)
        if lines:
            canvas.supxlabel("\n".join(lines), x=0.01, ha="left", fontsize=8)
        out = io.BytesIO()
        canvas.savefig(out, format=kind, dpi=200)
    return out.getvalue()


def _draw(axes: Any, series: Series) -> None:
    colour = COLOURS[series.colour % len(COLOURS)]
    if series.kind in ("bars", "steps"):
        axes.stairs(
            series.y, series.x, fill=series.kind == "bars", color=colour, alpha=0.6 if series.kind == "bars" else 1
        )
    elif series.kind == "points":
        for y, (low, high), marks in zip(
            series.y, series.visible_spans(), zip(series.low, series.high, strict=True), strict=False
        ):
            axes.plot([low, high], [y, y], color=colour)
            for end, bound, arrow in zip((low, high), marks, "<>", strict=True):
                axes.plot([end], [y], marker=arrow if math.isinf(bound) else "|", color=colour)
        axes.plot(series.x, series.y, "o", color=colour)
    else:
        style = ("--", "--", ":", "-.")[series.colour % 4] if series.kind == "dashed" else "-"
        axes.plot(
            series.x, series.y, style, color="0.6" if series.kind == "link" else colour, label=series.label or None
        )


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
        axes.set_yticks(range(0, -len(figure.y_names), -1), figure.y_names)
        axes.set_ylim(0.4 - len(figure.y_names), 0.6)
    for x in figure.x_marks:
        axes.axvline(x, color="0.5", linestyle=":")
    for label in figure.labels:
        box = {"boxstyle": "round,pad=0.4", "facecolor": "white", "edgecolor": COLOURS[1] if label.is_alert else "0.5"}
        axes.text(label.x, label.y, label.text, ha="center", va="center", bbox=box)
    if figure.labels:
        axes.margins(0.15)
        axes.set_axis_off()
    if any(series.label for series in figure.series):
        axes.legend(frameon=False)
