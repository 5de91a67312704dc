"""Saying in words how a search ended."""

import math
from collections.abc import Iterator, Mapping, Sequence

from ...arrays import Bools, distinct_indices
from ...data.detect.overlooked import sure_person_columns, weight_columns
from ...messages import Message, counted, listing
from ...model.answers.amount.distribution import correlation_parameter
from ...model.families import family_of
from ...model.likelihood.likelihood import Likelihood
from ...model.likelihood.sample import Sample
from ...model.spec.model import Model
from ...model.spec.names import names_in_use
from ..covariance import Covariance
from ..optimiser import Optimum
from .causes import Terms, flat_causes, idle_causes, separation_cause, unusable

MORE_STARTS = ("starts",)  # the repair of a search that may have missed the best maximum

SIMULATION_ERROR_LIMIT = 0.1
_FEW_PEOPLE = 20
_NEARLY_PERFECT = 0.985


def diagnose(
    likelihood: Likelihood, optimum: Optimum, covariance: Covariance, idle: Sequence[str]
) -> Iterator[Message]:
    def named(mask: Bools) -> tuple[str, ...]:
        return tuple(name for name, is_in in zip(likelihood.parameters, mask, strict=True) if is_in)

    values = dict(zip(likelihood.parameters, optimum.point.theta.tolist(), strict=True))
    terms, runaway = Terms(likelihood, values), named(covariance.runaway)
    yield from idle_causes(terms, idle)
    yield from flat_causes(terms, covariance.ridges, covariance.units, runaway)
    if faded := fading_nests(likelihood.model, runaway, values):
        cause = f"The fit is best where the link of {listing(faded)} has no weight at all, so that nest adds nothing."
        yield unusable("separation", cause, "Remove the nest, and keep its members.", runaway)
    elif runaway:
        yield separation_cause(terms, runaway)
    elif not (optimum.converged and covariance.is_maximum):
        yield unusable(
            "not-converged",
            "The search stopped before it reached a maximum; these figures are not estimates.",
            "Try other starting values, more starts, or a simpler model first.",
        )
    rho = correlation_parameter(likelihood.model)
    if is_perfect := rho in named(covariance.at_bound) and abs(values[rho]) > _NEARLY_PERFECT:
        yield Message(
            level="warning",
            code="at-bound",
            cause=f"The choices and the answers agree perfectly: the correlation '{rho}' ran to its limit, "
            f"{values[rho]:g}, and is held there.",
            remedy="The estimates can be used. Their errors take the correlation as known, and a habit then rests on "
            "the few smallest answers, so it is less sure than it looks.",
            subjects=(rho,),
        )
    if bounded := tuple(name for name in named(covariance.at_bound) if not (is_perfect and name == rho)):
        yield Message(
            level="warning",
            code="at-bound",
            cause=f"The search ended on a bound of {listing(bounded)}, which therefore has no error.",
            remedy="The other errors treat it as fixed. Widen the bound, or fix the parameter there.",
            subjects=bounded,
            repair=("unbound", *bounded) if set(bounded) <= likelihood.model.parameters.keys() else (),
        )
    people = likelihood.sample.panel.people
    if likelihood.model.data.person and people < max(_FEW_PEOPLE, len(likelihood.parameters) + 1):
        yield Message(
            level="warning",
            code="few-people",
            cause=f"Robust errors, and intervals from them, are unreliable with {counted(people, 'person', 'people')}.",
            remedy="Check that the person column is the right one.",
        )
    yield from of_the_sample(likelihood)


def of_the_sample(likelihood: Likelihood) -> Iterator[Message]:
    """Point out a person column or a weight that the model overlooks."""
    yield from _repeated_choices(likelihood)
    yield from unused_weights(likelihood.model, likelihood.sample)


