"""The left side of the Design tab: alternatives, attributes, levels, priors and rules."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

from PySide6.QtWidgets import QWidget

from ....engine.data.dataset import spelled
from ....engine.messages import InputError
from ....engine.model.binding.scope import Scope
from ....engine.model.edit.design import (
    blank_plan,
    design_of,
    features_of,
    pair_of,
    with_alternatives,
    with_none,
    with_options,
    with_utility,
)
from ....engine.model.spec.design import NONE, Level, PriceOfTime
from ....engine.model.spec.model import Model, Parameter
from ....engine.model.spec.names import require_free
from ....engine.survey.design.information import design_values
from ....engine.survey.design.wording import words_for
from ...widgets.basics import Choice, Fold, button, check_box, column, form, holding, label, line_edit, named, row
from ...widgets.dialogs import FormDialog, typed_count, typed_number, typed_positive
from ...widgets.formula_edit import HERE
from ...widgets.records import Cell, Records
from ..shared.section import Recipe
from .attributes import DesignAttributes, typed_levels, written


def _scope(plan: Model) -> Scope:
    return Scope(plan, [*design_of(plan).levels, *design_of(plan).reference])


class DesignOptions(QWidget):
    """`apply` makes an edit, and shows why if it is refused."""

    def __init__(self, apply: Callable[[str, Recipe], object]) -> None:
        super().__init__()
        self._apply, self._plan = apply, blank_plan()
        self.alternatives = line_edit(
            "Their names, with commas between: A, B or tablet, spray or car, bus.", self._name_alternatives
        )
        self.none = check_box(
            "Offer “none of these”",
            "An alternative with only a constant, whose prior sets how often it is chosen.",
            lambda on: apply("Change the alternatives", lambda plan: with_none(plan, on)),
        )
        self.rows = line_edit("How many different choices there are in all.", self._option("rows", typed_count))
        self.blocks = line_edit("Each person answers one block of the rows.", self._option("blocks", typed_count))
        self.attributes, self.priors, self.formulas = DesignAttributes(apply), Records("Priors"), Records("Utilities")
        self.references, self.forbidden = Records("Typical people"), Records("Forbidden")
        self.target = Choice("What the search makes as small as it can.", self._option("target"))
        self.balance = check_box("Level balance", "Show each level equally often.", self._option("balance"))
        self.dominance = check_box(
            "No dominated alternatives",
            "Avoid choices in which, by the priors or 'Better', one alternative is as good as another in everything.",
            self._option("allow_dominated", lambda on: not on),
        )
        self.margin = line_edit(
            "The sample size for a value is for a 95% interval of plus or minus this share of it.",
            self._option("margin", lambda text: typed_number(text.removesuffix("%")) / 100),
        )
        self.starts = line_edit(
            "How many designs the search starts from. More take longer, and may find a better one.",
            self._option("starts", lambda text: typed_count(text) if text else None),
            hint="automatic",
        )
        self.seed = line_edit("The same seed gives the same design.", self._set_seed, hint="0")
        tip = "Share the rows among low and high costs for each unit of time saved."
        self._price = button("Spread the price of time…", tip, self._ask_price, "link")
        sizes = row(form(("Rows", self.rows)), form(("Blocks", self.blocks)), self.none, gap=16)
        rules = column(
            row(self.balance, self.dominance, None, gap=16),
            self.forbidden,
            row(self._price, None),
            form(
                ("Aim for", self.target), ("Interval, ± %", self.margin), ("Starts", self.starts), ("Seed", self.seed)
            ),
        )
        self._rules = Fold("Rules and aim", "Balance, forbidden combinations, and what is made least.", holding(rules))
        trait = button(
            "+ Trait…", "Something about the person, such as age or income, to use in these.", self._ask_trait, "link"
        )
        formulas = Fold(
            "Utilities", "Add constants, curves or interactions.", holding(column(self.formulas, row(trait, None)))
        )
        self._priors = holding(column(label("Priors", "heading"), self.priors))
        column(
            form(("Alternatives", self.alternatives)),
            sizes,
            *(self.attributes, self.references, self._priors, self._rules, formulas),
            on=self,
        )

    def _option(self, key: str, read: Callable[[Any], Any] = lambda value: value) -> Callable[[Any], object]:
        return lambda given: self._apply("Change the design", lambda plan: with_options(plan, **{key: read(given)}))

    def show_plan(self, plan: Model) -> None:
        self._plan, design = plan, design_of(plan)
        names = [name for name in plan.alternatives if name != NONE]
        self.alternatives.setText(", ".join(names))
        self.none.setChecked(NONE in plan.alternatives)
        self.rows.setText(str(design.rows))
        self.blocks.setText(str(design.blocks))
        self.balance.setChecked(design.balance)
        self.dominance.setChecked(not design.allow_dominated)
        self.margin.setText(f"{100 * design.margin:g}")
        self.starts.setText(str(design.starts or ""))
        self.seed.setText(str(plan.estimation.seed or ""))
        words = words_for(plan)
        aims = [(f"the smallest error on the value of {words.get(name, name)}", name) for name in design_values(plan)]
        self.target.offer([("the lowest D-error", None), *aims], design.target)
        price = design.price_of_time
        self._price.setText(
            f"Price of time: {price.low:g} to {price.high:g}…" if price else "Spread the price of time…"
        )
        in_force = {"balanced": design.balance, "no dominance": not design.allow_dominated, "price of time": price}
        self._rules.set_summary(", ".join(w for w, on in {**in_force, "forbidden rows": design.forbid}.items() if on))
        self.attributes.show_plan(plan)
        self._show_references()
        self._show_priors()
        tip = "Any formula. A name that is new becomes a parameter."
        self.formulas.show_cells(
            ["Alternative", "Utility"],
            [
                [Cell(n), Cell(a.utility, tip, typed=partial(self._set_utility, n))]
                for n, a in plan.alternatives.items()
            ],
        )
        tip = "A test that no row may pass, such as: dose_A == 10 and price_A == 1."
        rules = [Cell(rule, tip, typed=partial(self._set_rule, k)) for k, rule in enumerate(design.forbid)]
        rules.append(Cell("(add one)", tip, typed=partial(self._set_rule, len(rules)), is_faint=True))
        self.forbidden.show_cells(["Forbidden combinations"], [[cell] for cell in rules])

    def _show_references(self) -> None:
        lists, tip = (
            design_of(self._plan).reference,
            "Its value for each of some typical people, over whom the design is judged.",
        )

        def with_typed(name: str, text: str) -> dict[str, tuple[Level, ...]]:
            return {**lists, name: typed_levels(text)[0]}

        records = [
            [Cell(name), Cell(written(values), tip, typed=self._option("reference", partial(with_typed, name)))]
            for name, values in lists.items()
        ]
        self.references.show_cells(["Person's own", "Typical values"], records)
        self.references.setVisible(bool(records))

    def _show_priors(self) -> None:
        plan, uncertain = self._plan, design_of(self._plan).uncertain
        entries = {
            name: plan.parameters.get(name, Parameter()) for name in (*plan.parameters, *plan.implied_parameters)
        }

        def set_prior(name: str, text: str) -> None:
            def recipe(plan: Model) -> Model:
                entry = replace(entries[name], start=typed_number(text))
                return replace(plan, parameters={**plan.parameters, name: entry})

            self._apply(f"Change the prior of {name}", recipe)

        def spreads(name: str, text: str) -> dict[str, float]:
            return {key: spread for key, spread in {**uncertain, name: typed_positive(text)}.items() if spread}

        words = words_for(plan)
        tip = "The prior's standard deviation, if you are unsure of it. Any makes the design Bayesian."
        records = [
            [
                Cell(words.get(name, name), f"In the utilities it is {name}."),
                Cell(f"{entry.start:.6g}", "The utility of one unit more.", typed=partial(set_prior, name)),
                Cell(spelled(uncertain.get(name, math.nan)), tip, self._option("uncertain", partial(spreads, name))),
            ]
            for name, entry in entries.items()
            if not entry.fixed
        ]
        self.priors.show_cells(["Coefficient", "Prior", "Give or take"], records)
        self._priors.setVisible(bool(records))

    def _name_alternatives(self, text: str) -> None:
        names = [name.strip() for name in text.split(",") if name.strip()]
        if self.alternatives.isModified():
            self._apply("Change the alternatives", lambda plan: with_alternatives(plan, names))

    def _set_seed(self, text: str) -> None:
        def recipe(plan: Model) -> Model:
            return replace(plan, estimation=replace(plan.estimation, seed=typed_count(text or "0")))

        self._apply("Change the seed", recipe)

    def _set_utility(self, alternative: str, text: str) -> None:
        def recipe(plan: Model) -> Model:
            plan = with_utility(plan, alternative, text or "0")
            _scope(plan).formula(text or "0", HERE)
            return plan

        self._apply("Change a utility", recipe)

    def _set_rule(self, index: int, text: str) -> None:
        def recipe(plan: Model) -> Model:
            rules = design_of(plan).forbid
            _scope(plan).data_formula(text or "0", HERE)
            return with_options(plan, forbid=tuple(filter(None, (*rules[:index], text, *rules[index + 1 :]))))

        self._apply("Change what is forbidden", recipe)

    def _commit(self, step: str, plan: Model) -> None:
        self._apply(step, lambda _: plan)

    def _ask_trait(self) -> None:
        intro = "The design is judged over a few typical people. Next, type the trait into a utility."
        dialog = FormDialog(self, "Add a trait", intro, "Add")
        name = dialog.add("Name", line_edit("Its name in the utilities.", hint="income"))
        typical = dialog.add("Typical values", line_edit("One for each typical person.", hint="20, 45"))

        def add() -> None:
            plan, design = self._plan, design_of(self._plan)
            new = require_free(name.text(), {*plan.own_names, *design.levels, *design.reference})
            self._commit(
                f"Add {new}", with_options(plan, reference={**design.reference, new: typed_levels(typical.text())[0]})
            )

        dialog.run(add)

    def _ask_price(self) -> None:
        plan, old = self._plan, design_of(self._plan).price_of_time
        pairs = {feature.name: pair_of(plan, feature) for feature in features_of(plan)}
        options = [(name, pair) for name, pair in pairs.items() if pair]
        intro = "In every row one of the first two alternatives is faster and dearer. Prices are in the levels' units."
        dialog = FormDialog(self, "Spread the price of time", intro)
        time = dialog.add("Time", Choice("What is saved.", options=[*named((), "(do not spread it)"), *options]))
        cost = dialog.add("Cost", Choice("What is paid.", options=options))
        guess = next((pair for _, pair in options if set(pair) & set(plan.outputs.wtp.cost)), None)
        time.show_value(old.time if old else next((pair for _, pair in options if pair != guess), None))
        cost.show_value(old.cost if old else guess)
        low = dialog.add("From", line_edit("The lowest cost for a unit of time.", text=spelled(old.low) if old else ""))
        high = dialog.add("To", line_edit("The highest.", text=spelled(old.high) if old else ""))
        tip = "The range is cut into this many bands, each with its share of the rows."
        bands = dialog.add("Bands", line_edit(tip, text=str(old.bands if old else PriceOfTime.bands)))

        def spread() -> None:
            if time.value and time.value == cost.value:
                raise InputError("bad-value", "The time and the cost are the same.", remedy="Pick two attributes.")
            price = time.value and PriceOfTime(
                time=time.value,
                cost=cost.value,
                low=typed_number(low.text()),
                high=typed_number(high.text()),
                bands=typed_count(bands.text()),
            )
            self._commit("Spread the price of time", with_options(plan, price_of_time=price))

        dialog.run(spread)
