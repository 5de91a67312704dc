"""The table itself, and a summary of one of its columns."""

from typing import Any

import numpy as np
from PySide6.QtCore import QAbstractTableModel, QModelIndex, QPersistentModelIndex, Qt
from PySide6.QtWidgets import QHeaderView, QTableView

from ...engine.arrays import Ints
from ...engine.data.dataset import Column, Dataset
from ...engine.data.summary import Summary, summarise
from ...engine.messages import counted
from ...engine.report.figure import Figure, Series
from ...engine.report.table import AUTO, shown
from ..document import Document
from ..jobs import Jobs
from ..plots.figure_view import FigureView
from ..theme import with_even_digits
from ..widgets.basics import GAP, button, clear, column, form, holding, label, row, tooltip
from .section import Section

_Index = QModelIndex | QPersistentModelIndex
_TOP = QModelIndex()
_DISPLAY, _ALIGNMENT = Qt.ItemDataRole.DisplayRole, Qt.ItemDataRole.TextAlignmentRole
_LEFT = Qt.AlignmentFlag.AlignLeft | Qt.AlignmentFlag.AlignVCenter
_RIGHT = Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter
_SUMMARY_HEIGHT = 150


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
            meaning = found.value_labels.get(found.numbers[row])
            return f"{meaning} ({found.cell(row)})" if meaning else found.cell(row)
        return (_LEFT if self._columns[index.column()].is_text else _RIGHT) if role == _ALIGNMENT else None

    def headerData(self, section: int, orientation: Qt.Orientation, role: int = _DISPLAY) -> Any:
        is_across = orientation == Qt.Orientation.Horizontal
        if role == _DISPLAY:
            return self.names[section] if is_across else str(self.dataset.row_numbers[self._source(section)])
        if role == Qt.ItemDataRole.ToolTipRole and is_across:
            return tooltip(self._columns[section].description)
        return (_LEFT if is_across and self._columns[section].is_text else _RIGHT) if role == _ALIGNMENT else None


def _sorted_rows(found: Column, *, descending: bool) -> Ints:
    """Empty cells come last either way."""
    ranks = found.levels[0]
    return np.argsort(np.where(found.missing, len(ranks), -ranks if descending else ranks), kind="stable")


class DataGrid(Section):
    def __init__(self, document: Document, jobs: Jobs) -> None:
        super().__init__(document)
        self._jobs, self._rows = jobs, TableRows(Dataset({}, np.zeros(0, dtype=np.int64)))
        self.view, self._size = QTableView(), label("", "muted")
        self.view.setAccessibleName("The survey's rows")
        self.view.setFont(with_even_digits(self.font()))
        self.view.setWordWrap(False)
        self.view.setTabKeyNavigation(False)
        self.view.setHorizontalScrollMode(QTableView.ScrollMode.ScrollPerPixel)
        self.view.verticalHeader().setSectionResizeMode(QHeaderView.ResizeMode.Fixed)
        self.view.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 8)
        self.view.verticalHeader().setHighlightSections(False)
        header = self.view.horizontalHeader()
        header.setHighlightSections(False)
        header.setResizeContentsPrecision(50)
        header.setSortIndicatorShown(True)
        header.setSortIndicatorClearable(True)
        header.sortIndicatorChanged.connect(self._sort)
        self.view.setSelectionMode(QTableView.SelectionMode.SingleSelection)
        self._summary = row(gap=3 * GAP)
        self.summary = holding(self._summary)
        self.summary.setFixedHeight(_SUMMARY_HEIGHT)
        self._summarised = -1
        self._which = label(wrap=False)
        everything = button("Show all rows", "Go back to the whole table.", lambda: self.show_only(None), "link")
        self._subset = holding(row(self._which, everything, None))
        self._subset.hide()
        column(self._size, self._subset, self.view, self.summary, margin=2 * GAP, on=self)

    def refresh(self) -> None:
        if (dataset := self.document.dataset) is self._rows.dataset:
            return
        self._jobs.cancel("sort")
        self._subset.hide()
        self._rows, self._summarised = TableRows(dataset), -1
        self.view.horizontalHeader().setSortIndicator(-1, Qt.SortOrder.AscendingOrder)
        self.view.setModel(self._rows)
        self.view.selectionModel().currentColumnChanged.connect(lambda index: self._summarise(index.column()))
        for k in range(len(dataset.columns)):
            texts = (
                self._rows.names[k] + "  ",
                *(self._rows.index(row, k).data() for row in range(min(len(dataset), 50))),
            )
            self.view.setColumnWidth(k, min(max(map(self.fontMetrics().horizontalAdvance, texts)) + 28, 260))
        size = f"{counted(len(dataset), 'row')}, {counted(len(dataset.columns), 'column')}"
        self._size.setText(
            f"{self.model.data.file}: {size}. Click a heading to sort, or a cell for its column's summary."
        )
        choice = (self.model.data.chosen or self.model.data.choice or "").strip("`")
        self._summarise(self._rows.names.index(choice) if choice in dataset.columns else 0)

    def show_only(self, rows: Ints | None, what: str = "") -> None:
        """Narrow the view to some rows, given by position. The model is not touched."""
        self._rows.keep_only(rows)
        self._which.setText("" if rows is None else f"Showing {counted(len(rows), 'row')}: {what}.")
        self._subset.setVisible(rows is not None)

    def _sort(self, k: int, direction: Qt.SortOrder) -> None:
        rows, descending = self._rows, direction == Qt.SortOrder.DescendingOrder
        if k < 0:
            self._jobs.cancel("sort")
            rows.put_in_order(None)
            return
        found = rows.dataset.columns[rows.names[k]]
        self._jobs.start("sort", "Sorting", lambda _: _sorted_rows(found, descending=descending), rows.put_in_order)
        self._summarise(k)

    def _summarise(self, k: int) -> None:
        if k >= 0 and k != self._summarised:
            self._summarised, name = k, self._rows.names[k]
            found = self._rows.dataset.columns[name]
            self._jobs.start("summary", "", lambda _: summarise(found), lambda summary: self._show(name, summary))

    def _show(self, name: str, summary: Summary) -> None:
        clear(self._summary)
        counts = {"Different values": summary.distinct, "Empty cells": summary.missing}
        counts |= {"Not numbers": summary.stray} if summary.stray else {}
        figures = [(text, f"{count:,}") for text, count in counts.items()]
        statistics = [
            (text, shown(value, ",.0f" if value.is_integer() else AUTO)) for text, value in summary.statistics.items()
        ]
        lists = [
            form(*((text, label(value, wrap=False)) for text, value in part)) for part in (figures, statistics) if part
        ]
        self._summary.addLayout(
            column(label(name, "heading"), row(*(column(part, None) for part in lists), gap=3 * GAP))
        )
        if summary.edges:
            bars = Series(kind="bars", x=summary.edges, y=summary.counts)
            figure = Figure(title=name, x_label="", y_label="Rows", series=[bars])
        else:
            bars = Series(kind="bars", x=[k - 0.5 for k in range(len(summary.counts) + 1)], y=summary.counts)
            figure = Figure(title=name, x_label="", y_label="Rows", series=[bars], x_names=summary.bars)
        self._summary.addWidget(FigureView(figure, _SUMMARY_HEIGHT - 2 * GAP, bare=True), 1)
