"""The values with their intervals and plots, in tabs: for a fitted model and for published results alike."""

from collections.abc import Sequence

from PySide6.QtCore import Signal
from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QTabBar, QWidget

from ....engine.analysis.analyse import Analysis
from ....engine.analysis.items.tables import score_exhibits
from ....engine.analysis.people.tables import class_tables, outside_class_tables
from ....engine.analysis.wtp.inference import IntervalOptions, ValueResult, estimate_values, gathered
from ....engine.analysis.wtp.part_worths import importance_figure, importance_table, part_worth_figure, values_table
from ....engine.analysis.wtp.quantities import Quantity
from ....engine.analysis.wtp.tables import (
    distribution_figure,
    distribution_table,
    forest_figure,
    intervals_table,
    rules_table,
    stability_figures,
)
from ....engine.estimation.fit import Estimates, Fit
from ....engine.formula.kernel.evaluator import Runner
from ....engine.frozen import frozen
from ....engine.messages import Message, worst_first
from ....engine.output.figure import Figure
from ....engine.output.table import Table, serious
from ....engine.progress import Progress
from ...state.jobs import Jobs
from ...widgets.basics import GAP, Choice, button, column, label, row, scrolling
from ...widgets.exhibits import Exhibits
from ...widgets.notices import Notices
from .interval_settings import IntervalSettings

_STOPPED = Message(level="warning", code="stopped", cause="The work was stopped early; this is what it had reached.")
_NO_TRACE = "These plots fill as the simulated interval is worked out. It must be ticked, and the value have a mean."
_OF_CHAINS = "A credible interval is as stable as the chains are. Their traces are on the Model page, under Fit."
_NO_SPREAD = (
    "In this model the value is the same for everybody. To let it differ, make a coefficient random, or add an "
    "interaction or latent classes."
)
TABS = ("Values", "Importance", "Segments", "People", "Intervals", "Stability")
OF_INTERVALS = TABS[-2:]
_OF_ONE_VALUE = TABS[-3:]


@frozen(eq=False)
class Source:
    quantities: Sequence[Quantity]
    estimates: Estimates
    fit: Fit | None = None
    messages: Sequence[Message] = ()  # all but those of the values themselves
    analysis: Analysis | None = None


