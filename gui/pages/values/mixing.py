"""The button that sets one value under each mixing distribution side by side, and its table."""

from PySide6.QtWidgets import QWidget

from ....engine.analysis.analyse import Analysis
from ....engine.analysis.compare.mixing import random_terms_of, under_each_distribution
from ....engine.formula.kernel.evaluator import Runner
from ....engine.messages import Message
from ....engine.output.table import Table
from ...state.document import Document
from ...state.jobs import Jobs
from ...widgets.basics import button, column, row
from ...widgets.exhibits import Exhibits
from ...widgets.notices import Notices

_JOB = "distributions"


class MixingPanel(QWidget):
    def __init__(self, document: Document, jobs: Jobs) -> None:
        super().__init__()
        self._document, self._jobs = document, jobs
        self._subject: tuple[Analysis, str] | None = None
        self._tables: dict[str, Table] = {}
        tip = "Fit the model again with each shape for this taste, to see how far the value rests on it."
        self._button = button("Try each distribution", tip, self._run)
        self._notices, self._exhibits = Notices(), Exhibits()
        column(row(self._button, None), self._notices, self._exhibits, on=self)

    def show_value(self, analysis: Analysis | None, name: str | None) -> None:
        if self._subject and self._subject[0] is not analysis:
            self._jobs.cancel(_JOB)
            self._tables = {}
        quantity = next((one for one in analysis.quantities if one.name == name), None) if analysis else None
        self._subject = (analysis, name or "") if analysis else None
        self._button.setVisible(bool(analysis and quantity and random_terms_of(analysis, quantity)))
        self._show()

    def _show(self) -> None:
        table = self._tables.get(self._subject[1]) if self._subject else None
        self._button.setEnabled(table is None and not self._jobs.is_running(_JOB))
        self._exhibits.show_all([table] if table else [])

    def _run(self) -> None:
        if self._subject is None:
            return
        (analysis, name), dataset, tables = self._subject, self._document.dataset, self._tables

        def done(outcome: Table | Message) -> None:
            tables.update({name: outcome} if isinstance(outcome, Table) else {})
            self._notices.say(outcome if isinstance(outcome, Message) else None)
            self._show()

        self._jobs.start(
            _JOB,
            "Trying each distribution",
            lambda monitor: under_each_distribution(analysis, name, dataset, Runner(monitor=monitor)),
            done,
            failed=done,
            stopped=self._show,
        )
        self._show()
