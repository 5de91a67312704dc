"""What would people pay, by their answers to bids or a card? Turnbull's estimate beside five fitted distributions."""

import math
from dataclasses import replace

from ...analysis.analyse import Analysis, analyse
from ...analysis.tables import t_ratio
from ...analysis.wtp.intervals import two_sided_p
from ...arrays import finite
from ...data.dataset import spelled
from ...messages import InputError, Message
from ...model.answers.amount.shapes import SHAPES
from ...model.edit.responses import MEAN_VALUE, mean_terms
from ...model.spec.model import Model
from ...model.spec.study_options import Bids
from ...output.table import shown, shown_alike
from ..context import StudyContext
from . import tables
from .curves import Curve
from .models import AnsweredBands, base_model, shaped, with_first_answers, with_shift
from .turnbull import Turnbull, turnbull

SHIFT = "second-bid-shift"
_MOST_BEYOND = 0.5  # the share of a mean that may come from above the highest bid
_MOST_ACCEPTING = 0.25  # the share that may still accept the highest bid


def run(model: Model, options: Bids, context: StudyContext) -> None:
    bands = AnsweredBands.of(base_model(model, options, context.dataset), context.dataset)
    if model.random or model.classes:
        context.note("tastes-set-aside", "The study sets the model's random terms and classes aside.")
    if (bid := bands.first_bid()) and options.first_only:
        bands, bid = AnsweredBands.of(with_first_answers(bands.likelihood.model, bid), context.dataset), None
        context.note("first-bid-only", "Only the answers to the first bid are used.")
    if (amounts := bands.amounts).size < 2 or amounts[-1] <= 0:
        cause = "The answers tell fewer than two amounts apart, or none above 0, so they show no distribution."
        raise InputError("bad-answer", cause, remedy="Check the columns of the bids: these must differ between people.")
    sample, unit, ceiling = bands.likelihood.sample, _unit(model), options.ceiling or float(amounts[-1])
    owners, monitor = sample.panel.owner[bands.rows], context.runner.monitor
    free = turnbull(*bands.ends, bands.weights, owners, model.estimation.seed, monitor)
    context.confined |= {"no-mean", "heavy-tail", "unbounded-interval", "family-failed"}
    context.figures |= {"ceiling": ceiling, "turnbull": _turnbull_figures(free)}
    curves = {name: Curve.of(fit, bands) for name in SHAPES if (fit := _fit(name, bands, unit, context))}
    truncated = {name: curve.truncated_mean(ceiling) for name, curve in curves.items()}
    context.figures["truncated_mean"] = {n: {"estimate": t[0], "interval": t[1:]} for n, t in truncated.items()}
    for name, curve in curves.items():
        context.messages += _of_the_tail(name, curve, float(amounts[-1]))
    if (accepting := float(free.shares[free.low >= amounts[-1]].sum())) > _MOST_ACCEPTING:
        cause = (
            f"{accepting:.0%} would pay the highest amount, {spelled(amounts[-1])}: the bids stop too low for a mean."
        )
        remedy = "Quote Turnbull's lower bound, or the truncated mean."
        context.messages.append(Message(level="warning", code="bids-too-low", cause=cause, remedy=remedy))
    best = max(curves, key=lambda name: context.models[name].result.log_likelihood, default=None)
    context.figures["best"] = best
    context.summary += _summary(free, context.models.get(best or ""), unit)
    context.exhibits += [
        tables.values_table(free, curves, truncated, ceiling, unit, has_traits=bool(options.traits)),
        tables.curves_figure(free, curves, amounts, unit),
        tables.fits_table(context.models, free, best),
    ]
    if best and bid:
        _test_the_second_bid(context.models[best], bid, context)
    if best and len(mean_terms(context.models[best].model)) > 1:
        context.exhibits.append(tables.traits_table(context.models[best]))
    context.exhibits += [tables.steps_table(free)] * (len(free.shares) <= tables.MAX_STEPS)


def _turnbull_figures(free: Turnbull) -> dict[str, object]:
    steps = zip(free.low.tolist(), free.high.tolist(), free.shares.tolist(), strict=True)
    return {
        "mean": free.mean(),
        "interval": free.interval(),
        "median": list(map(finite, free.median_band)),
        "log_likelihood": free.log_likelihood,
        "steps": [{"low": finite(low), "high": finite(high), "share": share} for low, high, share in steps],
    }


def _unit(model: Model) -> str:
    """A model of bids alone has no cost, so the window names the unit on its mean value."""
    mean = model.outputs.values.get(MEAN_VALUE)
    return model.outputs.wtp.currency or (mean.unit if mean else "")


