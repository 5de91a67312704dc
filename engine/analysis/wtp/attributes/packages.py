"""The value of a package: the rise in cost that makes several changes at once as good as none."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from ....data.dataset import MAX_LEVELS, code_of, spelled_code
from ....estimation.fit import Estimates
from ....formula.changes import change_in, parameters_in
from ....formula.derivatives import gradient
from ....formula.graph import ZERO, Node, apply, ordered, select, substitute
from ....messages import InputError, listing, suggestion
from ....model.likelihood.attribute_changes import AttributeChange, put_in, unit_change
from ....model.likelihood.attributes import BoundAttribute
from ....model.likelihood.utilities import Effect
from ....model.spec.design import Level
from ....model.spec.model import AttributeUnit, Profile
from ..enumeration import row_values
from ..quantities import Quantity, Valuer
from .trades import Trade
from .values import AttributeValues

_NEWTON_STEPS = 12


def attribute_named(valuer: Valuer, name: str, place: str) -> BoundAttribute:
    found = [one for one in valuer.attributes if name in (one.name, one.label, *one.columns)]
    if not found:
        names = [one.name for one in valuer.attributes]
        remedy = suggestion(name, names, f"Change the package, or remove it. The attributes are {listing(names)}.")
        raise InputError("unknown-name", f"The model has no attribute '{name}'.", place=place, remedy=remedy)
    return min(found, key=lambda one: one.name != name)


def level_named(valuer: Valuer, attribute: BoundAttribute, level: Level, place: str) -> Level:
    """Return a category's level as the table holds it, given that or its label. An amount takes any number."""
    declared, text = attribute.declared, spelled_code(level).casefold()
    if declared and declared.levels:
        known = [*zip(map(spelled_code, declared.levels), declared.levels, strict=True)]
        known += zip(declared.level_words, declared.levels, strict=True)
    elif attribute.is_amount and not isinstance(level, str):
        return level
    else:
        columns = (valuer.utilities.dataset.columns.get(name) for name in attribute.columns)
        known = [(held, code_of(held)) for column in columns if column for held in column.distinct[:MAX_LEVELS]]
    if found := [own for words, own in known if words.casefold() == text]:
        return found[0]
    cause = f"'{spelled_code(level)}' is not a level of '{attribute.label}'."
    levels = declared.level_words if declared and declared.levels else dict(known)
    raise InputError("unknown-level", cause, place=place, remedy=f"Its levels are {listing(levels)}.")


def settled(valuer: Valuer, profile: Profile, place: str) -> dict[BoundAttribute, Level]:
    """Return a profile with its attributes and levels looked up."""
    named = ((attribute_named(valuer, name, place), level) for name, level in profile.items())
    return {attribute: level_named(valuer, attribute, level, place) for attribute, level in named}


def package_values(valuer: Valuer, cost: BoundAttribute, estimates: Estimates | None = None) -> Iterator[Quantity]:
    """Yield each package's value, for everybody and for each class or segment with its own."""
    values = AttributeValues(valuer)
    for name, package in valuer.model.outputs.packages.items():
        place = f"In [packages.{name}]."
        before = settled(valuer, package.get("from", {}), place)
        after = before | settled(valuer, package["to"], place)
        trade, note = _trade(valuer, cost, name, before, after, estimates), _note(name, before, after)
        for found in values.of(trade):
            yield replace(
                found, wording=found.wording and replace(found.wording, note=note), attribute="", meaning="to have it"
            )


def _note(name: str, before: Mapping[BoundAttribute, Level], after: Mapping[BoundAttribute, Level]) -> str:
    def words(attribute: BoundAttribute, level: Level) -> str:
        declared = attribute.declared
        return (
            declared.level_words[declared.levels.index(level)] if declared and declared.levels else spelled_code(level)
        )

    changes = (
        f"{one.label} {f'from {words(one, before[one])} ' if one in before else ''}to {words(one, level)}"
        for one, level in after.items()
        if before.get(one) != level
    )
    return f"{name}: {'; '.join(changes) or 'no change'}."


