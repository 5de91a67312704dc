"""The dialog that says what the survey check compares: each alternative's cost, or its merits."""

from collections.abc import Callable, Mapping
from functools import partial

from ....engine.messages import InputError
from ...widgets.basics import button, row
from ...widgets.dialogs import FormDialog
from ...widgets.records import Cell, Records, remover
from ..shared.conditions import check_of_data
from ..shared.section import Section

Formulas = Mapping[str, tuple[str, ...]]  # for each alternative, one for each attribute

_WORDS = {
    "cheapest": ("Always the cheapest", "Give each alternative's cost."),
    "dominated": (
        "Dominated choices",
        "Give a row for each attribute, written so that more is better: -price, not price.",
    ),
}


class ScreenDialog(FormDialog):
    def __init__(self, section: Section, key: str, formulas: Formulas, keep: Callable[[Formulas], object]) -> None:
        title, intro = _WORDS[key]
        super().__init__(section, title, f"{intro} An alternative that is left empty is not compared.", "Leave out")
        self.setMinimumWidth(720)
        self._section, self._names, self._is_list = section, list(section.model.alternatives), key == "dominated"
        attributes = zip(*formulas.values(), strict=False)
        self._rows = [dict(zip(formulas, texts, strict=True)) for texts in attributes] or [{}]
        self._table = Records("Formulas compared", most_rows=10)
        self.extra.addWidget(self._table)
        if self._is_list:
            self.extra.addLayout(row(button("+ Attribute", "Compare one more attribute.", self._add, "link"), None))
        self._show()
        self.run(lambda: keep(self._checked()))

    def _show(self) -> None:
        tip = "Click to type a column, or a formula of the columns."
        cells = [
            (
                Cell(str(k + 1) if self._is_list else "Cost"),
                *(Cell(texts.get(name, ""), tip, typed=partial(self._type, k, name)) for name in self._names),
                *[remover("Do not compare this attribute.", partial(self._remove, k))] * self._is_list,
            )
            for k, texts in enumerate(self._rows)
        ]
        self._table.show_cells(("Attribute", *self._names, *[""] * self._is_list), cells)

    def _type(self, k: int, name: str, text: str) -> None:
        self._rows[k][name] = text
        self._show()

    def _add(self) -> None:
        self._rows.append({})
        self._show()

    def _remove(self, k: int) -> None:
        del self._rows[k]
        self._show()

    def _checked(self) -> Formulas:
        rows = [texts for texts in self._rows if any(texts.values())]
        compared = [name for name in self._names if any(texts.get(name) for texts in rows)]
        if len(compared) < 2:
            raise InputError("bad-value", "There is nothing to compare.", remedy="Fill in two alternatives or more.")
        for name in compared:
            for texts in rows:
                if not texts.get(name):
                    cause = f"'{name}' lacks an attribute that another alternative has."
                    raise InputError("bad-value", cause, remedy="Fill in the empty cell; 0 will do.")
                check_of_data(self._section, texts[name], name, f"the formula of '{name}'")
        return {name: tuple(texts[name] for texts in rows) for name in compared}
