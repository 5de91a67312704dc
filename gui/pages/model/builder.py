"""The builder: the utilities as a table of terms × alternatives, with the formulas under it."""

import re
from dataclasses import replace
from functools import partial

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QMenu

from ....engine.messages import InputError
from ....engine.model.edit import heterogeneity, joint, proposal
from ....engine.model.edit.proposal.attributes import known_attributes, with_attribute
from ....engine.model.edit.utilities import pick_column, set_cell, set_parameter, set_utility
from ....engine.model.spec.coefficients import in_money
from ....engine.model.spec.model import Model, Parameter
from ....engine.model.spec.names import names_in_use
from ....engine.model.spec.subjects import row_subjects
from ....engine.model.spec.terms import Row, constant_row, rows_of
from ...state.document import Document
from ...widgets.basics import (
    GAP,
    Choice,
    action,
    add_field,
    button,
    check_box,
    clear,
    column,
    form,
    line_edit,
    menu_button,
    popup_menu,
    row,
)
from ...widgets.dialogs import FormDialog
from ...widgets.formula_edit import FormulaEdit
from ...widgets.picker import Entry, column_options, data_names, described, trait_names
from ...widgets.records import Cell, Records
from ..shared.section import Section
from .term_menu import ask_gains, ask_interaction, fill_term_menu


def _remarks(model: Model, term: Row) -> list[str]:
    """Return, in a word each, whatever sets a term apart from a plain shared coefficient."""
    tastes = heterogeneity.row_tastes(model, term)
    source = joint.sharing(model, term.coefficients[0]) if term.coefficients else "shared"
    marks = {
        "the cost": "cost" not in term.label
        and any(subject.name in model.outputs.wtp.cost for subject in row_subjects(term).values()),
        "separate": term.kind == "attribute" and term.is_separate,
        "in money": any(in_money(model, name) for name in term.coefficients),
        "by class": heterogeneity.is_by_class(model, term),
        "by source" if source == "separate" else f"{source} only": source != "shared",
        "fixed": any(model.parameters[name].fixed for name in tastes if name in model.parameters),
        **{model.random[name].distribution: True for name in tastes if name in model.random},
    }
    return [word for word, applies in marks.items() if applies]


def _in_words(expression: str) -> str:
    """Show a column, or one level of it, without the punctuation that only a formula needs."""
    if plain := re.fullmatch(r"`([^`]+)`", expression):
        return plain[1]
    level = re.fullmatch(r"\((?:`([^`]+)`|(\w+)) == '([^']+)'\)", expression)
    return f"{level[1] or level[2]} is {level[3]}" if level else expression


