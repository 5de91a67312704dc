"""Where the estimates, or the rest of a model file, contradict what the file declares of its attributes."""

import itertools
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress

import numpy as np

from ....arrays import Bools
from ....data.dataset import spelled_code
from ....estimation.fit import Estimates
from ....formula.changes import parameters_in
from ....formula.graph import Node
from ....messages import InputError, Message, listing, suggestion
from ....model.likelihood.attribute_changes import attribute_changes, unit_change
from ....model.likelihood.attributes import BoundAttribute
from ....model.likelihood.utilities import ByClass
from ....model.spec.model import Model
from ....model.spec.subjects import term_groups
from ..algebra import expectation
from ..distribution import has_mean
from ..enumeration import Mean, Population, row_values
from ..inference import NEGLIGIBLE_SHARE
from ..intervals import delta_error
from ..quantities import Quantity, Valuer
from .segments import own_segments
from .trades import marginal_utility_of_money
from .values import moves

_CLEARLY = 1.96  # a t-ratio
_SAME = 0.005  # the relative gap within which two values agree


def sign_warnings(valuer: Valuer, quantities: Sequence[Quantity], estimates: Estimates) -> Iterator[Message]:
    """Warn of a cost that attracts anybody, and of an attribute that is clearly against its `better`."""
    if cost := valuer.cost:
        yield from _cost_sign(valuer, cost, quantities, estimates)
    declared = valuer.model.outputs.attributes.values()
    for one in valuer.attributes if any(attribute.better for attribute in declared) else ():
        if one.declared and one.declared.better and not one.is_cost:
            yield from _against_better(valuer, one, one.declared.better, quantities, estimates)


def _groups(valuer: Valuer, slopes: Mapping[str, ByClass]) -> Iterator[tuple[str, Node, Population]]:
    """Yield each class and segment in words, with its mean slope over tastes, and its choices."""
    offered: dict[ByClass, Bools] = {}
    for name, nodes in slopes.items():
        offered[nodes] = valuer.offered(name) | offered.get(nodes, False)
    for nodes, choices in offered.items():
        if not (choices := choices & moves(nodes, valuer.everybody.frame)).any():
            continue
        scaled = [expectation(scale * node) for scale, node in zip(valuer.utilities.scales, nodes, strict=True)]
        classes = list(zip(valuer.shares, scaled, strict=True)) if len(set(scaled)) > 1 else [(None, scaled[0])]
        segments = [(f" where {one.words}", one.choices) for one in own_segments(valuer, nodes, choices)]
        for (latent, node), (where, own) in itertools.product(classes, segments or [("", choices)]):
            with suppress(InputError):  # nobody in it has any weight
                yield f" in the class '{latent}'" * bool(latent) + where, node, valuer.covered(own, "a slope")


def _is_meaningless(node: Node, estimates: Estimates) -> bool:
    return any(estimates.meaningless[estimates.names.index(name)] for name in parameters_in([node]))


def _cost_sign(
    valuer: Valuer, cost: BoundAttribute, quantities: Sequence[Quantity], estimates: Estimates
) -> Iterator[Message]:
    def share_attracted(node: Node, population: Population) -> float:
        is_wrong = row_values(node, population.frame, estimates.by_name, {}) < 0
        return 0.0 if _is_meaningless(node, estimates) else float(population.weights @ is_wrong)

    wtp, whom = valuer.model.outputs.wtp, []
    groups = list(_groups(valuer, marginal_utility_of_money(unit_change(valuer.utilities, cost), wtp)))
    for words, node, population in groups:
        if (share := share_attracted(node, population)) > NEGLIGIBLE_SHARE:
            whom.append(words + f" for {max(100 * share, 1):.0f}% of people" * (share < 0.995))
    if not whom:
        return
    is_everybody = len(whom) == len(groups) and not any(words.endswith("% of people") for words in whom)
    where = "" if is_everybody else " and".join(dict.fromkeys(whom))
    spared = [
        quantity
        for quantity in quantities
        if quantity.is_part and not any(share_attracted(expectation(m), quantity.population) for m in quantity.money)
    ]
    remedy = "Check that it is what people really pay (pass holders may not), and the alternatives' codes."
    remedy += " If the money is paid to them, say so." * is_everybody
    yield Message(
        level="warning",
        code="wrong-sign",
        cause=f"A higher '{cost.label}' makes an alternative {'less' if wtp.received else 'more'} attractive{where}, "
        "so values against it make no sense.",
        remedy="Check that it is paid to the respondent." if wtp.received else remedy,
        subjects=tuple(quantity.name for quantity in quantities if quantity not in spared),
    )


