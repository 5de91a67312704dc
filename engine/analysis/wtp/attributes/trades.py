"""A change in an attribute set against money: its formula in each alternative, its unit and its words."""

import re
from collections.abc import Collection, Mapping, Sequence

from ....formula.graph import Node
from ....formula.syntax import literal
from ....frozen import frozen
from ....messages import listing
from ....model.likelihood.attribute_changes import ANY_BASE, AttributeChange, attribute_changes, unit_change
from ....model.likelihood.attributes import BoundAttribute
from ....model.likelihood.utilities import BoundUtilities, ByClass
from ....model.spec.model import Attribute, AttributeUnit, Model, Wtp
from ..wording import Wording, singular

# (a level of a category, more of it is the gain, paying for a gain or accepting a loss) -> what follows the unit
_MEANINGS = {
    (False, False, True): "less",
    (False, True, True): "more",
    (False, False, False): "more, to accept it",
    (False, True, False): "less, to accept it",
    (True, True, True): "to have it",
    (True, False, True): "to avoid it",
    (True, True, False): "to accept losing it",
    (True, False, False): "to accept it",
}


@frozen(eq=False)
class Trade:
    """Paying for a gain, or being paid to accept a loss. The two differ only where gains and losses do."""

    change: AttributeChange
    cost: AttributeChange
    wtp: Wtp
    unit: AttributeUnit
    is_payment: bool = True

    @property
    def name(self) -> str:
        is_kinked = self.change.is_kinked or self.cost.is_kinked
        return self.change.name + ("_pay" if self.is_payment else "_accept") * is_kinked

    @property
    def _is_level(self) -> bool:
        return self.change.is_level or (self.change.base is not None and self.unit.per == 1 and not self.unit.name)

    @property
    def factor(self) -> float:
        """From the columns' units to those in which it is given."""
        return (1 if self.change.is_level else self.unit.per) / self.wtp.cost_per

    @property
    def unit_words(self) -> str:
        money, unit = money_words(self.wtp, self.cost.attribute), self.unit
        per = unit.name or ("unit" if unit.per == 1 else f"{literal(unit.per)} units")
        return money if self._is_level else f"{money} per {per}"

    @property
    def meaning(self) -> str:
        more, base = bool(self.unit.more), self.change.base
        words = _MEANINGS[self._is_level, more, self.is_payment]
        words += f", not {base}" * bool(base and more and self.is_payment)
        return words + ", from-zero term aside" * (self.change.from_zero_aside and more == self.is_payment)

    @property
    def wording(self) -> Wording:
        change, unit = self.change, self.unit
        is_kinked = change.is_kinked or self.cost.is_kinked
        per = (
            f"one {singular(unit.name)}" if unit.name else "one unit" if unit.per == 1 else f"{literal(unit.per)} units"
        )
        is_step = change.attribute.is_amount and change.base == ANY_BASE and bool(change.level)
        is_number = re.fullmatch(r"-?[\d.]+", change.level)
        return Wording(
            attribute=change.attribute.label,
            level=f"being exactly {change.level}" if is_step and is_number else change.level,
            is_step=is_step,
            base=(change.base or "") * bool(change.level or change.base == ANY_BASE) if self._is_level else None,
            parts=("to pay" if self.is_payment else "to accept",) * is_kinked,
            money=money_words(self.wtp, self.cost.attribute),
            per=per,
            column_unit=(change.attribute.declared.unit if change.attribute.declared else "")
            or unit.name * (unit.per == 1),
            is_payment=self.is_payment,
            has_direction=bool(change.attribute.declared and change.attribute.declared.better),
            aside=", from-zero term aside" * (change.from_zero_aside and unit.more == self.is_payment),
        )

    @property
    def gains(self) -> Mapping[str, ByClass]:
        """What the gain adds to each alternative's utility, or what the loss takes from it."""
        found = self.change.up if self.unit.more == self.is_payment else self.change.down
        return {name: tuple(node if self.is_payment else -node for node in nodes) for name, nodes in found.items()}

    @property
    def money(self) -> Mapping[str, ByClass]:
        return marginal_utility_of_money(self.cost, self.wtp, is_payment=self.is_payment)

    def first_formula(self) -> Node:
        """Return the value in the first alternative that has the attribute, for the first class."""
        name, gains = next(iter(self.gains.items()))
        return self.factor * gains[0] / (self.money.get(name) or next(iter(self.money.values())))[0]


def marginal_utility_of_money(cost: AttributeChange, wtp: Wtp, *, is_payment: bool = True) -> dict[str, ByClass]:
    """Return what paying a unit more takes from each alternative's utility, or what being paid one adds."""
    found = cost.up if is_payment != wtp.received else cost.down
    return {name: tuple(-node if is_payment else node for node in nodes) for name, nodes in found.items()}


def money_words(wtp: Wtp, cost: BoundAttribute) -> str:
    declared = cost.declared.unit if cost.declared else ""
    return wtp.currency or (declared or f"{cost.label} units" if wtp.cost_per == 1 else "money")


def unit_of(change: AttributeChange, wtp: Wtp, taken: Collection[str] = ()) -> AttributeUnit:
    """Return how a value is given: as `[wtp] units` says, and otherwise as its attribute does.

    `taken` are the names of the attributes, each of which speaks of its own alone.
    """
    declared = change.attribute.declared or Attribute(columns=())
    names = (name for name in change.aliases if name == change.name or name not in taken)
    unit = next((wtp.units[name] for name in names if name in wtp.units), None)
    is_better = declared.better == "more" if declared.better and not change.is_level else change.is_level and not unit
    unit = unit or AttributeUnit()
    name = unit.name or declared.unit * (unit.per == 1 and not change.is_level)
    return AttributeUnit(per=unit.per, name=name, more=is_better if unit.more is None else unit.more)


def trades_of(
    utilities: BoundUtilities, attributes: Sequence[BoundAttribute], cost: BoundAttribute, wtp: Wtp
) -> list[Trade]:
    """Return every attribute's trades against one cost."""
    price, taken = unit_change(utilities, cost), [one.name for one in attributes]
    changes = (
        change for one in attributes if one is not cost for change in attribute_changes(utilities, one) if change.up
    )
    return [
        Trade(change, price, wtp, unit_of(change, wtp, taken), is_payment)
        for change in changes
        for is_payment in ((True, False) if change.is_kinked or price.is_kinked else (True,))
    ]


def unsided(value: str) -> str:
    """Return the name that a value has in a model without gains and losses."""
    return value.removesuffix("_pay").removesuffix("_accept")


def why_no_cost(model: Model) -> str:
    cost = model.outputs.wtp.cost
    return f"no utility has a slope by the cost, {listing(cost)}" if cost else "no column is declared to be the cost"
