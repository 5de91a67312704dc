"""Tables as in a journal, and a stack of tables and plots."""

import math
from collections.abc import Iterable, Sequence
from typing import Any

from PySide6.QtCore import QLocale, QMimeData, QModelIndex, QPersistentModelIndex, QSize, Qt
from PySide6.QtGui import QGuiApplication, QKeyEvent, QKeySequence, QPainter, QResizeEvent
from PySide6.QtWidgets import (
    QAbstractItemView,
    QHeaderView,
    QPushButton,
    QStyledItemDelegate,
    QStyleOptionViewItem,
    QTableWidget,
    QTableWidgetItem,
    QWidget,
)

from ...engine.messages import Message
from ...engine.output.figure import Figure
from ...engine.output.formats import spreadsheet
from ...engine.output.formats.latex import latex
from ...engine.output.report import warned
from ...engine.output.table import TEXT, Heading, Table
from ..plots.figure_view import FigureView
from ..theme import with_even_digits
from .basics import GAP, button, clear, column, label, row, tooltip

_LEFT = Qt.AlignmentFlag.AlignLeft | Qt.AlignmentFlag.AlignVCenter
_RIGHT = Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter
_NARROWEST_TEXT, _COMFORTABLE_TEXT, _INDENT, _PADDING = 90, 190, 12, 12


def copy_tables(tables: Sequence[Table]) -> None:
    mark, content = QLocale.system().decimalPoint(), QMimeData()
    content.setText(spreadsheet.delimited(tables, decimal_mark=mark))
    content.setHtml(spreadsheet.html(tables, mark))
    QGuiApplication.clipboard().setMimeData(content)


class _Indented(QStyledItemDelegate):
    """Keeps every line of a wrapped text clear of the number before it."""

    def paint(
        self, painter: QPainter, option: QStyleOptionViewItem, index: QModelIndex | QPersistentModelIndex
    ) -> None:
        super().paint(painter, _narrowed(option), index)

    def sizeHint(self, option: QStyleOptionViewItem, index: QModelIndex | QPersistentModelIndex) -> QSize:
        return super().sizeHint(_narrowed(option), index)


def _narrowed(option: QStyleOptionViewItem) -> QStyleOptionViewItem:
    narrower: Any = QStyleOptionViewItem(option)
    narrower.rect = narrower.rect.adjusted(_INDENT, 0, 0, 0)
    return QStyleOptionViewItem(narrower)


def _heading_flags(heading: Heading) -> int:
    side = Qt.AlignmentFlag.AlignLeft if heading.style == TEXT else Qt.AlignmentFlag.AlignRight
    return (side | Qt.AlignmentFlag.AlignBottom).value | Qt.TextFlag.TextWordWrap.value


