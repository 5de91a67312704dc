"""Which attribute is money, whether it is paid or received, and who pays nothing."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from ....arrays import Floats
from ....messages import listing
from ..layout import Layout, is_flag
from ..levels import currency_of, is_numbering
from ..name_hints import cost_rank, currency_in, looks_like_cost, looks_like_income
from .codes import CLEARLY_BETTER
from .sample import ChoiceSample, Terms
from .terms import NUMBERED_LEVELS

_CLEARLY = 2.0  # a t-ratio
_MAX_CODES = 9


def _amounts(layout: Layout) -> list[str]:
    return [name for name in layout.kept if name not in layout.levels and name not in layout.effects]


def _likeliest_cost(layout: Layout) -> str | None:
    return min(filter(looks_like_cost, _amounts(layout)), key=lambda name: cost_rank(name)[:2], default=None)


def with_money(sample: ChoiceSample, t_ratios: Mapping[str, float]) -> Layout:
    """Money is known by its name or its sign of currency, and is received if more of it clearly attracts."""
    layout = sample.layout
    held = {name: sample.cells(name)[1] for name in _amounts(layout)}
    amounts = [name for name in held if held[name] != ["0", "1"]]

    def has_currency(name: str) -> bool:
        return bool(currency_in(name)) or any(
            currency_of(sample.data.columns[c]) for c in layout.attributes[name].values()
        )

    costs = sorted(filter(looks_like_cost, amounts), key=lambda name: cost_rank(name)[:2])
    costs += [name for name in amounts if name not in costs and has_currency(name) and not looks_like_income(name)]
    incomes = [name for name in amounts if looks_like_income(name) and t_ratios.get(name, 0) > _CLEARLY]
    paid = sorted((name for name in costs if name not in incomes), key=lambda name: t_ratios.get(name, 0) > 0)
    found = (
        paid or incomes or [name for name in amounts if looks_like_income(name) and t_ratios.get(name, 0) < -_CLEARLY]
    )
    if not found:
        likeliest = sorted(amounts, key=lambda name: t_ratios.get(name, 0))[:6]
        answers = {"None of them": (), **{name: ("cost", name) for name in likeliest}}
        cause = "No attribute is known to be money, so there is no willingness to pay. Which is the cost?"
        return layout.asking("cost", "no-cost", cause, answers) if amounts else layout
    cost, is_received = found[0], not paid and bool(incomes)
    layout = replace(layout, cost=cost, received=is_received)
    if is_received:
        cause = f"More '{cost}' attracts people, so it is taken to be money that is paid to them."
        layout = layout.noting("cost-guessed", cause, "Change that on the Values page.")
    if len(found) > 1:
        cause = f"{listing(found)} each look like money. Values are against '{cost}'. Which is the cost?"
        layout = layout.asking("cost", "cost-guessed", cause, {name: ("cost", name) for name in found[:6]})
    codes = [level for level in held[cost] if level != "0"]
    has_amounts = any(
        sample.data.columns[c].amounts or sample.data.columns[c].currency for c in layout.attributes[cost].values()
    )
    if 1 < len(codes) <= _MAX_CODES and is_numbering(codes) and not has_amounts:
        cause = (
            f"'{cost}' holds {held[cost][0]} to {codes[-1]}. Are those amounts of money, or do they number its levels?"
        )
        layout = layout.asking("amounts", NUMBERED_LEVELS, cause, {"Amounts": (), "Give the amounts…": ("amounts",)})
    return layout


def with_pass_holders(sample: ChoiceSample, terms: Terms) -> tuple[Layout, dict[str, list[Floats]]]:
    """Look for people whose "fare" is many times the usual one, being the price of a pass that they already hold."""
    layout, name, terms = sample.layout, _likeliest_cost(sample.layout), dict(terms)
    if name is None or name not in terms:
        return layout, terms
    (cost,), best, found = terms[name], sample.fit(terms)[0].log_likelihood + CLEARLY_BETTER, (layout, terms)
    priced = sample.offered & (cost > 0)
    for flag, column in sample.data.columns.items():
        if flag == layout.choice or not is_flag(column) or column.missing.any():
            continue
        holds = column.numbers[sample.rows] == 1
        sides = [[cost[priced[:, k] & (holds[:, k] == s), k] for s in (True, False)] for k in range(cost.shape[1])]
        is_pass = np.array([min(len(a), len(b)) > 9 and np.median(a) > 8 * np.median(b) for a, b in sides])
        if not is_pass.any() or is_pass.sum() == priced.any(axis=0).sum():
            continue
        changed = {**terms, name: [cost * ~(holds & is_pass)]}
        fit, places = sample.fit(changed)
        if fit.log_likelihood > best and fit.slopes[places[name]] < 0:
            covered = [option.name for option, is_so in zip(layout.options, is_pass, strict=True) if is_so]
            cause = f"Where '{flag}' is 1, the cost of {listing(covered)} is many times the usual one. "
            cause += "It is taken for the price of a pass, and counts as 0."
            noted = layout.noting("cost-guessed", cause, "If people do pay it, change those terms on the Model page.")
            best, found = fit.log_likelihood, (replace(noted, free_with=dict.fromkeys(covered, flag)), changed)
    return found