def _against_better(
    valuer: Valuer, attribute: BoundAttribute, better: str, quantities: Sequence[Quantity], estimates: Estimates
) -> Iterator[Message]:
    for change in attribute_changes(valuer.utilities, attribute) if attribute.declared else ():
        if change.is_level and attribute.is_amount and not (attribute.declared and attribute.declared.levels):
            continue  # a step in a line may go either way
        whom = []
        for words, node, population in _groups(valuer, change.up):
            mean = Mean(node, estimates.names, population)
            error = delta_error(mean.slopes(estimates), estimates.robust)
            slope = mean.at(estimates.values) * (1 if better == "more" else -1)
            whom += [words] * (slope < -_CLEARLY * error < 0 and not _is_meaningless(node, estimates))
        if whom:
            what = f"'{change.label}' is clearly {'worse' if better == 'more' else 'better'} than {change.base}"
            way = "less" if better == "more" else "more"
            more = f"more '{change.label}' clearly makes an alternative {way} attractive"
            yield Message(
                level="warning",
                code="wrong-sign",
                cause=f"{better.capitalize()} '{attribute.label}' should be better, but "
                f"{what if change.is_level else more}{' and'.join(dict.fromkeys(whom))}.",
                remedy="Look for a 0 that stands for 'does not apply', a missing constant, or a wrong code.",
                subjects=(change.name, *(q.name for q in quantities if q.attribute == change.name != q.name)),
            )


def unmatched_entries(valuer: Valuer, quantities: Sequence[Quantity]) -> Iterator[Message]:
    """Warn of a unit, a column or a level that the file names and nothing has: most likely a slip of the keys."""
    model, columns = valuer.model, valuer.everybody.frame.dataset.columns

    def warning(cause: str, place: str, remedy: str, *repair: str) -> Message:
        return Message(level="warning", code="matches-nothing", cause=cause, place=place, remedy=remedy, repair=repair)

    for name, declared in model.outputs.attributes.items():
        place, held = f"In [attributes.{name}].", [columns[c] for c in declared.columns if c in columns]
        if lacking := [c for c in declared.columns if c not in columns and c not in model.define]:
            remedy = suggestion(lacking[0], columns, "Correct it, or take the attribute out.")
            yield warning(f"The table has no column {listing(lacking)}.", place, remedy, "undeclare", name)
        elif len(held) == len(declared.columns):
            texts = map(spelled_code, declared.levels)
            if absent := [text for text in texts if not any((column.matches(text) == 1).any() for column in held)]:
                remedy = suggestion(absent[0], held[0].distinct[:1000], "Write the levels as the table holds them.")
                yield warning(f"The table never holds the level {listing(absent)} of '{name}'.", place, remedy)
    if not (valuer.cost and model.outputs.wtp.units):
        return
    valued = [name for quantity in quantities if quantity.attribute for name in (quantity.attribute, quantity.name)]
    known = {*valued, *model.outputs.attributes, *(alias for one in valuer.attributes for alias in one.aliases)}
    known |= {group.name for group in term_groups(model)}  # whose coefficient may be fixed at 0
    for name in model.outputs.wtp.units:
        if name not in known:
            cause = f"A unit is given for '{name}', which is no attribute of the model, so it is not used."
            remedy = suggestion(name, valued, f"The values are {listing(dict.fromkeys(valued))}.")
            yield warning(cause, "In [wtp] units.", remedy, "no unit", name)


def contradictions(model: Model, quantities: Sequence[Quantity], estimates: Estimates) -> Iterator[Message]:
    """Warn where a typed value has the name or the coefficients of an automatic one, and cannot be the same thing."""
    automatic = [quantity for quantity in quantities if quantity.attribute]
    for typed in (
        (quantity for quantity in quantities if not (quantity.attribute or quantity.wording)) if automatic else ()
    ):
        namesakes = [one for one in automatic if one.attribute == typed.name]
        twins = namesakes or [one for one in automatic if np.array_equal(one.mean.uses, typed.mean.uses)]
        kin = [one for one in automatic if twins and one.attribute == twins[0].attribute]
        if kin and not any(_may_be_same(typed, one, model, estimates, is_named=bool(namesakes)) for one in kin):
            ours, theirs = (one.mean.at(estimates.values) for one in (typed, twins[0]))
            yield Message(
                level="warning",
                code="values-disagree",
                cause=f"The typed value '{typed.name}' is {ours:.4g}, but the utilities give {theirs:.4g} "
                f"{twins[0].unit} {twins[0].meaning}, as '{twins[0].label}'.",
                remedy="Check the formula for a unit, a transformation or an interaction that it leaves out.",
                subjects=(typed.name,),
            )


def _may_be_same(typed: Quantity, automatic: Quantity, model: Model, estimates: Estimates, *, is_named: bool) -> bool:
    """Signs do not count, as a formula says no direction; nor does a factor, unless the two have one unit."""
    if not (has_mean(typed, estimates) and has_mean(automatic, estimates)):
        return True
    points = estimates.values * np.array(
        [np.ones(len(estimates.names)), 1 + 0.1 * np.cos(np.arange(len(estimates.names)))]
    )
    with np.errstate(all="ignore"):
        ratios = np.abs(typed.mean.at_each(points) / automatic.mean.at_each(points))
    if not np.isfinite(ratios).all():
        return True
    if abs(ratios[1] / ratios[0] - 1) > _SAME:
        return not is_named
    money, _, per = automatic.unit.casefold().partition(" per ")
    words = typed.unit.casefold()
    has_one_unit = per not in ("", "unit") and per in words and (money in words or not model.outputs.wtp.currency)
    leaves_data_out = automatic.holds_data and not typed.holds_data
    return bool(abs(ratios[0] - 1) < _SAME) or not (has_one_unit or leaves_data_out)
