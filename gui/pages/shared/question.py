"""How a survey asked for an amount: a summary, and the dialog that sets it."""

import re
from dataclasses import replace

import numpy as np
from PySide6.QtWidgets import QWidget

from ....engine.data.dataset import spelled
from ....engine.data.detect.questions import ROLES, Question, amounts_in, guess_question, likely_columns, yes_and_no
from ....engine.formula.syntax import bracketed
from ....engine.messages import InputError
from ....engine.model.binding.frame import Frame
from ....engine.model.edit.repairs import narrowed
from ....engine.model.edit.responses import change_response, set_question
from ....engine.model.spec.model import Model
from ....engine.model.spec.questions import check_question, question_of, summary
from ...state.document import Document
from ...widgets.basics import GAP, Choice, button, check_box, column, label, line_edit, row
from ...widgets.dialogs import FormDialog, typed_number
from ...widgets.picker import column_options, data_names
from .conditions import ask_condition
from .section import Section

_KINDS = (
    ("Open-ended: people named an amount", "open"),
    ("Payment card: the amount ticked", "card"),
    ("Payment card or band: two columns of ends", "band"),
    ("Single-bounded: one bid, yes or no", "single"),
    ("Double-bounded: two yes/no columns", "double"),
    ("Double-bounded: one column of yy, yn, ny, nn", "paired"),
)
_FOLLOW_UP = "If one column holds every second bid, pick it for both."
_FIELDS = {
    "amount": ("Amount", "The amount that each person named."),
    "ticked": ("Amount ticked", "The highest amount on the card that each person would pay."),
    "low": ("Lower end", "The answer is at least this. An empty cell is an open end."),
    "high": ("Upper end", "The answer is at most this. An empty cell is an open end."),
    "bid": ("Bid", "The amount that each person was first asked to pay."),
    "higher": ("Bid after a yes", f"The higher, second bid. {_FOLLOW_UP}"),
    "lower": ("Bid after a no", f"The lower, second bid. {_FOLLOW_UP}"),
    "first": ("Answer", "Whether the person would pay the first bid."),
    "second": ("Second answer", "Whether the person would pay the second bid."),
    "both": ("Both answers", "yy, yn, ny or nn: y for yes and n for no, to the first bid and then the second."),
}
_MAX_LEVELS = 9


class QuestionDialog(FormDialog):
    def __init__(self, section: Section) -> None:
        super().__init__(section, "The question", "Say how the survey asked for the amount, and where the answers are.")
        self.setMinimumWidth(540)
        self._document, self._dataset = section.document, section.document.dataset
        model, dataset = section.model, self._dataset
        start = question_of(model, dataset) or guess_question(dataset)
        self.kind = self.add("Asked as", Choice("The form of the question.", lambda _: self._show(), _KINDS))
        self.kind.show_value(start and start.kind)
        options = column_options(data_names(model, dataset), dataset, "(pick a column)")
        self.columns = {role: self.add(text, Choice(tip, options=options)) for role, (text, tip) in _FIELDS.items()}
        for role, name in {**likely_columns(dataset), **(start.by_role if start else {})}.items():
            self.columns[role].show_value(name)
        tip = "Every amount on the card, with spaces between. Add any that nobody ticked, and take out any codes."
        self.amounts = self.add("Amounts on the card", line_edit(tip))
        self.yes = self.add("Yes is", Choice("The value that stands for yes."))
        self.no = self.add("No is", Choice("The value that stands for no."))
        tip = "Such as an empty cell or 'don't know'. Unticked, such an entry is refused."
        skips = bool(start and start.skips_gaps)
        self.skips = self.add("", check_box("Rows with an empty or other entry have no answer", tip, on=skips))
        self._read_card(start.amounts if start else ())
        self._read_levels((start.yes, start.no) if start and "first" in start.by_role else None)
        self.columns["ticked"].activated.connect(lambda _: self._read_card(()))
        self.columns["first"].activated.connect(lambda _: self._read_levels(None))
        self._show()
        self.run(self._keep)

    def _read_card(self, known: tuple[float, ...]) -> None:
        found = self._dataset.columns.get(self.columns["ticked"].value)
        self.amounts.setText("  ".join(map(spelled, known or (amounts_in(found) if found else ()))))

    def _read_levels(self, known: tuple[str, str] | None) -> None:
        found = self._dataset.columns.get(self.columns["first"].value)
        levels = found.distinct[:_MAX_LEVELS] if found else ("1", "0")
        pair = known or (yes_and_no(found) if found else levels) or (None, None)
        for choice, level in zip((self.yes, self.no), pair, strict=True):
            choice.offer([(found.captioned(value) if found else value, value) for value in levels], level)

    def _show(self) -> None:
        roles = ROLES[self.kind.value]
        fields: list[tuple[str, QWidget]] = [("ticked", self.amounts), ("first", self.yes), ("first", self.no)]
        for role, field in (*self.columns.items(), *fields):
            self.fields.setRowVisible(field, role in roles)
        self.notices.say(None)
        self.adjustSize()

    def _keep(self) -> None:
        kind = self.kind.value
        for role in ROLES[kind]:
            if not self.columns[role].value:
                raise InputError("bad-value", f"'{_FIELDS[role][0]}' has no column.", remedy="Pick one.")
        typed = re.split(r"[,;]?\s+|;", self.amounts.text().strip()) if kind == "card" else []
        yes, no = (self.yes.value or "1", self.no.value or "0") if "first" in ROLES[kind] else ("1", "0")
        question = Question(
            kind=kind,
            columns=tuple(self.columns[role].value for role in ROLES[kind]),
            amounts=tuple(sorted({typed_number(text) for text in typed if text})),
            yes=yes,
            no=no,
            skips_gaps=self.skips.isChecked(),
        )
        self._document.edit("Set the question", set_question(self._document.model, question, self._dataset))


