"""Errors that rest on no formula: how far the estimates move as people are left out in turn."""

import math
from collections.abc import Mapping

import numpy as np

from ..analysis.compare.refits import jackknife_error, jackknife_groups, without_each
from ..analysis.result import Estimate
from ..messages import InputError, Message, listing
from ..model.spec.model import Model
from ..model.spec.study_options import Jackknife
from ..output.table import TEXT, Heading, Table
from .context import StudyContext

_FAR_ABOVE = 1.5  # times the robust error


def run(model: Model, _: Jackknife, context: StudyContext) -> None:
    if (analysis := context.starting_point(model)) is None:
        return
    fit, result = analysis.fit, analysis.result
    groups = jackknife_groups(fit)
    refits = [theta for theta in without_each(fit, groups, context.runner, "Jackknife") if theta is not None]
    if len(refits) < len(groups):  # those that fail are the ones that matter most, so the rest would flatter
        cause = f"{len(groups) - len(refits)} of the jackknife's {len(groups)} fits found no maximum."
        raise InputError("refit-failed", cause, remedy="Some estimate rests on very few people: simplify the model.")
    thetas = np.array(refits).reshape(len(groups), len(fit.theta)) * fit.signs
    replicates = {
        "parameters": (result.parameters, dict(zip(fit.estimates.names, thetas.T, strict=True))),
        "values": (result.values, {quantity.name: quantity.mean.at_each(thetas) for quantity in analysis.quantities}),
    }
    is_singly = all(group.sum() == 1 for group in groups)
    how = f"each of {len(groups):,} {'people' if is_singly else 'random groups of people'} in turn"
    noise = "" if is_singly else f" Other groups would change an error by about {(2 * len(groups) - 2) ** -0.5:.0%}."
    context.figures["groups"] = len(groups)
    ratios: dict[str, float] = {}
    for kind, (estimates, found) in replicates.items():
        errors = {name: jackknife_error(x) for name, x in found.items() if estimates[name].robust_se}
        context.figures[kind] = errors
        ratios |= {name: error / (estimates[name].robust_se or math.nan) for name, error in errors.items()}
        if errors:
            note = f"The model is fitted again without {how}.{noise} The ratio is jackknife over robust."
            context.exhibits.append(_table(kind, estimates, errors, note))
    if ratios:
        low, high = min(ratios.values()), max(ratios.values())
        context.summary.append(f"Leaving out {how} gives errors of {low:.2f} to {high:.2f} times the robust ones.")
    if wide := tuple(name for name, ratio in ratios.items() if ratio > _FAR_ABOVE):
        cause = f"The jackknife error of {listing(wide)} is well above the robust one: a few people move it a lot."
        remedy = "Quote the larger error, and look for unusual answers or weights."
        context.messages.append(Message(level="warning", code="influential", cause=cause, remedy=remedy, subjects=wide))


def _table(kind: str, estimates: Mapping[str, Estimate], errors: Mapping[str, float], note: str) -> Table:
    return Table(
        title=f"Jackknife errors of the {kind}",
        headings=(
            *(Heading(kind.removesuffix("s").capitalize(), TEXT), Heading("Estimate"), Heading("Classical")),
            *(Heading("Robust"), Heading("Jackknife"), Heading("Ratio", ".2f")),
        ),
        rows=[
            (name, e.estimate, e.se, e.robust_se, errors.get(name), errors[name] / e.robust_se if e.robust_se else None)
            for name, e in estimates.items()
        ],
        notes=(note,),
    )
