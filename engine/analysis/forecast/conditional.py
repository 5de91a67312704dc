"""Forecasting for the survey's own people, each at the tastes that their answers point to.

A person's random terms are drawn from a normal with the mean and covariance of their conditional distribution, within
each class, and their classes have their conditional probabilities. Under Bayes, the means and the standard deviations
are the chains' own.
"""

from dataclasses import replace

import numpy as np

from ...arrays import Floats, Ints
from ...estimation.fit import Fit
from ...estimation.objective import Objective
from ...estimation.posterior import Posterior
from ...estimation.sampling import moment_nodes
from ...formula.functions import exp
from ...formula.graph import ONE, Node, leaf, substitute, total
from ...formula.kernel.evaluator import Runner
from ...messages import InputError, Message, counted
from ...model.binding.frame import Frame
from ...model.binding.mixing import normal
from ...model.families.base import ChoiceSet
from ...model.likelihood.likelihood import Likelihood
from ..wtp.enumeration import row_values


def _supplied(*words: object) -> str:
    return " ".join(map(str, ("own", *words)))


def has_own_utilities(fit: Fit) -> bool:
    """Whether the survey's people are forecast at their own tastes unasked, as is usual after hierarchical Bayes."""
    panel = fit.likelihood.sample.panel
    return fit.posterior is not None and panel.people < panel.rows


def _as_in_the_chains(fit: Fit, posterior: Posterior, covariances: Floats) -> tuple[Floats, Floats]:
    """Return the centres and covariances of each person's standard normals that give the chains' means and standard
    deviations of their tastes. The chains keep no correlations, so those are taken from `covariances`."""
    likelihood, count = fit.likelihood, fit.likelihood.dimensions
    frame = likelihood.sample.frame.take(likelihood.sample.panel.offsets[:-1])
    corners = {normal(i): np.eye(count + 1)[:, i + 1, None] for i in range(count)}  # 0, and then a 1 in each
    nodes = (likelihood.scope.named(name) for name in likelihood.model.random)
    tastes = np.stack([row_values(node, frame, fit.estimates.by_name, corners).T for node in nodes], axis=1)
    means, sds = posterior.taste_means.copy(), posterior.taste_sds.copy()
    is_log = np.array([bool(term.log_sign) for term in likelihood.model.random.values()])
    tastes[:, is_log] = np.log(np.abs(tastes[:, is_log]))
    sds[:, is_log] = np.sqrt(np.log1p((sds[:, is_log] / means[:, is_log]) ** 2))
    means[:, is_log] = np.log(np.abs(means[:, is_log])) - sds[:, is_log] ** 2 / 2

    factors = tastes[:, :, 1:] - tastes[:, :, :1]
    inverses = np.linalg.inv(factors)
    variances = np.einsum("pij,pjk,pik->pi", factors, covariances, factors, optimize=True)
    stretches = inverses @ (factors * (sds / np.sqrt(np.maximum(variances, 1e-300)))[:, :, None])
    centres = np.einsum("pij,pj->pi", inverses, means - tastes[:, :, 0])
    return centres, stretches @ covariances @ stretches.transpose(0, 2, 1)


def _by_person(fit: Fit, runner: Runner) -> dict[str, tuple[Floats, float]]:
    """Return each array with an entry for each person, and what stands in it for a stranger."""
    likelihood, objective = fit.likelihood, Objective(fit.likelihood, runner)
    count, shares = likelihood.dimensions, likelihood.class_shares()
    outputs = []
    for latent, log_value in likelihood.class_log_values.items():
        chance = exp(log_value - likelihood.log_value) if len(shares) > 1 else ONE
        outputs += [chance / shares[latent], chance, *(chance * node for node in moment_nodes(count))]
    found = objective.run(objective.evaluator(outputs), fit.theta, fit.simulation)[1]
    arrays, lower = {}, np.tril_indices(count)
    for latent, block in zip(shares, np.split(found, len(shares), axis=1), strict=True):
        arrays[_supplied("evidence", latent)] = np.log(np.maximum(np.nan_to_num(block[:, 0]), 1e-300)), 0.0
        moments = block[:, 2:] / np.maximum(block[:, 1:2], 1e-300)
        centres, second = moments[:, :count], np.zeros((len(block), count, count))
        second[:, lower[0], lower[1]] = second[:, lower[1], lower[0]] = moments[:, count:]
        covariances = second - centres[:, :, None] * centres[:, None, :]
        if fit.posterior:
            centres, covariances = _as_in_the_chains(fit, fit.posterior, covariances)
        variances, axes = np.linalg.eigh(covariances)
        roots = (axes * np.sqrt(np.maximum(variances, 0))[:, None, :]) @ axes.transpose(0, 2, 1)
        for i in range(count):
            arrays[_supplied("centre", latent, i)] = centres[:, i], 0.0
            arrays |= {_supplied("root", latent, i, j): (roots[:, i, j], float(i == j)) for j in range(i + 1)}
    return arrays


