"""The Survey page's Simulate tab: answers drawn from the current model."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path

from PySide6.QtCore import Signal

from ....engine.data.dataset import Dataset
from ....engine.data.write import table_bytes
from ....engine.messages import InputError
from ....engine.output.table import TEXT, Heading, Table
from ....engine.project.data_file import DataFile
from ....engine.project.opening import with_file
from ....engine.survey.simulate.resizing import on_own_table, simulated_survey
from ....engine.survey.simulate.saving import save_survey, without_labels
from ...state.document import Document
from ...state.jobs import Jobs
from ...widgets.basics import GAP, Choice, button, column, form, holding, label, line_edit, row, scrolling, side_by_side
from ...widgets.dialogs import ask_to_save, typed_count
from ...widgets.exhibits import Exhibits
from ...widgets.notices import remark
from ..shared.model_tabs import ModelTabs
from ..shared.section import Section

TRUTHS = (("the estimates", True), ("the starting values", False))
_FILE = "simulated.csv"
_FORMATS = (("CSV", ".csv"), ("Excel", ".xlsx"))


class SimulatePane(Section):
    model_added = Signal()

    def __init__(self, document: Document, jobs: Jobs) -> None:
        super().__init__(document)
        self._jobs = jobs
        self.fitted = Choice("The values that the answers are drawn from.", lambda _: self.refresh(), TRUTHS)
        self.people = line_edit("Each is asked what one of the survey's own people was.", hint="as in the survey")
        self.seed = line_edit("The same seed gives the same answers.", text="1")
        self.exhibits = Exhibits()
        add = button("Add to the project", "As a new table, with a copy of the model.", self._add, "primary")
        tip = "Write the table with its simulated answers, in the form in which this model reads it."
        saves = (button(f"Save as {kind}…", tip, partial(self._save, kind, ending)) for kind, ending in _FORMATS)
        intro = label(
            "Draws new answers to the survey's questions, as people would give who follow this model.", "muted"
        )
        fields = form(("Truth", self.fitted), ("People", self.people), ("Seed", self.seed))
        options = column(
            row(ModelTabs(document), None), intro, fields, row(*saves, None), self.notices, None, margin=2 * GAP
        )
        left = holding(column(scrolling(options), row(None, add, margin=GAP + 4), gap=0), "panel")
        column(side_by_side(left, scrolling(column(self.exhibits, None, margin=2 * GAP), "paper"), 390), on=self)
        document.analysed.connect(self.invalidate)

    def _truth(self) -> dict[str, float]:
        analysis = self.document.fit_of(self.document.state.current)
        if not self.fitted.value:
            return {name: entry.start for name, entry in self.model.parameters.items()}
        if analysis is None or not analysis.result.converged:
            remedy = "Estimate it on the Model page, or use the starting values, which are set there too."
            raise InputError("missing-key", "The model has no usable estimates.", remedy=remedy)
        return analysis.fit.estimates.by_name

    def refresh(self) -> None:
        try:
            truth = self._truth()
        except InputError as error:
            self.notices.say(replace(error.message, level="note"))
            self.exhibits.show_all([])
            return
        self.notices.say(
            None if any(truth.values()) else remark("Every value is 0, so the choices will be pure chance.")
        )
        headings = (Heading("Parameter", TEXT), Heading("Value"))
        notes = ("A parameter that is not listed is at its start, or fixed.",)
        self.exhibits.show_all([Table(title="The truth", headings=headings, rows=list(truth.items()), notes=notes)])

    def _simulate(self, keep: Callable[[Dataset], DataFile | None], done: Callable[[DataFile | None], object]) -> None:
        project, model = self.document.project, self.model
        try:
            truth, seed = self._truth(), typed_count(self.seed.text())
            people = typed_count(self.people.text()) if self.people.text().strip() else None
        except InputError as error:
            self.notices.say(error.message)
            return
        self._jobs.start(
            "simulate",
            "Simulating",
            lambda _: keep(simulated_survey(model, project.dataset(model), truth, people, seed)),
            done,
            failed=self.notices.say,
        )

    def _add(self) -> None:
        document, model = self.document, self.model

        def add(file: DataFile | None) -> None:
            assert file is not None
            project, key = with_file(document.project, _FILE, file)
            copy = replace(on_own_table(model, key), name=document.unused_name(f"{model.name}, simulated"))
            document.edit_project("Add simulated answers", replace(project, models=(*project.models, copy)))
            self.model_added.emit()

        self._simulate(lambda survey: DataFile.of(table_bytes(without_labels(model, survey))), add)

    def _save(self, kind: str, ending: str) -> None:
        def save(path: Path) -> None:
            write = partial(save_survey, self.model, path=path)
            self._simulate(write, lambda _: self.notices.say(remark(f"Saved {path.name}.")))

        ask_to_save(self, "Save the simulated table", f"{kind} (*{ending})", save, Path(_FILE).with_suffix(ending))
