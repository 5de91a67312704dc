"""The Model page's sections for parameters, definitions and the options of the whole model."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

from ...engine.data.dataset import spelled
from ...engine.formula.syntax import parse, quote_name
from ...engine.messages import InputError
from ...engine.spec.coefficients import money_unit
from ...engine.spec.editing import set_parameter
from ...engine.spec.model import Model, Parameter
from ...engine.spec.names import fresh, is_estimated, names_in_use, renamed, require_free
from ...engine.spec.wtp_space import to_preference_space, to_wtp_space
from ..document import Document
from ..widgets.basics import Choice, button, check_box, column, form, line_edit, row
from ..widgets.dialogs import typed_count, typed_number
from ..widgets.formula_edit import FormulaEdit
from ..widgets.records import Cell, Records, remover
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


def _require_unused(model: Model, name: str) -> None:
    if name in names_in_use(model) and name not in model.implied_parameters:
        raise InputError("bad-value", f"'{name}' is still in use.", remedy="Take it out of the formulas first.")


class ParametersSection(Section):
    def __init__(self, document: Document) -> None:
        super().__init__(document)
        self.records = Records("Parameters", most_rows=30)
        add = button("+ Parameter", "Add a parameter, to use in a typed formula.", self._add, "link")
        column(self.records, self.notices, row(add, None), on=self)

    def refresh(self) -> None:
        names = dict.fromkeys([*self.model.parameters, *self.model.implied_parameters])
        self.records.show_cells(("Name", "Start", "Lower", "Upper", "Fixed", ""), list(map(self._cells, names)))

    def _cells(self, name: str) -> tuple[Cell, ...]:
        is_listed, is_implied = name in self.model.parameters, name in self.model.implied_parameters
        entry = self.model.parameters.get(name, Parameter())

        def set_number(key: str, default: float, text: str, model: Model) -> Model:
            fields: dict[str, Any] = {**vars(entry), key: typed_number(text, default)}
            if key != "start" and fields["lower"] < fields["upper"]:  # a new bound takes the start with it
                fields["start"] = min(max(fields["start"], fields["lower"]), fields["upper"])
            return set_parameter(model, name, Parameter(**fields))

        def number(key: str, default: float, tip: str) -> Cell:
            value = getattr(entry, key)
            text = "auto" if key == "start" and not is_listed else spelled(value) if math.isfinite(value) else ""
            return Cell(
                text, tip, typed=lambda text: self.apply(f"Change {name}", partial(set_number, key, default, text))
            )

        def remove(model: Model) -> Model:
            _require_unused(model, name)
            return replace(model, parameters={key: value for key, value in model.parameters.items() if key != name})

        def fix(is_on: bool) -> None:
            self.apply(f"Change {name}", lambda model: set_parameter(model, name, replace(entry, fixed=is_on)))

        return (
            Cell(name, "It belongs to a random term.") if is_implied else name_cell(self, name),
            number("start", 0, "Where the search starts, or the value at which it is fixed."),
            number("lower", -math.inf, "The lowest value allowed. Leave it empty for none."),
            number("upper", math.inf, "The highest value allowed. Leave it empty for none."),
            Cell("", "Hold it at its start instead of estimating it.", toggled=fix, is_on=entry.fixed),
            remover(f"Remove {name}.", lambda: self.apply(f"Remove {name}", remove)) if is_listed else Cell(),
        )

    def _add(self) -> None:
        name = fresh("b_new", {*self.model.own_names, *self.document.columns})
        self.apply("Add a parameter", lambda model: set_parameter(model, name, Parameter()))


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
            _require_unused(model, name)
            return replace(model, define={key: value for key, value in model.define.items() if key != name})

        formula = self.model.define[name]
        return (
            name_cell(self, name),
            Cell(formula, formula, typed=partial(self._define, name)),
            remover(f"Remove {name}.", lambda: self.apply(f"Remove {name}", remove)),
        )

    def _add(self) -> None:
        self._define(fresh("new", {*self.model.own_names, *self.document.columns}), "0")


class OptionsSection(Section):
    def __init__(self, document: Document) -> None:
        super().__init__(document)
        kinds = (("Logit", "logit"), ("Probit (two alternatives)", "probit"))
        tip = "The distribution of the part of utility that the model does not explain."
        self.kind = Choice(tip, lambda kind: self.apply("Change the kind", lambda m: replace(m, kind=kind)), kinds)
        tip = "Write each coefficient as the cost coefficient times a value, so that values are estimated directly."
        self.wtp_space = check_box("Estimate values directly (WTP space)", tip, self._switch_space)
        self.scale = FormulaEdit(
            "Multiplies every utility, for instance to let one group's choices be noisier. Leave it empty for 1.",
            self.check_formula,
            lambda text: self.apply("Change the scale", lambda model: replace(model, scale=text or None)),
            lambda name: self.apply(f"Add {name}", lambda model: set_parameter(model, name, Parameter(start=1))),
        )
        tip = "Adaptive draws go where each person's own tastes lie, and are far more exact than plain ones."
        samplings = (("Adaptive", "adaptive"), ("Plain", "plain"))
        self.sampling = Choice(tip, lambda sampling: self._estimation("sampling", lambda: sampling), samplings)
        self.counts = {
            key: line_edit(tip, partial(self._count, key), hint=hint)
            for key, tip, hint in (
                ("draws", "Draws for each person, where there are random terms.", "1,024, and more if needed"),
                ("starts", "How many starting points to try, in case there are several maxima.", "1; 10 with classes"),
                ("seed", "The same seed gives the same draws and starts, and so the same figures.", "0"),
            )
        }
        self._fields = fields = form(
            ("Kind", self.kind),
            ("", self.wtp_space),
            ("Scale", self.scale),
            ("Sampling", self.sampling),
            *((key.capitalize(), field) for key, field in self.counts.items()),
        )
        column(fields, self.notices, on=self)

    def refresh(self) -> None:
        model = self.model
        for of_the_choice in (self.kind, self.wtp_space, self.scale):
            self._fields.setRowVisible(of_the_choice, model.has_choice)
        self.kind.show_value("logit" if model.kind == "heba" else model.kind)
        self.kind.setEnabled(not model.nests)  # the tree has its own list of forms
        self.wtp_space.setChecked(money_unit(model) is not None)
        self.scale.show_formula(model.scale or "", [*model.own_names, *self.document.columns])
        self.sampling.show_value(model.estimation.sampling)
        for key, field in self.counts.items():
            field.setText(str(getattr(model.estimation, key) or ""))

    def _switch_space(self, is_on: bool) -> None:
        switch = to_wtp_space if is_on else to_preference_space
        self.apply("Switch the space", lambda model: switch(model, self.document.columns))

    def _estimation(self, key: str, value: Callable[[], Any]) -> None:
        self.apply(f"Change the {key}", lambda m: replace(m, estimation=replace(m.estimation, **{key: value()})))

    def _count(self, key: str, text: str) -> None:
        self._estimation(key, lambda: typed_count(text) if text else 0 if key == "seed" else None)