def _repeated_choices(likelihood: Likelihood) -> Iterator[Message]:
    """Look for a column that is named like a person's, and holds the same value in several choices."""
    model, frame = likelihood.model, likelihood.sample.frame
    for name in () if model.data.person else sure_person_columns(frame.dataset):
        people = len(distinct_indices(frame.dataset.columns[name].levels[0][frame.rows]))
        if 1 < people < 0.9 * len(frame):
            harm = (
                "tastes differ from choice to choice" if model.random or model.classes else "the errors are too small"
            )
            yield Message(
                level="warning",
                code="no-person",
                cause=f"'{name}' shows {people:,} people making {len(frame):,} choices, but the model takes each "
                f"choice for another person's, so {harm}.",
                remedy=f"Name '{name}' as the person column.",
                repair=("person", name),
            )
            return


def unused_weights(model: Model, sample: Sample) -> Iterator[Message]:
    if model.data.weight is None and (
        names := weight_columns(sample.frame.dataset, sample.frame.rows, sample.panel.owner)
    ):
        used = names_in_use(model)
        for name in [name for name in names if name not in used][:1]:
            yield Message(
                level="warning",
                code="weight-not-used",
                cause=f"'{name}' looks like survey weights, and the model has none. So its values are for the sample, "
                "and not for the population.",
                remedy="Pick it as the weight; or set the weight to 1, to say that none is wanted.",
                repair=("weight", name),
            )


def fading_nests(model: Model, runaway: Sequence[str], values: Mapping[str, float]) -> list[str]:
    """Return the nests whose weight falls to 0, if their constants are all that runs away."""
    faded = {name: nest.utility for name, nest in model.nests.items() if nest.utility in runaway}
    is_all = set(faded.values()) == set(runaway) and all(values[name] < 0 for name in runaway)
    return list(faded) if family_of(model).weighs_nests and is_all else []


def local_optima(
    log_likelihoods: Sequence[float], starts: int, tolerance: float, mean_weight: float
) -> Iterator[Message]:
    """Say so if the starts came to rest at different scaled log-likelihoods. The gap is printed unscaled."""
    best = max(log_likelihoods, default=0)
    if lower := [log_likelihood for log_likelihood in log_likelihoods if log_likelihood < best - tolerance]:
        reached = len(log_likelihoods) - len(lower)
        is_settled = reached > starts / 2
        yield Message(
            level="warning" if reached == 1 else "note",
            code="local-optima",
            cause=f"{'Most starts agree' if is_settled else 'The starts disagree'}: {reached} of {starts} reached the "
            f"log-likelihood shown, and the next best was {(best - max(lower)) * mean_weight:.2f} lower.",
            remedy="A higher maximum may exist; try more starts." if reached == 1 else "The best is the one shown.",
            repair=() if is_settled else MORE_STARTS,
        )


def higher_maximum(name: str, correlation: float, log_likelihood: float) -> Message:
    return Message(
        level="warning",
        code="local-optima",
        repair=MORE_STARTS,
        cause=f"This is the maximum that the starting values lead to. There is a higher one, {log_likelihood:.2f}, "
        f"with '{name}' at {correlation:.3f}.",
        remedy="A correlation near ±1 can mimic skewed answers, so try their logarithm. More starts take the highest.",
        subjects=(name,),
    )


def simulation_error(error: float, worst: str, draws: int, *, adaptive: bool) -> Iterator[Message]:
    if not error <= SIMULATION_ERROR_LIMIT:
        amount = f"about {error:.2f}" if math.isfinite(error) else "an unknown number of"
        yield Message(
            level="warning",
            code="simulation-error",
            cause=f"With {counted(draws, 'draw')}, other draws would move the estimates by {amount} standard "
            f"errors, most of all '{worst}'.",
            remedy="Use more draws." if adaptive else "Use adaptive sampling, or more draws.",
            subjects=(worst,),
        )


def not_compiled() -> Message:
    return Message(
        level="note",
        code="interpreted",
        cause="This computer does not let programs run code that they generate, so a slower method was used.",
        remedy="The figures are the same.",
    )
