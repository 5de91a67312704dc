"""What a scenario does to the shares; and the elasticities, demand and revenue."""

from ....engine.analysis.analyse import Analysis
from ....engine.analysis.forecast.forecaster import BASE, Forecaster, ScenarioResult
from ....engine.analysis.forecast.run import ForecastResult, base_forecast
from ....engine.analysis.forecast.tables import demand_exhibits, elasticity_exhibits, scenario_exhibits
from ....engine.formula.kernel.evaluator import Runner
from ....engine.messages import worst_first
from ....engine.model.spec.model import Forecast, Scenario
from ....engine.progress import Monitor
from ...state.document import Document
from ...state.estimator import Estimator
from ...state.jobs import Jobs
from ...widgets.notices import remark
from .results import ForecastResults
from .scenario import ScenarioEditor

_TABS = ("Shares", "Elasticities", "Demand and revenue")
_NOTHING_TO_SHOW = remark("The utilities have no quantity to vary, or no cost. Pick the cost on the Values page.")


class ScenarioResults(ForecastResults):
    """What holds for every scenario is worked out once. A held slider gets shares alone, and intervals on release."""

    def __init__(self, document: Document, estimator: Estimator, jobs: Jobs, editor: ScenarioEditor) -> None:
        super().__init__(document, estimator, jobs, "forecast", _TABS)
        self._ready: tuple[Forecaster, ForecastResult] | None = None
        self._asked: tuple[str, Scenario, bool] | None = None
        self._result: ScenarioResult | None = None
        self._draft: Scenario | None = None
        self._followed, self.editor = -1, editor
        editor.picked.connect(lambda: self._show_draft(None))
        editor.drafted.connect(self._show_draft)

    def _drop_result(self) -> None:
        self._result = None

    def _document_changed(self) -> None:
        self._draft = None  # an undo takes a held slider away, and no release follows
        super()._document_changed()

    def _show_draft(self, scenario: Scenario | None) -> None:
        self._draft = scenario
        self.invalidate()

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
        analysis = self._analysis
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

    def _show(self) -> None:
        why = self._estimator.why_no_result or "Forecasting…" * (self._ready is None and self._failure is None)
        self._show_instead(why)
        forecasts, result, tab = (
            self._ready[1] if self._ready else None,
            self._result,
            self.tabs.currentIndex(),
        )
        if why or forecasts is None or (result is None and tab == 0):
            self._show_failure()
            return
        result = result if result and tab == 0 else forecasts.scenarios[BASE]
        exhibits = (
            scenario_exhibits(forecasts, result),
            elasticity_exhibits(forecasts),
            demand_exhibits(forecasts),
        )[tab]
        self._show_exhibits(exhibits, result.name)
        self.messages.say(
            [None if exhibits else _NOTHING_TO_SHOW, *worst_first([*result.messages, *forecasts.messages])]
        )