class QuestionPanel(Section):
    """What was asked, and of whom."""

    def __init__(self, document: Document) -> None:
        super().__init__(document)
        self.words, self.count = label(), label("", "muted")
        tip = "Say how the amount was asked for, and which columns hold the answers."
        ask = button("Set the question…", tip, lambda: QuestionDialog(self), "link")
        tip = "Count the answers only in the rows that also meet a condition."
        narrow = button("Answered only where…", tip, self._ask_rows, "link")
        self.everyone = button("All rows", "Take every row to have an answer.", self._widen, "link")
        links = row(ask, narrow, self.everyone, None)
        column(self.words, self.count, links, self.notices, gap=GAP // 2, on=self)

    def refresh(self) -> None:
        if (response := self.model.response) is None:
            return
        dataset = self.document.dataset
        if question := question_of(self.model, dataset):
            self.words.setText(summary(question))
        elif response.question.observed or response.question.between:
            self.words.setText(
                f"The answer is {response.question.observed or 'between ' + ' and '.join(response.question.between)}."
            )
        else:
            self.words.setText("Set the question: say which columns hold the amounts or the bids.")
        self.everyone.setVisible(bool(response.question.when))
        try:
            found = Frame(dataset, np.arange(len(dataset))).values(
                self.check_data_formula(response.question.when or "1")
            )
        except InputError as error:
            self.count.setText(error.message.cause)
        else:
            self.count.setText(f"{np.count_nonzero(np.abs(found) > 0):,} of {len(dataset):,} rows have an answer.")
        self.count.setVisible(bool(response.question.when))

    def _widen(self) -> None:
        def widened(model: Model) -> Model:
            if question := question_of(model, self.document.dataset):  # or "don't know" would pass for a no
                check_question(replace(question, skips_gaps=False), self.document.dataset)
            return change_response(model, when=None)

        self.apply("Count every answer", widened)

    def _ask_rows(self) -> None:
        def narrow(condition: str) -> None:
            before = self.model.response.question.when if self.model.response else None
            when = f"{before} and {bracketed(condition)}" if before and self._skips() else narrowed(before, condition)
            self.apply("Say who has an answer", lambda model: change_response(model, when=when))

        ask_condition(self, "Rows with an answer", "In the other rows only the choice counts, if there is one.", narrow)

    def _skips(self) -> bool:
        """Whether the condition opens with the question's own test, which must stay as it is to be recognised."""
        question = question_of(self.model, self.document.dataset)
        return bool(question and question.skips_gaps)
