"""The sign of a spread means nothing, so spreads are reported positive."""

from collections.abc import Iterator

import numpy as np

from ..arrays import Floats
from ..formula.graph import Node, leaves
from ..formula.interpreter import evaluate, with_parameters
from ..formula.syntax import names_in
from ..messages import Message
from ..models.likelihood import Likelihood
from .optimiser import Bounds


def _typed_spreads(likelihood: Likelihood) -> dict[str, Node]:
    """Return the spreads that are formulas, by their text."""
    sources = (term.spread for term in likelihood.model.random.values())
    typed = [source for source in sources if source and source.strip() not in likelihood.parameters]
    nodes = {source: likelihood.scope.formula(source, "a spread") for source in typed}
    return {source: node for source, node in nodes.items() if not leaves([node], "normal")}


def _at(likelihood: Likelihood, node: Node, theta: Floats) -> Floats:
    values = dict(zip(likelihood.parameters, theta.tolist(), strict=True))
    return evaluate([node], with_parameters(likelihood.sample.frame.lookup, values))[0]


def mirror_signs(likelihood: Likelihood, theta: Floats, bounds: Bounds) -> Floats:
    """Return -1 for each parameter that can and should be mirrored: it must serve as a spread and nothing else."""
    model, mixing, typed = likelihood.model, likelihood.scope.mixing, _typed_spreads(likelihood)
    position = {name: k for k, name in enumerate(likelihood.parameters)}
    formulas = [model.scale, *model.define.values(), *(term.mean for term in model.random.values()), *typed]
    formulas += [alternative.utility for alternative in model.alternatives.values()]
    formulas += [source for latent in model.classes.values() for source in (latent.membership, *latent.define.values())]
    formulas += [source for nest in model.nests.values() for source in nest.formulas]
    formulas += model.response.formulas if model.response else []
    signs = np.ones(len(theta))
    for spread, owner in mixing.spreads.items():
        used_otherwise = {name for source in formulas if source != spread for name in names_in(source or "")}
        own = [name for name in names_in(spread) if name in position] if spread in typed else [spread]
        group = own if spread in typed else mixing.mirror_group(spread)
        members = [position[name] for name in group if name in position]
        if not own or own[0] not in position or used_otherwise & set(own) or (bounds.upper[members] <= 0).any():
            continue
        mirrored = signs.copy()
        mirrored[members] *= -1
        if spread in typed:
            before, after = (_at(likelihood, typed[spread], theta * way) for way in (signs, mirrored))
            is_negative = owner not in model.correlate and (before < 0).all() and np.allclose(after, -before)
        else:
            is_negative = theta[members[0]] < 0
        signs = mirrored if is_negative else signs
    return signs


def mixed_signs(likelihood: Likelihood, theta: Floats) -> Iterator[Message]:
    for source, node in _typed_spreads(likelihood).items():
        if (values := _at(likelihood, node, theta)).min() < 0 < values.max():
            yield Message(
                level="warning",
                code="spread-sign",
                cause=f"The spread {source} is negative for some people and positive for others. Only its size counts, "
                "so its parameters do not mean what they seem to.",
                remedy="Write it as exp(...), or start it above 0.",
                subjects=names_in(source),
            )
