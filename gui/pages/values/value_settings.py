"""Which values a model is to give: the cost, the units, and any typed formulas."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from ....engine.analysis.wtp.attributes.trades import unit_of
from ....engine.analysis.wtp.quantities import check_value
from ....engine.data.dataset import spelled
from ....engine.model.edit.attributes import entry_of, with_direction
from ....engine.model.likelihood.attribute_changes import AttributeChange, attribute_changes
from ....engine.model.spec.model import Model, Value
from ....engine.model.spec.names import fresh, require_free
from ....engine.model.spec.records import updated
from ...state.document import Document
from ...widgets.basics import Choice, button, check_box, column, form, holding, label, line_edit, row
from ...widgets.dialogs import FormDialog
from ...widgets.formula_edit import HERE, FormulaEdit
from ...widgets.number_choice import above_zero, cost_unit_choice
from ...widgets.records import Cell, Records, listed, remover
from ..shared.cost_choice import CostChoice
from ..shared.section import Section

_CURRENCIES = ("dollars", "euros", "pounds", "francs", "kroner", "yen")
_BETTER = (("not known", None), ("less", "less"), ("more", "more"))
_UNITS = (
    ("unit of the column", (1.0, "")),
    ("minute (the column is in minutes)", (1.0, "minute")),
    ("hour (the column is in minutes)", (60.0, "hour")),
    ("hour (the column is in seconds)", (3600.0, "hour")),
    ("hour (the column is in hours)", (1.0, "hour")),
    ("kilometre (the column is in metres)", (1000.0, "kilometre")),
    ("other…", None),
)


class ValueSettings(Section):
    def __init__(self, document: Document) -> None:
        super().__init__(document)
        document.analysed.connect(self.invalidate)
        self.cost = CostChoice(self)
        tip = "Money; or, as where there is no price, another amount: minutes of waiting, or points of risk."
        self.against = Choice(tip, lambda columns: self._set(against=columns))
        self.cost_per = cost_unit_choice(lambda per: self._set(cost_per=per))
        self.currency = Choice("Only a label. Pick one, or type your own.")
        self.currency.setEditable(True)
        self.currency.setInsertPolicy(Choice.InsertPolicy.NoInsert)
        self.currency.addItems(_CURRENCIES)
        self.currency.activated.connect(self._set_currency)
        if typing := self.currency.lineEdit():
            typing.setPlaceholderText("pick or type")
            typing.editingFinished.connect(self._set_currency)
        tip = "Such as a compensation or a wage. More of it is then better, and a value is money given up."
        self.received = check_box("Paid to the respondent", tip, lambda is_on: self._set(received=is_on))
        self.units, self.typed = Records("Units", most_rows=8), Records("Typed values")
        self.add_value = button(
            "+ Formula…", "Any other function of the estimates.", partial(self._ask_value, None), "link"
        )
        self._fields = form(
            ("Cost", self.cost),
            ("Values in", self.against),
            ("It is in", self.cost_per),
            ("Currency", self.currency),
            ("", self.received),
        )
        self._against_cost = holding(self._fields)
        self._no_cost = label("Values are in the units of the answers. Click one to name its unit.", "muted")
        self._unnamed = label("Pick the currency, and under 'Per' each attribute's unit, such as an hour.", "muted")
        parts = (self._against_cost, self._no_cost, self._unnamed, self.units, self.typed, self.notices)
        column(*parts, row(self.add_value, None), on=self)

    def _set(self, **keys: Any) -> None:
        self.apply("Change the units", lambda model: updated(model, wtp=replace(model.outputs.wtp, **keys)))

    def _set_currency(self) -> None:
        self._set(currency=self.currency.currentText().strip())

    def refresh(self) -> None:
        model = self.model
        self._against_cost.setVisible(model.has_choice)
        self._no_cost.setVisible(not model.has_choice)
        attributes = self.document.attributes
        self.cost.show_attributes(attributes)
        self.received.setChecked(model.outputs.wtp.received)
        self.cost_per.show_number(model.outputs.wtp.cost_per)
        self.currency.setEditText(model.outputs.wtp.currency)
        wtp, taken = model.outputs.wtp, [one.name for one in attributes]
        others = [(one.label, one.columns) for one in attributes if one.is_amount and not one.is_cost]
        if wtp.against and wtp.against not in (columns for _, columns in others):
            others.append(("(no longer an amount: pick another)", wtp.against))
        self.against.offer([("money" if wtp.cost else "(pick an amount)", ()), *others], wtp.against)
        for field in (self.cost_per, self.currency, self.received):
            self._fields.setRowVisible(field, not wtp.against)
        is_measure = [one.columns == wtp.against if wtp.against else one.is_cost for one in attributes]
        others_valued = (
            one for one, is_so in zip(attributes, is_measure, strict=True) if any(is_measure) and not is_so
        )
        changes = (change for one in others_valued for change in attribute_changes(one.terms.utilities, one))
        # A level has no unit, and its words say which way it goes.
        valued = [
            change
            for change in changes
            if not (change.level and change.attribute.declared and change.attribute.declared.levels)
        ]
        self.units.show_cells(
            ("Attribute", "Per", "Pay to", "Better"), [self._unit_cells(c, taken) for c in valued if c.up]
        )
        self.units.setVisible(bool(valued))
        self._unnamed.setVisible(bool(valued) and not (wtp.currency or wtp.against))
        cells = [
            (
                Cell(name, clicked=partial(self._ask_value, name)),
                Cell(value.formula, f"{value.formula}. Click to edit it.", clicked=partial(self._ask_value, name)),
                remover(f"Remove {name}.", partial(self.apply, f"Remove {name}", partial(_without_value, name))),
            )
            for name, value in model.outputs.values.items()
        ]
        self.typed.show_cells(("Value", "Formula", ""), cells)
        self.typed.setVisible(bool(cells))

    def _unit_cells(self, valued: AttributeChange, taken: Sequence[str]) -> tuple[Cell, ...]:
        name, attribute, unit = valued.name, valued.attribute, unit_of(valued, self.model.outputs.wtp, taken)
        better = attribute.declared.better if attribute.declared else None

        def set_better(way: str | None) -> None:
            self.apply(f"Say which way {name} is better", lambda model: with_direction(model, entry_of(attribute), way))

        def change(**fields: Any) -> None:
            self._set(units={**self.model.outputs.wtp.units, name: replace(unit, **fields)})

        def pick(found: tuple[float, str] | None) -> None:
            if found:
                change(per=found[0], name=found[1])
                return
            dialog = FormDialog(self, f"The unit of {name}")
            title = dialog.add("Name", line_edit("What to call the unit, such as 'day'.", text=unit.name))
            per = dialog.add(
                "Units of the column in it", line_edit("60 for an hour of minutes.", text=spelled(unit.per))
            )
            dialog.run(lambda: change(per=above_zero(per.text()), name=title.text().strip()))

        ways = (
            (("have it", True), ("avoid it", False)) if valued.is_level else (("get less", False), ("get more", True))
        )
        text = unit.name or ("unit" if unit.per == 1 else f"{spelled(unit.per)} units")
        return (
            Cell(valued.label),
            Cell() if valued.is_level else listed(text, "How much of it the value is for.", _UNITS, pick),
            listed(
                next(word for word, more in ways if more == unit.more),
                "Less of a burden, such as time; more of a good, such as comfort.",
                ways,
                lambda more: change(more=more),
            ),
            Cell()
            if valued.is_level
            else listed(
                better or "not known",
                "Where it is known beforehand, the opposite sign is warned of.",
                _BETTER,
                set_better,
            ),
        )

    def _ask_value(self, old: str | None) -> None:
        model, columns = self.model, self.document.columns
        value = model.outputs.values[old] if old else Value(formula="")
        intro = "A formula of parameters and columns. slope(A, price) is what a unit of price adds to A's utility."
        dialog = FormDialog(self, "A value", intro)
        name = dialog.add("Name", line_edit("What to call it.", text=old or fresh("value", model.outputs.values)))
        formula = dialog.add(
            "Formula", FormulaEdit("Such as 60 * b_time / b_cost.", lambda t: check_value(model, columns, t, HERE))
        )
        formula.show_formula(value.formula, [*model.own_names, *columns, *model.alternatives, "slope"])
        unit = dialog.add("Unit", line_edit("Only a label.", text=value.unit))

        def keep() -> None:
            check_value(model, columns, formula.text, HERE)
            new = require_free(name.text(), set(model.outputs.values) - {old})
            values = {new if key == old else key: entry for key, entry in model.outputs.values.items()}
            values[new] = Value(formula=formula.text, unit=unit.text().strip(), label=value.label * (new == old))
            self.document.edit(f"Set the value {new}", updated(model, values=values))

        dialog.run(keep)


def _without_value(name: str, model: Model) -> Model:
    return updated(model, values={key: value for key, value in model.outputs.values.items() if key != name})