class _Grid(QTableWidget):
    """As tall as its rows. Where it is too wide, its headings wrap, and then its columns of text; numbers never do."""

    def __init__(self, table: Table) -> None:
        super().__init__(len(table.rows), len(table.headings))
        self._table = table
        self.setObjectName("journal")
        self.setAccessibleName(table.title)
        self.setFont(with_even_digits(self.font()))
        self.setShowGrid(False)
        self.setEditTriggers(QAbstractItemView.EditTrigger.NoEditTriggers)
        self.setSelectionBehavior(QAbstractItemView.SelectionBehavior.SelectRows)
        self.setVerticalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.setHorizontalScrollMode(QAbstractItemView.ScrollMode.ScrollPerPixel)
        self.setTabKeyNavigation(False)
        self.verticalHeader().hide()
        self.verticalHeader().setMinimumSectionSize(1)
        self.horizontalHeader().setSectionResizeMode(QHeaderView.ResizeMode.Fixed)
        self.horizontalHeader().setMinimumSectionSize(1)
        self.horizontalHeader().setHighlightSections(False)
        texts = [[heading.title for heading in table.headings], *table.shown()]
        self._titles: list[str] = []  # as they are drawn, with any indent
        self._widths: list[int] = []
        self._narrowest: list[tuple[int, int]] = []  # each column's width with its heading wrapped, and its text too
        for k, heading in enumerate(table.headings):
            is_indented = heading.style == TEXT and k > 0
            items = [QTableWidgetItem(cells[k]) for cells in texts]
            if is_indented:
                items[0].setText("\N{EM SPACE}" + items[0].text())
                self.setItemDelegateForColumn(k, _Indented(self))
            for item in items:
                item.setTextAlignment(_LEFT if heading.style == TEXT else _RIGHT)
            items[0].setData(Qt.ItemDataRole.TextAlignmentRole, _heading_flags(heading))
            self.setHorizontalHeaderItem(k, items[0])
            for index, item in enumerate(items[1:]):
                item.setToolTip(tooltip(item.text()) if heading.style == TEXT else "")
                self.setItem(index, k, item)
            is_empty = not any(cells[k] for cells in texts[1:])
            self.setColumnHidden(k, is_empty)
            self._measure([item.text() for item in items], heading, is_indented=is_indented, is_empty=is_empty)
        self._fit()

    def _measure(self, texts: Sequence[str], heading: Heading, *, is_indented: bool, is_empty: bool) -> None:
        def widest(parts: Iterable[str]) -> int:
            most = max(map(self.fontMetrics().horizontalAdvance, parts), default=0)
            return 0 if is_empty else most + _PADDING + _INDENT * is_indented

        title, *cells = texts
        unwrapped = widest([*title.split(" "), *cells])
        words = widest(word for text in texts for word in text.split(" "))
        self._titles.append(title)
        self._widths.append(widest(texts))
        self._narrowest.append(
            (unwrapped, min(unwrapped, max(words, _NARROWEST_TEXT)) if heading.style == TEXT else unwrapped)
        )

    def _fitted_widths(self) -> list[int]:
        """Take what is lacking from a last column of text, then from the headings, then from all the text."""
        widths, room = self._widths, self.viewport().width()
        if (spare := room - sum(widths)) >= 0:
            return [width and width + spare // sum(map(bool, widths)) for width in widths]
        of_headings, of_text = zip(*self._narrowest, strict=True)
        last = (
            max(of_text[-1], min(widths[-1], _COMFORTABLE_TEXT))
            if self._table.headings[-1].style == TEXT
            else widths[-1]
        )
        comfortable = [min(whole, max(least, _COMFORTABLE_TEXT)) for whole, least in self._narrowest]
        for floors in ([*widths[:-1], last], of_headings, comfortable, of_text):
            slack = [max(width - floor, 0) for width, floor in zip(widths, floors, strict=True)]
            share = min(max(sum(widths) - room, 0) / max(sum(slack), 1), 1)
            widths = [width - math.ceil(share * give) for width, give in zip(widths, slack, strict=True)]
        return widths

    def _fit(self) -> None:
        widths, metrics = self._fitted_widths(), self.fontMetrics()
        for k, width in enumerate(widths):
            self.setColumnWidth(k, width)
        wraps = any(width < unwrapped for width, (unwrapped, _) in zip(widths, self._narrowest, strict=True))
        line = metrics.height() + 6
        for index in range(self.rowCount()):
            self.setRowHeight(index, max(line, self.sizeHintForRow(index) + 4) if wraps else line)
        heights = (
            metrics.boundingRect(0, 0, width - _PADDING + 1, 0, Qt.TextFlag.TextWordWrap, title).height()
            for title, width in zip(self._titles, widths, strict=True)
            if width
        )
        header = self.horizontalHeader()
        header.setFixedHeight(max(heights, default=0) + 10)
        bar = self.horizontalScrollBar().sizeHint().height() if sum(widths) > self.viewport().width() else 0
        self.setFixedHeight(header.height() + self.verticalHeader().length() + bar + 4)

    def resizeEvent(self, event: QResizeEvent) -> None:
        super().resizeEvent(event)
        self._fit()

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.matches(QKeySequence.StandardKey.Copy):
            copy_tables([self._table])  # whole, so that its warnings go with it
        else:
            super().keyPressEvent(event)


class TableView(QWidget):
    def __init__(self, table: Table) -> None:
        super().__init__()
        self.table, self.grid = table, _Grid(table)
        tip = "Copy this table, with its notes and every digit, for a spreadsheet or a document."
        self.copy_button = button("Copy", tip, lambda: copy_tables([table]), "link")
        tip = "Copy this table, with its notes, as LaTeX for the booktabs package."
        self.latex_button = button("LaTeX", tip, lambda: QGuiApplication.clipboard().setText(latex(table)), "link")
        notes = [label(" ".join(table.notes), "note")] if table.notes else []
        notes[:0] = [label(table.lead)] if table.lead else []
        notes += [label(line, "warning-note") for line in table.warning_lines]
        top = row(label(table.title, "heading"), self.copy_button, self.latex_button)
        top.setStretch(0, 1)
        column(top, self.grid, *notes, gap=GAP // 2, on=self)


class Exhibits(QWidget):
    """Tables and plots, one under another. Plots that follow each other go two abreast."""

    def __init__(self) -> None:
        super().__init__()
        self._layout = column(gap=2 * GAP, on=self)
        self._shown: list[Table | Figure] = []
        self.views: list[TableView | FigureView] = []

    @property
    def tables(self) -> list[Table]:
        return [exhibit for exhibit in self._shown if isinstance(exhibit, Table)]

    def copier(self) -> QPushButton:
        return button("Copy all", "Copy every table that is shown.", lambda: copy_tables(self.tables), "link")

    def show_all(self, exhibits: Sequence[Table | Figure], warnings: Sequence[Message] = ()) -> None:
        """Where only the contents have changed, plots are redrawn in place, so that a live view does not flicker."""
        exhibits = warned(exhibits, warnings)
        if [(type(new), new.title) for new in exhibits] == [(type(old), old.title) for old in self._shown]:
            for k, (new, old, view) in enumerate(zip(exhibits, self._shown, self.views, strict=True)):
                if isinstance(new, Figure) and isinstance(view, FigureView) and new != old:
                    view.show_figure(new)
                elif isinstance(new, Table) and new != old:
                    self.views[k] = TableView(new)
                    self._layout.replaceWidget(view, self.views[k])
                    view.hide()
                    view.deleteLater()
                    self.views[k].show()
        else:
            self._rebuild(exhibits)
        self._shown = list(exhibits)

    def _rebuild(self, exhibits: Sequence[Table | Figure]) -> None:
        clear(self._layout)
        self.views = [TableView(one) if isinstance(one, Table) else FigureView(one) for one in exhibits]
        waiting = list(self.views)
        while waiting:
            count = 2 if len(waiting) > 1 and all(isinstance(view, FigureView) for view in waiting[:2]) else 1
            if count == 1:
                self._layout.addWidget(waiting[0])
            else:
                self._layout.addLayout(row(*waiting[:2], gap=2 * GAP))
            del waiting[:count]
