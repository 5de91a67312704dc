"""A small editable table, as tall as its rows: one record in each, with texts, ticks and lists for cells."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

from PySide6.QtCore import QModelIndex, QPersistentModelIndex, QPoint, QRect, QSignalBlocker, Qt
from PySide6.QtGui import QBrush, QColor, QKeyEvent, QPainter, QResizeEvent
from PySide6.QtWidgets import (
    QAbstractItemDelegate,
    QAbstractItemView,
    QHeaderView,
    QLineEdit,
    QStyledItemDelegate,
    QStyleOptionViewItem,
    QTableWidget,
    QTableWidgetItem,
    QWidget,
)

from ...engine.frozen import frozen
from ..theme import colours, icon
from .basics import tooltip
from .picker import Entry, Picker

_OPENS, _SHARE = Qt.ItemDataRole.UserRole, Qt.ItemDataRole.UserRole + 1
_ARROW = 14
_NARROWEST, _NAME_WIDTH = 110, 190  # the first column, of names, gives way last


@frozen
class Cell:
    """Give at most one of `typed`, `toggled`, `entries` and `clicked`; with none the cell only shows its text."""

    text: str = ""
    tip: str = ""
    typed: Callable[[str], object] | None = None
    toggled: Callable[[bool], object] | None = None
    entries: Callable[[], Sequence[Entry]] | None = None
    clicked: Callable[[], object] | None = None
    is_on: bool = False
    is_faint: bool = False
    has_arrow: bool = False
    leads_down: bool = False  # Enter goes on to type in the cell below
    share: float | None = None  # drawn as a bar under the text


def listed(text: str, tip: str, options: Sequence[tuple[str, Any]], picked: Callable[[Any], object]) -> Cell:
    return Cell(text, tip, entries=lambda: [(name, partial(picked, value)) for name, value in options])


def remover(tip: str, remove: Callable[[], object]) -> Cell:
    return Cell("✕", tip, clicked=remove, is_faint=True)


class _WithArrow(QStyledItemDelegate):
    def paint(
        self, painter: QPainter, option: QStyleOptionViewItem, index: QModelIndex | QPersistentModelIndex
    ) -> None:
        rect = QRect(option.rect)
        if brush := index.data(Qt.ItemDataRole.BackgroundRole):
            painter.fillRect(rect, brush)
        if (share := index.data(_SHARE)) is not None:
            length = round(share * (rect.width() - 8))
            painter.fillRect(QRect(rect.left() + 4, rect.bottom() - 4, length, 3), QColor(colours().accent))
        if index.data(_OPENS):
            icon("open").paint(
                painter, QRect(rect.right() - _ARROW - 1, rect.center().y() - _ARROW // 2, _ARROW, _ARROW)
            )
            option = QStyleOptionViewItem(option)
            option.rect = rect.adjusted(0, 0, -_ARROW - 1, 0)
        super().paint(painter, option, index)


class Records(QTableWidget):
    def __init__(self, name: str, most_rows: int = 14) -> None:
        super().__init__()
        self._cells: Sequence[Sequence[Cell]] = ()
        self._wanted: list[int] = []
        self._most_rows = most_rows
        self.setAccessibleName(name)
        self.setItemDelegate(_WithArrow(self))
        self.setSelectionMode(QAbstractItemView.SelectionMode.NoSelection)
        self.setEditTriggers(QAbstractItemView.EditTrigger.AnyKeyPressed | QAbstractItemView.EditTrigger.EditKeyPressed)
        self.setHorizontalScrollMode(QAbstractItemView.ScrollMode.ScrollPerPixel)
        self.setTabKeyNavigation(False)
        self.verticalHeader().hide()
        self.horizontalHeader().setSectionResizeMode(QHeaderView.ResizeMode.Fixed)
        self.horizontalHeader().setMinimumSectionSize(1)
        self.horizontalHeader().setDefaultAlignment(Qt.AlignmentFlag.AlignLeft | Qt.AlignmentFlag.AlignVCenter)
        self.cellClicked.connect(self._activate)
        self.itemChanged.connect(self._typed)

    def show_cells(self, headings: Sequence[str], cells: Sequence[Sequence[Cell]]) -> None:
        self._cells, metrics = cells, self.fontMetrics()
        with QSignalBlocker(self):
            self.setColumnCount(len(headings))
            self.setRowCount(len(cells))
            self.setHorizontalHeaderLabels(list(headings))
            for index, record in enumerate(cells):
                for k, cell in enumerate(record):
                    if not self._is_being_typed(index, k, cell):
                        self.setItem(index, k, _item(cell))

        def width(cell: Cell) -> int:
            return metrics.horizontalAdvance(cell.text) + _margins(cell)

        self._wanted = [
            max([metrics.horizontalAdvance(heading) + 14, *(width(record[k]) for record in cells)])
            for k, heading in enumerate(headings)
        ]
        self._fit()

    def _is_being_typed(self, index: int, k: int, cell: Cell) -> bool:
        """Whether the cell is open and unchanged. A new item in its place would drop what has been typed."""
        item = self.item(index, k)
        is_open = self.indexWidget(self.model().index(index, k)) is not None
        return is_open and item is not None and cell.typed is not None and item.text() == cell.text

    def mark(self, marked: int) -> None:
        """Tint one row, until the cells are next shown."""
        with QSignalBlocker(self):
            for index in range(self.rowCount()):
                for item in filter(None, (self.item(index, k) for k in range(self.columnCount()))):
                    tint = QBrush(QColor(colours().tint)) if index == marked else None
                    if item.data(Qt.ItemDataRole.BackgroundRole) != tint:
                        item.setData(Qt.ItemDataRole.BackgroundRole, tint)

    def closeEditor(self, editor: QWidget, hint: QAbstractItemDelegate.EndEditHint) -> None:
        index, k = self.currentRow(), self.currentColumn()
        typed = editor.text().strip() if isinstance(editor, QLineEdit) else None
        super().closeEditor(editor, hint)
        is_entered = hint == QAbstractItemDelegate.EndEditHint.SubmitModelCache and 0 <= index < len(self._cells) - 1
        if is_entered and self._cells[index][k].leads_down and self._cells[index][k].text == typed:
            self.setCurrentCell(index + 1, k)
            if self._cells[index + 1][k].typed:
                self._activate(index + 1, k)

    def _fit(self) -> None:
        """Share out spare room; where there is too little, the widest columns give way first."""
        room, widths = self.viewport().width(), self._wanted
        for limit in range(min(max(widths, default=0), 2000), _NARROWEST, -4):
            if sum(widths) <= room:
                break
            widths = [min(width, limit if k else max(limit, _NAME_WIDTH)) for k, width in enumerate(widths)]
        growing = [k for k, width in enumerate(widths) if width > 30]
        spare = max(room - sum(widths), 0)
        for k, width in enumerate(widths):
            share = spare // len(growing) + (k == growing[0]) * (spare % len(growing)) if k in growing else 0
            self.setColumnWidth(k, width + share)
        metrics = self.fontMetrics()
        for index, record in enumerate(self._cells):
            boxes = (QRect(0, 0, self.columnWidth(k) - _margins(cell), 0) for k, cell in enumerate(record))
            pairs = zip(boxes, record, strict=True)
            height = max(metrics.boundingRect(box, Qt.TextFlag.TextWordWrap, cell.text).height() for box, cell in pairs)
            self.setRowHeight(index, min(max(height, metrics.height()), 3 * metrics.height()) + 11)
        bar = self.horizontalScrollBar().sizeHint().height() if sum(widths) > room else 0
        rows = sum(map(self.rowHeight, range(min(self.rowCount(), self._most_rows))))
        self.setFixedHeight(self.horizontalHeader().sizeHint().height() + rows + bar + 2)

    def resizeEvent(self, event: QResizeEvent) -> None:
        super().resizeEvent(event)
        self._fit()

    def under(self, index: int, k: int) -> QPoint:
        """Return the screen position at which a cell's list opens."""
        return self.viewport().mapToGlobal(self.visualRect(self.model().index(index, k)).bottomLeft())

    def _activate(self, index: int, k: int) -> None:
        cell = self._cells[index][k]
        if cell.typed:
            self.edit(self.model().index(index, k))
        elif cell.toggled:
            cell.toggled(not cell.is_on)
        elif cell.entries:
            Picker(self, cell.entries(), self.under(index, k))
        elif cell.clicked:
            cell.clicked()

    def _typed(self, item: QTableWidgetItem) -> None:
        cell, text = self._cells[item.row()][item.column()], item.text().strip()
        with QSignalBlocker(self):
            item.setText(cell.text)  # it changes only if the edit is taken
        if cell.typed and text != cell.text:
            cell.typed(text)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        opens = event.key() in (Qt.Key.Key_Space, Qt.Key.Key_Return, Qt.Key.Key_Enter)
        if opens and self.currentRow() >= 0 and self.state() != QAbstractItemView.State.EditingState:
            self._activate(self.currentRow(), self.currentColumn())
        else:
            super().keyPressEvent(event)


def _margins(cell: Cell) -> int:
    return 14 + (_ARROW + 2) * bool(cell.entries or cell.has_arrow) + 22 * bool(cell.toggled)


def _item(cell: Cell) -> QTableWidgetItem:
    item = QTableWidgetItem(cell.text)
    item.setFlags(Qt.ItemFlag.ItemIsEnabled | (Qt.ItemFlag.ItemIsEditable if cell.typed else Qt.ItemFlag.NoItemFlags))
    item.setToolTip(tooltip(cell.tip))
    item.setData(_OPENS, bool(cell.entries) or cell.has_arrow)
    item.setData(_SHARE, cell.share)
    if cell.toggled:
        item.setCheckState(Qt.CheckState.Checked if cell.is_on else Qt.CheckState.Unchecked)
    if cell.is_faint:
        item.setForeground(QColor(colours().muted))
    return item
