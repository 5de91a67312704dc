"""The Forecast page: a scenario on the left, and what it does to the shares on the right."""

from collections.abc import Callable
from dataclasses import replace
from typing import TypeVar

from PySide6.QtWidgets import QTabBar

from ....engine.analysis.analyse import Analysis
from ....engine.analysis.forecast.forecaster import BASE, Forecaster, ScenarioResult
from ....engine.analysis.forecast.run import ForecastResult, base_forecast
from ....engine.analysis.forecast.tables import demand_exhibits, elasticity_exhibits, scenario_exhibits
from ....engine.formula.kernel.evaluator import Runner
from ....engine.messages import Message, worst_first
from ....engine.model.spec.model import Forecast, Scenario
from ....engine.progress import Monitor
from ...state.document import Document
from ...state.estimator import Estimator
from ...state.jobs import Jobs
from ...widgets.basics import GAP, button, column, holding, row, scrolling, side_by_side
from ...widgets.exhibits import Exhibits
from ...widgets.notices import EmptyPane, Notices, remark
from ..shared.model_tabs import ModelTabs
from ..shared.section import Section, page_heading
from .options import ForecastOptions
from .scenario import ScenarioEditor

_TABS = ("Shares", "Elasticities", "Demand and revenue")
_NOTHING_TO_SHOW = remark("The utilities have no quantity to vary, or no cost. Pick the cost on the Values page.")
_STOPPED = Message(level="warning", code="stopped", cause="The forecast was stopped.")
Found = TypeVar("Found")


class ForecastPage(Section):
    """What holds for every scenario is worked out once. A held slider gets shares alone, and intervals on release."""

    def __init__(self, document: Document, estimator: Estimator, jobs: Jobs) -> None:
        super().__init__(document)
        self._estimator, self._jobs = estimator, jobs
        self._basis: tuple[Analysis, Forecast] | None = None
        self._ready: tuple[Forecaster, ForecastResult] | None = None
        self._asked: tuple[str, Scenario, bool] | None = None
        self._result: ScenarioResult | None = None
        self._draft: Scenario | None = None
        self._failure: Message | None = None
        self._work: object = None
        self._followed = -1
        self.editor, self.options = ScenarioEditor(document), ForecastOptions(document, jobs)
        self.empty = EmptyPane("", button("Estimate", "Estimate this model.", estimator.estimate, "primary"))
        self.tabs, self.messages, self.exhibits = QTabBar(drawBase=False, expanding=False), Notices(), Exhibits()
        self.tabs.setAccessibleName("Forecasts")
        for title in _TABS:
            self.tabs.addTab(title)
        top = row(self.tabs, None, self.exhibits.copier())
        # The messages come last, or a warning that comes and goes with the slider would make the shares jump.
        self._area = scrolling(column(top, self.exhibits, self.messages, None, margin=2 * GAP), "paper")
        options = column(
            page_heading(self, "Forecast", "forecast"),
            row(ModelTabs(document), None),
            self.editor,
            self.options,
            None,
            margin=2 * GAP,
        )
        column(side_by_side(scrolling(options), holding(column(self.empty, self._area), "paper"), 390), on=self)
        self.tabs.currentChanged.connect(self.invalidate)
        self.editor.picked.connect(lambda: self._show_draft(None))
        self.editor.drafted.connect(self._show_draft)
        estimator.changed.connect(self.invalidate)

    def _document_changed(self) -> None:
        self._draft = None  # an undo takes a held slider away, and no release follows
        super()._document_changed()

    def _show_draft(self, scenario: Scenario | None) -> None:
        self._draft = scenario
        self.invalidate()

    def _start(self, work: Callable[[Monitor], Found], done: Callable[[Found], None]) -> None:
        def end(found: Found) -> None:
            done(found)
            self.invalidate()

        def fail(message: Message) -> None:
            self._failure, self._result = message, None
            self._show()

        def stopped() -> None:
            if self._work is work:  # else a newer one takes its place, and the old shares stay until it ends
                fail(_STOPPED)

        self._work, self._failure = work, None
        self._jobs.start("forecast", "Forecasting", work, end, failed=fail, stopped=stopped)

    def _prepare(self, analysis: Analysis, options: Forecast) -> None:
        project, model = self.document.project, self.model

        def work(monitor: Monitor) -> tuple[Forecaster, ForecastResult]:
            forecaster = Forecaster(analysis, options, project.forecast_table(model), Runner())
            return forecaster, base_forecast(forecaster, monitor)

        self._basis, self._ready, self._asked, self._result = (analysis, options), None, None, None
        self._start(work, lambda ready: setattr(self, "_ready", ready))

    def _ask(self, forecaster: Forecaster, name: str, scenario: Scenario, is_final: bool) -> None:
        self._asked = (name, scenario, is_final)
        self._start(
            lambda monitor: forecaster.scenario_result(name, scenario, monitor, intervals=is_final),
            lambda result: setattr(self, "_result", result),
        )

    def refresh(self) -> None:
        document = self.document
        if self._followed != document.identity:
            self._followed = document.identity
            self.editor.forget()
            self.editor.refresh()
        self.editor.settle()
        analysis = None if self._estimator.why_no_result else document.analysis
        wanted = (self.editor.name, self._draft or self.editor.scenario, self._draft is None)
        if analysis and self._basis != (analysis, self.model.outputs.forecast):
            self._prepare(analysis, self.model.outputs.forecast)
        elif (
            analysis
            and self._ready
            and wanted != self._asked
            and not (self._draft and self._jobs.is_running("forecast"))
        ):
            self._ask(self._ready[0], *wanted)
        self._show()

    def _again(self) -> None:
        self._basis = None
        self.invalidate()

    def _show(self) -> None:
        why = self._estimator.why_no_result or "Forecasting…" * (self._ready is None and self._failure is None)
        self.empty.words.setText(why)
        self.empty.action.setVisible(not (self.document.is_fitted or self._estimator.is_running))
        self.empty.setVisible(bool(why))
        self._area.setVisible(not why)
        forecasts, result, tab = (
            self._ready[1] if self._ready else None,
            self._result,
            self.tabs.currentIndex(),
        )
        if why or forecasts is None or (result is None and tab == 0):
            self.exhibits.show_all([])
            self.messages.say(self._failure, {_STOPPED.code: ("Forecast again", self._again)})
            return
        result = result if result and tab == 0 else forecasts.scenarios[BASE]
        exhibits = (
            scenario_exhibits(forecasts, result),
            elasticity_exhibits(forecasts),
            demand_exhibits(forecasts),
        )[tab]
        self.exhibits.show_all([replace(one, title=one.title.removesuffix(f": {result.name}")) for one in exhibits])
        self.messages.say(
            [None if exhibits else _NOTHING_TO_SHOW, *worst_first([*result.messages, *forecasts.messages])]
        )
