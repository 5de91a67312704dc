"""The table of definitions, and the cells that rename and check what a model names."""

from dataclasses import replace
from functools import partial

from ....engine.formula.syntax import parse, quote_name
from ....engine.messages import InputError
from ....engine.model.spec.model import Model
from ....engine.model.spec.names import fresh, is_estimated, names_in_use, renamed, require_free
from ...state.document import Document
from ...widgets.basics import button, column, row
from ...widgets.records import Cell, Records, remover
from .conditions import ask_derived_column
from .section import Section


def name_cell(section: Section, name: str) -> Cell:
    def rename(text: str, model: Model) -> Model:
        return renamed(model, name, require_free(text, {*model.own_names, *section.document.columns}))

    return Cell(
        name, "Click to rename it everywhere.", typed=lambda t: section.apply(f"Rename {name}", partial(rename, t))
    )


def readable(formula: str) -> str:
    parse(formula)
    return formula


def require_unused(model: Model, name: str) -> None:
    if name in names_in_use(model) and name not in model.implied_parameters:
        raise InputError("bad-value", f"'{name}' is still in use.", remedy="Take it out of the formulas first.")


class DefinitionsSection(Section):
    def __init__(self, document: Document, *, data_only: bool = False) -> None:
        super().__init__(document)
        self._data_only, self.records = data_only, Records("Definitions")
        tip = "Work out a new column from others."
        self.add_column = button("+ Derived column…", tip, lambda: ask_derived_column(self), "link")
        tip = "Name a formula, which may hold parameters, to use in several places."
        others = [] if data_only else [button("+ Definition", tip, self._add, "link")]
        column(self.records, self.notices, row(self.add_column, *others, None), on=self)

    def refresh(self) -> None:
        model = self.model
        names = [name for name in model.define if not (self._data_only and is_estimated(model, quote_name(name)))]
        self.records.show_cells(("Name", "Formula", ""), list(map(self._cells, names)))
        self.records.setVisible(bool(names))

    def _define(self, name: str, formula: str) -> None:
        self.apply(f"Define {name}", lambda model: replace(model, define={**model.define, name: readable(formula)}))

    def _cells(self, name: str) -> tuple[Cell, ...]:
        def remove(model: Model) -> Model:
            require_unused(model, name)
            return replace(model, define={key: value for key, value in model.define.items() if key != name})

        formula = self.model.define[name]
        return (
            name_cell(self, name),
            Cell(formula, formula, typed=partial(self._define, name)),
            remover(f"Remove {name}.", lambda: self.apply(f"Remove {name}", remove)),
        )

    def _add(self) -> None:
        self._define(fresh("new", {*self.model.own_names, *self.document.columns}), "0")
