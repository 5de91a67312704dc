"""What the results of markets and of scenarios have in common."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import TypeVar

from PySide6.QtWidgets import QTabBar

from ....engine.analysis.analyse import Analysis
from ....engine.messages import Message
from ....engine.model.spec.model import Forecast
from ....engine.output.figure import Figure
from ....engine.output.table import Table
from ....engine.progress import Monitor
from ...state.document import Document
from ...state.estimator import Estimator
from ...state.jobs import Jobs
from ...widgets.basics import GAP, button, column, holding, row, scrolling
from ...widgets.exhibits import Exhibits
from ...widgets.notices import EmptyPane, Notices
from ..shared.section import Section

_STOPPED = Message(level="warning", code="stopped", cause="The forecast was stopped.")
Found = TypeVar("Found")


class ForecastResults(Section):
    """Tabs of tables and plots, which a job works out once the model is estimated."""

    def __init__(self, document: Document, estimator: Estimator, jobs: Jobs, key: str, titles: Sequence[str]) -> None:
        super().__init__(document)
        self._estimator, self._jobs, self._key = estimator, jobs, key
        self._basis: tuple[Analysis, Forecast] | None = None
        self._failure: Message | None = None
        self._work: object = None
        self.empty = EmptyPane("", button("Estimate", "Estimate this model.", estimator.estimate, "primary"))
        self.tabs, self.messages, self.exhibits = QTabBar(drawBase=False, expanding=False), Notices(), Exhibits()
        self.tabs.setAccessibleName("Forecasts")
        for title in titles:
            self.tabs.addTab(title)
        top = row(self.tabs, None, self.exhibits.copier())
        # The messages come last, or a warning that comes and goes with an edit would make the shares jump.
        self._area = scrolling(column(top, self.exhibits, self.messages, None, margin=2 * GAP), "paper")
        column(holding(column(self.empty, self._area), "paper"), on=self)
        self.tabs.currentChanged.connect(self.invalidate)
        document.opened.connect(lambda: self.tabs.setCurrentIndex(0))
        estimator.changed.connect(self.invalidate)

    @property
    def _analysis(self) -> Analysis | None:
        return None if self._estimator.why_no_result else self.document.analysis

    def _drop_result(self) -> None:
        raise NotImplementedError

    def _show(self) -> None:
        raise NotImplementedError

    def _start(self, work: Callable[[Monitor], Found], done: Callable[[Found], None]) -> None:
        def end(found: Found) -> None:
            done(found)
            self.invalidate()

        def fail(message: Message) -> None:
            self._failure = message
            self._drop_result()
            self._show()

        def stopped() -> None:
            if self._work is work:  # else a newer one takes its place, and the old shares stay until it ends
                fail(_STOPPED)

        self._work, self._failure = work, None
        self._jobs.start(self._key, "Forecasting", work, end, failed=fail, stopped=stopped)

    def _again(self) -> None:
        self._basis = None
        self.invalidate()

    def _show_instead(self, why: str) -> None:
        """Say why there is nothing to show; without a reason, make room for the results."""
        self.empty.words.setText(why)
        self.empty.action.setVisible(not (self.document.is_fitted or self._estimator.is_running))
        self.empty.setVisible(bool(why))
        self._area.setVisible(not why)

    def _show_failure(self) -> None:
        self.exhibits.show_all([])
        self.messages.say(self._failure, {_STOPPED.code: ("Forecast again", self._again)})

    def _show_exhibits(self, exhibits: Sequence[Table | Figure], name: str) -> None:
        """The name of the market or the scenario stands on the left, and is not repeated in each title."""
        self.exhibits.show_all([replace(one, title=one.title.removesuffix(f": {name}")) for one in exhibits])