def _people_in(frame: Frame, fit: Fit) -> Ints:
    """Return the position in the survey of the person who makes each choice; -1 for a stranger."""
    sample, person = fit.likelihood.sample, fit.likelihood.model.data.person
    if frame is sample.frame:
        return sample.panel.owner
    if sample.identifiers is None or person is None or person not in frame.dataset.columns:
        cause = "People's own tastes need a person column, in the survey and in the table to forecast on."
        raise InputError("missing-key", cause, remedy="Add that column, or forecast at everybody's tastes.")
    known = {name: position for position, name in enumerate(sample.identifiers)}
    ranks, names = frame.dataset.columns[person].levels
    return np.asarray(np.array([known.get(name, -1) for name in names])[ranks[frame.rows]])


def with_own_tastes(frame: Frame, fit: Fit, runner: Runner) -> tuple[Frame, list[Message]]:
    """Return a frame that supplies the conditional tastes of whoever makes each of its choices."""
    people, messages = _people_in(frame, fit), []
    arrays = {key: np.append(values, usual)[people] for key, (values, usual) in _by_person(fit, runner).items()}
    if strangers := int((people < 0).sum()):
        cause = (
            f"{counted(strangers, 'choice')} of {len(people):,} to forecast are by people who are not in the survey."
        )
        remedy = "They have the tastes of the whole population. Check that both tables name people alike."
        messages.append(Message(level="warning", code="tastes-unknown", cause=cause, remedy=remedy))
    return replace(frame, supplied={**frame.supplied, **arrays}), messages


def own_normals(likelihood: Likelihood, latent: str | None) -> dict[Node, Node]:
    """Return what turns each standard normal into a person's own; nothing, unless the frame supplies their tastes."""
    if _supplied("evidence", latent) not in likelihood.sample.frame.supplied:
        return {}
    dimensions = range(likelihood.dimensions)
    return {
        normal(i): leaf("supplied", _supplied("centre", latent, i))
        + total(leaf("supplied", _supplied("root", latent, max(i, j), min(i, j))) * normal(j) for j in dimensions)
        for i in dimensions
    }


def at_own_tastes(likelihood: Likelihood) -> Likelihood:
    """Return a likelihood whose choice sets and classes have the tastes that its frame supplies, if it has any."""
    if _supplied("evidence", next(iter(likelihood.choice_sets))) not in likelihood.sample.frame.supplied:
        return likelihood

    def own(latent: str | None, choice: ChoiceSet) -> ChoiceSet:
        normals = own_normals(likelihood, latent)

        def put(node: Node) -> Node:
            return substitute([node], normals)[0]

        return replace(
            choice,
            alternatives=[
                one._replace(utility=put(one.utility), terms=tuple(map(put, one.terms))) for one in choice.alternatives
            ],
            nests=[
                one._replace(
                    logsum=put(one.logsum), utility=put(one.utility), shares={m: put(s) for m, s in one.shares.items()}
                )
                for one in choice.nests
            ],
            scale=put(choice.scale),
            settings={key: put(node) for key, node in choice.settings.items()},
        )

    return replace(
        likelihood,
        choice_sets={latent: own(latent, choice) for latent, choice in likelihood.choice_sets.items()},
        memberships={
            c: node + leaf("supplied", _supplied("evidence", c)) for c, node in likelihood.memberships.items()
        },
    )
