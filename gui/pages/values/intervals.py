"""Intervals and their plots, for a fitted model and for published results alike."""

from collections.abc import Sequence
from dataclasses import dataclass

from PySide6.QtCore import Signal
from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QTabBar, QWidget

from ....engine.analysis.wtp.inference import ValueResult, estimate_values, gathered
from ....engine.analysis.wtp.part_worths import values_table
from ....engine.analysis.wtp.quantities import Quantity
from ....engine.analysis.wtp.segments import Segments, by_segment
from ....engine.analysis.wtp.tables import (
    distribution_figure,
    distribution_table,
    forest_figure,
    intervals_table,
    rules_table,
    segment_exhibits,
    stability_figures,
)
from ....engine.estimation.fit import Estimates, Fit
from ....engine.formula.kernel.evaluator import Runner
from ....engine.messages import Message, worst_first
from ....engine.output.figure import Figure
from ....engine.output.table import Table, serious
from ....engine.progress import Progress
from ...state.jobs import Jobs
from ...widgets.basics import GAP, Choice, button, column, holding, label, named, row, scrolling
from ...widgets.exhibits import Exhibits
from ...widgets.notices import Notices
from .interval_settings import IntervalSettings

_STOPPED = Message(level="warning", code="stopped", cause="The work was stopped early; this is what it had reached.")
_NO_TRACE = "These plots fill as the simulated interval is worked out. It must be ticked, and the value have a mean."
_NO_SPREAD = (
    "In this model the value is the same for everybody. To let it differ, make a coefficient random, or add an "
    "interaction or latent classes."
)
TABS = ("Intervals", "Stability", "People", "Segments")


@dataclass(frozen=True, eq=False)
class Source:
    quantities: Sequence[Quantity]
    estimates: Estimates
    fit: Fit | None = None
    messages: Sequence[Message] = ()  # all but those of the values themselves
    segments: Sequence[str] = ()  # the columns by which people can be split


