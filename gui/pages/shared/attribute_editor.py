"""The editor of attributes: a row for each, and under them the levels of the one that is marked."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial

from PySide6.QtWidgets import QWidget

from ....engine.data.dataset import spelled_code
from ....engine.messages import listing
from ....engine.model.edit import attributes as edits
from ....engine.model.edit.attributes import AMOUNT, CATEGORY, AttributeEntry
from ....engine.model.likelihood.level_counts import LevelCount
from ....engine.model.spec.model import Model
from ...widgets.basics import GAP, column, holding, label
from ...widgets.notices import Notices, remark
from ...widgets.records import Cell, Records, listed
from .section import Recipe

HEADINGS = ("Name", "Kind", "Unit", "Better", "Cost")
_KINDS = (("amount: one value for each unit", AMOUNT), ("category: a value for each level", CATEGORY))
_WAYS = {
    AMOUNT: {None: "not known", "less": "less", "more": "more"},
    CATEGORY: {None: "not known", "less": "first level", "more": "last level"},
}
_COST_WAYS = (("less: the respondent pays it", "less"), ("more: it is paid to the respondent", "more"))
_BETTER_TIPS = {
    AMOUNT: "Less of a risk, a wait or a price; more of a relief or a size.",
    CATEGORY: "If its levels are listed from best to worst, or from worst to best.",
}
_MAX_LISTED = 12  # values of an amount


class AttributeEditor(QWidget):
    """`apply` makes an edit, and shows why if it is refused. A page adds its own columns to those of `cells`."""

    def __init__(
        self, apply: Callable[[str, Recipe], object], with_kind: Callable[[Model, AttributeEntry, str], Model]
    ) -> None:
        super().__init__()
        self._apply, self._with_kind = apply, with_kind
        self._entries: Sequence[AttributeEntry | None] = ()
        self._counts: Mapping[str, Mapping[str, LevelCount]] = {}
        self._marked = ""
        self.table, self.levels = Records("Attributes", most_rows=9), Records("Levels of the attribute")
        self.notices, self._title, self._hint = Notices(), label("", "heading"), label("", "muted")
        self._details = holding(column(self._title, self._hint, self.levels, gap=GAP // 2))
        self._details.setContentsMargins(0, GAP, 0, 0)
        self.table.currentCellChanged.connect(self._mark)
        column(self.table, self.notices, self._details, on=self)

    def show_rows(
        self, headings: Sequence[str], rows: Sequence[tuple[AttributeEntry | None, Sequence[Cell]]], first: str = ""
    ) -> None:
        """A row without an entry is an attribute that the model lacks. `first` is marked until the user marks one."""
        self._entries = [entry for entry, _ in rows]
        names = [entry.name for entry in self._listed]
        if self._marked not in names:
            self._marked = first or next((one.name for one in self._listed if one.kind == CATEGORY), "".join(names[:1]))
        self.notices.say(None)
        self.table.show_cells(headings, [cells for _, cells in rows])
        self.table.setVisible(bool(rows))
        self._show_levels()

    def show_counts(self, counts: Mapping[str, Mapping[str, LevelCount]]) -> None:
        """Take, by attribute and level, how often each was shown and chosen."""
        self._counts = counts
        self._show_levels()

    def mark(self, name: str) -> None:
        self._marked = name
        self._show_levels()

    @property
    def _listed(self) -> list[AttributeEntry]:
        return [entry for entry in self._entries if entry]

    def _mark(self, index: int) -> None:
        if 0 <= index < len(self._entries) and (entry := self._entries[index]):
            self.mark(entry.name)

    def cells(self, model: Model, entry: AttributeEntry) -> list[Cell]:
        """Return an attribute's cells under `HEADINGS`."""
        title, apply, kind = entry.title, self._apply, entry.kind or AMOUNT
        better, ways = edits.direction_of(model, entry), _WAYS[kind]

        def rename(text: str) -> None:
            apply(f"Rename {title}", lambda model: edits.with_label(model, entry, text, self._listed))

        def set_kind(new: str) -> None:
            if new != entry.kind:
                apply(f"Make {title} {'an' if new == AMOUNT else 'a'} {new}", lambda m: self._with_kind(m, entry, new))

        def set_unit(text: str) -> None:
            apply(f"Change the unit of {title}", lambda model: edits.with_unit(model, entry, text))

        def set_better(way: str | None) -> None:
            if way != better:
                apply(f"Say which way {title} is better", lambda model: edits.with_direction(model, entry, way))

        def set_cost(is_on: bool) -> None:
            apply("Pick the cost", lambda model: edits.with_cost_entry(model, entry if is_on else None, self._listed))

        is_worded = any(isinstance(level, str) for level in entry.attribute.levels)
        unit_tip = "What its numbers are in, such as £, minutes, % or ml. Click to type it."
        cost_tip = "The attribute that is money. Every other attribute is valued against it."
        return [
            Cell(title, f"Click to rename it. Its columns: {', '.join(entry.attribute.columns)}.", typed=rename),
            listed(entry.kind or "own terms", "One value for each unit, or a value for each level.", _KINDS, set_kind),
            Cell() if is_worded else Cell(edits.unit_shown(model, entry), unit_tip, typed=set_unit),
            listed(
                ways[better],
                _BETTER_TIPS[kind],
                _COST_WAYS if entry.is_cost else [(words, way) for way, words in ways.items()],
                set_better,
            ),
            Cell("", cost_tip, toggled=set_cost, is_on=entry.is_cost)
            if entry.kind == AMOUNT or entry.is_cost
            else Cell(),
        ]

    def _show_levels(self) -> None:
        index = next((k for k, one in enumerate(self._entries) if one and one.name == self._marked), -1)
        entry = self._entries[index] if index >= 0 else None
        self.table.mark(index)
        counts = self._counts.get(self._marked, {})
        if entry is None or not (entry.attribute.levels or 0 < len(counts) <= _MAX_LISTED):
            self._details.hide()
            return
        codes = list(map(spelled_code, entry.attribute.levels)) or list(counts)
        if entry.attribute.levels:
            headings = ["Level", "In the table", "Base", "", ""]
            rows = [self._level_cells(entry, k) for k in range(len(codes))]
            hint = "Click a level to name it. Values are shown against the base, which comes first."
            if strays := [level for level in counts if level not in codes]:
                hint += (
                    f" The table also holds {listing(strays, 4)}, which this list lacks: untick Used and tick it again."
                )
        else:
            headings = ["Level"]
            rows = [[self._value_cell(entry, code)] for code in codes]
            hint = "If these numbers only stand for levels, click one to name it. That makes it a category."
            hint = "" if entry.is_cost else hint
        if counts:
            at = min(len(headings), 3)
            headings.insert(at, "Chosen when shown")
            for code, cells in zip(codes, rows, strict=True):
                cells.insert(at, _count_cell(counts.get(code)))
        self._title.setText(f"Levels of {entry.title}")
        self._hint.setText(hint)
        self._hint.setVisible(bool(hint))
        self.levels.show_cells(headings, rows)
        self._details.show()

    def _value_cell(self, entry: AttributeEntry, code: str) -> Cell:
        def named(text: str, model: Model) -> Model:
            model = self._with_kind(model, entry, CATEGORY)
            attribute = model.outputs.attributes[entry.name]
            position = list(map(spelled_code, attribute.levels)).index(code)
            return edits.with_level_label(model, AttributeEntry(entry.name, attribute, CATEGORY), position, text)

        def name(text: str) -> None:
            if text:
                self._apply(f"Name a level of {entry.title}", partial(named, text))

        return Cell(code) if entry.is_cost else Cell(code, "Click to name it.", typed=name, leads_down=True)

    def _level_cells(self, entry: AttributeEntry, k: int) -> list[Cell]:
        levels, title = entry.attribute.levels, entry.title

        def name(text: str) -> None:
            self._apply(f"Name a level of {title}", lambda model: edits.with_level_label(model, entry, k, text))

        def make_base(is_on: bool) -> None:
            if not is_on:
                return
            self._apply(f"Change the base of {title}", lambda model: edits.with_base(model, entry, k))
            if entry.attribute.better and k < len(levels) - 1:
                cause = (
                    f"The levels of '{title}' no longer run from one end to the other, so 'Better' is now not known."
                )
                self.notices.say(remark(cause))

        def mover(sign: str, to: int, tip: str) -> Cell:
            move = partial(edits.with_level_moved, entry=entry, position=k, to=to)
            step = partial(self._apply, f"Reorder the levels of {title}", move)
            return Cell(sign, tip, clicked=step, is_faint=True) if 0 <= to < len(levels) else Cell()

        tip = "Click to name it. Enter goes on to the next."
        return [
            Cell(entry.attribute.level_words[k], tip, typed=name, leads_down=True),
            Cell(spelled_code(levels[k]), "The level as the table holds it.", is_faint=True),
            Cell("", "The level that the others are valued against.", toggled=make_base, is_on=k == 0),
            mover("↑", k - 1, "Move it up."),
            mover("↓", k + 1, "Move it down."),
        ]


def _count_cell(count: LevelCount | None) -> Cell:
    if count is None or not count.shown:
        return Cell("never shown" if count else "", is_faint=True)
    share, tip = count.chosen / count.shown, "Of the options on offer that had this level. Weights are not used."
    return Cell(f"{share:.0%}   ({count.chosen:,} of {count.shown:,})", tip, share=share)
