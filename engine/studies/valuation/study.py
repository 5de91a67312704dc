"""How much does the value of time depend on where the error term is put? Random utility against random valuation."""

from collections.abc import Mapping

import numpy as np

from ...analysis.analyse import Analysis
from ...analysis.wtp.wording import plural, singular
from ...arrays import Floats
from ...formula.syntax import bracketed, quote_name
from ...messages import InputError, Message, counted, listing
from ...model.binding.checks import require_known
from ...model.binding.scope import Scope
from ...model.edit.proposal.attributes import known_attributes
from ...model.likelihood.sample import Sample, bind
from ...model.spec.model import Model
from ...model.spec.names import reachable
from ...model.spec.study_options import Valuation
from ..context import StudyContext
from . import tables
from .models import APPROACHES, Typical, ValuationModels, times_and_costs


def run(model: Model, options: Valuation, context: StudyContext) -> None:
    if model.data.rows.drop_always is not None or model.data.rows.holdback:
        cause = "The valuation study uses everybody, although the model leaves out or holds back some people."
        remedy = "To leave people out of it, use the row filter."
        context.messages.append(Message(level="warning", code="people-kept", cause=cause, remedy=remedy))
        model = model.with_data(drop_always=None, holdback=0.0)
    models, can_take_logs = _ordered_pairs(model, options, context)
    scope = Scope(models.base, context.dataset.columns)
    sample = bind(scope, context.dataset)
    offers, time_gaps, cost_gaps = (
        _values(scope, sample, source.format(**models.names), "the study")
        for source in ("{offer}", "{t_slow} - {t_fast}", "{c_fast} - {c_slow}")
    )
    typical = Typical(*(float(np.median(values)) for values in (offers, time_gaps, cost_gaps)))
    covariates = _references(scope, sample, options)
    _count_non_traders(sample, context)
    levels = ["linear", "log", *["covariates"] * bool(covariates), *["random"] * bool(model.data.person)]
    if not covariates:
        context.note("level-left-out", "Without covariates, level 3 is left out.")
    if not model.data.person:
        context.note("level-left-out", "Without a person column, level 4 is left out.", "Name the person column.")
    fits: dict[str, Analysis] = {}
    unit = _unit(model, options, context)
    context.exhibits = [tables.shares_figure(sample, offers, fits, unit)]
    context.publish("Ordering the pairs")
    for level in [*levels, *["boxcox"] * options.boxcox, *["scaled"] * options.scale_power]:
        for approach in APPROACHES:
            if (approach, level) == ("rv", "scaled") or (
                approach == "ru" and not can_take_logs and level not in ("linear", "scaled")
            ):
                continue
            earlier = {"boxcox": "log", "scaled": "linear"}.get(level) or dict(
                zip(levels[1:], levels, strict=False)
            ).get(level)
            before = fits.get(f"{approach}-{earlier}")
            starts = before.fit.estimates.by_name if before and before.result.converged else {}
            if level == "log":  # on another curve the scale means something else
                starts.pop(models.names["mu"], None)
            name = f"{approach}-{level}"
            fits[name] = context.fit(name, models.rung(approach, level, typical, covariates, starts))
            context.exhibits = [tables.shares_figure(sample, offers, fits, unit)]
            context.publish(f"Fitted {name}")
    _check_signs(fits, models, context)
    tables.write(fits, levels, models, covariates, offers, context, unit=unit)
    if (options.time_per, options.cost_per) != (1, 1):
        cause = f"A unit of the attribute is {options.time_per:g} of its column's, and of cost {options.cost_per:g}."
        context.note("units", cause)


def _unit(model: Model, options: Valuation, context: StudyContext) -> str:
    """Return the values' unit, such as "pence per minute". The model's words need the same columns and scale."""
    wtp, per = model.outputs.wtp, ""
    is_its_cost = set(map(quote_name, wtp.cost)) == set(options.cost) and wtp.cost_per == options.cost_per
    for name, columns in known_attributes(model, context.dataset).items():
        if set(map(quote_name, columns.values())) == set(options.time):
            valued, declared = wtp.units.get(name), model.outputs.attributes.get(name)
            if valued and valued.name and valued.per == options.time_per:
                per = valued.name
            elif declared and declared.unit:
                per = declared.unit if options.time_per == 1 else f"{options.time_per:g} {plural(declared.unit)}"
    money = wtp.currency if is_its_cost and wtp.currency else "cost"
    return f"{money} per {singular(per) or 'unit of the attribute'}"


def _check_signs(fits: Mapping[str, Analysis], models: ValuationModels, context: StudyContext) -> None:
    """μ is below 0 under random utility and above 0 under random valuation, and the value is above 0."""
    mu, vtt = models.names["mu"], models.names["vtt"]
    usable = {name: found.fit.estimates.by_name for name, found in fits.items() if found.result.converged}
    if turned := [name for name, b in usable.items() if (b[mu] > 0) == name.startswith("ru")]:
        cause = f"In {listing(turned)}, more people take the dear option as it gets dearer, so the values mean nothing."
        remedy = "Check that the columns are in the order of the alternatives, and that the codes of the choice match."
        context.messages.append(Message(level="warning", code="wrong-sign", cause=cause, remedy=remedy))
    if negative := [name for name, b in usable.items() if b.get(vtt, 1) <= 0]:
        cause = f"In {listing(negative)}, the value is below 0: people would pay to be worse off."
        remedy = "Check whether more of the attribute is better."
        context.messages.append(Message(level="warning", code="wrong-sign", cause=cause, remedy=remedy))


