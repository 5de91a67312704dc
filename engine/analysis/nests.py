"""What a fit says of its nests."""

from collections.abc import Iterator, Mapping

import numpy as np

from ..estimation.fit import Estimates
from ..formula.functions import exp
from ..formula.graph import Node, select, total
from ..formula.syntax import names_in
from ..frozen import frozen
from ..messages import Message
from ..model.edit.joint import scale_parameter
from ..model.families import family_of
from ..model.likelihood.likelihood import Likelihood
from ..model.spec.tree import parents
from .wtp.enumeration import row_values
from .wtp.inference import ValueResult, point_estimate
from .wtp.quantities import Valuer

_SAMPLED_CHOICES = 2000
_SLACK = 1e-9


@frozen
class TreeState:
    """The figures on the drawing of a tree, at some values of the parameters."""

    figures: Mapping[str, float]  # each nest's θ, or in elimination by aspects its link's mean weight
    faults: Mapping[str, str]  # why a nest is out of range
    shares: Mapping[str, float]  # how often each alternative was chosen
    scale: float | None


def _figure_nodes(likelihood: Likelihood) -> dict[str, Node]:
    """Over the classes; a link's weight counts as 0 where its nest is not on offer."""
    nodes: dict[str, list[Node]] = {}
    for latent, share in likelihood.class_shares().items():
        for nest in likelihood.choice_sets[latent].nests:
            own = (
                select(nest.available, exp(nest.utility), 0)
                if family_of(likelihood.model).weighs_nests
                else nest.logsum
            )
            nodes.setdefault(nest.name, []).append(share * own)
    return {name: total(nodes[name]) for name in likelihood.model.nests}


def tree_state(likelihood: Likelihood, values: Mapping[str, float]) -> TreeState:
    model, sample = likelihood.model, likelihood.sample
    frame = sample.frame.take(np.arange(0, len(sample.frame), max(len(sample.frame) // _SAMPLED_CHOICES, 1)))
    figures = {
        name: float(row_values(node, frame, values, {}).mean()) for name, node in _figure_nodes(likelihood).items()
    }
    faults = {}
    for choice in () if family_of(model).weighs_nests else likelihood.choice_sets.values():
        thetas = {nest.name: row_values(nest.logsum, frame, values, {}) for nest in choice.nests}
        for name, theta in thetas.items():
            parent = next(iter(parents(model, name)), None) if model.structure.nesting == "normalised" else None
            if theta.min() <= 0 or theta.max() > 1 + _SLACK:
                faults[name] = f"is {theta.min() if theta.min() <= 0 else theta.max():.3f}, outside (0, 1]"
            elif parent and (theta > thetas[parent] + _SLACK).any():
                faults[name] = f"is above that of '{parent}', the nest that holds it"
    weights = sample.weights[sample.panel.owner]
    shares = {
        name: float(np.average(sample.frame.values(node), weights=weights)) for name, node in sample.chosen.items()
    }
    return TreeState(figures, faults, shares, values.get(scale_parameter(model) or ""))


def nest_estimates(valuer: Valuer, likelihood: Likelihood, estimates: Estimates) -> list[ValueResult]:
    return [point_estimate(valuer.of_node(name, node), estimates) for name, node in _figure_nodes(likelihood).items()]


def range_warnings(likelihood: Likelihood, estimates: Estimates) -> Iterator[Message]:
    for name, fault in tree_state(likelihood, estimates.by_name).faults.items() if likelihood.model.nests else ():
        names = names_in(likelihood.model.nests[name].logsum or "")
        yield Message(
            level="warning",
            code="logsum-out-of-range",
            cause=f"The θ of the nest '{name}' {fault}, which does not agree with people choosing what is best.",
            remedy="Its members are not closer rivals than the rest: try another tree, or none.",
            subjects=(name, *names),
            repair=("hold", names[0], "1") if len(names) == 1 and names[0] in likelihood.parameters else (),
        )
