"""A `Figure`, drawn by pyqtgraph."""

import math
from functools import partial
from html import escape
from pathlib import Path
from typing import Any

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import Qt
from PySide6.QtGui import QColor, QGuiApplication, QImage, QTextOption
from PySide6.QtWidgets import QMenu, QSizePolicy, QWidget

from ...engine.files import write_bytes
from ...engine.model.spec.names import slug
from ...engine.output.drawing import FORMATS, figure_bytes
from ...engine.output.figure import Figure, Series
from ..state.jobs import jobs_of
from ..theme import colours
from ..widgets.basics import GAP, action, column, label, menu_button, row
from ..widgets.dialogs import ask_to_save

_HEIGHT = 190
_AXIS_LETTERS = 72  # about as many as fit under a plot
_MARKS = {"line": "━━━", "points": "●", "bars": "■", "row_bars": "■"}
_DASHES = (Qt.PenStyle.DashLine, Qt.PenStyle.DashLine, Qt.PenStyle.DotLine, Qt.PenStyle.DashDotLine)


class _Canvas(pg.PlotWidget):  # type: ignore[misc]
    def wheelEvent(self, event: Any) -> None:
        event.ignore()  # the page scrolls; the plot stays as it is


class _PlainAxis(pg.AxisItem):  # type: ignore[misc]
    def updateAutoSIPrefix(self) -> None:
        """Never rescale the ticks: pyqtgraph would show 0.45 as 450, even where that is switched off."""
        self._updateLabel()

    def logTickStrings(self, values: list[float], _scale: float, _spacing: float) -> list[str]:
        """Label the powers of ten, and on a short axis twice and five times them too."""
        leads = (1, 2, 5) if self.range[1] - self.range[0] < 2 else (1,)
        return [f"{10**v:,.7g}" if round(10 ** (v % 1), 3) in (*leads, 10) else "" for v in values]


