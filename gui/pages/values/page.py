"""The Values page: part-worths, importance, segments, the spread over people, and every interval."""

from dataclasses import replace

from ....engine.analysis.analyse import Analysis
from ....engine.analysis.wtp.inference import gathered
from ...state.document import Document
from ...state.estimator import Estimator
from ...state.jobs import Jobs
from ...widgets.basics import GAP, button, column, holding, row, scrolling, side_by_side
from ...widgets.notices import EmptyPane
from ..shared.model_tabs import ModelTabs
from ..shared.section import Section, page_heading
from .interval_settings import ProjectIntervals
from .intervals import OF_INTERVALS, IntervalsView, Source
from .mixing import MixingPanel
from .packages import PackagesSection
from .people_fit import PeopleFitView
from .segments import SegmentsPanel
from .value_settings import ValueSettings


class ValuesPage(Section):
    def __init__(self, document: Document, estimator: Estimator, jobs: Jobs) -> None:
        super().__init__(document)
        self._estimator = estimator
        self._shown: Analysis | None = None
        self.settings, self.intervals = ValueSettings(document), ProjectIntervals(document)
        self.view = IntervalsView(jobs, "intervals", self.intervals)
        self.packages, self.segments = PackagesSection(document), SegmentsPanel(document, jobs)
        self._mixing = MixingPanel(document, jobs)
        self.view.add_panel("Segments", self.segments)
        self.view.add_panel("People", holding(column(self._mixing, PeopleFitView(document, jobs), gap=3 * GAP)))
        self.view.shown.connect(self._follow_tab)
        self.empty = EmptyPane("", button("Estimate", "Estimate this model.", estimator.estimate, "primary"))
        options = column(
            page_heading(self, "Values", "values"),
            row(ModelTabs(document), None),
            self.settings,
            self.packages,
            self.intervals,
            None,
            margin=2 * GAP,
        )
        right = holding(column(self.empty, self.view), "paper")
        column(side_by_side(scrolling(options), right, 390), on=self)
        estimator.changed.connect(self.invalidate)

    def _follow_tab(self) -> None:
        has_methods = not self._shown or (self.view.tab in OF_INTERVALS and not self._shown.fit.posterior)
        self.intervals.show_methods(is_shown=has_methods)
        self._mixing.show_value(self._shown, self.view.value.value)

    def _why_empty(self) -> str:
        analysis = self.document.analysis
        has_figures = analysis and (analysis.quantities or analysis.result.importance or analysis.result.scores)
        if (why := self._estimator.why_no_result) or has_figures:
            return why
        return "Pick the cost on the left, or add a formula." if self.model.has_choice else "Add a formula on the left."

    def refresh(self) -> None:
        document, why = self.document, self._why_empty()
        analysis = None if why else document.analysis
        if analysis is not self._shown:
            self._shown = analysis
            self.view.show_source(self._source(analysis) if analysis else None)
        self.empty.words.setText(why)
        self.empty.action.setVisible(not (document.is_fitted or self._estimator.is_running))
        self.empty.setVisible(bool(why))
        self.view.setVisible(not why)

    def _source(self, analysis: Analysis) -> Source:
        fit, own = analysis.fit, gathered(analysis.values)
        self.intervals.suit(fit)
        messages = [message for message in analysis.result.messages if replace(message, repair=()) not in own]
        return Source(analysis.quantities, fit.estimates, fit, messages, analysis)
