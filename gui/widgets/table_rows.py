"""A table of survey data, as a Qt view wants it."""

from typing import Any

import numpy as np
from PySide6.QtCore import QAbstractTableModel, QModelIndex, QPersistentModelIndex, Qt

from ...engine.arrays import Ints
from ...engine.data.dataset import Dataset
from .basics import tooltip

_Index = QModelIndex | QPersistentModelIndex
_TOP = QModelIndex()
_DISPLAY, _ALIGNMENT = Qt.ItemDataRole.DisplayRole, Qt.ItemDataRole.TextAlignmentRole
_LEFT = Qt.AlignmentFlag.AlignLeft | Qt.AlignmentFlag.AlignVCenter
_RIGHT = Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter


class TableRows(QAbstractTableModel):
    """Cells are spelled only when they are drawn, so the size of the table costs nothing."""

    def __init__(self, dataset: Dataset) -> None:
        super().__init__()
        self.dataset, self.names, self._columns = dataset, list(dataset.columns), list(dataset.columns.values())
        self._order: Ints | None = None
        self._only: Ints | None = None
        self._shown: Ints | None = None

    def put_in_order(self, order: Ints | None) -> None:
        self._order = order
        self._arrange()
        self.dataChanged.emit(self.index(0, 0), self.index(self.rowCount() - 1, self.columnCount() - 1))
        self.headerDataChanged.emit(Qt.Orientation.Vertical, 0, self.rowCount() - 1)

    def keep_only(self, rows: Ints | None) -> None:
        self.beginResetModel()
        self._only = rows
        self._arrange()
        self.endResetModel()

    def _arrange(self) -> None:
        order, only = self._order, self._only
        self._shown = order if only is None else only if order is None else order[np.isin(order, only)]

    def _source(self, position: int) -> int:
        return position if self._shown is None else int(self._shown[position])

    def rowCount(self, parent: _Index = _TOP) -> int:
        return 0 if parent.isValid() else len(self.dataset if self._shown is None else self._shown)

    def columnCount(self, parent: _Index = _TOP) -> int:
        return 0 if parent.isValid() else len(self.names)

    def data(self, index: _Index, role: int = _DISPLAY) -> Any:
        if role == _DISPLAY:
            found, row = self._columns[index.column()], self._source(index.row())
            return found.captioned(found.cell(row))
        return (_LEFT if self._columns[index.column()].is_text else _RIGHT) if role == _ALIGNMENT else None

    def headerData(self, section: int, orientation: Qt.Orientation, role: int = _DISPLAY) -> Any:
        is_across = orientation == Qt.Orientation.Horizontal
        if role == _DISPLAY:
            return self.names[section] if is_across else str(self.dataset.row_numbers[self._source(section)])
        if role == Qt.ItemDataRole.ToolTipRole and is_across:
            return tooltip(self._columns[section].description)
        return (_LEFT if is_across and self._columns[section].is_text else _RIGHT) if role == _ALIGNMENT else None
