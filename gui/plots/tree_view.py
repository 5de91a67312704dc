"""The drawing of a tree, on which a box can be dragged onto another."""

import pyqtgraph as pg
from PySide6.QtCore import QEvent, QObject, QPoint, QPointF, Qt, Signal
from PySide6.QtGui import QMouseEvent

from ...engine.output.figure import Figure, Label
from ..theme import colours
from .figure_view import FigureView

_REACH = 45  # pixels from a box's centre


class TreeView(FigureView):
    dropped = Signal(str, str)  # the keys of the box that was dragged, and of the one that it was let go on

    def __init__(self, figure: Figure) -> None:
        super().__init__(figure)
        self._dragged: Label | None = None
        self._trail = pg.PlotCurveItem(pen=pg.mkPen(colours().accent, width=2, style=Qt.PenStyle.DashLine))
        self.canvas.viewport().installEventFilter(self)
        self.canvas.viewport().setCursor(Qt.CursorShape.OpenHandCursor)

    def position_of(self, label: Label) -> QPoint:
        return QPoint(self.canvas.mapFromScene(self.canvas.getViewBox().mapViewToScene(QPointF(label.x, label.y))))

    def _label_at(self, point: QPoint) -> Label | None:
        def distance(label: Label) -> int:
            return (self.position_of(label) - point).manhattanLength()

        nearest = min(self.figure.labels, key=distance, default=None)
        return nearest if nearest and distance(nearest) < _REACH else None

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if not isinstance(event, QMouseEvent):
            return False
        point, dragged = event.position().toPoint(), self._dragged
        if event.type() == QEvent.Type.MouseButtonPress and event.button() == Qt.MouseButton.LeftButton:
            self._dragged = self._label_at(point)
            self._trail.setData([], [])
            self.canvas.removeItem(self._trail)
            self.canvas.addItem(self._trail, ignoreBounds=True)
        elif event.type() == QEvent.Type.MouseMove and dragged:
            end = self.canvas.getViewBox().mapSceneToView(self.canvas.mapToScene(point))
            self._trail.setData([dragged.x, end.x()], [dragged.y, end.y()])
        elif event.type() == QEvent.Type.MouseButtonRelease and dragged:
            self._dragged = None
            self._trail.setData([], [])
            if (target := self._label_at(point)) and dragged.key and target.key != dragged.key:
                self.dropped.emit(dragged.key, target.key)
        return True