class IntervalsView(QWidget):
    """Starts its work as soon as it has a source and can be seen."""

    grew, shown = Signal(), Signal()

    def __init__(self, jobs: Jobs, key: str, settings: IntervalSettings, tabs: Sequence[str] = TABS) -> None:
        super().__init__()
        self._jobs, self._key, self._settings, self._options = jobs, key, settings, settings.options
        self._source: Source | None = None
        self._is_due = self._was_stopped = self._has_every_method = False
        self.values: Sequence[ValueResult] = ()
        self.tabs = QTabBar()
        self.tabs.setDrawBase(False)
        self.tabs.setExpanding(False)
        for name in tabs:
            self.tabs.addTab(name)
        self.value = Choice("The value that the tables and plots are about.", lambda _: self._show())
        self.value.setAccessibleName("Value")
        self.value.setMinimumContentsLength(18)
        self._panels: dict[QWidget, str] = {}
        self.stop_button = button("Stop", "Stop, and keep what has been worked out.", lambda: jobs.cancel(key))
        self.again_button = button("Start again", "Work everything out again.", self.restart)
        self.notices, self.exhibits, self.hint = Notices(), Exhibits(), label("", "muted")
        self._copy = self.exhibits.copier()
        top = row(self.tabs, None, self.value, self.stop_button, self.again_button, self._copy)
        top.setContentsMargins(2 * GAP, GAP, 2 * GAP, 0)
        self._below = column(gap=2 * GAP)
        body = column(self.notices, self.hint, self.exhibits, self._below, None, margin=2 * GAP)
        column(top, scrolling(body, "paper"), gap=0, on=self)
        self.tabs.currentChanged.connect(lambda _: self._tab_changed())
        settings.changed.connect(self.restart)

    def add_panel(self, tab: str, panel: QWidget) -> None:
        """Show a widget under a tab's own tables."""
        self._panels[panel] = tab
        self._below.addWidget(panel)
        panel.setVisible(tab == self.tab)

    @property
    def tab(self) -> str:
        return self.tabs.tabText(self.tabs.currentIndex())

    def show_source(self, source: Source | None) -> None:
        self._source = source
        labels = {quantity.name: quantity.label for quantity in source.quantities} if source else {}
        picked = self.value.value if self.value.value in labels else None
        self.value.offer(((text, name) for name, text in labels.items()), picked)
        self.restart()

    def showEvent(self, event: QShowEvent) -> None:
        super().showEvent(event)
        if self._is_due:
            self.restart()

    def _tab_changed(self) -> None:
        if self.tab in OF_INTERVALS and not self._has_every_method:
            self.restart()
        else:
            self._show()

    def restart(self) -> None:
        """The further methods can take minutes, so they wait until a tab shows them."""
        self._jobs.cancel(self._key)
        source, options = self._source, self._settings.options
        options = options.usual_for(source.estimates) if source else options
        self._options, self._was_stopped, self._is_due, self.values = options, False, not self.isVisible(), ()
        self._has_every_method = self.tab in OF_INTERVALS
        if not source or self._is_due:
            return
        if source.analysis and source.analysis.options.confidence == options.confidence:
            self.values = source.analysis.values
        if self._has_every_method or not self.values:
            wanted = options if self._has_every_method else IntervalOptions(confidence=options.confidence)
            self._jobs.start(
                self._key,
                "Working out intervals",
                lambda monitor: estimate_values(
                    source.quantities, source.estimates, source.fit, wanted, Runner(monitor=monitor)
                ),
                self._arrived,
                progressed=self._progressed,
                stopped=self._stopped,
            )
        self._show()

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

    def _outside_classes(self) -> list[ValueResult]:
        """Return the values but for those of single classes, which have a table of their own."""
        analysis = self._source.analysis if self._source else None
        kept = {found.name for found in (outside_class_tables(analysis) if analysis else self.values)}
        return [found for found in self.values if found.name in kept]

    def _show(self) -> None:
        tab, source = self.tab, self._source
        self.stop_button.setVisible(self._jobs.is_running(self._key) and tab in OF_INTERVALS)
        self.again_button.setVisible(self._was_stopped)
        self.value.setVisible(tab in _OF_ONE_VALUE)
        for panel, own in self._panels.items():
            panel.setVisible(own == tab)
        messages = worst_first(
            [*(source.messages if source else ()), *gathered(self.values), *[_STOPPED] * self._was_stopped]
        )
        chosen = next((found for found in self.values if found.name == self.value.value), None)
        others = {found.name for found in self.values if found is not chosen}
        its_own = [message for message in messages if not (message.subjects and set(message.subjects) <= others)]
        is_whole = tab not in _OF_ONE_VALUE or self.tabs.currentIndex() == 0
        self.notices.say(serious(messages if is_whole else its_own) if tab != "Segments" else None)
        found = self._exhibits(tab, chosen, serious(messages), serious(its_own))
        self.hint.setText(found if isinstance(found, str) else "")
        self.hint.setVisible(isinstance(found, str))
        self.exhibits.show_all([] if isinstance(found, str) else found)
        self.exhibits.setVisible(bool(found) and not isinstance(found, str))
        self._copy.setVisible(bool(self.exhibits.tables))
        self.shown.emit()

    def _exhibits(
        self, tab: str, chosen: ValueResult | None, every_warning: Sequence[Message], warnings: Sequence[Message]
    ) -> Sequence[Table | Figure] | str:
        """Return what the tab shows, or why it is empty."""
        confidence, analysis = self._options.confidence, self._source.analysis if self._source else None
        if tab == "Segments":
            return []
        if tab == "Importance":
            if not (analysis and (found := analysis.result.importance)):
                return "Importance needs two attributes or more, and a usable fit."
            general = [message for message in every_warning if not message.subjects]
            level = analysis.options.confidence
            return [importance_figure(found, level, general), importance_table(found, level, general)]
        scores = score_exhibits(analysis) if analysis and tab == "Values" else []
        if chosen is None and scores:
            return scores
        if chosen is None:
            has_values = bool(self._source and self._source.quantities)
            return "Working…" * (not self._was_stopped) if has_values else "Pick what the values are in, on the left."
        if tab == "Values":
            figure = part_worth_figure(self.values, confidence, every_warning)
            by_class = class_tables(analysis) if analysis else []
            table = values_table(self._outside_classes(), confidence, every_warning)
            return [*filter(None, [figure]), table, *by_class, *scores]
        if tab == "Intervals":
            return [
                *([] if analysis else [values_table(self.values, confidence, every_warning, errors="given")]),
                intervals_table(chosen, confidence, warnings),
                *([forest_figure(chosen, confidence, warnings)] if chosen.robust_se is not None else []),
            ]
        if tab == "Stability":
            if chosen.trace is None:
                return _OF_CHAINS if analysis and analysis.fit.posterior else _NO_TRACE
            figures = stability_figures(chosen, chosen.trace, warnings)
            return [*figures, rules_table(chosen, chosen.trace, confidence, warnings)]
        if (figure := distribution_figure(chosen, warnings)) is None:
            return _NO_SPREAD
        return [figure, distribution_table(self._outside_classes(), confidence, every_warning)]
