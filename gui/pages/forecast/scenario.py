"""Building one scenario by clicking."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial

import numpy as np
from PySide6.QtCore import QSignalBlocker, Qt, Signal
from PySide6.QtWidgets import QHBoxLayout, QMenu, QSlider, QWidget

from ....engine.analysis.forecast.changes import (
    Change,
    changes_of,
    own_rows,
    priced_by,
    setting_to,
    title_of,
    with_changes,
)
from ....engine.analysis.forecast.forecaster import BASE
from ....engine.analysis.forecast.market.attributes import ProductAttribute
from ....engine.analysis.forecast.scenario import columns_in_use
from ....engine.formula.syntax import bracketed, quote_name
from ....engine.messages import InputError
from ....engine.model.binding.scope import Scope
from ....engine.model.spec.design import Level
from ....engine.model.spec.model import Copy, Scenario
from ....engine.model.spec.names import fresh, reachable, require_free
from ....engine.model.spec.records import updated
from ...state.document import Document
from ...widgets.basics import (
    GAP,
    Choice,
    action,
    button,
    check_box,
    clear,
    column,
    holding,
    label,
    line_edit,
    menu_button,
    named,
    row,
    submenu,
    tooltip,
)
from ...widgets.dialogs import FormDialog, ask_name, typed_number
from ...widgets.formula_edit import HERE
from ..shared.conditions import Condition
from ..shared.section import Section

_HOWS = (
    ("by a percentage", "percent"),
    ("by an amount", "amount"),
    ("to a value", "value"),
    ("to a formula", "formula"),
)
_NOTCHES = 100  # on each side of the slider's middle
_FIRST_NAME = "Scenario 1"


def _resized(change: Change, text: str) -> Change:
    return (
        replace(change, typed=text)
        if change.how == "formula"
        else replace(change, size=typed_number(text.rstrip("% ")))
    )


def _title_row(title: str, changed: Callable[[Callable[[], Change | None]], object]) -> QHBoxLayout:
    remove = button("✕", "Take this change out.", lambda: changed(lambda: None), "link")
    remove.setAccessibleName(f"Take out {title}")
    top = row(label(title), remove)
    top.setStretch(0, 1)
    return top


class _ChangeRow(QWidget):
    """`moved` hears of each place of the slider while it is held, and `changed` of what is to be kept."""

    def __init__(
        self,
        change: Change,
        title: str,
        reach: float,
        moved: Callable[[Change], object],
        changed: Callable[[Callable[[], Change | None]], object],
    ) -> None:
        super().__init__()
        size = line_edit("The size of the change.", lambda text: changed(lambda: _resized(change, text)))
        size.setText(change.size_text)
        size.setAccessibleName(f"Size of {title}")
        self.slider = slider = QSlider(Qt.Orientation.Horizontal)
        slider.setRange(-_NOTCHES, _NOTCHES)
        slider.setAccessibleName(title)
        slider.setToolTip(tooltip("Drag it, and watch the shares."))
        slider.setValue(start := round(_NOTCHES * max(-1, min(change.size / reach, 1))))

        def at_slider() -> Change:
            if slider.value() == start:  # a typed size may lie between two notches
                return change
            return replace(change, size=float(f"{slider.value() * reach / _NOTCHES:.6g}"))

        def slid() -> None:
            size.setText(at_slider().size_text)
            (moved(at_slider()) if slider.isSliderDown() else changed(at_slider))

        slider.valueChanged.connect(slid)
        slider.sliderReleased.connect(lambda: changed(at_slider))
        if change.how != "formula":
            size.setFixedWidth(72)
        column(_title_row(title, changed), row(*[slider] * (change.how != "formula"), size), gap=0, on=self)


def _level_row(
    change: Change, title: str, levels: Mapping[Level, str], changed: Callable[[Callable[[], Change | None]], object]
) -> QWidget:
    """A category's change has a list of its levels, and no slider."""
    options = [(words, setting_to(change, level)) for level, words in levels.items()]
    options += [(change.size_text, change)] * (change not in dict(options).values())  # as a model file has it
    choice = Choice("The level that it is set to.", lambda picked: changed(lambda: picked))
    choice.offer(options, change)
    choice.setAccessibleName(title)
    return holding(column(_title_row(title, changed), choice, gap=0))


