"""The main job, for the window, the command and the Python API alike: fit a model, and value its attributes."""

import math
import time
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from ..arrays import finite
from ..data.dataset import Dataset
from ..estimation.fit import Estimates, Fit, fit_likelihood
from ..estimation.two_steps import fit_in_two_steps
from ..formula.graph import ONE, Node, apply, ordered
from ..formula.kernel.evaluator import Runner
from ..formula.syntax import quote_name
from ..frozen import frozen
from ..messages import InputError, Message, worst_first
from ..model.answers.amount.distribution import needs_first_step
from ..model.edit.joint import sharing
from ..model.families import family_of
from ..model.likelihood.attribute_names import shared_stem
from ..model.likelihood.attributes import require_cost_columns
from ..model.likelihood.likelihood import Likelihood, build_likelihood
from ..model.spec.model import BAYES, Attribute, Model, Value, Wtp
from ..model.spec.names import fresh
from ..model.spec.records import updated
from ..model.spec.terms import rows_of
from .nests import nest_estimates, range_warnings
from .result import Estimate, PosteriorEstimate, QuotedFigure, Result, SimulationSummary, ValueEstimate
from .wtp.attributes.checks import contradictions, sign_warnings, unmatched_entries
from .wtp.attributes.importance import importance
from .wtp.attributes.trades import why_no_cost
from .wtp.attributes.values import attribute_values
from .wtp.distribution import Distribution
from .wtp.inference import IntervalOptions, ValueResult, estimate_values, gathered, point_estimate
from .wtp.intervals import Interval, Outcome, level_for
from .wtp.quantities import Quantity, Valuer
from .wtp.simulated import middle_interval, posterior_of
from .wtp.wording import plural

if TYPE_CHECKING:
    from .people.classes import ClassSummary

IN_VALUES = ("values",)  # the repair of a slip in what is to be valued, which only its author can make
PICK_COST = ("cost",)


@frozen(eq=False)
class Analysis:
    """A result, with what is needed to take it further."""

    model: Model
    fit: Fit
    options: IntervalOptions
    quantities: Sequence[Quantity]
    values: Sequence[ValueResult]
    hybrid: Sequence[ValueResult]  # the coefficients of a joint model's hybrid utility
    nests: Sequence[ValueResult]  # each nest's θ, or its link's weight
    result: Result
    classes: "ClassSummary | None" = None  # of a model with latent classes


def analyse(
    model: Model,
    dataset: Dataset,
    runner: Runner | None = None,
    options: IntervalOptions | None = None,
    hints: Mapping[str, float] | None = None,
) -> Analysis:
    started, runner = time.perf_counter(), runner or Runner()
    likelihood = build_likelihood(model, dataset)
    valuer = Valuer(measured(model), likelihood)
    try:  # so that a slip in a value is found before the wait, not after it
        require_cost_columns(model, dataset.columns)
        require_cost_columns(measured(model), dataset.columns)
        for name, value in model.outputs.values.items():
            valuer.quantity(name, value)
        _packages(valuer)
    except InputError as error:
        raise error.changed(repair=error.message.repair or IN_VALUES) from None
    return valued(model, fitted(likelihood, runner, hints), runner, options, started)


def fitted(likelihood: Likelihood, runner: Runner, hints: Mapping[str, float] | None = None) -> Fit:
    if likelihood.model.estimation.method == BAYES:
        from ..estimation.bayes.fit import fit_by_bayes

        return fit_by_bayes(likelihood, runner, hints)
    return (fit_in_two_steps if needs_first_step(likelihood.model) else fit_likelihood)(likelihood, runner, hints)


def measured(model: Model) -> Model:
    """Return the model with the amount that `[wtp] against` names in the place of the cost, if it names one."""
    wtp = model.outputs.wtp
    if not wtp.against or wtp.against == wtp.cost:
        return model
    known = ((name, one) for name, one in model.outputs.attributes.items() if set(one.columns) & set(wtp.against))
    name, declared = next(known, (shared_stem(wtp.against), Attribute(columns=wtp.against)))
    is_good = declared.better == "more" or (not declared.better and bool(name in wtp.units and wtp.units[name].more))
    label = declared.label or name
    unit = f"{plural(declared.unit or 'unit')} of {label}"
    return updated(model, wtp=Wtp(cost=wtp.against, received=is_good, currency=unit, units=wtp.units))


def bic_by_people(analysis: Analysis) -> float:
    """Return BIC with the people who count as the sample's size, in the place of their choices."""
    result, people = analysis.result, int((analysis.fit.likelihood.sample.weights > 0).sum())
    scaled = result.scaled_log_likelihood * people / result.people  # the weights of those who count average 1
    return len(result.parameters) * math.log(people) - 2 * scaled


def same_fit(a: Model, b: Model) -> bool:
    """Whether two models differ at most in their names, their classes' names and what is asked of them."""
    joint = replace(b.joint, scale_stated_only=a.joint.scale_stated_only)
    classes = a.classes if _renames_classes(a, b) else b.classes
    return a == replace(b, name=a.name, joint=joint, classes=classes, outputs=a.outputs)


