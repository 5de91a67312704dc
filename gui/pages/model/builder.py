"""The builder: the utilities as a table of attributes × alternatives, and as formulas."""

import re
from dataclasses import replace
from functools import partial

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QMenu

from ....engine.messages import InputError, listing
from ....engine.model.edit import joint
from ....engine.model.edit.builder import lines
from ....engine.model.edit.builder.kinds import set_varying, varies
from ....engine.model.edit.builder.lines import Line
from ....engine.model.edit.proposal.attributes import known_attributes, with_attribute
from ....engine.model.edit.proposal.first_model import with_cost_guessed
from ....engine.model.edit.utilities import set_parameter, set_utility
from ....engine.model.spec.coefficients import in_money
from ....engine.model.spec.model import Model, Parameter
from ....engine.model.spec.names import names_in_use
from ....engine.model.spec.subjects import row_subjects, with_subject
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
from ...widgets.picker import column_options, data_names, trait_names
from ...widgets.records import Cell, Records
from ..shared.section import Section
from .heterogeneity import ask_errors
from .term_menu import ask_columns, ask_gains, ask_interaction, fill_term_menu

_SHAPES = {
    r"log\(.*": "logarithm",
    r"boxcox\(.*": "Box-Cox",
    r"x / `?([^`()]+)`?": r"÷ \1",
    r"min\(x, (.+)\)": r"up to \1",
}


def _shape(line: Line) -> str:
    """Say how an amount is transformed, if it is."""
    term = line.first
    if not line.is_main or line.levels or not row_subjects(term):
        return ""
    first, *others = {with_subject(cell.expression, "x") for cell in term.cells.values()}
    known = (found.expand(words) for pattern, words in _SHAPES.items() if (found := re.fullmatch(pattern, first)))
    is_plain = first == "x" or re.fullmatch(r"\(x == [^()]+\)", first)
    return "transformed" if others else "" if is_plain else next(known, "transformed")


def _remarks(model: Model, line: Line) -> list[str]:
    """Return, in a word each, whatever sets a line apart from a plain shared coefficient."""
    term, tastes = line.first, lines.line_tastes(model, line)
    source = joint.sharing(model, term.coefficients[0]) if term.coefficients else "shared"
    marks = {
        "the cost": "cost" not in line.label.casefold()
        and any(subject.name in model.outputs.wtp.cost for subject in row_subjects(term).values()),
        _shape(line): True,
        "separate": term.kind == "attribute" and any(one.is_separate for one in line.rows),
        "in money": any(in_money(model, name) for name in term.coefficients),
        "by source" if source == "separate" else f"{source} only": source != "shared",
        "fixed": any(model.parameters[name].fixed for name in tastes if name in model.parameters),
    }
    return [word for word, applies in marks.items() if word and applies]


class Builder(Section):
    def __init__(self, document: Document) -> None:
        super().__init__(document)
        self.table = Records("Terms by alternatives", most_rows=40)
        self.add_attribute = menu_button(
            "+ Attribute",
            "Add one, such as a brand, a side effect or a travel time.",
            self._fill_add,
            "link",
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
        model, found = self.model, lines.lines_of(self.model)
        cells = [
            (self._heading(index, line), *(self._cell(line, name) for name in model.alternatives), self._varies(line))
            for index, line in enumerate(found)
        ]
        self.table.show_cells(("Attribute", *model.alternatives, "Varies"), cells)
        for needs_terms in (self.add_interaction, self.gains):
            needs_terms.setEnabled(any(line.first.kind == "attribute" for line in found))

    def _heading(self, index: int, line: Line) -> Cell:
        if not line.first.cells:
            return Cell(line.label, "Tick the alternatives that get a constant. Leave one without, as the base.")

        def open_menu() -> None:
            popup_menu(self, partial(fill_term_menu, self, line)).popup(self.table.under(index, 0))

        remarks = ", ".join(_remarks(self.model, line))
        text = f"{line.label} ({remarks})" if remarks else line.label
        about = f"A category, with a worth for {listing(line.levels)} against its base. " if line.levels else ""
        return Cell(text, f"{about}Click for its options.", clicked=open_menu, has_arrow=True)

    def _cell(self, line: Line, alternative: str) -> Cell:
        read = [row.cells[alternative].expression for row in line.rows if alternative in row.cells]
        if line.first.kind == "formula":
            return Cell("typed", f"{read[0]} (edit it under Formulas)", is_faint=True) if read else Cell()
        tip = f"Whether {alternative} has it."
        if line.first.kind == "constant":
            tip = f"Whether {alternative} is liked for its own sake, whatever its attributes."
        elif read:
            tip = f"In {alternative} it reads {'; '.join(read)}."
        text = "some levels" if 0 < len(read) < len(line.rows) else ""
        return Cell(text, tip, toggled=partial(self._tick, line, alternative), is_on=bool(read))

    def _tick(self, line: Line, alternative: str, is_on: bool) -> None:
        model, dataset, step = self.model, self.document.dataset, f"Change {line.label} in {alternative}"
        if not is_on:
            self.document.edit(step, lines.without_alternative(model, line, alternative, dataset.columns))
            return
        known = known_attributes(model, dataset) if line.first.kind == "attribute" and not model.data.is_long else {}
        if changed := lines.with_alternative(model, line, alternative, known, dataset.columns):
            self.document.edit(step, changed)
        else:
            ask_columns(self, line, alternative)

    def _varies(self, line: Line) -> Cell:
        if not lines.line_tastes(self.model, line):
            return Cell()

        def tick(is_on: bool) -> None:
            self.apply(f"Change whether {line.label} varies", partial(set_varying, line=line, is_on=is_on))

        tip = "Whether it matters more to some people than to others, as in a mixed logit."
        return Cell("", tip, toggled=tick, is_on=varies(self.model, line))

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
            "Such as age, income or a diagnosis, with its own coefficient in each alternative but the first.",
            self._ask_trait,
        )
        action(
            menu, "Error components…", "A lasting, unexplained liking for some alternatives.", lambda: ask_errors(self)
        )

    def _with_attribute(self, name: str, picked: dict[str, str], separate: bool, model: Model) -> Model:
        added = with_attribute(model, self.document.dataset, name, picked, separate=separate)
        if added == model:
            remedy = "Pick a column of numbers, or one with a few different words."
            raise InputError("bad-value", "No column that can be an attribute is picked.", remedy=remedy)
        return with_cost_guessed(added)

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
        column(self._form, self.notices, on=self)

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
