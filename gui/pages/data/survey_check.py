"""The Data page's survey check: shares, and answers that deserve a second look."""

from dataclasses import replace
from functools import partial
from typing import Any

from PySide6.QtCore import Signal

from ....engine.messages import counted
from ....engine.model.likelihood.survey_check import Finding, SurveyCheck, check_survey
from ....engine.model.spec.source import Screen
from ...state.document import Document
from ...state.jobs import Jobs
from ...widgets.basics import button, column, holding, label, row
from ...widgets.records import Cell, Records
from ..shared.section import Section
from .screen_formulas import Formulas, ScreenDialog

# The key of `Screen` -> its name, what is counted (one, several), and what it means.
_CHECKS = {
    "same_side": ("Always the same side", ("person", "people"), "One alternative in all of three or more choices."),
    "cheapest": ("Always the cheapest", ("person", "people"), "The lowest cost in all of three or more choices."),
    "dominated": ("Dominated choices", ("choice", ""), "Another alternative was as good in all, and better in one."),
    "duplicates": ("Duplicates", ("row", ""), "The same as an earlier row, but for a column that counts the rows."),
}
_NEEDS = {
    "same_side": "It needs a person column, and repeated choices.",
    "cheapest": "It needs a cost attribute, a person column, and repeated choices.",
    "dominated": "It needs unlabelled alternatives that have the same attributes, or formulas of your own.",
}


class CheckSection(Section):
    rows_wanted = Signal(object, str)  # positions in the table, and what they are

    def __init__(self, document: Document, jobs: Jobs) -> None:
        super().__init__(document)
        self._jobs = jobs
        self.shares, self.findings = Records("Shares"), Records("Doubtful answers")
        self._note = label("", "muted")
        self._proposed = Screen()
        tip = "See and change the formulas by which this check compares the alternatives."
        links = (
            button(text, tip, partial(self._ask_formulas, key), "link")
            for key, text in (("cheapest", "What is cheapest…"), ("dominated", "What is dominated…"))
        )
        self._links = holding(row(*links, None))
        column(self.shares, self.findings, self._links, self._note, self.notices, on=self)

    def refresh(self) -> None:
        model, dataset = self.model, self.document.dataset
        for records in (self.shares, self.findings, self._links):  # until then their rows may be those of another table
            records.setEnabled(False)
        self._note.setText("Checking…")

        def done(check: SurveyCheck) -> None:
            if self.document.has_model and self.model is model:
                self._show(check)

        self._jobs.start("survey check", "", lambda _: check_survey(model, dataset), done, failed=self.notices.say)

    def _show(self, check: SurveyCheck) -> None:
        shares = [
            (
                Cell(name),
                Cell(f"{found.count:,} of {found.out_of:,}", "Out of the choices in which it was on offer."),
                Cell(f"{found.count / found.out_of:.1%}" if found.out_of else ""),
                self._rows_cell(found, f"'{name}' was chosen"),
            )
            for name, found in check.shares.items()
        ]
        self.shares.show_cells(("Alternative", "Chosen", "Share", "Rows"), shares)
        self.shares.setVisible(bool(shares))
        self.findings.show_cells(("Check", "Found", "Rows", "Leave out"), [self._record(check, key) for key in _CHECKS])
        for records in (self.shares, self.findings, self._links):
            records.setEnabled(True)
        self._proposed = check.screen
        self._links.setVisible(self.model.reads_choices)
        ways = ", ".join(f"{way} {name}" for name, way in check.directions.items())
        compared = f"Dominated means that another alternative has {ways}. " * bool(ways)
        self._note.setText(f"{compared}Such answers may be honest: fit the model with and without them.")
        self.notices.say(check.refusal)

    def _rows_cell(self, found: Finding, what: str) -> Cell:
        show = partial(self.rows_wanted.emit, found.rows, what)
        return Cell("Show", "Show these rows in the table.", clicked=show) if found.count else Cell()

    def _record(self, check: SurveyCheck, key: str) -> tuple[Cell, ...]:
        name, unit, meaning = _CHECKS[key]
        saved, wanted = getattr(self.model.data.rows.screen, key), getattr(check.screen, key)
        tip, toggled = "Leave these out of the model. The Fit table counts them.", partial(self._leave_out, key)
        if is_own := bool(saved) and saved != wanted:
            tip = "It has formulas of its own. Untick and tick it to take those that follow from the utilities."
        tick = Cell("own rule" * is_own, tip, toggled=toggled, is_on=bool(saved))
        if (found := check.findings.get(key)) is None:
            return (
                Cell(name, meaning),
                Cell("not checked", _NEEDS[key], is_faint=True),
                Cell(),
                tick if saved else Cell(),
            )
        count = Cell(counted(found.count, *unit), f"Out of {found.out_of:,}.")
        return Cell(name, meaning), count, self._rows_cell(found, name.lower()), tick

    def _leave_out(self, key: str, is_on: bool) -> None:
        self._set(key, getattr(self._proposed if is_on else Screen(), key))

    def _set(self, key: str, rule: Any) -> None:
        screen = replace(self.model.data.rows.screen, **{key: rule})
        step = f"{'Leave out' if rule else 'Keep'}: {_CHECKS[key][0].lower()}"
        self.apply(step, lambda model: model.with_data(screen=screen))

    def _ask_formulas(self, key: str) -> None:
        def keep(formulas: Formulas) -> None:
            self._set(key, formulas if key == "dominated" else {name: cost for name, (cost,) in formulas.items()})

        rule = getattr(self.model.data.rows.screen, key) or getattr(self._proposed, key)
        ScreenDialog(self, key, rule if key == "dominated" else {name: (cost,) for name, cost in rule.items()}, keep)