def _renames_classes(a: Model, b: Model) -> bool:
    return list(a.classes) != list(b.classes) and list(a.classes.values()) == list(b.classes.values())


def _with_class_names(fit: Fit, model: Model) -> Fit:
    """Return a fit under the names that the model now gives its classes."""
    before = fit.likelihood.model
    if not _renames_classes(before, model):
        return fit
    from .plain_words import with_labels

    messages = with_labels(fit.messages, dict(zip(before.classes, model.classes, strict=True)))
    likelihood = build_likelihood(model, fit.likelihood.sample.frame.dataset)
    return replace(fit, likelihood=likelihood, messages=tuple(messages))


def same_result(a: Model, b: Model) -> bool:
    """Whether two models differ at most in the study and the forecasts that they ask for."""
    asked = a.outputs
    return a == updated(b, study=asked.study, markets=asked.markets, scenarios=asked.scenarios, forecast=asked.forecast)


def valued(
    model: Model, fit: Fit, runner: Runner, options: IntervalOptions | None = None, started: float | None = None
) -> Analysis:
    """Work out a model's values from a fit of it, or of one for which `same_fit` holds."""
    started, options = started or time.perf_counter(), options or IntervalOptions()
    fit = _with_class_names(fit, model)
    options = replace(options, confidence=level_for(fit.estimates, options.confidence))
    valuer = Valuer(measured(model), fit.likelihood)
    quantities, messages = quantities_of(valuer, fit.estimates)
    values = estimate_values(quantities, fit.estimates, fit, options, runner)
    derived = {
        name: derived_figure(valuer.of_node(name, node), fit.estimates, options.confidence)
        for name, node in _derived(fit.likelihood)
    }
    nests = nest_estimates(valuer, fit.likelihood, fit.estimates)
    of_a_nest = "weight" if family_of(model).weighs_nests else "logsum"
    derived |= {f"{of_a_nest}_{nest.name}": Estimate(nest.estimate, nest.se, nest.robust_se) for nest in nests}
    messages += (doubt.warning(key) for key, doubt in model.outputs.doubts.items())
    messages += range_warnings(fit.likelihood, fit.estimates)
    sample, estimates, settings = fit.likelihood.sample, fit.estimates, model.estimation
    simulation = None
    if fit.simulation:
        simulation = SimulationSummary(
            fit.simulation.draws.count, settings.sampling, settings.seed, fit.simulation_error
        )
    messages += _with_lognormal_cost(valuer, values, quantities)
    classes = None
    if len(model.classes) > 1:
        from .people.classes import class_summary

        classes = class_summary(valuer, fit, list(zip(quantities, values, strict=True)), options.confidence, runner)
        messages += classes.messages
    scores = {}
    if fit.converged and model.has_later_picks:
        from .items.scores import base_warnings, item_scores

        scores = item_scores(valuer, estimates, options.confidence)
        messages += base_warnings(fit.likelihood) if scores else ()
    if scores and len(valuer.attributes) < 2:  # a list of items has no price to miss
        messages = [message for message in messages if message.repair != PICK_COST]
    asks_for_importance = fit.converged and (model.outputs.attributes or valuer.cost)
    result = Result(
        name=model.name,
        converged=fit.converged,
        choices=sample.panel.rows,
        people=sample.panel.people,
        rows_left_out=sample.left_out.get("filter", 0),
        left_out=sample.left_out,
        mean_weight=float(sample.weights.mean()),
        log_likelihood=fit.log_likelihood,
        null_log_likelihood=fit.likelihood.null_value(),
        parameters={name: _parameter(fit, k, options.confidence) for k, name in enumerate(estimates.names)},
        derived=derived,
        values={value.name: value_estimate(value) for value in values},
        importance=importance(valuer, estimates, options.confidence) if asks_for_importance else {},
        scores=scores,
        simulation=simulation,
        messages=worst_first(_labelled([*fit.messages, *messages], model)),
        seconds=time.perf_counter() - started,
    )
    hybrid = list(_hybrid(valuer, fit.estimates))
    return Analysis(model, fit, options, quantities, values, hybrid, nests, result, classes)


def _labelled(messages: list[Message], model: Model) -> list[Message]:
    """The author of a file that declares no attributes knows its terms by their names."""
    if not (messages and model.outputs.attributes):
        return messages
    from .plain_words import with_labels, words_of

    return with_labels(messages, words_of(model))


def quantities_of(valuer: Valuer, estimates: Estimates) -> tuple[list[Quantity], list[Message]]:
    """Return the automatic values and the typed ones, with what is to be said of them all."""
    model = valuer.model
    typed = [valuer.quantity(name, value) for name, value in model.outputs.values.items()]
    quantities, messages = attribute_values(valuer, valuer.cost) if valuer.cost else ([], [])
    quantities += typed
    try:
        packages = _packages(valuer, estimates)
    except InputError as error:  # the fit is done by now, and must not be lost
        packages, messages = [], [*messages, replace(error.message, level="warning", repair=IN_VALUES)]
    for one in packages:
        quantities.append(one.named(fresh(one.name, [other.name for other in quantities])))
    if not valuer.cost and (model.outputs.wtp.cost or model.outputs.packages or (model.alternatives and not typed)):
        remedy = "Pick the cost attribute, on the Values page or under [wtp] cost."
        cause = f"There is no willingness to pay: {why_no_cost(model)}."
        messages.append(Message(level="note", code="no-value", cause=cause, remedy=remedy, repair=PICK_COST))
    messages += [*sign_warnings(valuer, quantities, estimates), *unmatched_entries(valuer, quantities)]
    return quantities, [*messages, *contradictions(model, quantities, estimates)]


