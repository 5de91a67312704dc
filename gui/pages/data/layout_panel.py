"""The proposed reading of a survey, to confirm or correct."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from ....engine.analysis.analyse import same_fit
from ....engine.data.dataset import Dataset, code_of
from ....engine.data.detect.layout import Layout
from ....engine.data.detect.long import detect_long
from ....engine.data.detect.picks.reading import with_later_picks
from ....engine.data.detect.review.layouts import detect_amounts, detect_scale, reviewed, wide_layout
from ....engine.data.grouping import POSITION
from ....engine.formula.syntax import names_in, quote_name
from ....engine.messages import Message
from ....engine.model.answers.picks.kinds import kinds_in
from ....engine.model.edit import nesting
from ....engine.model.edit.answers.named import asked_of
from ....engine.model.edit.proposal.first_model import guess_notes, proposed_anew
from ....engine.model.edit.utilities import remove_alternative, rename_alternative, set_alternative
from ....engine.model.spec.model import Alternative, Model
from ....engine.model.spec.names import fresh, require_free
from ....engine.model.spec.terms import rows_of
from ...state.document import Document
from ...state.jobs import Jobs
from ...widgets.basics import GAP, Choice, Fold, button, caption, column, form, holding, label, named, row
from ...widgets.dialogs import FormDialog, Ticks
from ...widgets.notices import Fix, Notices, remark
from ...widgets.picker import column_options, data_names
from ...widgets.records import Cell, Records, listed, remover
from ..shared.answer_dialog import AnswerDialog
from ..shared.conditions import A_FORMULA, ASK, ask_formula, check_of_data
from ..shared.question import QuestionPanel
from ..shared.section import Section
from .picks import PicksPanel

_SEVERAL = (ASK,)  # stands for the entry that asks for them
_SHAPES = (
    ("A row for each choice (wide)", "wide"),
    ("A row for each alternative (long)", "long"),
    ("Ratings, or strengths of preference", "scale"),
    ("Amounts or bids, not choices", "amounts"),
)


class LayoutPanel(Section):
    def __init__(self, document: Document, jobs: Jobs) -> None:
        super().__init__(document)
        self._jobs = jobs
        self.shape = Choice("How the table is laid out.", self._pick_shape, _SHAPES)
        self.choice = Choice("The column that says what was chosen.", self._pick_choice)
        self.rating = Choice(
            "The column that rates an offer, or says how strongly one is preferred.", self._pick_rating
        )
        self.scale = button("", "Set the scale's order, and which entries are no answer.", self._ask_scale, "link")
        self.alternative = Choice("The column that names each row's alternative.", self._pick_alternative)
        self.situation = Choice("The column that is the same in all the rows of one choice.", self._pick_situation)
        tip = "The respondent. A person's choices are then treated as related, in the errors and in random terms."
        self.person = Choice(tip, partial(self._set, "Pick the person column", "person"))
        tip = "The alternative, such as 'none of these', that has no rows and was chosen where no row is marked."
        self.opt_out = Choice(tip, partial(self._set, "Pick the alternative without rows", "opt_out"))
        self._fields = form(
            ("Layout", self.shape),
            ("Choice", self.choice),
            ("Rating", self.rating),
            ("Scale", self.scale),
            ("Alternative", self.alternative),
            ("Question", self.situation),
            ("If no row is chosen", self.opt_out),
            ("Person", self.person),
        )
        self.alternatives = Records("Alternatives")
        add = button("+ Alternative", "Add an alternative that was not recognised.", self._add_alternative, "link")
        self.question = QuestionPanel(document)
        self.picks, self._had_picks = PicksPanel(document), False
        tip = "A ranking, the worst, or whether people would really take what they chose."
        self.more = Fold("More answers to each choice", tip, self.picks)
        choices = column(self.more, row(label("Alternatives", "heading"), None, add), self.alternatives)
        self._choices = holding(choices)
        self._guesses = Notices()
        self._guessed: Model | None = None
        column(self._fields, self.notices, self._guesses, self.question, self._choices, gap=GAP, on=self)

    def show_guesses(self, guesses: Sequence[Message], fixes: Mapping[str, Fix] | None = None) -> None:
        """They stay for as long as the model is the one that was proposed, whatever names and units it is given."""
        self._guessed = self.model if self.document.has_model else None
        self._guesses.say(guesses, fixes)

    def refresh(self) -> None:
        model, source, dataset = self.model, self.model.data, self.document.dataset
        if not (self._guessed and same_fit(self._guessed, model)):
            self._guesses.say(None)
        self.shape.show_value(self._shape)
        self.question.setVisible(self._shape == "amounts")
        self._show_rating()
        self._choices.setVisible(model.has_choice)
        self._fields.setRowVisible(self.choice, model.reads_choices and not model.is_ranked)
        self.more.setVisible(model.reads_choices)
        self.more.set_summary(", ".join(kind.name for kind in kinds_in(model)))
        if model.has_later_picks and not self._had_picks:
            self.more.set_open(True)
        self._had_picks = model.has_later_picks
        formulas = [(name, quote_name(name)) for name in data_names(model, dataset)]
        self.choice.offer([("(pick a column)", None), A_FORMULA, *formulas], self.model.choice.formula)
        namers = dict.fromkeys([*dataset.columns, POSITION])
        self.alternative.offer(named(namers, "(pick a column)"), source.long.alternative)
        several = [(", ".join(source.long.situation), source.long.situation)] if len(source.long.situation) > 1 else []
        singles = [(name, (name,)) for name in dataset.columns]
        self.situation.offer(
            [("(pick a column)", ()), *several, *singles, ("several columns…", _SEVERAL)], source.long.situation
        )
        self.person.offer(
            named(dataset.columns, f"(none: each {'choice' if model.reads_choices else 'row'} stands alone)"),
            source.person,
        )
        self.opt_out.offer(named(model.alternatives, "(that is a mistake)"), model.choice.opt_out)
        for field in (self.alternative, self.situation):
            self._fields.setRowVisible(field, source.is_long)
        self._fields.setRowVisible(
            self.opt_out, source.is_long and bool(model.choice.opt_out or not model.has_later_picks)
        )
        self.alternatives.show_cells(
            ("Name", "Code", "Available", ""), list(map(self._alternative, model.alternatives))
        )

    @property
    def _shape(self) -> str:
        if self.model.named_answers and not (self.model.reads_choices or self.model.response):
            return "scale"
        return "long" if self.model.data.is_long else "wide" if self.model.has_choice else "amounts"

    def _pick_shape(self, shape: str) -> None:
        if shape == "scale":
            if self._shape != shape:
                self._pick_rating(None)
        elif not shape == self._shape == "amounts":
            self._propose(Layout(has_choice=shape != "amounts"), shape == "long")

    def _show_rating(self) -> None:
        dataset, rating = self.document.dataset, self.model.rating
        asked = asked_of(rating, dataset) if rating and self._shape == "scale" else None
        for field in (self.rating, self.scale):
            self._fields.setRowVisible(field, asked is not None)
        if asked:
            self.rating.offer(named(dataset.columns), asked.column)
            self.scale.setText(
                caption(f"{len(asked.levels)} levels, from {asked.levels[0][:20]} to {asked.levels[-1][:20]}…")
            )

    def _pick_rating(self, name: str | None) -> None:
        self._read_anew(lambda dataset: detect_scale(dataset, name))

    def _ask_scale(self) -> None:
        AnswerDialog(self, self.model.rating.name if self.model.rating else None)

    def _alternative(self, name: str) -> tuple[Cell, ...]:
        entry, dataset = self.model.alternatives[name], self.document.dataset

        def change(step: str, **fields: Any) -> None:
            self.apply(step, lambda model: set_alternative(model, name, replace(entry, **fields)))

        def set_available(formula: str | None) -> None:
            change(f"Change the availability of {name}", available=formula)

        def pick_available(picked: str | None) -> None:
            if picked == ASK:
                intro, check = f"0 where '{name}' was not on offer.", partial(check_of_data, self, alternative=name)
                ask_formula(self, "Available", intro, entry.available, set_available, check)
            else:
                set_available(picked and quote_name(picked))

        def rename(text: str) -> None:
            self.apply(
                f"Rename {name}",
                lambda m: rename_alternative(m, name, require_free(text, [*m.alternatives, *m.nests]), dataset.columns),
            )

        return (
            Cell(name, "Click to rename it.", typed=rename),
            Cell(
                self.model.code_text(name),
                "The value that stands for it in the table. Click to change it.",
                typed=lambda text: change(f"Change the code of {name}", code=code_of(text) if text else None),
            ),
            listed(
                entry.available or "always",
                "The column that is 0 where it was not on offer.",
                [("always", None), A_FORMULA, *column_options(data_names(self.model, dataset), dataset)],
                pick_available,
            ),
            remover(
                f"Remove {name}.",
                lambda: self.apply(
                    f"Remove {name}",
                    lambda m: remove_alternative(nesting.move(m, name, None, dataset.columns), name),
                ),
            ),
        )

    def _add_alternative(self) -> None:
        name = fresh("new", self.model.alternatives)
        self.apply("Add an alternative", lambda model: set_alternative(model, name, Alternative()))

    def _set(self, step: str, key: str, value: Any) -> None:
        self.apply(step, lambda model: model.with_data(**{key: value}))

    def _known(self, **roles: str | None) -> Layout:
        source, columns, first = self.model.data, self.document.columns, self.model.choice.formula or ""
        current = {
            "choice": next(iter(names_in(first)), "") if self.model.has_later_picks else first.strip("`"),
            "alternative": source.long.alternative,
            "situation": next(reversed(source.long.situation), None),
        }
        fields: dict[str, Any] = {key: name for key, name in (current | roles).items() if name in (*columns, POSITION)}
        return Layout(person=source.person, **fields)

    def _pick_choice(self, formula: str | None) -> None:
        """The model is kept if it still fits the column; otherwise a new one is proposed."""
        if formula == ASK:
            self._ask_choice()
            return
        model, found = self.model, self.document.dataset.columns.get((formula or "").strip("`"))
        codes = (model.code_text(name) for name in model.alternatives)
        fits = found is None or model.data.is_long or sum((found.matches(code) == 1).any() for code in codes) > 1
        fits = fits and (found is None or {"codes", "fit"}.isdisjoint(model.outputs.doubts))  # they were of the old one
        if fits and (rows_of(model) or found is None):
            self._set("Pick the choice column", "chosen" if model.data.is_long else "choice", formula)
        else:
            self._propose(self._known(choice=(formula or "").strip("`")), model.data.is_long)

    def _ask_choice(self) -> None:
        source = self.model.data
        intro = "1 in the chosen row, and 0 in the others." if source.is_long else "The chosen alternative's code."
        check = partial(check_of_data, self, text=not source.is_long)
        ask_formula(self, "Choice", intro, self.model.choice.formula, self._pick_choice, check)

    def _pick_alternative(self, name: str | None) -> None:
        self._propose(self._known(alternative=name), is_long=True)

    def _pick_situation(self, names: tuple[str, ...]) -> None:
        if names == _SEVERAL:
            self._ask_situation()
        elif len(names) > 1 or (rows_of(self.model) and self.model.data.long.situation):
            self._set("Pick the question column", "situation", names)
        else:
            self._propose(self._known(situation=next(iter(names), None)), is_long=True)

    def _ask_situation(self) -> None:
        self.refresh()
        dialog = FormDialog(self, "The question", "Rows that agree in all the ticked columns make one choice.")
        ticks = Ticks("Such as the wave and the task.").offer(self.document.columns, self.model.data.long.situation)
        dialog.add("Columns", ticks)
        dialog.run(lambda: self._pick_situation(tuple(ticks.ticked)))

    def _propose(self, known: Layout, is_long: bool) -> None:
        def read(dataset: Dataset) -> Layout:
            if not known.has_choice:
                layout = detect_amounts(dataset)
            else:
                layout = detect_long(dataset, known) if is_long else wide_layout(dataset, known.choice)
            layout = reviewed(dataset, replace(layout, person=known.person or layout.person))
            return with_later_picks(dataset, layout, known)

        self._read_anew(read)

    def _read_anew(self, read: Callable[[Dataset], Layout]) -> None:
        before, dataset, identity = self.model, self.document.dataset, self.document.identity

        def work(_: object) -> tuple[Model, list[Message]]:
            layout = read(dataset)
            return proposed_anew(before, dataset, layout), guess_notes(layout)

        def done(found: tuple[Model, list[Message]]) -> None:
            if self.document.identity == identity:
                self.document.edit("Read the table anew", found[0])
                self.refresh()
                replaced = remark("A new model was proposed in the place of the old one, which Undo brings back.")
                self.notices.say(replaced if rows_of(before) or before.response else None)
                self.show_guesses(found[1])

        self._jobs.start("propose", "Reading the layout", work, done)
