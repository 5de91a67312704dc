"""Conditions, derived columns and other formulas of the data, built by clicking."""

from collections.abc import Callable, Sequence
from dataclasses import replace

from PySide6.QtWidgets import QWidget

from ....engine.analysis.wtp.attributes.segments import MAX_SEGMENTS
from ....engine.data.dataset import Dataset
from ....engine.formula.syntax import bracketed, literal, names_in, quote_name
from ....engine.messages import InputError
from ....engine.model.binding.scope import Context, Scope
from ....engine.model.spec.model import Model
from ....engine.model.spec.names import names_in_use, require_free
from ....engine.model.spec.terms import level_test
from ...state.document import Document
from ...widgets.basics import Choice, column, holding, line_edit, row
from ...widgets.dialogs import FormDialog, Ticks, typed_number
from ...widgets.formula_edit import HERE, FormulaEdit
from ...widgets.picker import column_options, data_names
from .section import Section

ASK = "\0"  # stands in a list for the entry that opens a dialog
A_FORMULA = ("a formula…", ASK)
_MAX_TICKS = 30
_COMPARISONS = (
    ("is at least", ">="),
    ("is at most", "<="),
    ("is above", ">"),
    ("is below", "<"),
    ("is", "=="),
    ("is not", "!="),
)
_OPERATIONS = (("divided by", "/"), ("times", "*"), ("plus", "+"), ("minus", "-"))


class Condition(QWidget):
    """A column with few values offers them to tick; any other is compared with a typed value."""

    def __init__(self, document: Document, likely: Sequence[str] = ()) -> None:
        super().__init__()
        self._dataset = dataset = document.dataset
        options = column_options(data_names(document.model, dataset), dataset)
        self.column = Choice("The column to test.", lambda _: self._show(), options)
        self.column.show_value(next((name for name in dataset.columns if name.casefold() in likely), None))
        self.levels = Ticks("Tick the values for which the condition holds.")
        self.comparison = Choice("How to compare.", options=_COMPARISONS)
        self.value = line_edit("The value to compare with.", hint="value")
        self._typed = holding(row(self.comparison, self.value))
        column(self.column, self.levels, self._typed, on=self)
        self._show()

    def _show(self) -> None:
        found = self._dataset.columns.get(self.column.value)
        levels = found.distinct if found and len(found.distinct) <= _MAX_TICKS else ()
        self._levels = {found.captioned(level): level for level in levels} if found else {}
        self.levels.offer(self._levels).setVisible(bool(levels))
        self._typed.setVisible(not levels)

    @property
    def formula(self) -> str:
        name = self.column.value
        if self.levels.count():
            if not self.levels.ticked:
                raise InputError("bad-value", f"No value of '{name}' is ticked.", remedy="Tick at least one.")
            return " or ".join(level_test(name, self._levels[text])[1:-1] for text in self.levels.ticked)
        found, text = self._dataset.columns.get(name), self.value.text().strip()
        value = text if found and found.is_text else typed_number(text)
        return f"{quote_name(name)} {self.comparison.value} {literal(value)}"


def ask_condition(
    section: Section, title: str, intro: str, apply: Callable[[str], object], likely: Sequence[str] = ()
) -> None:
    """A column with one of the `likely` names is picked to begin with."""
    dialog = FormDialog(section, title, intro)
    condition = dialog.add("Where", Condition(section.document, likely))
    dialog.run(lambda: apply(condition.formula))


def check_of_data(
    section: Section, source: str, alternative: str | None = None, where: str = HERE, *, text: bool = False
) -> None:
    Scope(section.model, section.document.columns).data_formula(source, where, Context(alternative), text=text)


def ask_formula(
    section: Section,
    title: str,
    intro: str,
    current: str | None,
    apply: Callable[[str | None], object],
    check: Callable[[str], object] | None = None,
) -> None:
    """For a key that usually names a column. An empty field gives None."""
    section.refresh()  # the list goes back to what is true, should the dialog be cancelled
    dialog, check = FormDialog(section, title, intro), check or section.check_data_formula
    typed = dialog.add("Formula", FormulaEdit("Any formula of the columns.", check))
    typed.show_formula(current or "", data_names(section.model, section.document.dataset))
    typed.field.textChanged.connect(lambda: dialog.ok.setEnabled(typed.fault() is None))
    dialog.run(lambda: apply(typed.text or None))
    typed.setFocus()


def ask_derived_column(section: Section) -> None:
    document, dataset = section.document, section.document.dataset
    dialog = FormDialog(section, "New column", "It can then be used wherever a column of the table can.", "Add")
    options = column_options(data_names(section.model, dataset), dataset)
    name = dialog.add("Name", line_edit("What to call the new column."))
    first, operation = Choice("The column to start from.", options=options), Choice("What to do.", options=_OPERATIONS)
    number = line_edit("The number.", hint="number")
    second = Choice(
        "A number, or another column.", lambda v: number.setVisible(v is None), [("a number:", None), *options]
    )
    condition = Condition(document)
    typed = FormulaEdit("Any formula of the columns.", section.check_data_formula)
    typed.show_formula("", data_names(section.model, dataset))
    parts: dict[str, QWidget] = {
        "Arithmetic": holding(column(first, operation, row(second, number))),
        "1 where a condition holds, else 0": condition,
        "A typed formula": typed,
    }

    def show(wanted: QWidget) -> None:
        for part in parts.values():
            dialog.fields.setRowVisible(part, part is wanted)

    kind = dialog.add("Made by", Choice("How the column is worked out.", show, parts.items()))
    for part in parts.values():
        dialog.add("", part)
    show(kind.value)

    def formula() -> str:
        if kind.value in (condition, typed):
            return condition.formula if kind.value is condition else typed.text
        other = quote_name(second.value) if second.value else bracketed(literal(typed_number(number.text())))
        return f"{quote_name(first.value)} {operation.value} {other}"

    def add() -> None:
        model = section.model
        wanted = require_free(name.text(), {*model.own_names, *dataset.columns})
        section.check_data_formula(formula())
        document.edit(f"Add the column {wanted}", replace(model, define={**model.define, wanted: formula()}))

    dialog.run(add)


def segment_columns(model: Model, dataset: Dataset) -> list[str]:
    """Return the columns that could make segments: first those with few values that the model does not use."""
    columns, used = (
        dataset.columns,
        {*names_in_use(model), model.data.person, model.data.long.alternative, *model.data.long.situation},
    )
    shown = (column for one in model.outputs.attributes.values() for column in one.columns)
    answers = (name for source in model.pick_formulas for name in names_in(source))
    barred = {*answers, model.data.long.alternative, *shown}
    sizes = {name: len(found.distinct) for name, found in columns.items() if name not in barred}
    usable = [name for name, size in sizes.items() if size > 1 and (size <= MAX_SEGMENTS or not columns[name].is_text)]
    derived = [name for name in data_names(model, dataset) if name not in columns]
    return [*sorted(usable, key=lambda name: (name in used, sizes[name] > MAX_SEGMENTS)), *derived]
