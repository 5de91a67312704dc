"""The Survey page's Design tab: search for a design, judge it, export it, and simulate its answers."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path

from PySide6.QtCore import Signal
from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QMenu, QWidget

from ....engine.data.write import table_bytes
from ....engine.messages import InputError, Message
from ....engine.model.edit.builder.items import item_plan
from ....engine.model.edit.design import asking_for, blank_plan, design_of, question_of
from ....engine.model.spec.design import Design
from ....engine.model.spec.model import Model
from ....engine.model.spec.records import updated
from ....engine.output.figure import Figure
from ....engine.progress import Monitor, Progress
from ....engine.project.data_file import DataFile
from ....engine.project.opening import MODEL_SUFFIX, save_model, with_file
from ....engine.survey.design.datasets import USUAL_PEOPLE, answered, for_answers
from ....engine.survey.design.evaluation import NO_PRIORS, DesignEvaluation, evaluate_any
from ....engine.survey.design.exports import FORMATS, save_design
from ....engine.survey.design.item_sets import SetsEvaluation
from ....engine.survey.design.priors import plan_from
from ....engine.survey.design.search import Step, search_design
from ....engine.survey.design.tables import design_table, evaluation_tables, search_figure
from ....engine.survey.design.wording import words_for
from ....engine.survey.simulate.resizing import on_own_table
from ...state.document import Document
from ...state.jobs import Jobs
from ...widgets.basics import (
    GAP,
    Choice,
    action,
    button,
    column,
    form,
    holding,
    label,
    line_edit,
    menu_button,
    row,
    scrolling,
    side_by_side,
)
from ...widgets.dialogs import TABLE_FILES, FormDialog, ask_for_file, ask_to_save, typed_count
from ...widgets.exhibits import Exhibits
from ...widgets.notices import Notices, remark
from ..shared.section import Recipe
from .design_options import DesignOptions
from .item_options import ItemOptions

_SEARCH, _JUDGE = "design", "judge a design"
_HINT = "{}, then search for a design. Or import one, to judge it."
_ITEMS = "items"
_QUESTIONS = (
    ("One choice among profiles", "choice"),
    ("The best and the worst profile", "worst"),
    ("A ranking of the profiles", "ranking"),
    ("A choice, and whether they would really take it", "dual"),
    ("The best and the worst from a list of items (MaxDiff)", _ITEMS),
)


class DesignPane(QWidget):
    """The project's design is judged afresh against the options as they stand, so its figures are never old."""

    model_added = Signal()

    def __init__(self, document: Document, jobs: Jobs) -> None:
        super().__init__()
        self._document, self._jobs = document, jobs
        self._steps: list[Step] = []
        self._searched: DataFile | None = None
        self._shown: tuple[Model, DataFile | None] | None = None
        self.options, self.exhibits = DesignOptions(self._apply), Exhibits()
        self.item_options = ItemOptions(self._apply)
        self.asks = Choice("What people are asked of each row of the design.", self._pick_question, _QUESTIONS)
        self.notices, self.remarks = Notices(), Notices()
        self._search = button("Search", "Look for the design that tells the most.", self._run, "primary")
        self._stop = button("Stop", "Give up this search.", lambda: jobs.cancel(_SEARCH))
        self._hint = label("", "muted")
        start = menu_button("Start from", "Take the priors from a fitted model, or begin again.", self._fill_starts)
        tip = (
            "Judge a design made elsewhere: a row for each choice, and a column for each attribute of each alternative."
        )
        load = button("Import a design…", tip, self._ask_import)
        export = menu_button("Export", "Save the design, its cards or its model file.", self._fill_exports)
        tip = "Add a simulated survey on this design to the project, with the priors as the truth."
        self._simulate = button("Simulate answers…", tip, self._ask_people)
        bar = column(self.notices, row(start, load, None, self._stop, self._search), margin=2 * GAP)
        options = column(form(("People give", self.asks)), self.options, self.item_options, None, margin=2 * GAP)
        left = column(scrolling(options), holding(bar, "panel"), gap=0)
        results = column(
            row(None, export, self._simulate), self.remarks, self._hint, self.exhibits, None, margin=2 * GAP
        )
        column(side_by_side(holding(left), scrolling(results, "paper"), 640), on=self)
        self._stop.hide()
        document.changed.connect(self._refresh)

    @property
    def plan(self) -> Model:
        return self._document.project.plan or blank_plan()

    def showEvent(self, event: QShowEvent) -> None:
        super().showEvent(event)
        self._refresh()

    def _show_plan(self) -> None:
        plan = self.plan
        has_items = design_of(plan).items is not None
        self.options.setVisible(not has_items)
        self.item_options.setVisible(has_items)
        self.asks.show_value(_ITEMS if has_items else question_of(plan))
        self._hint.setText(_HINT.format("List the items" if has_items else "Add the attributes"))
        (self.item_options if has_items else self.options).show_plan(plan)

    def _pick_question(self, question: str) -> None:
        has_items = design_of(self.plan).items is not None
        if question == _ITEMS and not has_items:
            self._start_over("Design sets of items", item_plan(Design(rows=12, items=())))
        elif question != _ITEMS and has_items:
            self._start_over("Design profiles", asking_for(blank_plan(), question))
        elif question != _ITEMS:
            self._apply("Change what people give", lambda plan: asking_for(plan, question))

    def _apply(self, step: str, recipe: Recipe) -> None:
        try:
            plan = recipe(self.plan)
        except InputError as error:
            self._show_plan()
            self.notices.say(replace(error.message, place=""))
            return
        if plan != self.plan:
            self._document.edit_project(step, replace(self._document.project, plan=plan))

    def _refresh(self) -> None:
        if self.isVisible() and self._shown != (self.plan, self._document.project.design):
            self._shown = (self.plan, self._document.project.design)
            self._jobs.cancel(_SEARCH)
            self.notices.say(None)
            try:
                self._show_plan()
            except InputError as error:  # a model file may hold a formula that cannot be read
                self.notices.say(error.message)
            self._judge()

    def _judge(self) -> None:
        plan, file = self.plan, self._document.project.design
        self._hint.setVisible(file is None)
        self._simulate.setEnabled(False)

        def show(found: DesignEvaluation | SetsEvaluation) -> None:
            assert file is not None
            self.remarks.say(found.messages, {NO_PRIORS: ("Give priors…", self.options.attributes.ask_priors)})
            plots: list[Figure] = [search_figure(self._steps)] if file is self._searched and self._steps else []
            words = words_for(plan)
            self.exhibits.show_all([*evaluation_tables(found, words), design_table(file.dataset, words), *plots])
            self._simulate.setEnabled(True)

        def refuse(message: Message | None) -> None:
            self.remarks.say(message)
            self.exhibits.show_all([])

        if file is None:
            self._jobs.cancel(_JUDGE)
            refuse(None)
        else:
            self._jobs.start(_JUDGE, "", lambda _: evaluate_any(plan, file.dataset), show, failed=refuse)

    def _keep(self, step: str, file: DataFile) -> None:
        self._document.edit_project(step, replace(self._document.project, plan=self.plan, design=file))

    def _run(self) -> None:
        plan, steps = self.plan, list[Step]()

        def work(monitor: Monitor) -> DataFile:
            return DataFile.of(table_bytes(search_design(plan, plan.estimation.seed, monitor)))

        def progressed(events: list[Progress]) -> None:
            steps.extend(event.partial for event in events if isinstance(event.partial, Step))
            self.exhibits.show_all([search_figure(steps)] if steps else [])

        def ended(message: Message | None = None) -> None:
            self._show_running(False)
            self.notices.say(message and replace(message, place=""))
            self._judge()

        def done(file: DataFile) -> None:
            self._show_running(False)
            self._steps, self._searched = steps, file
            self._keep("Search for a design", file)

        self._jobs.cancel(_JUDGE)
        self._jobs.start(
            _SEARCH, "Searching for a design", work, done, failed=ended, progressed=progressed, stopped=ended
        )
        self._show_running(True)
        self._simulate.setEnabled(False)
        self._hint.hide()
        self.notices.say(None)
        self.remarks.say(None)

    def _show_running(self, is_running: bool) -> None:
        self._stop.setVisible(is_running)
        self._search.setVisible(not is_running)

    def _start_over(self, step: str, plan: Model) -> None:
        self._document.edit_project(step, replace(self._document.project, plan=plan, design=None))

    def _fill_starts(self, menu: QMenu) -> None:
        document = self._document
        analysis = document.fit_of(document.state.current) if document.has_model else None

        def take(uncertain: bool) -> None:
            assert analysis is not None
            project, before = document.project, design_of(self.plan)
            self._jobs.start(
                "priors",
                "Taking the priors",
                lambda _: plan_from(analysis, project.dataset(analysis.model), before, uncertain=uncertain),
                partial(self._start_over, "Take the priors"),
                failed=self.notices.say,
            )

        for text, tip, uncertain in (
            ("The fitted model", "Its estimates are the priors, with levels like its survey's.", False),
            ("The fitted model, with uncertain priors", "Its standard errors say how uncertain.", True),
        ):
            entry = action(menu, text, f"{tip} Estimate a model first.", partial(take, uncertain))
            entry.setEnabled(analysis is not None and analysis.result.converged)
        action(menu, "Nothing", "Clear the design.", lambda: self._start_over("Clear the design", blank_plan()))

    def _ask_import(self) -> None:
        def read(path: Path) -> None:
            keep = partial(self._keep, "Import a design")
            self._jobs.start(
                "open", f"Opening {path.name}", partial(DataFile.read, path), keep, failed=self.notices.say
            )

        ask_for_file(self, "Import a design", TABLE_FILES, read)

    def _fill_exports(self, menu: QMenu) -> None:
        project, plan = self._document.project, self.plan

        def write_design(path: Path, monitor: Monitor) -> list[Message]:
            assert project.design is not None
            return save_design(plan, project.design.dataset, path, monitor)

        def write_plan(path: Path, _: Monitor) -> list[Message]:
            save_model(project, plan, path)
            return []

        for ending, name in FORMATS.items():
            tip = "To print." if "cards" in name else "A row for each question."
            entry = action(menu, f"{name}…", tip, partial(self._ask_export, name, ending, write_design))
            entry.setEnabled(self._simulate.isEnabled())
        tip = "The alternatives, levels, priors and rules, for 'worthwhile design'."
        action(menu, "Model file…", tip, partial(self._ask_export, "Model file", MODEL_SUFFIX, write_plan))

    def _ask_export(self, name: str, ending: str, write: Callable[[Path, Monitor], list[Message]]) -> None:
        def save(path: Path) -> None:
            self._jobs.start(
                f"export {path}",
                f"Saving {path.name}",
                partial(write, path),
                lambda messages: self.notices.say([remark(f"Saved {path.name}."), *messages]),
                failed=self.notices.say,
            )

        ask_to_save(self, "Export the design", f"{name} (*{ending})", save, Path(f"design{ending}"))

    def _ask_people(self) -> None:
        document, plan, design = self._document, self.plan, self._document.project.design
        assert design is not None
        intro = "Each person answers one block, as the priors say that they would."
        dialog = FormDialog(self, "Simulate answers", intro, "Simulate")
        people = dialog.add("People", line_edit("How many answer.", text=str(USUAL_PEOPLE)))
        seed = dialog.add("Seed", line_edit("The same seed gives the same answers.", text="1"))

        def add(file: DataFile) -> None:
            project, key = with_file(document.project, "simulated.csv", file)
            name = document.unused_name(f"{plan.name}, simulated")
            model = updated(on_own_table(for_answers(plan), key), name=name, design=None)
            document.edit_project("Add simulated answers", replace(project, models=(*project.models, model)))
            self.model_added.emit()

        def simulate() -> None:
            count, number = typed_count(people.text()), typed_count(seed.text())
            self._jobs.start(
                "simulate",
                "Simulating",
                lambda _: DataFile.of(table_bytes(answered(plan, design.dataset, count, number))),
                add,
                failed=self.notices.say,
            )

        dialog.run(simulate)
