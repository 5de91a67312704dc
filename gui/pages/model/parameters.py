"""The Model page's sections for parameters, and for the options of the whole model."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

from ....engine.data.dataset import spelled
from ....engine.model.edit.utilities import set_parameter
from ....engine.model.edit.wtp_space import to_preference_space, to_wtp_space
from ....engine.model.spec.coefficients import money_unit, random_tastes
from ....engine.model.spec.model import BAYES, Model, Parameter
from ....engine.model.spec.names import fresh
from ....engine.model.spec.records import updated
from ...state.document import Document
from ...widgets.basics import Choice, button, check_box, column, form, line_edit, row
from ...widgets.dialogs import typed_count, typed_number
from ...widgets.formula_edit import FormulaEdit
from ...widgets.records import Cell, Records, remover
from ..shared.definitions import name_cell, require_unused
from ..shared.section import Section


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
            require_unused(model, name)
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


class SpaceSection(Section):
    def __init__(self, document: Document) -> None:
        super().__init__(document)
        tip = "Write each coefficient as the cost coefficient times a value, so that values are estimated directly."
        self._tick = check_box("Estimate values directly (WTP space)", tip, self._switch)
        column(self._tick, self.notices, on=self)

    def refresh(self) -> None:
        self._tick.setChecked(money_unit(self.model) is not None)

    def _switch(self, is_on: bool) -> None:
        switch = to_wtp_space if is_on else to_preference_space
        self.apply("Switch the space", lambda model: switch(model, self.document.columns))


class OptionsSection(Section):
    def __init__(self, document: Document) -> None:
        super().__init__(document)
        self.space = SpaceSection(document)
        self.scale = FormulaEdit(
            "Multiplies every utility, for instance to let one group's choices be noisier. Leave it empty for 1.",
            self.check_formula,
            lambda text: self.apply("Change the scale", lambda model: updated(model, scale=text or None)),
            lambda name: self.apply(f"Add {name}", lambda model: set_parameter(model, name, Parameter(start=1))),
        )
        tip = "Adaptive draws go where each person's own tastes lie, and are far more exact than plain ones."
        samplings = (("Adaptive", "adaptive"), ("Plain", "plain"))
        self.sampling = Choice(tip, lambda sampling: self._estimation("sampling", lambda: sampling), samplings)
        self.counts = {
            key: line_edit(tip, partial(self._count, key), hint=hint)
            for key, tip, hint in (
                ("draws", "Draws for each person.", "1,024, and more if needed"),
                ("starts", "How many starting points to try, in case there are several maxima.", "1; 10 with classes"),
                ("iterations", "Of each chain, after its warm-up.", "until the chains agree"),
                ("seed", "The same seed gives the same draws and starts, and so the same figures.", "0"),
            )
        }
        self._fields = fields = form(
            ("Scale", self.scale),
            ("Sampling", self.sampling),
            *((key.capitalize(), field) for key, field in self.counts.items()),
        )
        column(self.space, fields, self.notices, on=self)

    def refresh(self) -> None:
        model = self.model
        self.space.setVisible(
            model.has_choice and not random_tastes(model)
        )  # a mixed model has it among its own options
        self._fields.setRowVisible(self.scale, model.has_choice)
        is_bayes = model.estimation.method == BAYES
        for of_draws in (self.sampling, self.counts["draws"]):
            self._fields.setRowVisible(of_draws, bool(model.random) and not is_bayes)
        self._fields.setRowVisible(self.counts["starts"], not is_bayes)
        self._fields.setRowVisible(self.counts["iterations"], is_bayes)
        self.scale.show_formula(model.structure.scale or "", [*model.own_names, *self.document.columns])
        self.sampling.show_value(model.estimation.sampling)
        for key, field in self.counts.items():
            field.setText(str(getattr(model.estimation, key) or ""))

    def _estimation(self, key: str, value: Callable[[], Any]) -> None:
        self.apply(f"Change the {key}", lambda m: replace(m, estimation=replace(m.estimation, **{key: value()})))

    def _count(self, key: str, text: str) -> None:
        self._estimation(key, lambda: typed_count(text) if text else 0 if key == "seed" else None)
