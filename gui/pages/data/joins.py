"""The Data page's section for joining a design file, and a table of people's traits."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from PySide6.QtCore import Signal

from ....engine.data.dataset import Dataset
from ....engine.data.detect.joins import guess_design, guess_own_design, guess_people, in_task_order
from ....engine.data.grouping import POSITION
from ....engine.data.join.design import GAP, MEANINGS, DesignJoin
from ....engine.data.join.embedded import designs_in
from ....engine.data.join.joined import Joined, PeopleJoin
from ....engine.data.read.reading import AUTOMATIC, Reading
from ....engine.messages import InputError, Message
from ....engine.model.edit.proposal.first_model import guess_notes
from ....engine.model.spec.model import Model
from ....engine.project.data_file import DataFile
from ....engine.project.opening import proposal_for, with_file
from ....engine.project.project import Project
from ...state.document import Document
from ...state.jobs import Jobs
from ...state.reading import read_and_settle
from ...widgets.basics import Choice, button, column, holding, label, named, row
from ...widgets.dialogs import TABLE_FILES, FormDialog, Ticks, ask_for_file
from ..shared.section import Section

_Ask = Callable[[Project, str], None]  # opens a dialog for the project's file of this key
_SHORT_LIST = 5  # rows
_IN_ORDER = "(a task's rows are in order)"
_ANSWER_FORMS = (("the place in the task", False), ("the product's number", True))
_COLUMNS = (
    ("version", "Survey's version", "The version or block that each person saw.", "(every task has its own column)"),
    ("asked", "Survey's task", "The task that each row answers, if a row is one choice.", "(a row is a person)"),
    ("block", "Design's version", "The design's column of versions or blocks.", "(it has only one)"),
    ("task", "Design's task", "The design's column that numbers the tasks.", "(the rows are in order)"),
    ("concept", "Design's concept", "The design's column that numbers the alternatives.", "(a row is a whole task)"),
)


def _with_joins(model: Model, **joins: Any) -> Model:
    return model.with_data(**joins)


def _source_of(join: DesignJoin | PeopleJoin) -> str:
    if isinstance(join, PeopleJoin):
        return join.file
    return " with ".join(filter(None, (join.file, join.products))) or f"the survey's own columns {join.prefix}"


def _unpicked(join: DesignJoin) -> InputError:
    remedy = f"Pick {'; and '.join(MEANINGS[key] for key in join.gaps)}."
    return InputError("missing-key", "Not all of it could be told from the tables.", remedy=remedy)


class JoinsSection(Section):
    proposed = Signal(list)  # with the guesses to confirm

    def __init__(self, document: Document, jobs: Jobs) -> None:
        super().__init__(document)
        self._jobs = jobs
        tip = "For a survey with a row for each person and a column for each task, as Sawtooth and Qualtrics export."
        self._parts = {
            "design": self._part("design", "a design", tip, self._ask_design),
            "people": self._part("people", "a table of people", "Add each person's traits.", self._ask_people),
        }
        tip = "The survey says what each task showed, in columns such as F-1-1-1."
        self._own = holding(row(button("Use the survey's own design…", tip, self._ask_own_design), None))
        column(
            self._own,
            *(part for offer, joined, _ in self._parts.values() for part in (offer, joined)),
            self.notices,
            on=self,
        )

    def _part(self, key: str, what: str, tip: str, ask: _Ask) -> tuple[Any, ...]:
        def change() -> None:
            ask(self.document.project, getattr(self.model.data, key).file)

        offer = holding(row(button(f"Join {what}…", tip, lambda: self._ask_file(what, ask)), None))
        name = label()
        edit = button(f"Change {key}…", "Pick the columns by which it is joined.", change, "link")
        stop = button(f"Remove {key}", "Go on without this table.", lambda: self._remove(key), "link")
        return offer, holding(column(name, row(edit, stop, None), gap=0)), name

    def refresh(self) -> None:
        for key, (offer, joined, name) in self._parts.items():
            join = getattr(self.model.data, key)
            offer.setVisible(not join)
            joined.setVisible(bool(join))
            name.setText(f"{key.capitalize()}: {_source_of(join)}" if join else "")
        self._own.setVisible(self._has_own_design())
        try:
            dataset = self.document.project.dataset(self.model)
        except InputError as error:
            self.notices.say(error.message)
        else:
            self.notices.say(dataset.reports if isinstance(dataset, Joined) else None)

    def _has_own_design(self) -> bool:
        return not self.model.data.design and bool(designs_in(self.document.dataset))

    def _ask_own_design(self) -> None:
        self._ask_design(self.document.project, None)

    def ask_design_file(self) -> None:
        """A survey that holds its own design needs no file."""
        if self._has_own_design():
            self._ask_own_design()
        else:
            self._ask_file("a design", self._ask_design)

    def _ask_file(self, what: str, ask: _Ask, project: Project | None = None) -> None:
        def keep(name: str, file: DataFile) -> None:
            ask(*with_file(project or self.document.project, name, file))

        def settled(path: Path, file: DataFile, reading: Reading) -> None:
            if reading == AUTOMATIC:
                keep(path.name, file)
            else:  # only the main table has settings in a model
                name = " ".join(filter(None, (path.stem, reading.sheet))) + ".csv"
                self._jobs.start("join", f"Reading {path.name}", lambda _: file.restated(reading), partial(keep, name))

        def read(path: Path) -> None:
            read_and_settle(self, path.name, partial(DataFile.at, path), partial(settled, path), "join")

        ask_for_file(self, f"Join {what}", TABLE_FILES, read)

    def _table(self, **joins: Any) -> Dataset:
        try:
            return self.document.project.dataset(_with_joins(self.model, **joins))
        except InputError:
            return self.document.dataset

    def _ask_design(self, project: Project, key: str | None, products: str | None = None) -> None:
        """Without a `key`, the design is in the survey's own columns."""
        survey, known = self._table(design=None, people=None), self.model.data.design
        decimal, before = self.model.data.reading.decimal, self.document.state

        def guess(_: object) -> DesignJoin | None:
            if key is None:
                return guess_own_design(survey, decimal)
            listed = (products, project.files[products].dataset) if products else None
            return guess_design(survey, project.files[key].dataset, key, listed)

        def show(found: DesignJoin | None) -> None:
            if found and self.document.state is before:
                self._show_design(project, survey, found)

        if known and (known.file, products or known.products) == (key, known.products):
            show(known)
        else:
            self._jobs.start("join", "Matching the design", guess, show)

    def _show_design(self, project: Project, survey: Dataset, guess: DesignJoin) -> None:
        intro = "These are guesses: check them. A new model is proposed for the joined table; Undo brings the old back."
        dialog = FormDialog(self, "Join a design", intro, "Join")
        answers = dialog.add("Answers", Ticks("The survey's columns of answers, one for each task."))
        answers.offer(dict.fromkeys([*(name for name in guess.answers if name != GAP), *survey.columns]), guess.answers)
        picks: dict[str, Choice] = {}

        def pick(key: str, text: str, tip: str, options: Iterable[tuple[str, Any]]) -> None:
            picks[key], value = dialog.add(text, Choice(tip)), getattr(guess, key)
            picks[key].offer([*[("(pick one)", GAP)] * (value == GAP), *options], value)

        shown, design = None, project.files[guess.file].dataset.columns if guess.file else {}
        if guess.prefix:
            pick("prefix", "Design's columns", "What their names begin with.", named(designs_in(survey)))
        for key, text, tip, nothing in _COLUMNS if guess.file else ():
            columns = survey.columns if key in ("version", "asked") else design
            pick(key, text, tip, [*named(columns, nothing), *[(_IN_ORDER, POSITION)] * (key == "concept")])
        if guess.products:
            shown = dialog.add("Products shown", Ticks("The design's columns that hold the products' numbers."))
            for ticks in (answers, shown.offer(design, guess.shown)):  # two full lists would not fit a small screen
                ticks.setFixedHeight(min(ticks.maximumHeight(), _SHORT_LIST * ticks.sizeHintForRow(0) + 6))
            listed = named(project.files[guess.products].dataset.columns, "(the first row is 1)")
            pick("product", "Product's number", f"The column of {guess.products} that numbers the products.", listed)
            pick("by_product", "An answer is", "What the columns of answers hold.", _ANSWER_FORMS)
        elif guess.file:

            def add_products() -> None:
                dialog.reject()
                self._ask_file("a list of products", lambda more, key: self._ask_design(more, guess.file, key), project)

            tip = "For a design that holds only the number of each product, and a list of what they are."
            dialog.buttons.insertWidget(0, button("Add a list of products…", tip, add_products, "link"))
        if guess.gaps:
            dialog.notices.say(replace(_unpicked(guess).message, level="warning"))

        def join() -> None:
            ticked = guess.answers
            if set(answers.ticked) != set(ticked):
                ticked = in_task_order(name for name in survey.columns if name in answers.ticked)
            picked = {key: choice.value for key, choice in picks.items()}
            found = replace(guess, answers=ticked, shown=tuple(shown.ticked if shown else ()), **picked)
            if found.gaps:
                raise _unpicked(found)
            self._propose("Join the design", _with_joins(self.model, design=found), project)

        dialog.run(join)
        dialog.resize(dialog.width(), dialog.heightForWidth(dialog.width()))  # Qt stops at two thirds of the screen

    def _ask_people(self, project: Project, key: str) -> None:
        survey, people, known = self._table(people=None), project.files[key].dataset, self.model.data.people
        guess = known if known and known.file == key else guess_people(survey, people, key, self.model.data.person)
        dialog = FormDialog(self, "Join a table of people", "Which column names the person in each table?", "Join")
        ours = dialog.add("In the survey", Choice("The survey's column that identifies the person."))
        theirs = dialog.add("In the table of people", Choice("The column with the same identifiers."))
        ours.offer(named(survey.columns), guess.by)
        theirs.offer(named(people.columns), guess.key)

        def join() -> None:
            changed = _with_joins(self.model, people=PeopleJoin(file=key, by=ours.value, key=theirs.value))
            project.dataset(changed)  # raises here, beside the fields, if they do not fit
            self.document.edit("Join the people", changed, project)

        dialog.run(join)

    def _remove(self, key: str) -> None:
        if key == "people":
            self.apply("Remove the people", lambda model: _with_joins(model, people=None))
            return
        try:
            self._propose("Remove the design", _with_joins(self.model, design=None), self.document.project)
        except InputError as error:
            self.notices.say(error.message)

    def _propose(self, step: str, model: Model, project: Project) -> None:
        """Raises at once if the tables do not fit."""
        dataset, before = project.dataset(model), self.document.state

        def work(_: object) -> tuple[Model, list[Message]]:
            proposed, layout = proposal_for(model, dataset)
            return proposed, guess_notes(layout)

        def done(found: tuple[Model, list[Message]]) -> None:
            if self.document.state is before:
                self.document.edit(step, found[0], project)
                self.proposed.emit(found[1])

        self._jobs.start("propose", "Reading the layout", work, done)
