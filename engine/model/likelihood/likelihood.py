"""One person's log-likelihood, given their draws: a family's probabilities, over their choices and the classes."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from ...arrays import release_freed_memory
from ...data.dataset import Dataset
from ...formula.functions import exp, log_sum_exp
from ...formula.graph import ONE, ZERO, Node, apply, leaves, total
from ...formula.lowering import per_person
from ...formula.syntax import names_in
from ...frozen import frozen
from ...messages import InputError, Message
from ..answers import answers_of, kind_of
from ..answers.amount.numeric import BoundNumeric
from ..answers.base import Binding, BoundAnswer
from ..binding.checks import filled_columns, require_known, require_personal, suspect_codes, unmatched_texts
from ..binding.choice_set import bind_choice_set, single_member_nests
from ..binding.scope import Context, Scope
from ..families.base import ChoiceSet
from ..spec.limits import check_size
from ..spec.model import Model, Parameter
from .sample import Sample, bind

_MANY_ROWS = 200_000


@frozen(eq=False)
class Likelihood:
    """A model without latent classes has a single class, None."""

    scope: Scope
    sample: Sample
    parameters: Mapping[str, Parameter]  # those that are estimated
    choice_sets: Mapping[str | None, ChoiceSet]
    memberships: Mapping[str | None, Node]  # the classes' utilities
    class_log_values: Mapping[str | None, Node]  # ln P(the person is in the class, and answers as they did)
    log_value: Node
    answers: Sequence[BoundAnswer]
    find_messages: Callable[[], tuple[Message, ...]]

    @cached_property
    def messages(self) -> tuple[Message, ...]:
        """What is doubtful in the data. The likelihood of a start or of a refit is never asked."""
        return self.find_messages()

    @property
    def numeric(self) -> BoundNumeric | None:
        return next((answer for answer in self.answers if isinstance(answer, BoundNumeric)), None)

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
        """Return the log-likelihood with every possible answer equally likely. A numeric answer has none."""
        nulls, sample = [answer.null for answer in self.answers if answer.null is not None], self.sample
        if len(nulls) < len(self.answers):
            return None
        return float((sample.weights[sample.panel.owner] * sample.frame.values(total(nulls))).sum())


def build_likelihood(model: Model, dataset: Dataset, *, answered: bool = True) -> Likelihood:
    check_size(model)
    scope = Scope(model, dataset.columns)
    likelihood = likelihood_on(scope, bind(scope, dataset, answered=answered), answered=answered)
    if len(dataset) > _MANY_ROWS:
        _ = likelihood.messages  # now, before a fit adds its memory to theirs
        release_freed_memory()
    return likelihood


def likelihood_on(
    scope: Scope, sample: Sample, first_step: Mapping[str, float] | None = None, *, answered: bool = True
) -> Likelihood:
    """Build the likelihood of a sample. `first_step` has the estimates from the choices alone, for a fit in two."""
    model, frame, classes = scope.model, sample.frame, scope.model.latent_classes
    choice_sets = {latent: bind_choice_set(scope, frame, sample.available, sample.chosen, latent) for latent in classes}
    memberships = {latent: _membership(scope, sample, latent) for latent in classes}
    logsum = log_sum_exp(list(memberships.values())) if len(classes) > 1 else memberships[classes[0]]
    binding = Binding(scope, frame, sample.panel, choice_sets, answered, first_step, sample.stages)
    answers = [kind_of(answer).bind(answer, binding) for answer in answers_of(model)]
    if supplied := {key: values for answer in answers for key, values in answer.supplied.items()}:
        frame = replace(frame, supplied={**frame.supplied, **supplied})
        sample = replace(sample, frame=frame)
    class_log_values = {
        latent: apply("sum_rows", total(one.log_probabilities[latent] for one in answers if not one.is_personal))
        + (memberships[latent] - logsum if len(classes) > 1 else ZERO)
        for latent in classes
    }
    in_rows = (answer.log_probabilities[latent] for answer in answers for latent in classes)
    for trait in leaves(in_rows, "per_person"):
        require_personal(frame, sample.panel, trait.args[0], "A random term's mean and spread")
    for latent in classes:
        class_log_values[latent] += total(per_person(a.log_probabilities[latent]) for a in answers if a.is_personal)
    values = list(class_log_values.values())
    log_value = log_sum_exp(values) if len(classes) > 1 else values[0]
    entries = {name: model.parameters.get(name, Parameter()) for name in (*model.parameters, *scope.mixing.parameters)}
    for answer in answers:
        entries = answer.parameters(entries)
    needs = [need for answer in answers for need in answer.explained_by]
    needs += [(membership, np.ones(len(frame), dtype=bool)) for membership in memberships.values()]
    return Likelihood(
        scope=scope,
        sample=sample,
        parameters={name: entry for name, entry in entries.items() if not entry.fixed},
        choice_sets=choice_sets,
        memberships=memberships,
        class_log_values=class_log_values,
        log_value=log_value,
        answers=answers,
        find_messages=lambda: (
            *sample.messages,
            *(message for answer in answers for message in answer.messages),
            *suspect_codes(frame, needs),
            *single_member_nests(model, choice_sets.values(), log_value),
            *unmatched_texts(frame, [log_value]),
            *filled_columns(frame, log_value),
        ),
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
