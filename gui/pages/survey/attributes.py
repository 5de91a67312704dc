"""A design's attributes: the shared editor, with levels that are typed, and the dialogs for attributes and priors."""

import math
import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

from PySide6.QtWidgets import QWidget

from ....engine.data.dataset import number_in
from ....engine.messages import InputError
from ....engine.model.edit import design as edits
from ....engine.model.edit.attributes import AttributeEntry, unit_shown
from ....engine.model.edit.design import Feature, blank_plan, design_of, entry_for, features_of, level_columns
from ....engine.model.spec.design import NONE, Level
from ....engine.model.spec.model import Model
from ....engine.survey.design.amounts import amount_text, amounts_in
from ....engine.survey.design.datasets import level_text
from ....engine.survey.design.wording import PriorWording, prior_wordings
from ...widgets.basics import Choice, Fold, button, check_box, column, label, line_edit, row
from ...widgets.dialogs import FormDialog, typed_number
from ...widgets.records import Cell, Records, remover
from ..shared.attribute_editor import HEADINGS, AttributeEditor
from ..shared.section import Recipe

LEVELS_TIP = "The levels, with a comma and a space between: £5, £10 or 10%, 20%. Words make a category."
_KINDS = (("amounts, or words", None), ("% changes from the person's own", "percent"), ("changes from it", "change"))
_WAYS = (("not known", None), ("less, or the first level", "less"), ("more, or the last level", "more"))
_OWN = Cell("their own", "The design does not vary it: it is the person's own.", is_faint=True)


def typed_levels(text: str) -> tuple[tuple[Level, ...], str]:
    """Return the levels, and the unit that they were typed with.

    After a semicolon or a comma with a space has been used to part the levels, a bare comma is part of a number.
    """
    text = re.sub(r"(?<=\d)(?:,| +)(?=[£$€¥]\d)", ", ", text)
    mark = next((mark for mark in (";", ", ", ",") if mark in text), None)
    is_numeric = re.fullmatch(r"[-+−\d.,;% ]*", text)
    parts = [part.strip() for part in (text.split(mark) if mark or is_numeric else [text]) if part.strip()]
    if is_numeric:
        return tuple(typed_number(part.removesuffix("%")) for part in parts), "%" * ("%" in text)
    return amounts_in(parts) or (tuple(part if math.isnan(number_in(part)) else number_in(part) for part in parts), "")


def written(levels: Sequence[Level], unit: str = "") -> str:
    """Return the levels as they can be typed again: with their unit only if that is then read as one."""
    texts = [amount_text(level_text(level), unit) for level in levels]
    text = ("; " if any("," in text for text in texts) else ", ").join(texts)
    try:
        return text if not unit or typed_levels(text)[0] == tuple(levels) else written(levels)
    except InputError:
        return written(levels)