def _packages(valuer: Valuer, estimates: Estimates | None = None) -> list[Quantity]:
    if not (valuer.model.outputs.packages and valuer.cost):
        return []
    from .wtp.attributes.packages import package_values

    return list(package_values(valuer, valuer.cost, estimates))


def _with_lognormal_cost(
    valuer: Valuer, values: Sequence[ValueResult], quantities: Sequence[Quantity]
) -> list[Message]:
    """Return the values' messages, with the usual cure for one without a mean: a lognormal in its denominator."""
    model, messages = valuer.model, gathered(values)
    meanless = {name for message in messages if message.code == "no-mean" for name in message.subjects}
    if not meanless:
        return messages
    below = [node for quantity in quantities if quantity.name in meanless for node in quantity.denominators()]
    names = [
        name
        for name, term in model.random.items()
        if not term.log_sign and valuer.utilities.scope.named(name) in ordered(below)
    ]
    repair = (
        ("distribution", names[0], "lognormal" if model.outputs.wtp.received else "negative lognormal") if names else ()
    )
    return [replace(message, repair=repair) if message.code == "no-mean" else message for message in messages]


def _hybrid(valuer: Valuer, estimates: Estimates) -> Iterator[ValueResult]:
    model = valuer.model
    for row in rows_of(model) if model.joint.stated else ():
        for name in row.coefficients:
            how = sharing(model, name)
            if how == "stated" and row.kind == "constant":
                continue
            try:
                quantity = valuer.quantity(name, Value(formula=quote_name(name)), how)
            except InputError:  # a coefficient that holds an alternative's own data has no one value
                continue
            yield point_estimate(quantity, estimates)


def _derived(likelihood: Likelihood) -> Iterator[tuple[str, Node]]:
    """Yield the figures that describe a model better than its own parameters do."""
    scope, model = likelihood.scope, likelihood.model

    def sign_of(name: str) -> Node:
        term = model.random[name]
        if term.spread_name(name) in scope.mixing.implied_spreads:
            return ONE
        return apply("if_less", scope.formula(term.spread or quote_name(term.spread_name(name)), name), 0, -1, 1)

    yield from scope.mixing.implied_spreads.items()
    yield from scope.mixing.correlations(sign_of).items()
    if len(model.classes) > 1:
        yield from ((f"share_{name}", share) for name, share in likelihood.class_shares().items())


def derived_figure(quantity: Quantity, estimates: Estimates, confidence: float = 0.95) -> Estimate:
    if estimates.draws is None:
        found = point_estimate(quantity, estimates)
        return Estimate(found.estimate, found.se, found.robust_se)
    mean, sd, interval = posterior_of(quantity.mean, estimates, confidence) or (None, None, None)
    return PosteriorEstimate(mean, sd, sd, _ends(interval))


def _parameter(fit: Fit, k: int, confidence: float) -> Estimate:
    estimates, posterior = fit.estimates, fit.posterior
    se, robust_se = (
        math.sqrt(max(m[k, k], 0)) if estimates.known[k] else None for m in (estimates.classical, estimates.robust)
    )
    if posterior is None:
        return Estimate(finite(estimates.values[k]), se, robust_se)
    interval = _ends(middle_interval(np.sort(posterior.pooled[:, k]), confidence))
    mixing = finite(posterior.effective_sizes[k]), finite(posterior.r_hats[k])
    return PosteriorEstimate(finite(estimates.values[k]), se, robust_se, interval, *mixing)


def value_estimate(value: ValueResult) -> ValueEstimate:
    """Return a value as plain figures."""
    outcomes = value.intervals
    notes = {method: found.note if isinstance(found, Interval) else found.reason for method, found in outcomes.items()}
    return ValueEstimate(
        value.estimate,
        value.se,
        value.robust_se,
        unit=value.unit,
        intervals={method: _ends(found) for method, found in outcomes.items()},
        interval_notes={method: note for method, note in notes.items() if note},
        distribution=_spread(value.distribution) if value.distribution else None,
        quote=QuotedFigure(*value.quote[:3], _ends(value.quote.interval)),
        direction=value.direction,
        median_interval=_ends(value.median_interval),
    )


def _ends(found: Outcome | None) -> tuple[float | None, float | None] | None:
    return (finite(found.low), finite(found.high)) if isinstance(found, Interval) else None


def _spread(spread: Distribution) -> dict[str, float | None]:
    names = {share: "median" if share == 0.5 else f"p{round(100 * share)}" for share in spread.quantiles}
    return {
        **{names[share]: finite(value) for share, value in spread.quantiles.items()},
        "wrong_sign": spread.other_sign,
    }