class IntervalsView(QWidget):
    """Starts its work as soon as it has a source and can be seen."""

    grew = Signal()

    def __init__(self, jobs: Jobs, key: str, settings: IntervalSettings, tabs: Sequence[str] = TABS) -> None:
        super().__init__()
        self._jobs, self._key, self._settings, self._options = jobs, key, settings, settings.options
        self._source: Source | None = None
        self._is_due = self._was_stopped = False
        self._segments: Segments | Message | None = None
        self.values: Sequence[ValueResult] = ()
        self.tabs = QTabBar()
        self.tabs.setDrawBase(False)
        self.tabs.setExpanding(False)
        for name in tabs:
            self.tabs.addTab(name)
        self.value = Choice("The value that the tables and plots are about.", lambda _: self._picked())
        self.segment = Choice("The column whose values make the segments.", lambda _: self._picked())
        self._segment_row = holding(row(label("Split by", wrap=False), self.segment, None))
        for choice, name in ((self.value, "Value"), (self.segment, "Split by")):
            choice.setAccessibleName(name)
            choice.setMinimumContentsLength(18)
        self.stop_button = button("Stop", "Stop, and keep what has been worked out.", lambda: jobs.cancel(key))
        self.again_button = button("Start again", "Work everything out again.", self.restart)
        self.notices, self.exhibits, self.hint = Notices(), Exhibits(), label("", "muted")
        top = row(self.tabs, None, self.value, self.stop_button, self.again_button, self.exhibits.copier())
        top.setContentsMargins(2 * GAP, GAP, 2 * GAP, 0)
        body = column(self.notices, self._segment_row, self.hint, self.exhibits, None, margin=2 * GAP)
        column(top, scrolling(body, "paper"), gap=0, on=self)
        self.tabs.currentChanged.connect(lambda _: self._show())
        settings.changed.connect(self.restart)

    def show_source(self, source: Source | None) -> None:
        self._source = source
        names = [quantity.name for quantity in source.quantities] if source else []
        self.value.offer(named(names), self.value.value if self.value.value in names else None)
        columns = source.segments if source else ()
        self.segment.offer(
            named(columns, "(pick a column)"), self.segment.value if self.segment.value in columns else None
        )
        self.restart()

    def showEvent(self, event: QShowEvent) -> None:
        super().showEvent(event)
        if self._is_due:
            self.restart()

    def restart(self) -> None:
        self._jobs.cancel(self._key)
        source, options = self._source, self._settings.options
        self._options, self._was_stopped, self._is_due, self.values = options, False, not self.isVisible(), ()
        if source and not self._is_due:
            self._jobs.start(
                self._key,
                "Working out intervals",
                lambda monitor: estimate_values(
                    source.quantities, source.estimates, source.fit, options, Runner(monitor=monitor)
                ),
                self._arrived,
                progressed=self._progressed,
                stopped=self._stopped,
            )
            self._picked()

    def _progressed(self, events: list[Progress]) -> None:
        if partials := [event.partial for event in events if isinstance(event.partial, tuple)]:
            self._arrived(partials[-1])

    def _arrived(self, values: Sequence[ValueResult]) -> None:
        self.values = values
        self._show()
        self.grew.emit()

    def _stopped(self) -> None:
        self._was_stopped = True
        self._show()

    def _picked(self) -> None:
        source, name, by, confidence = self._source, self.value.value, self.segment.value, self._options.confidence
        self._jobs.cancel(f"{self._key} by segment")
        self._segments = None
        if source and source.fit and name and by:
            quantity, scope = next(q for q in source.quantities if q.name == name), source.fit.likelihood.scope
            self._jobs.start(
                f"{self._key} by segment",
                "Working out the segments",
                lambda _: by_segment(quantity, scope, by, source.estimates, confidence),
                self._segmented,
                failed=self._segmented,
            )
        self._show()

    def _segmented(self, outcome: Segments | Message) -> None:
        self._segments = outcome
        self._show()

    def _show(self) -> None:
        tab, source = self.tabs.tabText(self.tabs.currentIndex()), self._source
        self.stop_button.setVisible(self._jobs.is_running(self._key))
        self.again_button.setVisible(self._was_stopped)
        self._segment_row.setVisible(tab == "Segments")
        messages = worst_first(
            [*(source.messages if source else ()), *gathered(self.values), *[_STOPPED] * self._was_stopped]
        )
        chosen = next((found for found in self.values if found.name == self.value.value), None)
        others = {found.name for found in self.values if found is not chosen}
        its_own = [message for message in messages if not (message.subjects and set(message.subjects) <= others)]
        refusal = self._segments if tab == "Segments" and isinstance(self._segments, Message) else None
        self.notices.say([refusal, *serious(messages if tab == "Intervals" else its_own)])
        found = (
            self._exhibits(tab, chosen, serious(messages), serious(its_own))
            if chosen
            else "Working…" * (not self._was_stopped)
        )
        self.hint.setText(found if isinstance(found, str) else "")
        self.hint.setVisible(isinstance(found, str))
        self.exhibits.show_all([] if isinstance(found, str) else found)

    def _exhibits(
        self, tab: str, chosen: ValueResult, every_warning: Sequence[Message], warnings: Sequence[Message]
    ) -> Sequence[Table | Figure] | str:
        """Return what the tab shows, or why it is empty."""
        confidence = self._options.confidence
        if tab == "Intervals":
            return [
                values_table(
                    self.values,
                    confidence,
                    every_warning,
                    errors="robust" if self._source and self._source.fit else "given",
                ),
                intervals_table(chosen, confidence, warnings),
                *([forest_figure(chosen, confidence, warnings)] if chosen.robust_se is not None else []),
            ]
        if tab == "Stability":
            if chosen.trace is None:
                return _NO_TRACE
            figures = stability_figures(chosen, chosen.trace, warnings)
            return [*figures, rules_table(chosen, chosen.trace, confidence, warnings)]
        if tab == "People":
            if (figure := distribution_figure(chosen, warnings)) is None:
                return _NO_SPREAD
            return [figure, distribution_table(self.values, confidence, every_warning)]
        if isinstance(self._segments, Segments):
            return segment_exhibits(chosen, self._segments, confidence, warnings)
        return "Pick a column, such as the purpose of the trip, to see the value for each of its groups."