class FigureView(QWidget):
    def __init__(self, figure: Figure, height: int | None = None, *, bare: bool = False) -> None:
        super().__init__()
        self._height = height
        self._title, self._notes = label("", "heading"), label("", "note")
        self._key = label()
        self._key.setTextFormat(Qt.TextFormat.RichText)
        self.canvas = _Canvas(axisItems={side: _PlainAxis(side) for side in ("bottom", "left")}, enableMenu=False)
        self.canvas.setAntialiasing(True)
        self.canvas.setMouseEnabled(False, False)
        self.canvas.hideButtons()
        self.destroyed.connect(self.canvas.getPlotItem().ctrlMenu.deleteLater)  # pyqtgraph gives it no parent
        self.canvas.getPlotItem().setContentsMargins(0, GAP, GAP, 0)
        self.canvas.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
        self._export = menu_button("Export", "Save or copy this plot, with its notes.", self._fill_export, "link")
        top = row(self._title, self._export)
        top.setStretch(0, 1)
        column(top, self.canvas, self._key, self._notes, None, gap=GAP // 2, on=self)
        for part in (self._title, self._export) if bare else ():
            part.hide()
        self.show_figure(figure)

    def _fill_export(self, menu: QMenu) -> None:
        for kind in FORMATS:
            action(menu, f"Save as {kind.upper()}…", "", partial(self._ask_to_save, kind))
        action(menu, "Copy as a picture", "", partial(self._draw_for_export, "png", None))

    def _ask_to_save(self, kind: str) -> None:
        name = Path(f"{slug(self.figure.title)}.{kind}")
        ask_to_save(self, "Save the plot", f"{kind.upper()} (*.{kind})", partial(self._draw_for_export, kind), name)

    def _draw_for_export(self, kind: str, path: Path | None) -> None:
        """On the page the warnings stand once, above the plots; the export carries its own."""
        figure, jobs = self.figure, jobs_of(self)
        if path:
            jobs.start(
                "export", "Saving the plot", lambda _: write_bytes(path, figure_bytes(figure, kind)), lambda _: None
            )
        else:
            clipboard = QGuiApplication.clipboard()
            jobs.start(
                "export", "Copying the plot", lambda _: QImage.fromData(figure_bytes(figure, kind)), clipboard.setImage
            )

    def show_figure(self, figure: Figure) -> None:
        self.figure, canvas, palette = figure, self.canvas, colours()
        self._title.setText(figure.title)
        canvas.setAccessibleName(figure.title)
        key = " &nbsp; ".join(_key_entry(series) for series in figure.series if series.label)
        for widget, text in ((self._key, key), (self._notes, " ".join(figure.notes))):
            widget.setText(text)
            widget.setVisible(bool(text))
        canvas.setFixedHeight(self._height or (68 + 26 * len(figure.y_names) if figure.y_names else _HEIGHT))
        canvas.setBackground(palette.paper)
        canvas.clear()
        canvas.setLogMode(x=figure.log_x)
        canvas.enableAutoRange()
        for side, text in (("bottom", figure.x_label), ("left", figure.y_label)):
            axis = canvas.getAxis(side)
            axis.setPen(palette.edge)
            axis.setTextPen(palette.muted)
            levels = 2 if figure.log_x and side == "bottom" else 1
            axis.setStyle(maxTickLevel=levels, maxTextLevel=levels)
            axis.setLabel(escape(text) or None, color=palette.muted)
        self._name_positions(figure)
        drawable = figure.drawable
        for series in drawable.series:
            marks = {"bars": self._bars, "row_bars": self._row_bars, "points": self._points}
            marks.get(series.kind, self._line)(series)
        self._draw_labels(figure)
        for x in drawable.x_marks:
            canvas.addItem(
                pg.InfiniteLine(
                    math.log10(x) if figure.log_x else x, pen=pg.mkPen(palette.muted, style=Qt.PenStyle.DotLine)
                )
            )

    def _name_positions(self, figure: Figure) -> None:
        most = max(12, _AXIS_LETTERS // max(len(figure.x_names), 1))
        names = [name if len(name) <= most else f"{name[: most - 1]}…" for name in figure.x_names]
        self.canvas.getAxis("bottom").setTicks([list(enumerate(names))] if names else None)
        axis = self.canvas.getAxis("left")
        axis.setTicks([[(-k, name) for k, name in enumerate(figure.y_names)]] if figure.y_names else None)
        if figure.y_names:
            axis.setWidth(max(map(self.fontMetrics().horizontalAdvance, figure.y_names)) + 2 * GAP)
            self.canvas.setYRange(0.4 - len(figure.y_names), 0.6, padding=0)

    def _draw_labels(self, figure: Figure) -> None:
        canvas, palette = self.canvas, colours()
        for side in ("bottom", "left"):
            canvas.showAxis(side, not figure.labels)
        for box in figure.labels:
            edge, fill = (palette.warning, palette.warning_tint) if box.is_alert else (palette.edge, palette.window)
            item = pg.TextItem(box.text, palette.text, anchor=(0.5, 0.5), border=pg.mkPen(edge), fill=pg.mkBrush(fill))
            item.textItem.document().setDefaultTextOption(QTextOption(Qt.AlignmentFlag.AlignHCenter))
            item.setTextWidth(item.textItem.document().idealWidth() + 2 * GAP)
            item.setPos(box.x, box.y)
            canvas.addItem(item, ignoreBounds=True)
        if figure.labels:
            width, depth = max(box.x for box in figure.labels), max(box.y for box in figure.labels)
            canvas.setFixedHeight(int(62 * (depth + 1)))
            canvas.setRange(xRange=(-0.55, width + 0.55), yRange=(-0.5, depth + 0.4), padding=0)

    def _line(self, series: Series) -> None:
        width = 1 if series.is_thin else 2
        pen = pg.mkPen(_colour(series), width=width if series.kind == "line" else 1.5, style=_dash(series))
        steps = "center" if series.kind == "steps" else None
        x = (
            np.log10(series.x) if self.figure.log_x else np.array(series.x)
        )  # a bare curve is quicker, but has no log mode
        self.canvas.addItem(
            pg.PlotCurveItem(x, np.array(series.y), pen=pen, stepMode=steps, connect="finite", antialias=True)
        )

    def _bars(self, series: Series) -> None:
        fill, edges = QColor(_colour(series)), np.array(series.x)
        fill.setAlpha(150)
        pen = pg.mkPen(colours().paper) if len(edges) < 40 else pg.mkPen(None)
        self.canvas.addItem(
            pg.BarGraphItem(x0=edges[:-1], x1=edges[1:], height=np.array(series.y), brush=fill, pen=pen)
        )

    def _row_bars(self, series: Series) -> None:
        fill = QColor(_colour(series))
        fill.setAlpha(190)
        y = np.array(series.y, dtype=float)
        self.canvas.addItem(
            pg.BarGraphItem(x0=0, x1=np.array(series.x), y=y, height=0.66, brush=fill, pen=pg.mkPen(None))
        )
        if spans := series.visible_spans():
            low, high = np.array(spans).T
            self.canvas.addItem(
                pg.ErrorBarItem(x=low, y=y, right=high - low, left=0 * low, beam=0.3, pen=pg.mkPen(colours().text))
            )

    def _points(self, series: Series) -> None:
        colour = _colour(series)
        for y, ends, low, high in zip(series.y, series.visible_spans(), series.low, series.high, strict=False):
            self.canvas.plot(list(ends), [y, y], pen=pg.mkPen(colour, width=2))
            for end, is_open, arrow in zip(ends, (math.isinf(low), math.isinf(high)), ("t3", "t2"), strict=True):
                self.canvas.plot(
                    [end], [y], symbol=arrow if is_open else "|", symbolBrush=colour, symbolPen=colour, symbolSize=11
                )
        self.canvas.plot(
            list(series.x), list(series.y), pen=None, symbol="o", symbolBrush=colour, symbolPen=None, symbolSize=9
        )


def _colour(series: Series) -> str:
    palette = [colours().edge] if series.kind == "link" else colours().series
    return palette[series.colour % len(palette)]


def _key_entry(series: Series) -> str:
    stroke = _MARKS.get(series.kind, "·····" if _dash(series) == Qt.PenStyle.DotLine else "- - -")
    words = escape(series.label).replace(" ", "&nbsp;")
    return f'<b style="color:{_colour(series)}">{stroke}</b>&nbsp;{words}'


def _dash(series: Series) -> Qt.PenStyle:
    return Qt.PenStyle.SolidLine if series.kind in ("line", "link") else _DASHES[series.colour % len(_DASHES)]
