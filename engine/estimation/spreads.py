"""The sign of a spread means nothing, so spreads are reported positive."""

from collections.abc import Iterator

import numpy as np

from ..arrays import Bools, Floats
from ..formula.graph import Node, leaves
from ..formula.interpreter import Program, evaluate, with_parameters
from ..formula.syntax import names_in
from ..messages import Message
from ..model.likelihood.likelihood import Likelihood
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
    """Return -1 for each parameter whose sign is turned to make a negative spread positive, and 1 for the rest.

    A sign is turned only if the model stays the same. It does not where the spread is also a mean or a coefficient.
    """
    model, mixing, typed = likelihood.model, likelihood.scope.mixing, _typed_spreads(likelihood)
    names, signs = list(likelihood.parameters), np.ones(len(theta))
    for spread in mixing.spreads:
        terms = mixing.terms_with(spread)
        if spread in typed:
            group = {node.value for node in leaves([typed[spread]], "parameter")}
            before = _at(likelihood, typed[spread], theta * signs)
        else:
            group, before = mixing.mirror_group(spread), (theta * signs)[np.isin(names, spread)]
        members = np.isin(names, list(group))
        if not (before.size and (before < 0).all() and members.any()) or (bounds.upper[members] <= 0).any():
            continue
        mirrored = np.where(members, -signs, signs)
        turned = np.isin(list(model.random), terms)
        if _is_mirror_image(likelihood, theta * signs, theta * mirrored, turned):
            signs = mirrored
    return signs


def _is_mirror_image(likelihood: Likelihood, theta: Floats, mirrored: Floats, turned: Bools) -> bool:
    """Whether `mirrored` gives each person the likelihood that `theta` does, once the `turned` draws change sign."""
    sample, program = likelihood.sample, Program([likelihood.log_value])
    normals = np.random.default_rng(0).standard_normal((likelihood.dimensions, sample.panel.people))

    def log_values(point: Floats, draws: Floats) -> Floats:
        lookup = with_parameters(sample.frame.lookup, dict(zip(likelihood.parameters, point.tolist(), strict=True)))
        return program.run(lambda node: draws[node.value] if node.op == "normal" else lookup(node), sample.panel)[0]

    after = log_values(mirrored, np.where(turned[:, None], -normals, normals))
    return np.allclose(log_values(theta, normals), after, rtol=1e-9, equal_nan=True)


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
