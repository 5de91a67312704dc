"""Each person's fit, those who seem to answer at random, and the values with and without them."""

from pathlib import Path

from ....engine.analysis.people.fit import obstacle
from ....engine.analysis.people.tables import people_table
from ....engine.files import write_bytes
from ....engine.model.spec.study_options import People
from ....engine.output.formats.spreadsheet import csv_bytes
from ....engine.output.table import serious
from ....engine.studies.context import StudyResult
from ...state.comparer import Comparer
from ...state.document import Document
from ...state.jobs import Jobs
from ...widgets.basics import GAP, Fold, button, column, holding, label, row
from ...widgets.dialogs import ask_to_save
from ...widgets.exhibits import Exhibits
from ..shared.section import Section

_MAX_LISTED = 300
_PURPOSE = (
    "Sets the model's fit to each person beside its fit to simulated people who answer the same questions at random, "
    "and gives the values with and without those who do no better."
)


class PeopleFitView(Section):
    """The check is a study, so it is saved with the project and goes into its reports."""

    def __init__(self, document: Document, jobs: Jobs) -> None:
        super().__init__(document)
        self._jobs, self._comparer = jobs, Comparer(document, jobs)
        self.summary, self.exhibits, self.marked = label(), Exhibits(), Exhibits()
        self.run_button = button("Check each person", "Look for people who answer at random.", self.run)
        self.stop_button = button("Stop", "Stop the check.", self._comparer.cancel)
        self.export_button = button("Export as CSV…", "A row for each person, with their fit.", self._export, "link")
        self._list = Fold("Who is marked", "The people who fit no better than chance.", holding(column(self.marked)))
        heading = row(label("Who answers at random?", "heading", wrap=False), None, self.export_button)
        buttons = row(self.run_button, self.stop_button, None)
        column(heading, self.summary, buttons, self.notices, self.exhibits, self._list, gap=GAP, on=self)
        self._comparer.changed.connect(self.invalidate)
        document.analysed.connect(self.invalidate)

    @property
    def _findings(self) -> StudyResult | None:
        """The findings for the model as it stands."""
        run = self.document.study(People.kind)
        is_current = run and self._comparer.fits(run.model, self.document.state.current)
        return run.findings if run and is_current and "people" in run.findings.figures else None

    def refresh(self) -> None:
        analysis = self.document.analysis if self.document.is_up_to_date else None
        found, is_running = self._findings, self._comparer.is_running
        refusal = obstacle(analysis) if analysis else None
        why_not = refusal.message.text if refusal else "" if analysis else "Estimate the model first."
        words = " ".join(found.summary) if found else "Checking…" if is_running else _PURPOSE
        self.summary.setText(why_not or words)
        self.run_button.setVisible(not (why_not or found or is_running))
        self.stop_button.setVisible(is_running)
        self.export_button.setVisible(found is not None)
        is_listed = found is not None and 0 < found.figures["marked"] <= _MAX_LISTED
        self._list.setVisible(is_listed)
        said = analysis.result.messages if analysis else ()  # the page shows these already
        own = [one for one in serious(found.messages) if one not in said] if found else []
        self.notices.say([*self._comparer.troubles(People.kind), *own])
        self.exhibits.show_all(found.exhibits if found else [])
        listed = (
            [people_table(found.figures["people"], found.messages, only_marked=True)] if found and is_listed else []
        )
        self.marked.show_all(listed)

    def run(self) -> None:
        self._comparer.run({self.model.name: self.document.state.current}, People())

    def _export(self) -> None:
        if (found := self._findings) is None:
            return

        def save(path: Path) -> None:
            table = people_table(found.figures["people"], found.messages)
            self._jobs.start(
                "export", f"Saving {path.name}", lambda _: write_bytes(path, csv_bytes(table)), lambda _: None
            )

        ask_to_save(self, "Export each person's fit", "CSV (*.csv)", save, Path("people.csv"))
