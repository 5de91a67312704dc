"""Saying what a rating or a score is: its column, its scale, and what explains it."""

from collections.abc import Sequence

from PySide6.QtWidgets import QWidget

from ....engine.data.dataset import Column
from ....engine.data.detect.review.scales import likely_levels
from ....engine.messages import InputError
from ....engine.model.edit.answers import named
from ....engine.model.spec.answers import LINKS
from ...widgets.basics import Choice, button, column, row
from ...widgets.dialogs import FormDialog, Ticks
from ...widgets.picker import column_options, trait_names
from .section import Section

TAKEN_AS = [*((f"Levels in order ({link})", link) for link in LINKS), ("Numbers", "")]
TAKEN_AS_TIP = "Levels need only an order. Numbers are taken at face value, with a normal error."
_MAX_LISTED = 30


class ScaleField(QWidget):
    """The entries of some columns: the ticked ones are the scale, from the top down, and the rest mean no answer."""

    def __init__(self) -> None:
        super().__init__()
        tip = "Tick the answers on the scale, lowest first. An unticked one, such as 'don't know', is no answer."
        self.ticks, self._entries = Ticks(tip), dict[str, str]()
        self.ticks.setAccessibleName("Scale")
        self.setToolTip(self.ticks.toolTip())
        up = button("Move up", "Move the answer that was last clicked towards the low end.", self._move_up, "link")
        turn = button("Reverse", "List the answers from the other end.", self._reverse, "link")
        column(self.ticks, row(up, turn, None), gap=0, on=self)

    def offer(self, columns: Sequence[Column], levels: Sequence[str] = (), skipped: Sequence[str] = ()) -> None:
        """Without `levels` or `skipped`, the scale is guessed. Entries that are too many to list all count."""
        held = {level: one.captioned(level) for one in columns for level in one.distinct[: _MAX_LISTED + 1]}
        if len(held) > _MAX_LISTED and not (levels or skipped):
            held = {}
        elif not levels:
            levels = [level for level in held if level not in skipped] if skipped else likely_levels(columns) or [*held]
        self._entries = {held.get(level, level): level for level in (*levels, *held, *skipped)}
        self.ticks.offer(self._entries, [held.get(level, level) for level in levels])
        self.setEnabled(bool(self._entries))

    @property
    def levels(self) -> list[str] | None:
        return [self._entries[text] for text in self.ticks.ticked] if self._entries else None

    @property
    def unticked(self) -> list[str]:
        return [text for text in self._entries if text not in self.ticks.ticked]

    def untick(self, texts: Sequence[str]) -> None:
        self.ticks.offer(self._entries, [text for text in self.ticks.ticked if text not in texts])

    def _order(self, texts: Sequence[str]) -> None:
        self._entries = {text: self._entries[text] for text in texts}
        self.ticks.offer(texts, self.ticks.ticked)

    def _move_up(self) -> None:
        texts, position = list(self._entries), self.ticks.currentRow()
        if position > 0:
            texts.insert(position - 1, texts.pop(position))
            self._order(texts)
            self.ticks.setCurrentRow(position - 1)

    def _reverse(self) -> None:
        self._order(list(self._entries)[::-1])


class AnswerDialog(FormDialog):
    """Adds an answer, or with a `name` changes that one."""

    def __init__(self, section: Section, name: str | None = None) -> None:
        intro = "A rating, a strength of preference or a score, explained alone or beside the choice."
        super().__init__(section, "A rating or a score", intro, "OK" if name else "Add")
        self._document, self._name, model, data = section.document, name, section.model, section.document.dataset
        answer = model.named_answers.get(name or "")
        asked = answer and named.asked_of(answer, data)
        options = column_options(data.columns, data, "(pick a column)")
        self.column = self.add("Answer", Choice("The column that holds it.", lambda _: self._read_column(), options))
        self.link = self.add("Taken as", Choice(TAKEN_AS_TIP, options=TAKEN_AS))
        self.scale = self.add("Scale", ScaleField())
        counts = (("In every row", "row"), ("Once for each person", "person"))
        self.per = self.add("Counts", Choice("Once, if it is repeated in all of a person's rows.", options=counts))
        sources = [("The columns that are ticked below", False)]
        if len(model.alternatives) == 2:
            sources.append(("Utility: from '{}' at the top to '{}'".format(*model.alternatives), True))
        tip = "A strength of preference rises with the second alternative's utility less the first's."
        self.by_utility = self.add("Explained by", Choice(tip, lambda _: self._show(), sources))
        self.columns = self.add("Columns", Ticks("Each gets a coefficient. Words become categories."))
        self.columns.offer(trait_names(model, data), named.columns_behind(model, answer.centre if answer else None))
        if answer and asked:
            self.column.show_value(asked.column)
            self.link.show_value(asked.link)
            self.per.show_value(asked.per)
            self.by_utility.show_value(answer.compares_alternatives)
        held = [data.columns[asked.column]] if asked else []
        self.scale.offer(held, *((asked.levels or (), asked.skipped) if asked else ()))
        self._show()
        self.run(self._keep)

    def _read_column(self) -> None:
        model, data, name = self._document.model, self._document.dataset, self.column.value
        self.scale.offer([data.columns[name]] if name else [])
        if name and self.scale.levels is None:
            self.link.show_value("")
        self.per.show_value("person" if model.data.person and name in named.personal_columns(model, data) else "row")
        self._show()

    def _show(self) -> None:
        self.fields.setRowVisible(self.scale, self.scale.isEnabled())
        self.fields.setRowVisible(self.by_utility, self.by_utility.count() > 1)
        self.fields.setRowVisible(self.columns, not self.by_utility.value)
        self.adjustSize()

    def _keep(self) -> None:
        model, data, picked = self._document.model, self._document.dataset, self.column.value
        if not picked:
            raise InputError("bad-value", "The answer has no column.", remedy="Pick one.")
        name = self._name or named.answer_name(model, picked)
        asked = named.asking(data, picked, self.link.value, self.scale.levels, self.per.value)
        columns = None if self.by_utility.value else [one for one in self.columns.ticked if one != picked]
        self._document.edit(f"Set the answer {name}", named.set_answer(model, name, asked, columns, data))