def _fit(name: str, bands: AnsweredBands, unit: str, context: StudyContext) -> Analysis | None:
    """Fit one distribution. One that fails is left out with a warning, as the others stand without it."""
    label, before = SHAPES[name].label, len(context.messages)
    try:
        analysis = context.fit(name, shaped(bands, name, unit))
        failure = None if analysis.result.converged else analysis.result.messages[0]
    except InputError as error:
        if error.message.code != "bad-answer":
            raise
        failure = error.message
    del context.messages[before:]
    if failure:
        cause = f"The {label} distribution has no estimates. {failure.cause}"
        context.messages.append(replace(failure, level="warning", code="family-failed", cause=cause, subjects=(label,)))
        return None
    context.models[name] = analysis = _with_mean_judged(analysis)
    for message in analysis.result.messages:
        is_own = message.code in context.confined
        context.messages.append(replace(message, subjects=(label,)) if is_own else message)
    return analysis


def _with_mean_judged(analysis: Analysis) -> Analysis:
    """Say why a mean is missing or open-ended: only a log-logistic's can be."""
    result, response = analysis.result, analysis.model.response
    assert response is not None
    mean, scale = result.values["mean"], result.parameters[response.error.sd]
    if mean.estimate is not None and mean.quote.interval and None not in mean.quote.interval:
        return analysis
    label, size = SHAPES[response.error.distribution].label, shown(scale.estimate, ".2f")
    said = Message(
        level="warning",
        code="no-mean" if mean.estimate is None else "unbounded-interval",
        cause=f"The {label} distribution has no mean: it is infinite where the scale is 1 or more, and that is {size}."
        if mean.estimate is None
        else f"The {label} distribution may have no mean: its scale is {size}, and could be 1 or more.",
        remedy="Quote its median, or its truncated mean.",
        subjects=("mean",),
    )
    messages = (said, *(message for message in result.messages if "mean" not in message.subjects))
    return replace(analysis, result=replace(result, messages=messages))


def _of_the_tail(name: str, curve: Curve, highest: float) -> list[Message]:
    mean, label = curve.analysis.result.values["mean"].estimate, SHAPES[name].label
    if not mean or mean < 0 or (beyond := 1 - curve.truncated_mean(highest)[0] / mean) < _MOST_BEYOND:
        return []
    cause = f"{beyond:.0%} of the {label} mean comes from values above {spelled(highest)}, which nobody was asked."
    remedy = "Quote its median, or its truncated mean."
    return [Message(level="warning", code="heavy-tail", cause=cause, remedy=remedy, subjects=(label,))]


def _summary(free: Turnbull, best: Analysis | None, unit: str) -> list[str]:
    def with_interval(estimate: float, low: float, high: float) -> str:
        figure, *ends = shown_alike(estimate, low, high)
        return f"{figure} {unit}".strip() + f" (95% interval {ends[0]} to {ends[1]})"

    said = [f"With no shape assumed, the mean value is at least {with_interval(free.mean(), *free.interval())}."]
    if best and (median := best.values[1].quote).estimate is not None and median.interval:
        figure = with_interval(median.estimate, median.interval.low, median.interval.high)
        said.append(f"The {SHAPES[best.model.name].label} distribution fits best, with a median of {figure}.")
    return said


def _test_the_second_bid(best: Analysis, bid: str, context: StudyContext) -> None:
    """Let the value move between the two answers (Alberini, Kanninen and Carson 1997), under the best distribution."""
    model, name = with_shift(best.model, bid, best.fit.estimates.by_name, context.dataset)
    runner = replace(context.runner, monitor=context.runner.monitor.within("Testing the second bid"))
    result, shape = analyse(model, context.dataset, runner).result, SHAPES[best.model.name]
    shift = result.parameters[name]
    if not (result.converged and shift.estimate is not None and shift.robust_se):
        context.note(
            "no-shift-test", "Whether the second bid shifts the answer cannot be tested: that fit has no maximum."
        )
        return
    p = two_sided_p(t_ratio(shift))
    context.figures["second_bid"] = {"shift": shift.estimate, "robust_se": shift.robust_se, "p": p}
    context.exhibits.append(tables.shift_table(shift, shape))
    if p >= 0.05:
        context.summary.append("There is no sign that the second bid shifts the answer.")
        return
    size = f"{abs(math.expm1(shift.estimate)):.0%}" if shape.is_positive else shown(abs(shift.estimate))
    way = "lower" if shift.estimate < 0 else "higher"
    cause = f"People answer the second bid as if their value were {size} {way} than at the first."
    remedy = "The figures mix the two. Set them beside those from the first answers alone."
    context.messages.append(Message(level="warning", code=SHIFT, cause=cause, remedy=remedy))