class Builder(Section):
    def __init__(self, document: Document) -> None:
        super().__init__(document)
        self.table = Records("Terms by alternatives", most_rows=40)
        self.add_attribute = menu_button(
            "+ Attribute", "Add a column of the survey to the utilities.", self._fill_add, "link"
        )
        tip = "Let a term depend on a trait of the person, or on another attribute."
        self.add_interaction = button("+ Interaction…", tip, lambda: ask_interaction(self), "link")
        tip = "Split terms into increases and decreases from a reference alternative."
        self.gains = button("Gains and losses…", tip, lambda: ask_gains(self), "link")
        column(
            self.table,
            self.notices,
            row(self.add_attribute, self.add_interaction, self.gains, None),
            gap=GAP // 2,
            on=self,
        )

    def refresh(self) -> None:
        model = self.model
        rows, constants = rows_of(model), constant_row(model)
        rows = [constants, *(term for term in rows if term != constants)]
        cells = [
            (self._heading(index, term), *(self._cell(term, name) for name in model.alternatives))
            for index, term in enumerate(rows)
        ]
        self.table.show_cells(("Term", *model.alternatives), cells)
        for needs_terms in (self.add_interaction, self.gains):
            needs_terms.setEnabled(any(term.kind == "attribute" for term in rows))

    def _heading(self, index: int, term: Row) -> Cell:
        if not term.cells:
            return Cell(term.label, "Tick the alternatives that get a constant. Leave one without, as the base.")

        def open_menu() -> None:
            popup_menu(self, partial(fill_term_menu, self, term)).popup(self.table.under(index, 0))

        remarks = ", ".join(_remarks(self.model, term))
        text = f"{term.label} ({remarks})" if remarks else term.label
        return Cell(text, f"{', '.join(term.coefficients)}. Click for its options.", clicked=open_menu, has_arrow=True)

    def _cell(self, term: Row, alternative: str) -> Cell:
        columns, present = self.document.columns, term.cells.get(alternative)

        def put(expression: str | None) -> None:
            change = partial(set_cell, row=term, alternative=alternative, expression=expression, columns=columns)
            self.apply(f"Change {term.label} in {alternative}", change)

        if term.kind == "constant":
            tip = f"Whether {alternative} has this term."
            return Cell("", tip, toggled=lambda is_on: put("1" if is_on else None), is_on=present is not None)
        text = _in_words(present.expression) if present else "–"
        if term.kind == "formula":
            return Cell(text if present else "", f"{text} (edit it in the formulas below)", is_faint=True)

        def pick(name: str) -> None:
            change = partial(pick_column, row=term, alternative=alternative, column=name, columns=columns)
            self.apply(f"Change {term.label} in {alternative}", change)

        def entries() -> list[Entry]:
            dataset = self.document.dataset
            picks = [(described(name, dataset), partial(pick, name)) for name in data_names(self.model, dataset)]
            return [("(leave out)", lambda: put(None)), *picks]

        return Cell(
            text,
            f"{present.text if present else 'Not in this utility'}. Click to pick a column.",
            entries=entries,
            is_faint=not present,
        )

    def _fill_add(self, menu: QMenu) -> None:
        dataset, used = self.document.dataset, names_in_use(self.model)
        for name, picked in known_attributes(self.model, dataset).items():
            if used.keys().isdisjoint(picked.values()):
                add = partial(self.apply, f"Add {name}", partial(self._with_attribute, name, picked, False))
                action(menu, name, ", ".join(dict.fromkeys(picked.values())), add)
        menu.addSeparator()
        action(menu, "Pick its columns…", "Choose a column for each alternative.", self._ask_columns)
        action(
            menu,
            "A trait of the person…",
            "Such as income or age, with its own coefficient in each alternative but the first.",
            self._ask_trait,
        )

    def _with_attribute(self, name: str, picked: dict[str, str], separate: bool, model: Model) -> Model:
        added = with_attribute(model, self.document.dataset, name, picked, separate=separate)
        if added == model:
            remedy = "Pick a column of numbers, or one with a few different words."
            raise InputError("bad-value", "No column that can be an attribute is picked.", remedy=remedy)
        return proposal.with_cost_guessed(added)

    def _ask_columns(self) -> None:
        dataset = self.document.dataset
        dialog = FormDialog(self, "Add an attribute", "A column of words becomes categories.", "Add")
        options = column_options(data_names(self.model, dataset), dataset, "(leave out)")
        name = dialog.add("Name", line_edit("What to call it.", hint="as the first column"))
        picks = {
            key: dialog.add(key, Choice(f"Its column for {key}.", options=options)) for key in self.model.alternatives
        }
        separate = dialog.add("", check_box("Separate for each alternative", "Or else one coefficient that all share."))

        def add() -> None:
            picked = {key: pick.value for key, pick in picks.items() if pick.value}
            label = name.text().strip() or next(iter(picked.values()), "")
            self.document.edit(f"Add {label}", self._with_attribute(label, picked, separate.isChecked(), self.model))

        dialog.run(add)

    def _ask_trait(self) -> None:
        dataset, others = self.document.dataset, list(self.model.alternatives)[1:]
        dialog = FormDialog(self, "Add a trait", "The first alternative is the base, and goes without.", "Add")
        trait = dialog.add(
            "Trait",
            Choice(
                "A column that describes the person.", options=column_options(trait_names(self.model, dataset), dataset)
            ),
        )

        def add() -> None:
            changed = self._with_attribute(trait.value, dict.fromkeys(others, trait.value), True, self.model)
            self.document.edit(f"Add {trait.value}", changed)

        dialog.run(add)


class Utilities(Section):
    def __init__(self, document: Document) -> None:
        super().__init__(document)
        self._form = form()
        self.editors: dict[tuple[str, int | None], FormulaEdit] = {}  # by alternative, and position among its terms
        self.setLayout(self._form)

    def refresh(self) -> None:
        model, formulas = self.model, dict[tuple[str, int | None], str]()
        for name, entry in model.alternatives.items():
            formulas[name, None] = entry.utility
            formulas |= {(name, k): term for k, term in enumerate(entry.terms or ())}
        if list(self.editors) != list(formulas):
            clear(self._form)
            while self._form.rowCount():
                self._form.removeRow(0)
            self.editors = {key: self._editor(*key) for key in formulas}
            for (name, position), editor in self.editors.items():
                shown = self.fontMetrics().elidedText(name, Qt.TextElideMode.ElideRight, 120)
                add_field(self._form, shown if position is None else f"{shown}, term {position + 1}", editor)
        for key, editor in self.editors.items():
            editor.show_formula(formulas[key], [*model.own_names, *self.document.columns])

    def _editor(self, name: str, position: int | None) -> FormulaEdit:
        def edited(text: str) -> None:
            if not self.document.has_model or name not in self.model.alternatives:
                return
            model = set_utility(self.model, name, text, position)
            if editor.fault():  # keep the text, and every coefficient that it may have been meant to hold
                model = replace(self.model, alternatives=model.alternatives)
            self.document.edit(f"Edit the utility of {name}", model)

        what = "The utility" if position is None else "A term"
        editor = FormulaEdit(
            f"{what} of {name}. Edit it here or in the table; press Enter to finish.",
            lambda text: self.check_formula(text, name),
            edited,
            lambda new: self.apply(f"Add {new}", lambda model: set_parameter(model, new, Parameter())),
        )
        return editor
