"""Each person's fit, those who seem to answer at random, and the values with and without them."""

from pathlib import Path

from ....engine.analysis.analyse import Analysis
from ....engine.analysis.people.fit import PeopleFit, obstacle, people_fit
from ....engine.analysis.people.tables import fit_figure, fit_summary, people_table, with_and_without_table
from ....engine.files import write_bytes
from ....engine.formula.kernel.evaluator import Runner
from ....engine.messages import Message
from ....engine.output.formats.spreadsheet import csv_bytes
from ....engine.output.table import serious
from ...state.document import Document
from ...state.jobs import Jobs
from ...widgets.basics import GAP, Fold, button, column, holding, label, row
from ...widgets.dialogs import ask_to_save
from ...widgets.exhibits import Exhibits
from ..shared.section import Section

_JOB = "people-fit"
_MAX_LISTED = 300
_PURPOSE = (
    "Sets the model's fit to each person beside its fit to simulated people who answer the same questions at random, "
    "and gives the values with and without those who do no better."
)


class PeopleFitView(Section):
    """It follows the current model's result by itself, and shows nothing of an earlier one."""

    def __init__(self, document: Document, jobs: Jobs) -> None:
        super().__init__(document)
        self._jobs = jobs
        self._asked: Analysis | None = None
        self._outcome: PeopleFit | Message | None = None
        self.summary, self.exhibits, self.marked = label(), Exhibits(), Exhibits()
        self.run_button = button("Check each person", "Look for people who answer at random.", self.run)
        self.stop_button = button("Stop", "Stop the check.", lambda: jobs.cancel(_JOB))
        self.export_button = button("Export as CSV…", "A row for each person, with their fit.", self._export, "link")
        self._list = Fold("Who is marked", "The people who fit no better than chance.", holding(column(self.marked)))
        heading = row(label("Who answers at random?", "heading", wrap=False), None, self.export_button)
        buttons = row(self.run_button, self.stop_button, None)
        column(heading, self.summary, buttons, self.notices, self.exhibits, self._list, gap=GAP, on=self)
        document.analysed.connect(self.invalidate)

    @property
    def _analysis(self) -> Analysis | None:
        return self.document.analysis if self.document.is_up_to_date else None

    def refresh(self) -> None:
        analysis = self._analysis
        is_asked = analysis is not None and analysis is self._asked
        outcome, is_running = self._outcome if is_asked else None, is_asked and self._jobs.is_running(_JOB)
        found = outcome if isinstance(outcome, PeopleFit) else None
        refusal = obstacle(analysis) if analysis else None
        why_not = refusal.message.text if refusal else "" if analysis else "Estimate the model first."
        self.summary.setText(why_not or (fit_summary(found) if found else "Checking…" if is_running else _PURPOSE))
        self.run_button.setVisible(not (why_not or found or is_running))
        self.stop_button.setVisible(is_running)
        self.export_button.setVisible(found is not None)
        self._list.setVisible(bool(found and 0 < found.is_marked.sum() <= _MAX_LISTED))
        if found is None:
            self.notices.say(outcome if isinstance(outcome, Message) else None)
            self.exhibits.show_all([])
            return
        self.notices.say(one for one in serious(found.messages) if one not in found.analysis.result.messages)
        values = with_and_without_table(found)
        self.exhibits.show_all([fit_figure(found), *[values] * bool(values.rows)])
        self.marked.show_all([] if self._list.isHidden() else [people_table(found, only_marked=True)])

    def run(self) -> None:
        if (analysis := self._analysis) is None:
            return

        def end(outcome: PeopleFit | Message | None = None) -> None:
            self._outcome = outcome
            self.invalidate()

        self._jobs.cancel(_JOB)
        self._asked, self._outcome = analysis, None
        self._jobs.start(
            _JOB,
            "Checking each person",
            lambda monitor: people_fit(analysis, Runner(monitor=monitor)),
            end,
            failed=end,
            stopped=end,
        )
        self.invalidate()

    def _export(self) -> None:
        if not isinstance(found := self._outcome, PeopleFit):
            return

        def save(path: Path) -> None:
            title = f"Saving {path.name}"
            self._jobs.start(
                "export", title, lambda _: write_bytes(path, csv_bytes(people_table(found))), lambda _: None
            )

        ask_to_save(self, "Export each person's fit", "CSV (*.csv)", save, Path("people.csv"))
