"""The Forecast page: a market or a scenario on the left, and its shares on the right."""

from PySide6.QtWidgets import QTabBar

from ...state.document import Document
from ...state.estimator import Estimator
from ...state.jobs import Jobs
from ...widgets.basics import GAP, column, finish_typing, holding, row, scrolling, side_by_side
from ..shared.model_tabs import ModelTabs
from ..shared.section import Section, page_heading
from .market import MarketEditor
from .market_results import MarketResults
from .options import ForecastOptions
from .scenario import ScenarioEditor
from .scenario_results import ScenarioResults

_PARTS = ("Market", "Scenarios")
_LEFT_WIDTHS = (600, 390)


class ForecastPage(Section):
    def __init__(self, document: Document, estimator: Estimator, jobs: Jobs) -> None:
        super().__init__(document)
        self.market, self.editor = MarketEditor(document), ScenarioEditor(document)
        self.options = ForecastOptions(document, jobs)
        self.market_results = MarketResults(document, estimator, jobs, self.market)
        self.scenario_results = ScenarioResults(document, estimator, jobs, self.editor)
        self.parts = QTabBar(drawBase=False, expanding=False)
        self.parts.setAccessibleName("Kinds of forecast")
        for title in _PARTS:
            self.parts.addTab(title)
        left = column(
            page_heading(self, "Forecast", "forecast"),
            row(ModelTabs(document), None),
            row(self.parts, None),
            self.market,
            self.editor,
            self.options,
            None,
            margin=2 * GAP,
        )
        right = holding(column(self.market_results, self.scenario_results))
        self._splitter = side_by_side(scrolling(left), right, _LEFT_WIDTHS[0])
        column(self._splitter, on=self)
        self.parts.tabBarClicked.connect(lambda _: finish_typing(self.window()))
        self.parts.currentChanged.connect(self._show_part)
        document.opened.connect(self._start_on_what_there_is)
        self._start_on_what_there_is()

    def _start_on_what_there_is(self) -> None:
        outputs = self.model.outputs if self.document.has_model else None
        self.parts.setCurrentIndex(int(bool(outputs and outputs.scenarios and not outputs.markets)))
        self._show_part()

    def _show_part(self) -> None:
        part = self.parts.currentIndex()
        panes = ((self.market, self.market_results), (self.editor, self.scenario_results))
        for widget in panes[1 - part]:
            widget.hide()
        for widget in panes[part]:
            widget.show()
        self.options.set_for_scenarios(is_wanted=bool(part))
        self._splitter.setSizes([_LEFT_WIDTHS[part], max(self.width(), 1250) - _LEFT_WIDTHS[part]])

    def refresh(self) -> None:
        """Each part follows the document itself."""