class DesignAttributes(QWidget):
    """`apply` makes an edit, and shows why if it is refused."""

    def __init__(self, apply: Callable[[str, Recipe], object]) -> None:
        super().__init__()
        self._apply, self._plan = apply, blank_plan()
        self.editor, self.levels = AttributeEditor(apply, _with_kind), Records("Levels")
        tip = "Give one alternative other levels than the rest."
        self._by_alternative = Fold("Levels by alternative", tip, self.levels)
        add = button("Add an attribute…", "Give every alternative one more attribute.", self._ask_attribute)
        self._empty = label("Such as a price, a side effect, a pack size or a travel time.", "muted")
        heading = row(label("Attributes and levels", "heading", wrap=False), None, add)
        column(heading, self._empty, self.editor, self._by_alternative, on=self)

    def show_plan(self, plan: Model) -> None:
        self._plan, design = plan, design_of(plan)
        names = [name for name in plan.alternatives if name != NONE]
        rows, records, unplaced = [], [], dict.fromkeys(design.levels)
        for feature in features_of(plan):
            entry = entry_for(plan, feature)
            columns = {name: level_columns(plan, subject)[:1] for name, subject in feature.subjects.items()}
            cells = [self._levels_cell(feature, columns[name]) if name in columns else Cell() for name in names]
            records.append([Cell(entry.title), *cells])
            every = [column for own in columns.values() for column in own]
            unplaced = {name: None for name in unplaced if name not in every}
            remove = partial(self._apply, f"Remove {entry.title}", partial(edits.without_feature, feature=feature))
            own = [self._levels_cell(feature, every), remover("Remove this attribute.", remove)]
            rows.append((entry, [*self.editor.cells(plan, entry), *own]))
        for name in unplaced:
            cell = Cell(written(design.levels[name]), LEVELS_TIP, typed=partial(self._set_column, name))
            records.append([Cell(name), cell, *[Cell()] * (len(names) - 1)])
        self.editor.show_rows((*HEADINGS, "Levels", ""), rows)
        self.levels.show_cells(["Attribute", *names], records)
        self._by_alternative.setVisible(bool(records))
        self._empty.setVisible(not records)
        if unplaced:
            self._by_alternative.set_open(True)

    def _levels_cell(self, feature: Feature, columns: Sequence[str]) -> Cell:
        plan, entry = self._plan, entry_for(self._plan, feature)
        lists = [design_of(plan).levels[name] for name in columns]
        if not lists:
            return _OWN
        if any(set(levels) != set(lists[0]) for levels in lists):
            tip = "They differ between the alternatives. Click to see them."
            return Cell("by alternative", tip, clicked=partial(self._by_alternative.set_open, True), is_faint=True)
        is_pivot = not set(columns) <= set(entry.attribute.columns)
        order = dict.fromkeys(level for level in (*entry.attribute.levels, *lists[0]) if level in lists[0])
        text = written(list(order), "" if is_pivot else unit_shown(plan, entry))

        def with_typed(typed: str, plan: Model) -> Model:
            levels, unit = typed_levels(typed)
            is_new = not is_pivot and written(levels, unit) != written(levels, unit_shown(plan, entry))
            return edits.with_levels(plan, feature, columns, levels, unit * is_new)

        def change(typed: str) -> None:
            self._apply(f"Change the levels of {entry.title}", partial(with_typed, typed))

        return Cell(text, f"{text}. {LEVELS_TIP}", typed=change)

    def _set_column(self, name: str, text: str) -> None:
        def recipe(plan: Model) -> Model:
            return edits.with_options(plan, levels={**design_of(plan).levels, name: typed_levels(text)[0]})

        self._apply(f"Change the levels of {name}", recipe)

    def _ask_attribute(self) -> None:
        dialog = FormDialog(self, "Add an attribute", "Each alternative's levels can be changed afterwards.", "Add")
        name = dialog.add("Name", line_edit("What the cards call it.", hint="Price, Side effects or Waiting time"))
        levels = dialog.add("Levels", line_edit(LEVELS_TIP, hint="£5, £10, £20   or   none, mild, severe"))
        tip = "With this, choices in which one alternative is better in everything are avoided, even without priors."
        better = dialog.add("Better", Choice(tip, options=_WAYS))
        tip = "The utility of one unit more, or of each further word. Sample sizes need it."
        prior = dialog.add("Prior", line_edit(tip, hint="0"))
        tip = "A pivot design shows changes from what each person has today: their own product, treatment or trip."
        kind = dialog.add("The levels are", Choice(tip, lambda pivot: typical.setEnabled(bool(pivot)), _KINDS))
        typical = dialog.add("Typical values", line_edit("Its value today, for a few typical people.", hint="20, 45"))
        typical.setEnabled(False)
        is_cost = dialog.add("", check_box("This is the cost", "The other attributes are valued against it."))

        def tick_if_money(text: str) -> None:
            if not (self._plan.outputs.wtp.cost or is_cost.property("is_decided")):
                is_cost.setChecked(bool(re.search("[£$€¥]", text)))

        levels.textEdited.connect(tick_if_money)
        is_cost.clicked.connect(lambda: is_cost.setProperty("is_decided", True))

        def add() -> None:
            (values, unit), (today, own_unit) = typed_levels(levels.text()), typed_levels(typical.text())
            plan = edits.with_attribute(
                self._plan,
                name.text().strip(),
                values,
                typed_number(prior.text(), 0.0),
                is_cost=is_cost.isChecked(),
                pivot=kind.value,
                typical=today,
                unit=own_unit if kind.value == "percent" else unit,
                better=better.value,
            )
            self._apply(f"Add {name.text().strip()}", lambda _: plan)
            if (added := list(plan.outputs.attributes)[-1:]) and plan.outputs.attributes[added[0]].levels:
                self.editor.mark(added[0])

        dialog.run(add)

    def ask_priors(self) -> None:
        plan = self._plan
        intro = (
            "A prior is your best guess at a coefficient. Between an attribute's worst and best level, a difference of "
            "0.5 is small, 1 moderate and 2 large. The grey figures are moderate ones; an empty field stays 0."
        )
        dialog = FormDialog(self, "Give priors", intro)
        wordings = {one.coefficient: one for one in prior_wordings(plan)}
        names = [name for name, entry in plan.parameters.items() if not (entry.fixed or entry.start)]
        fields = {}
        for name in names:
            _, words, size, has_sign = wordings.get(name, PriorWording(name, name, 0, False))
            guess = f"{size:.2g}" if has_sign else f"{abs(size):.2g} or {-abs(size):.2g}"
            hint = f"such as {guess}" if size else "0"
            fields[name] = dialog.add(words, line_edit(f"The coefficient {name}.", hint=hint))

        def keep() -> None:
            given = {n: replace(plan.parameters[n], start=typed_number(f.text(), 0.0)) for n, f in fields.items()}
            self._apply("Give priors", lambda plan: replace(plan, parameters={**plan.parameters, **given}))

        dialog.run(keep)


def _with_kind(plan: Model, entry: AttributeEntry, kind: str) -> Model:
    return edits.with_kind(plan, next(one for one in features_of(plan) if entry_for(plan, one) == entry), kind)
