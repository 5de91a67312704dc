"""A result's tables and plots, in tabs."""

from collections.abc import Mapping, Sequence

from PySide6.QtCore import QSignalBlocker
from PySide6.QtWidgets import QGraphicsOpacityEffect, QStackedWidget, QTabBar, QWidget

from ....engine.analysis.tables import TABS, tab_of
from ....engine.messages import Message
from ....engine.output.figure import Figure
from ....engine.output.table import Table
from ...widgets.basics import GAP, column, row, scrolling
from ...widgets.exhibits import Exhibits


class ResultTabs(QWidget):
    """A tab shows only while it holds something. `above` and `below` give some tabs a live plot besides."""

    def __init__(self, above: Mapping[str, QWidget], below: Mapping[str, QWidget]) -> None:
        super().__init__()
        self.bar, self._pages = QTabBar(), QStackedWidget()
        self.bar.setDrawBase(False)
        self.bar.setExpanding(False)
        self.bar.setUsesScrollButtons(False)
        self.bar.setAccessibleName("Results")
        self._exhibits, self._extras = {name: Exhibits() for name in TABS}, {**above, **below}
        self._wanted = 0  # the tab that the user last picked, which comes back when it holds something again
        for name, exhibits in self._exhibits.items():
            exhibits.setGraphicsEffect(QGraphicsOpacityEffect(exhibits, opacity=0.4))
            parts = (part for part in (above.get(name), exhibits, below.get(name)) if part is not None)
            page = column(*parts, None, gap=2 * GAP)
            page.setContentsMargins(2 * GAP, GAP, 2 * GAP, 2 * GAP)
            self.bar.addTab(name)
            self._pages.addWidget(scrolling(page, "paper"))
        self.bar.currentChanged.connect(self._pick)
        top = row(self.bar, None)
        top.setContentsMargins(2 * GAP, 0, 2 * GAP, 0)
        column(top, self._pages, gap=0, on=self)

    @property
    def tables(self) -> list[Table]:
        return [table for exhibits in self._exhibits.values() for table in exhibits.tables]

    def show_all(self, exhibits: Sequence[Table | Figure], warnings: Sequence[Message]) -> None:
        for name, stack in self._exhibits.items():
            stack.show_all([one for one in exhibits if tab_of(one) == name], warnings)
        self._arrange()

    def show_extra(self, name: str, *, is_shown: bool) -> None:
        self._extras[name].setVisible(is_shown)
        self._arrange()

    def dim(self, *, is_dimmed: bool) -> None:
        for exhibits in self._exhibits.values():
            if effect := exhibits.graphicsEffect():
                effect.setEnabled(is_dimmed)

    def _pick(self, index: int) -> None:
        self._wanted = index
        self._pages.setCurrentIndex(index)

    def _arrange(self) -> None:
        live = {name for name, extra in self._extras.items() if not extra.isHidden()}
        filled = [k for k, name in enumerate(TABS) if self._exhibits[name].views or name in live]
        current = self._wanted if self._wanted in filled else next(iter(filled), 0)
        with QSignalBlocker(self.bar):
            for k in range(len(TABS)):
                if self.bar.isTabVisible(k) != (k in filled):
                    self.bar.setTabVisible(k, k in filled)
            self.bar.setCurrentIndex(current)
        self.bar.updateGeometry()
        self._pages.setCurrentIndex(current)
