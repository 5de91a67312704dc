"""The table itself, and a summary of one of its columns."""

import numpy as np
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QHeaderView, QTableView

from ....engine.arrays import Ints
from ....engine.data.dataset import Column, Dataset
from ....engine.data.summary import Summary, summarise
from ....engine.messages import counted
from ....engine.output.figure import Figure, Series
from ....engine.output.table import AUTO, shown
from ...plots.figure_view import FigureView
from ...state.document import Document
from ...state.jobs import Jobs
from ...theme import with_even_digits
from ...widgets.basics import GAP, button, clear, column, form, holding, label, row
from ...widgets.table_rows import TableRows
from ..shared.section import Section

_SUMMARY_HEIGHT = 150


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
        choice = (self.model.choice.formula or "").strip("`")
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
