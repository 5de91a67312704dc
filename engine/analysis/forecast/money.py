"""What a unit of money is worth in utility, so that a change in the logsum can be given in money."""

import re
from dataclasses import dataclass

from ...data.detect.name_hints import looks_like_cost
from ...formula.graph import DRAW, ONE, Node, apply, select, total
from ...messages import InputError
from ...model.binding.scope import Context
from ...model.edit.proposal import is_named_like_cost
from ...model.families import family_of
from ...model.spec.model import Model, Value
from ...model.spec.names import reachable
from ...model.spec.subjects import Subject, TermGroup, group_with, term_groups
from ..analyse import Analysis
from ..wtp.attribute_values import unit_change
from ..wtp.distribution import has_mean
from ..wtp.intervals import weak_denominator
from ..wtp.quantities import Valuer
from .scenario import AppliedScenario


@dataclass(frozen=True)
class Money:
    marginal_utility: dict[str | None, Node]  # by class, with no change
    unit: str
    is_weak: bool  # whether the data cannot rule out that it is 0

    @property
    def divisor(self) -> Node:
        """What the surplus is a ratio over; 1 where that differs by class or by taste, and it is no single ratio."""
        first, *others = self.marginal_utility.values()
        return ONE if others or first.level & DRAW else first


def cost_of(model: Model) -> TermGroup | None:
    attributes = term_groups(model)
    if found := group_with(attributes, model.outputs.wtp.cost) or next(filter(is_named_like_cost, attributes), None):
        return found
    subjects = {}  # in utilities that are free formulas, by the columns' names
    for alternative, entry in model.alternatives.items():
        columns = [name for name in reachable(model, [entry.total]) if name not in model.own_names]
        if (
            len(costs := [name for name in columns if name in model.outputs.wtp.cost] or [*filter(_is_cost, columns)])
            == 1
        ):
            subjects[alternative] = Subject(costs[0], (0, 0))
    return TermGroup("cost", subjects) if subjects else None


def _is_cost(column: str) -> bool:
    return looks_like_cost(re.sub(r"[_. ]?\d+$", "", column))


def money_unit(model: Model, cost: TermGroup) -> str:
    return model.outputs.wtp.currency or (f"{cost.name} units" if model.outputs.wtp.cost_per == 1 else "money")


def money_of(analysis: Analysis, base: AppliedScenario) -> Money | str:
    """Return the mean marginal utility of cost among the alternatives that have one, or else why there is none."""
    model, cost = analysis.model, cost_of(analysis.model)
    if family_of(model).logsum is None:
        return "the model has no logsum"
    if cost is None:
        return "the model has no cost"
    valuer, likelihood = Valuer(model, analysis.fit.likelihood), base.likelihood
    slopes, is_weak = {}, False
    for name, subject in cost.subjects.items():
        slope = unit_change(name, subject, up=True)
        try:
            inverse = valuer.quantity(name, Value(formula=f"1 / {slope}"), payers_only=True)
            slopes[name] = [node for _, node in valuer.quantity(name, Value(formula=slope)).by_class]
        except InputError:
            continue
        if not has_mean(inverse, analysis.fit.estimates):
            return "the cost coefficient can be zero, so the surplus has no mean"
        is_weak |= weak_denominator(inverse, analysis.fit.estimates, 0.95)[0] > 0
    marginal_utility = {}
    for k, latent in enumerate(likelihood.choice_sets):
        own = [select(likelihood.sample.available[name], nodes[k % len(nodes)], 0) for name, nodes in slopes.items()]
        scale = likelihood.scope.formula(likelihood.model.structure.scale or "1", "the scale", Context(None, latent))
        counted = total(apply("if_less", 0, apply("abs", slope), 1, 0) for slope in own)
        marginal_utility[latent] = select(counted, -model.outputs.wtp.cost_per * scale * total(own) / counted, 0)
    return Money(marginal_utility, money_unit(model, cost), is_weak) if slopes else "the cost has no slope"
