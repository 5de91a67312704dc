"""One person's log-likelihood, given their draws: a family's probabilities, over their choices and the classes."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import reduce

import numpy as np

from ...data.dataset import Dataset
from ...formula.functions import either, exp, log_sum_exp
from ...formula.graph import ONE, ZERO, Node, apply, leaves, total
from ...formula.lowering import per_person
from ...formula.regroup import regroup
from ...formula.syntax import names_in
from ...messages import InputError, Message
from ..answers import numeric
from ..answers.bands import Answers, read_answers
from ..binding.checks import filled_columns, require_known, require_personal, suspect_codes, unmatched_texts
from ..binding.scope import Context, Scope
from ..families import log_probability
from ..families.base import BoundAlternative, BoundNest
from ..spec.limits import check_size
from ..spec.model import Model, Parameter
from ..spec.tree import alternatives_under, bottom_up
from .sample import Sample, bind


@dataclass(frozen=True, eq=False)
class Likelihood:
    """A model without latent classes has a single class, None."""

    scope: Scope
    sample: Sample
    parameters: Mapping[str, Parameter]  # those that are estimated
    alternatives: Mapping[str | None, Sequence[BoundAlternative]]
    nests: Mapping[str | None, Sequence[BoundNest]]
    memberships: Mapping[str | None, Node]  # the classes' utilities
    class_log_values: Mapping[str | None, Node]  # ln P(the person is in the class, and chooses as they did)
    log_value: Node
    answers: Answers | None
    distributions: Mapping[str | None, numeric.AnswerDistribution]  # of the numeric answer, if there is one
    messages: tuple[Message, ...]

    @property
    def model(self) -> Model:
        return self.scope.model

    @property
    def dimensions(self) -> int:
        return len(self.model.random)

    def class_shares(self) -> dict[str | None, Node]:
        if len(self.memberships) == 1:
            return dict.fromkeys(self.memberships, ONE)
        logsum = log_sum_exp(list(self.memberships.values()))
        return {name: exp(utility - logsum) for name, utility in self.memberships.items()}

    def null_value(self) -> float | None:
        """Return the log-likelihood with every available alternative equally likely. A numeric answer has none."""
        if self.answers:
            return None
        sample = self.sample
        offered = sample.frame.values(total(sample.available.values()))
        return -float((sample.weights[sample.panel.owner] * np.log(offered)).sum())


def build_likelihood(model: Model, dataset: Dataset, *, answered: bool = True) -> Likelihood:
    check_size(model)
    scope = Scope(model, dataset.columns)
    return likelihood_on(scope, bind(scope, dataset, answered=answered), answered=answered)


def likelihood_on(
    scope: Scope, sample: Sample, first_step: Mapping[str, float] | None = None, *, answered: bool = True
) -> Likelihood:
    """Where the response uses a first fit to the choices, its estimates are parameters too, unless they are given."""
    model = scope.model
    classes: list[str | None] = list(model.classes) or [None]
    alternatives = {latent: _alternatives(scope, sample, latent) for latent in classes}
    nests = {latent: list(_nests(scope, sample, latent)) for latent in classes}
    memberships = {latent: _membership(scope, sample, latent) for latent in classes}
    logsum = log_sum_exp(list(memberships.values())) if len(classes) > 1 else memberships[classes[0]]
    rows = {c: log_probability(model, alternatives[c], nests[c]) if model.counts_choices else ZERO for c in classes}
    answers, distributions, remarks = None, {}, []
    if model.response:
        numeric.check_response(model)
        answers = read_answers(scope, sample.frame, model.response, answered=answered)
        distributions = {
            c: numeric.answer_distribution(scope, sample.frame, answers, alternatives[c], c, first_step)
            for c in classes
        }
        rows = {
            c: rows[c] + numeric.log_probability(answers, distribution, sample.frame)
            for c, distribution in distributions.items()
        }
        remarks = [*answers.messages, *numeric.bias_warnings(model.response)]
        remarks += suspect_codes(
            sample.frame, [(distributions[classes[0]].mean, answers.rows)] * (not model.has_choice)
        )
    class_log_values = {
        latent: apply("sum_rows", rows[latent]) + (memberships[latent] - logsum if len(classes) > 1 else ZERO)
        for latent in classes
    }
    values = list(class_log_values.values())
    log_value = log_sum_exp(values) if len(classes) > 1 else values[0]
    for trait in leaves([log_value], "per_person"):
        require_personal(sample.frame, sample.panel, trait.args[0], "A random term's mean and spread")
    names = dict.fromkeys([*model.parameters, *scope.mixing.parameters])
    entries = {name: model.parameters.get(name, Parameter()) for name in names}
    if numeric.needs_first_step(model) and first_step is None:
        in_choice = {
            node.value for node in leaves((alternative.utility for alternative in alternatives[None]), "parameter")
        }
        entries |= {numeric.first_step_name(name): entries[name] for name in names if name in in_choice}
    return Likelihood(
        scope=scope,
        sample=sample,
        parameters=numeric.bounded(model, {name: entry for name, entry in entries.items() if not entry.fixed}),
        alternatives=alternatives,
        nests=nests,
        memberships=memberships,
        class_log_values=class_log_values,
        log_value=log_value,
        answers=answers,
        distributions=distributions,
        messages=(
            *sample.messages,
            *remarks,
            *unmatched_texts(sample.frame, [log_value]),
            *filled_columns(sample.frame, log_value),
            *suspect_codes(sample.frame, ((o.utility, sample.is_available(o.name)) for o in alternatives[classes[0]])),
        ),
    )


def _alternatives(scope: Scope, sample: Sample, latent: str | None) -> list[BoundAlternative]:
    model = scope.model
    if not model.alternatives:
        return []
    scale = scope.formula(model.scale or "1", "the scale", Context(None, latent))
    require_known(sample.frame, scale, "the scale")
    utilities = []
    for name, alternative in model.alternatives.items():
        what = f"the utility of '{name}'"
        utilities.append(scope.formula(alternative.utility, what, Context(name, latent)))
        require_known(sample.frame, utilities[-1], what, sample.is_available(name))
    return [
        BoundAlternative(name, scale * utility, sample.available[name], sample.chosen[name])
        for name, utility in zip(model.alternatives, regroup(utilities), strict=True)
    ]


def _nests(scope: Scope, sample: Sample, latent: str | None) -> Iterator[BoundNest]:
    model, context = scope.model, Context(None, latent)

    def read(source: str, what: str, needed: Node, alternative: str | None = None) -> Node:
        node = scope.formula(source, what, Context(alternative, latent))
        if node.op != "constant":  # which may be -inf: a link with no weight
            require_known(sample.frame, node, what, sample.frame.values(needed) > 0)
        return node

    for name in bottom_up(model):
        nest, offered = (
            model.nests[name],
            reduce(either, (sample.available[a] for a in alternatives_under(model, name))),
        )
        shares = {m: read(f, f"the share of '{m}' in '{name}'", sample.available[m], m) for m, f in nest.shares.items()}
        utility = read(nest.utility or "0", f"the utility of the nest '{name}'", offered)
        utility = (
            utility
            if utility.op == "constant" and utility.value < -1e300
            else utility * scope.formula(model.scale or "1", "the scale", context)
        )
        yield BoundNest(
            name, nest.members, read(nest.logsum or "1", f"the logsum of '{name}'", offered), utility, shares, offered
        )


def _membership(scope: Scope, sample: Sample, latent: str | None) -> Node:
    if latent is None:
        return ZERO
    what = f"the membership of '{latent}'"
    source = scope.model.classes[latent].membership
    formula = scope.formula(source, what, Context(None, latent))
    if leaves([formula], "normal"):
        remedy = f"Take the random term out of it; it uses {', '.join(names_in(source))}."
        raise InputError("bad-formula", "A class's membership cannot be random.", place=f"In {what}.", remedy=remedy)
    require_known(sample.frame, formula, what)
    formula = per_person(formula)
    for trait in leaves([formula], "per_person"):
        require_personal(sample.frame, sample.panel, trait.args[0], f"The membership of '{latent}'")
    return formula
