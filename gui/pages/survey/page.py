"""The Survey page: design a survey, simulate its answers, and test a method on it."""

from collections.abc import Callable

from PySide6.QtWidgets import QStackedWidget, QTabBar, QWidget

from ....engine.model.spec.study_options import Study
from ...state.document import Document
from ...state.jobs import Jobs
from ...widgets.basics import GAP, button, column, holding
from ...widgets.notices import EmptyPane
from ..shared.section import page_heading
from .design import DesignPane
from .monte_carlo import MonteCarloPane
from .simulate import SimulatePane


class SurveyPage(QWidget):
    """A design needs no data; the other tabs need a model with a table."""

    def __init__(self, document: Document, jobs: Jobs, study_options: Callable[[str], Study]) -> None:
        super().__init__()
        self._document = document
        self.design = DesignPane(document, jobs)
        self.simulate, self.monte_carlo = SimulatePane(document, jobs), MonteCarloPane(document, jobs, study_options)
        self._panes: dict[str, QWidget] = {
            "Design": self.design,
            "Simulate": self.simulate,
            "Test a method": self.monte_carlo,
        }
        self.tabs, self._stack = QTabBar(drawBase=False, expanding=False), QStackedWidget()
        self.tabs.setAccessibleName("Parts of the Survey page")
        to_design = button("Make a design", "Go to the Design tab.", lambda: self.go("Design"), "primary")
        self._no_model = EmptyPane(
            "Open a survey or an example first, or make a design and simulate its answers.", to_design
        )
        for title, pane in self._panes.items():
            self.tabs.addTab(title)
            self._stack.addWidget(pane)
        self._stack.addWidget(self._no_model)
        top = page_heading(self, "Survey", "survey")
        top.insertSpacing(1, 3 * GAP)
        top.insertWidget(2, self.tabs)
        top.setContentsMargins(2 * GAP, GAP, 2 * GAP, 0)
        column(holding(top, "panel"), self._stack, gap=0, on=self)
        self.tabs.currentChanged.connect(self._show)
        document.changed.connect(self._show)

    def go(self, title: str) -> None:
        self.tabs.setCurrentIndex(list(self._panes).index(title))

    def _show(self) -> None:
        pane = list(self._panes.values())[self.tabs.currentIndex()]
        self._stack.setCurrentWidget(pane if pane is self.design or self._document.has_model else self._no_model)