class ScenarioEditor(Section):
    picked = Signal()
    drafted = Signal(Scenario)  # while a slider is held

    def __init__(self, document: Document) -> None:
        super().__init__(document)
        self.name = BASE
        self.choice = Choice("The scenario to show.", self._pick)
        self.choice.setAccessibleName("Scenario")
        self._rows, self._hint = column(gap=GAP // 2), label("Add a change to see how the shares move.", "muted")
        self._shown: object = None
        top = row(self.choice, menu_button("Scenarios", "Add, rename or delete one.", self._fill_scenarios, "link"))
        top.setStretch(0, 1)
        adders = row(
            button("+ Change…", "Change a column, for all or for some.", self._ask_change, "link"),
            menu_button("+ Alternative", "Remove an alternative, or add one.", self._fill_alternatives, "link"),
            None,
        )
        column(label("Scenario", "heading"), top, self._hint, self._rows, adders, self.notices, on=self)

    @property
    def scenario(self) -> Scenario:
        return self.model.outputs.scenarios.get(self.name, Scenario())

    @property
    def _subject(self) -> tuple[int, str, Scenario] | None:
        return (self.document.identity, self.name, self.scenario) if self.document.has_model else None

    def _pick(self, name: str) -> None:
        self.name = name
        self.refresh()
        self.picked.emit()

    def settle(self) -> None:
        """Keep to a scenario that the model has; on coming to a model, its first."""
        if self.name not in self.model.outputs.scenarios and (self.name != BASE or self._shown is None):
            self.name = next(iter(self.model.outputs.scenarios), BASE)

    def forget(self) -> None:
        self.name, self._shown = BASE, None

    def refresh(self) -> None:
        self.settle()
        scenario = self.scenario
        with QSignalBlocker(self.choice):
            self.choice.offer([("No change", BASE), *named(self.model.outputs.scenarios)], self.name)
        self._hint.setVisible(scenario == Scenario())
        if self._shown == self._subject:
            return
        self._shown, changes = self._subject, changes_of(scenario)
        focused = (found := self.focusWidget()) and found.hasFocus() and found.accessibleName()
        clear(self._rows)
        for gone in scenario.remove:
            without = replace(scenario, remove=tuple(name for name in scenario.remove if name != gone))
            self._rows.addLayout(self._fact(f"Without {gone}", without))
        for new, copy in scenario.add.items():
            without = replace(scenario, add={name: other for name, other in scenario.add.items() if name != new})
            self._rows.addLayout(self._fact(f"With {new}, a copy of {copy.like}", without))
        for k, change in enumerate(changes):
            title, edit = title_of(self.model, change), partial(self._edit, self._subject, k)
            if levels := self._levels(change.column):
                self._rows.addWidget(_level_row(change, title, levels, edit))
                continue
            made = _ChangeRow(change, title, self._reach(change), partial(self._draft, k), edit)
            self._rows.addWidget(made)
            if focused == title:  # the keyboard stays on the slider that it was moving
                made.slider.setFocus()

    def _fact(self, words: str, without: Scenario) -> QHBoxLayout:
        made = row(label(words), button("✕", "Take this out.", partial(self._keep, without), "link"))
        made.setStretch(0, 1)
        return made

    def _levels(self, name: str) -> Mapping[Level, str]:
        """Return the levels of a category's column, or of a trait in words; none for an amount."""
        if attribute := next((one for one in self.document.attributes if name in one.columns), None):
            return ProductAttribute(attribute).levels
        found = self.document.dataset.columns.get(name)
        return {level: level for level in found.distinct} if found and found.is_text else {}

    def _reach(self, change: Change) -> float:
        """How far the slider goes each way: a round number, near the column's own size."""
        found = self.document.dataset.columns.get(change.column)
        sizes = abs(found.numbers[abs(found.numbers) > 0]) if found else np.empty(0)
        usual = 100.0 if change.how == "percent" else float(sizes.mean()) if len(sizes) else 1.0
        wanted = max(usual * (2 if change.how == "value" else 1), abs(change.size))
        steps = [float(f"{k}e{power}") for power in range(-12, 16) for k in (1, 2, 5)]
        return next((step for step in steps if step >= wanted), steps[-1])

    def _with(self, k: int, change: Change | None) -> Scenario:
        changes = changes_of(self.scenario)
        return with_changes(self.scenario, [*changes[:k], *filter(None, [change]), *changes[k + 1 :]])

    def _draft(self, k: int, change: Change) -> None:
        self.drafted.emit(self._with(k, change))

    def _edit(self, subject: object, k: int, made: Callable[[], Change | None]) -> None:
        if subject != self._subject:  # a field hands over its text even as it makes way for another model's
            return
        try:
            self._keep(self._with(k, made()))
        except InputError as error:
            self.notices.say(error.message)

    def _keep(self, scenario: Scenario, name: str | None = None, priced: str | None = None) -> None:
        """A change to "No change" starts a new scenario. `priced` gets the demand curve, unless one was picked."""
        self.name = name or (self.name if self.name != BASE else self._unused(_FIRST_NAME))
        outputs = self.model.outputs
        forecast = replace(outputs.forecast, priced=outputs.forecast.priced or priced)
        changed = updated(self.model, scenarios={**outputs.scenarios, self.name: scenario}, forecast=forecast)
        self.document.edit_shared(f"Change {self.name}", changed)
        self.picked.emit()

    def _unused(self, wanted: str) -> str:
        numbered = (f"Scenario {k}" for k in range(1, len(self.model.outputs.scenarios) + 2))
        return next(name for name in (wanted, *numbered) if name not in self.model.outputs.scenarios)

    def _fill_scenarios(self, menu: QMenu) -> None:
        def put(names: Callable[[str], str | None], step: str) -> None:
            listed = {new: entry for old, entry in self.model.outputs.scenarios.items() if (new := names(old))}
            self.document.edit_shared(step, updated(self.model, scenarios=listed))

        def rename(text: str) -> None:
            old = self.name
            self.name = new = require_free(text, {BASE, *self.model.outputs.scenarios} - {old})
            put(lambda name: new if name == old else name, "Rename the scenario")

        action(menu, "New scenario", "", lambda: self._keep(Scenario(), self._unused(_FIRST_NAME)))
        for text, run in (
            ("Duplicate", lambda: self._keep(self.scenario, self._unused(f"{self.name} copy"))),
            ("Rename…", lambda: ask_name(self, "Rename the scenario", self.name, rename)),
            ("Delete", lambda: put(lambda name: None if name == self.name else name, "Delete the scenario")),
        ):
            action(menu, text, "", run).setEnabled(self.name != BASE)

    def _fill_alternatives(self, menu: QMenu) -> None:
        scenario, model = self.scenario, self.model
        removing, adding = submenu(menu, "Remove"), submenu(menu, "Add a copy of")

        def add(like: str, name: str) -> None:
            name = require_free(name, {*model.alternatives, *model.nests, *scenario.add})
            self._keep(replace(scenario, add={**scenario.add, name: Copy(like=like)}))

        for name in model.alternatives:
            without = replace(scenario, remove=(*scenario.remove, name))
            action(removing, name, "", partial(self._keep, without)).setEnabled(name not in scenario.remove)
            wanted = fresh(f"new {name}", scenario.add)
            action(adding, name, "", partial(ask_name, self, "Name the new alternative", wanted, partial(add, name)))

    def _targets(self) -> Sequence[tuple[str, Change]]:
        """What can be changed, costs first: each column, and in a long table each alternative's cells of it."""
        model, dataset, cost = self.model, self.document.dataset, self.document.cost

        def used_by(name: str) -> list[str]:
            return [used for used in reachable(model, [model.alternatives[name].total]) if used in dataset.columns]

        blank = partial(Change, how="percent")
        targets = [
            blank(column=c, copy=new)
            for new, copy in self.scenario.add.items()
            if copy.like in model.alternatives
            for c in used_by(copy.like)
        ]
        own = [blank(column=c, where=test) for name, test in own_rows(model).items() for c in used_by(name)]
        own += [blank(column=name) for name in columns_in_use(model, dataset)]
        costs = reachable(model, map(quote_name, cost.columns if cost else ()))
        targets += sorted(own, key=lambda change: change.column not in costs)
        return [(title_of(model, change), change) for change in targets]

    def _ask_change(self) -> None:
        dialog = FormDialog(self, "Change a column", confirm="Add")
        target = dialog.add("Change", Choice("The column to change.", options=self._targets()))
        level = dialog.add("To", Choice("One of its levels."))
        how = dialog.add("How", Choice("The kind of change.", options=_HOWS))
        size = dialog.add("By or to", line_edit("A number, which may be negative, or a formula.", text="10"))
        condition = Condition(self.document)
        some = dialog.add(
            "",
            check_box(
                "Only for some", "For a segment of the people.", lambda on: dialog.fields.setRowVisible(condition, on)
            ),
        )
        dialog.fields.setRowVisible(dialog.add("Where", condition), False)

        def follow_target() -> None:
            levels = self._levels(target.value.column) if target.value else {}
            level.offer((words, one) for one, words in levels.items())
            for field in (level, how, size):
                dialog.fields.setRowVisible(field, (field is level) == bool(levels))

        target.activated.connect(follow_target)
        follow_target()

        def add() -> None:
            if target.value is None:
                raise InputError("bad-value", "The utilities use no column.", remedy="Add a term to the model.")
            if level.value is None:
                change = _resized(replace(target.value, how=how.value), size.text().strip())
            else:
                change = setting_to(target.value, level.value)
            tests = [change.where, condition.formula if some.isChecked() else None]
            where = " and ".join(bracketed(test) if " or " in test else test for test in tests if test)
            change = replace(change, where=where or None)
            Scope(self.model, self.document.columns).data_formula(change.formula, HERE, text=True)
            others = [
                c
                for c in changes_of(self.scenario)
                if (c.column, c.where, c.copy) != (change.column, change.where, change.copy)
            ]
            changed = with_changes(self.scenario, [change, *others] if some.isChecked() else [*others, change])
            self._keep(changed, priced=priced_by(self.model, self.document.cost, change))

        dialog.run(add)
