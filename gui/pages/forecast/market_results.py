"""A market's shares, what one of its products could do, and the models side by side."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import NamedTuple

from ....engine.analysis.analyse import Analysis
from ....engine.analysis.forecast.forecaster import Forecaster
from ....engine.analysis.forecast.market.focus import focus_on
from ....engine.analysis.forecast.market.focus_tables import focus_exhibits
from ....engine.analysis.forecast.market.simulator import MarketSimulator
from ....engine.analysis.forecast.market.tables import market_exhibits, models_table
from ....engine.analysis.forecast.market.variants import Variants
from ....engine.files import write_bytes
from ....engine.formula.kernel.evaluator import Runner
from ....engine.messages import InputError, Message, worst_first
from ....engine.model.spec.model import Forecast, Market
from ....engine.model.spec.names import slug
from ....engine.output.figure import Figure
from ....engine.output.table import Table
from ....engine.progress import Monitor
from ....engine.project.sharing import same_survey
from ...state.document import Document
from ...state.estimator import Estimator
from ...state.jobs import Jobs
from ...widgets.dialogs import ask_to_save
from ...widgets.notices import remark
from .market import MarketEditor
from .results import ForecastResults

_PART_OF_FOCUS = {"Levels": "levels", "Price": "curve", "Search": "search"}
_TABS = ("Shares", *_PART_OF_FOCUS, "Models")
_NO_MARKET = "Add a market, and the shares of its products show here."
_NOTHING_TO_VARY = remark(
    "There is nothing to show: the product has no price, or nothing else. The cost is picked on the Values page."
)


class _Shown(NamedTuple):
    exhibits: Sequence[Table | Figure]
    messages: Sequence[Message | None]


def _shares(simulator: MarketSimulator, name: str, markets: Mapping[str, Market], monitor: Monitor) -> _Shown:
    result, forecaster = simulator.result(name, markets, monitor), simulator.forecaster
    _, table, figure, *groups = market_exhibits(result, forecaster.options.segment or "", forecaster.messages)
    return _Shown([figure, table, *groups], worst_first([*result.messages, *forecaster.messages]))


def _focus(part: str, simulator: MarketSimulator, name: str, markets: Mapping[str, Market], monitor: Monitor) -> _Shown:
    variants = Variants(simulator, name, markets, monitor)
    messages = worst_first([*variants.market.messages, *simulator.forecaster.messages])
    exhibits = focus_exhibits(focus_on(variants, [part]), messages)
    return _Shown(exhibits, [None if exhibits else _NOTHING_TO_VARY, *messages])


class MarketResults(ForecastResults):
    """Only the tab that is open is worked out, so that the shares follow an edit at once."""

    def __init__(self, document: Document, estimator: Estimator, jobs: Jobs, editor: MarketEditor) -> None:
        super().__init__(document, estimator, jobs, "market", _TABS)
        self.editor = editor
        self._simulator: MarketSimulator | None = None
        self._others: dict[int, tuple[object, MarketSimulator]] = {}  # by the models' positions, with what they rest on
        self._asked: tuple[str, str, object, object] | None = None
        self._shown: _Shown | None = None
        editor.picked.connect(self.invalidate)
        editor.exported.connect(self._export)
        document.analysed.connect(self.invalidate)

    def _drop_result(self) -> None:
        self._shown = None

    def _prepare(self, analysis: Analysis, options: Forecast) -> None:
        project, model = self.document.project, self.model
        self._basis, self._simulator, self._asked, self._shown = (analysis, options), None, None, None
        self._start(
            lambda _: MarketSimulator(Forecaster(analysis, options, project.forecast_table(model), Runner())),
            lambda simulator: setattr(self, "_simulator", simulator),
        )

    def _fits(self) -> dict[int, Analysis | None]:
        """Return the fit of each model of this survey, by its position."""
        models = self.document.project.models
        return {k: self.document.fit_of(k) for k, model in enumerate(models) if same_survey(model, self.model)}

    def _side_by_side(self) -> Callable[[MarketSimulator, str, Mapping[str, Market], Monitor], _Shown]:
        """Return the work of the Models tab. Every model forecasts for the current one's population."""
        project, current, fits = self.document.project, self.document.state.current, self._fits()
        model, population = self.model, self.model.outputs.forecast

        def simulator_of(k: int, analysis: Analysis) -> MarketSimulator:
            own = project.models[k]
            basis = (analysis, population, own.outputs.attributes, own.outputs.wtp)
            if k not in self._others or self._others[k][0] != basis:
                options = replace(population, segment=None, habit=())
                forecaster = Forecaster(replace(analysis, model=own), options, project.forecast_table(model), Runner())
                self._others[k] = basis, MarketSimulator(forecaster)
            return self._others[k][1]

        def work(simulator: MarketSimulator, name: str, markets: Mapping[str, Market], monitor: Monitor) -> _Shown:
            results, messages = {}, []
            for k, analysis in fits.items():
                title = project.models[k].name
                if analysis is None:
                    messages.append(remark(f"'{title}' is not estimated, so it is left out."))
                    continue
                try:
                    one = simulator if k == current else simulator_of(k, analysis)
                    results[title] = one.result(name, markets, monitor)
                    said = [*results[title].messages, *one.forecaster.messages]
                except InputError as error:
                    said = [error.message]
                messages += [replace(m.plain, cause=f"{title}: {m.plain.cause}") for m in said]
            messages += [remark("Add a model on the Model page, and its shares show beside these.")] * (len(fits) == 1)
            return _Shown([models_table(name, results, messages)] if results else [], worst_first(messages))

        return work

    def refresh(self) -> None:
        analysis, outputs, tab = self._analysis, self.model.outputs, _TABS[self.tabs.currentIndex()]
        if analysis and self._basis != (analysis, outputs.forecast):
            self._prepare(analysis, outputs.forecast)
        simulator, name = self._simulator if analysis else None, self.editor.name
        self.editor.follow(simulator.catalogue if simulator else None, _PART_OF_FOCUS.get(tab))
        wanted = (name, tab, outputs.markets, self._fits() if tab == "Models" else None)
        if simulator and name in outputs.markets and wanted != self._asked:
            if self._asked is None or self._asked[:2] != wanted[:2]:
                self._shown = None
            self._asked = wanted
            work = (
                self._side_by_side()
                if tab == "Models"
                else _shares
                if tab == "Shares"
                else partial(_focus, _PART_OF_FOCUS[tab])
            )
            self._start(partial(work, simulator, name, outputs.markets), lambda shown: setattr(self, "_shown", shown))
        self._show()

    def _show(self) -> None:
        why = self._estimator.why_no_result
        if not why and self._simulator is None and self._failure is None:
            why = "Forecasting…"
        elif not why and self._simulator and not self.model.outputs.markets:
            why = _NO_MARKET
        self._show_instead(why)
        if why or self._shown is None:
            self._show_failure()
            return
        self._show_exhibits(self._shown.exhibits, self.editor.name)
        self.messages.say(self._shown.messages)

    def _export(self) -> None:
        simulator, name, markets = self._simulator, self.editor.name, self.model.outputs.markets
        if simulator is None:
            return

        def save(path: Path) -> None:
            from ....engine.analysis.forecast.market.workbook import simulator_bytes

            self._jobs.start(
                "export",
                "Writing the simulator",
                lambda monitor: write_bytes(path, simulator_bytes(simulator, name, markets, monitor)),
                lambda _: self.editor.notices.say(remark(f"The simulator is saved as {path.name}.")),
                failed=self.editor.notices.say,
            )

        ask_to_save(
            self, "Save the Excel simulator", "Excel workbook (*.xlsx)", save, Path(f"{slug(name)}-simulator.xlsx")
        )