def _values(scope: Scope, sample: Sample, source: str, what: str) -> Floats:
    node = scope.data_formula(source, what)
    require_known(sample.frame, node, what)
    return sample.frame.values(node)


def _ordered_pairs(model: Model, options: Valuation, context: StudyContext) -> tuple[ValuationModels, bool]:
    """Return the models' common base, and whether W·t + c can go under a logarithm. Say what is left out."""
    if len(model.alternatives) != 2 or model.data.is_long:
        cause = "The valuation study needs a row for each choice, between exactly two options."
        raise InputError("bad-value", cause, remedy="Use a wide table, with a time and a cost column for each option.")
    scope = Scope(model, context.dataset.columns)
    sample = bind(scope, context.dataset)
    levels = [_values(scope, sample, source, "the study's time") for source in options.time]
    times, costs = times_and_costs(options, float(np.max(levels)))
    (t1, t2), (c1, c2) = (
        [_values(scope, sample, source, "the study's time and cost") for source in pair] for pair in (times, costs)
    )
    product = np.sign(t1 - t2) * np.sign(c1 - c2)
    tests = [model.data.rows.keep, *(entry.available for entry in model.alternatives.values())]
    tests.append(f"({times[0]} - {times[1]}) * ({costs[0]} - {costs[1]}) < 0")
    kept = (product < 0) & np.all([sample.is_available(name) for name in model.alternatives], axis=0)

    used = reachable(model, [*options.time, *options.cost])
    others = {
        name: " == ".join(map(quote_name, columns.values()))
        for name, columns in known_attributes(model, context.dataset).items()
        if len(columns) == 2 and used.keys().isdisjoint(columns.values())
    }
    unequal = {name: kept & (sample.frame.values(scope.data_formula(test, name)) != 1) for name, test in others.items()}
    differing = [name for name, rows in unequal.items() if rows.any()]
    affected = np.any([kept & False, *unequal.values()], axis=0)
    counts = {"dominated": int((product > 0).sum()), "tied": int((product == 0).sum()), "other_attributes": 0}
    if differing and options.equal_only:
        tests += [others[name] for name in differing]
        kept, counts["other_attributes"] = kept & ~affected, int(affected.sum())
    elif differing:
        cause = (
            f"The options also differ in {listing(differing)}, in {affected.sum():,} of the {kept.sum():,} pairs used."
        )
        remedy = "The models ignore that, which biases the values. Keep only the pairs that are otherwise equal."
        context.messages.append(Message(level="warning", code="other-attributes-differ", cause=cause, remedy=remedy))
    if not kept.any():
        remedy = "Check the columns, and whether more of the attribute is better."
        raise InputError("no-rows", "No pair trades the attribute against cost.", remedy=remedy)
    context.figures["left_out"] = counts
    also = f", and {counts['other_attributes']:,} that differ in {listing(differing)}" * bool(
        counts["other_attributes"]
    )
    cause = f"Left out: {counted(counts['dominated'], 'pair')} in which one option is better on both counts, "
    cause = f"{cause}{counts['tied']:,} with a tie{also}." if any(counts.values()) else "Every pair is a trade-off."
    context.note("pairs-left-out", f"{cause} {kept.sum():,} are used.")
    can_take_logs = all(((t >= 0) & (c >= 0) & (t + c > 0))[kept].all() for t, c in ((t1, c1), (t2, c2)))
    if not can_take_logs:
        cause = "Some times or costs are negative, or both 0, so random utility is fitted only in its linear form."
        context.note("level-left-out", cause, "Give whole times and costs, not changes.")
    keep = " and ".join(bracketed(test) for test in tests if test)
    return ValuationModels(model, context.dataset.columns, times, costs, keep), can_take_logs


def _references(scope: Scope, sample: Sample, options: Valuation) -> Mapping[str, float]:
    references = {}
    for name, given in options.covariates.items():
        values = _values(scope, sample, quote_name(name), f"the covariate '{name}'")
        if (values <= 0).any():
            raise InputError(
                "undefined-value",
                f"The covariate '{name}' is zero or negative, so it has no logarithm.",
                place=sample.frame.dataset.place(sample.frame.rows[values <= 0], name),
                remedy="Leave these rows out, or leave out the covariate.",
            )
        each_person = values[sample.panel.offsets[:-1]]
        is_trait = (values == each_person[sample.panel.owner]).all()
        references[name] = float(np.median(each_person if is_trait else values)) if isinstance(given, str) else given
    return references


def _count_non_traders(sample: Sample, context: StudyContext) -> None:
    panel = sample.panel
    fast, asked_often = panel.sum_rows(sample.frame.values(sample.chosen["fast"])), panel.lengths > 1
    counts = {
        "always_slow": int((asked_often & (fast == 0)).sum()),
        "always_fast": int((asked_often & (fast == panel.lengths)).sum()),
    }
    context.figures["non_traders"] = counts
    if asked_often.any():
        cause = f"Of {asked_often.sum():,} people with several pairs, {counts['always_slow']:,} always took"
        context.note(
            "non-traders", f"{cause} the cheap option and {counts['always_fast']:,} always the dear one. They stay in."
        )