def _trade(
    valuer: Valuer,
    cost: BoundAttribute,
    name: str,
    before: Mapping[BoundAttribute, Level],
    after: Mapping[BoundAttribute, Level],
    estimates: Estimates | None,
) -> Trade:
    utilities, wtp, place = valuer.utilities, valuer.model.outputs.wtp, f"In [packages.{name}]."
    price, gains = unit_change(utilities, cost), {}
    for alternative in (one for one in cost.variables if all(one in own.variables for own in after)):
        sides = [
            [put_in(utilities, one, alternative, level) for one, level in side.items()] for side in (after, before)
        ]
        if None not in (*sides[0], *sides[1]):
            new, old = ({key: node for own in side for key, node in (own or {}).items()} for side in sides)
            found = (
                _in_utility(valuer, node, cost.variables[alternative], new, old)
                for node in utilities.compared[alternative]
            )
            gains[alternative], left = zip(*found, strict=True)
            _require_solved(valuer, alternative, left, estimates, place)
    if not gains:
        cause = "No one alternative has the cost and all of the package's attributes, at these levels."
        raise InputError("bad-value", cause, place=place, remedy="Split it into packages of one alternative each.")
    held = frozenset().union(*(one.parameters for one in after))
    effects = {one: Effect(nodes, {}, held & parameters_in(nodes)) for one, nodes in gains.items()}
    change = AttributeChange(
        name, BoundAttribute({}, effects, cost.terms, name), gains, gains, {}, is_level=True, base=""
    )
    return Trade(
        change,
        replace(price, down={one: tuple(-n for n in own) for one, own in price.up.items()}, is_kinked=False),
        wtp,
        AttributeUnit(more=True),
    )


def _in_utility(
    valuer: Valuer, utility: Node, price: Node, new: Mapping[Node, Node], old: Mapping[Node, Node]
) -> tuple[Node, Node]:
    """Return the rise in cost times today's marginal utility of money, and the share of the gain that it leaves.

    Where utility is no straight line in the cost, the rise is found by Newton's method, inside the formula.
    """
    gain, (slope,) = change_in(utility, new, old), gradient(utility, [price])
    if price not in ordered([slope]) and substitute([slope], new)[0] is slope:
        return gain, ZERO
    start = paid = new.get(price, price)
    target = substitute([utility], old)[0]

    def at(node: Node, paid: Node) -> Node:
        return substitute([node], {**new, price: paid})[0]

    for _ in range(_NEWTON_STEPS):
        step = paid - (at(utility, paid) - target) / at(slope, paid)
        paid = apply("max", step, paid / 4) if _needs_positive(utility, price) else step
    return select(slope, (start - paid) * slope, 0), select(
        slope, (at(utility, paid) - target) / (apply("abs", gain) + 1e-9), 0
    )


def _needs_positive(utility: Node, price: Node) -> bool:
    return any(
        node.op in ("log", "sqrt", "power")
        and price in ordered(node.args[:1])
        and not (node.op == "power" and node.args[1].op == "constant" and node.args[1].value % 1 == 0)
        for node in ordered([utility])
    )


def _require_solved(
    valuer: Valuer, alternative: str, left: Sequence[Node], estimates: Estimates | None, place: str
) -> None:
    frame = valuer.everybody.frame.take(np.flatnonzero(valuer.offered(alternative)))
    with np.errstate(all="ignore"):
        if estimates and not all(
            (np.abs(row_values(node, frame, estimates.by_name, {})) < 1e-6).all() for node in left
        ):
            cause = "No cost makes up for the package in some choices, under this model's curve of the cost."
            raise InputError(
                "no-value", cause, place=place, remedy="Value a smaller change, or set the cost in 'from'."
            )
