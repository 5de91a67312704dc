"""A value's estimate, its intervals and its warnings."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import field, replace
from typing import NamedTuple

from ...estimation.fit import Estimates, Fit
from ...estimation.objective import Objective
from ...formula.kernel.evaluator import Runner
from ...frozen import frozen
from ...messages import InputError, Message, listing, suggestion
from ...model.answers.amount.distribution import needs_first_step
from ...progress import Progress
from . import refits, simulated
from .distribution import Distribution, distribution, has_mean, heavy_tail, median_interval
from .enumeration import Mean
from .intervals import (
    CREDIBLE,
    METHODS,
    Interval,
    NotApplicable,
    Outcome,
    critical_value,
    delta,
    delta_error,
    fieller,
    level_for,
    weak_denominator,
)
from .quantities import Quantity
from .wording import Wording

NEGLIGIBLE_SHARE = 0.005
_STEADY_MEAN = 0.02
_QUICK_TO_REFIT = 30_000  # choices
REFITTING = ("likelihood-ratio", "bootstrap")
_NOT_OF_A_POSTERIOR = NotApplicable("It is for a fit by likelihood. A fit by Bayes has the credible interval instead.")


@frozen(kw_only=True)
class IntervalOptions:
    methods: tuple[str, ...] = ("delta",)
    confidence: float = 0.95
    draws: int | None = simulated.DEFAULT_DRAWS  # None: until stable
    trim: int = 1

    def __post_init__(self) -> None:
        for method in self.methods:
            if method not in METHODS:
                remedy = suggestion(method, METHODS, f"The methods are {', '.join(METHODS)}.")
                raise InputError("bad-value", f"There is no interval method '{method}'.", remedy=remedy)
        if self.trim not in simulated.RULES:
            raise InputError("bad-value", f"There is no trimming rule {self.trim}.", remedy="Give 1, 2, 3 or 4.")
        critical_value(self.confidence)
        simulated.check_draws(simulated.DEFAULT_DRAWS if self.draws is None else self.draws)

    def usual_for(self, estimates: Estimates) -> "IntervalOptions":
        """Return them as they are, or for a posterior their level alone."""
        return self if estimates.draws is None else IntervalOptions(confidence=level_for(estimates, self.confidence))


# What the window works out until it is told otherwise. The bootstrap takes seconds even for a small logit.
UNASKED = IntervalOptions(methods=("delta", "fieller", "simulated", "likelihood-ratio"))


class Quote(NamedTuple):
    """The one figure that every table, plot and sentence leads with. `method` is a key of `TITLES`."""

    statistic: str = "mean"  # or "median"
    estimate: float | None = None
    method: str | None = None
    interval: Interval | None = None


@frozen(kw_only=True)
class ValueResult:
    """`estimate` is the mean over people; None where there is none."""

    name: str
    unit: str = ""
    meaning: str = ""
    direction: str | None = None
    quote: Quote = field(default_factory=Quote)
    estimate: float | None = None
    se: float | None = None
    robust_se: float | None = None
    intervals: Mapping[str, Outcome] = field(default_factory=dict)
    distribution: Distribution | None = None
    median_interval: Interval | None = None  # where the mean is not to be quoted
    trace: simulated.Trace | None = None
    messages: tuple[Message, ...] = ()
    wording: Wording | None = None
    title: str = ""  # the label of a typed value

    @property
    def label(self) -> str:
        """What tables, plots and messages call it. `name` is for the JSON and for formulas."""
        return self.wording.label if self.wording else self.title or self.name

    @property
    def first_interval(self) -> Outcome:
        """The one that every value has: the credible interval, or else the delta method's."""
        return self.intervals[CREDIBLE if CREDIBLE in self.intervals else "delta"]

    @property
    def attribute_label(self) -> str:
        return self.wording.attribute if self.wording else self.label

    @property
    def sign(self) -> int:
        """What turns it into the worth of having the level, or of having more."""
        return -1 if self.direction == "less" else 1


def _warning(quantity: Quantity, code: str, cause: str, remedy: str) -> Message:
    return Message(level="warning", code=code, cause=cause, remedy=remedy, subjects=(quantity.name,))


def point_estimate(quantity: Quantity, estimates: Estimates, confidence: float = 0.95) -> ValueResult:
    """Return the value with its delta interval; or from a posterior, with its credible one.

    A ratio has no posterior mean, as its denominator may come near 0. It is taken at the parameters' means.
    """
    found = ValueResult(name=quantity.name, unit=quantity.unit, meaning=quantity.meaning, direction=quantity.direction)
    found = replace(found, wording=quantity.wording, title=quantity.title)
    mean, method = quantity.mean, "delta" if estimates.draws is None else CREDIBLE

    def without_estimate(reason: str, *messages: Message) -> ValueResult:
        return replace(found, intervals={method: NotApplicable(reason)}, messages=messages)

    if (mean.uses & estimates.meaningless).any():
        return without_estimate("It rests on parameters that could not be estimated.")
    if quantity.varies_with_tastes or quantity.holds_data:
        found = replace(found, distribution=distribution(quantity, estimates))
    if not has_mean(quantity, estimates):
        cause = f"There is no mean of '{quantity.label}': the random coefficient in the denominator can be zero."
        remedy = "Quote the median, or make the taste for the cost, or for whatever the value is in, lognormal."
        return without_estimate("The mean does not exist.", _warning(quantity, "no-mean", cause, remedy))
    estimate = mean.at(estimates.values)
    if not math.isfinite(estimate):
        cause = f"'{quantity.label}' cannot be worked out: for some people it divides by zero, or is undefined."
        remedy = "Look for a cost coefficient that is fixed at 0, or a cost that does not count for some people."
        return without_estimate("The value is undefined.", _warning(quantity, "undefined-value", cause, remedy))
    tail = tuple(_tail_warning(quantity, estimates, estimate, found))
    if method != CREDIBLE:
        slopes = mean.slopes(estimates)
        se, robust_se = delta_error(slopes, estimates.classical), delta_error(slopes, estimates.robust)
        interval = delta(estimate, robust_se, confidence)
    elif posterior := simulated.posterior_of(mean, estimates, confidence):
        centre, se, interval = posterior
        estimate, robust_se = estimate if quantity.denominators() else centre, se
    else:
        return without_estimate("The value is undefined at nearly all of the posterior's draws.")
    if not math.isfinite(se + robust_se) or (mean.uses.any() and not (mean.uses & estimates.known).any()):
        return replace(without_estimate("The value has no standard error here."), estimate=estimate)
    return replace(
        found,
        estimate=estimate,
        se=se,
        robust_se=robust_se,
        intervals={method: interval},
        messages=(*_doubts(quantity, estimates, confidence), *tail),
    )


def _doubts(quantity: Quantity, estimates: Estimates, confidence: float) -> Iterator[Message]:
    if quantity.flat_in:
        cause = (
            f"A slope in '{quantity.label}' is always 0: the utility of '{quantity.flat_in[0]}' does not move with it."
        )
        yield _warning(quantity, "zero-slope", cause, "Check the column. For a category, name the level's own test.")
    if quantity.nests_aside:
        cause = f"'{quantity.label}' leaves out what the same column does in the nest {listing(quantity.nests_aside)}."
        yield _warning(quantity, "nest-term-left-out", cause, "Type the value as a formula of the coefficients.")
    if quantity.mean.is_simulated:
        means = [mean.at(estimates.values) for mean in (quantity.mean, *map(quantity.mean_on, (1, 2)))]
        if max(means) - min(means) > _STEADY_MEAN * abs(means[0]):
            cause = f"The mean of '{quantity.label}' cannot be pinned down: it rests on a few people far in the tail."
            yield _warning(quantity, "simulation-error", cause, "Quote the median.")
    share, t = weak_denominator(quantity, estimates, confidence)
    if share > NEGLIGIBLE_SHARE:
        whom = "" if share > 0.999 else f" for {max(100 * share, 1):.0f}% of people"
        yield _warning(
            quantity,
            "unbounded-interval",
            f"The true {100 * confidence:g}% interval of '{quantity.label}' is unbounded: the coefficient in the "
            f"denominator may be zero{whom} (t = {t:.2f}).",
            "Finite bounds understate the doubt. Do not quote them without more data.",
        )


def _tail_warning(quantity: Quantity, estimates: Estimates, mean: float, value: ValueResult) -> Iterator[Message]:
    if value.distribution and (tail := heavy_tail(quantity, estimates, mean, value.distribution)):
        cap = (
            "about the largest trade-off that the survey offered"
            if tail.is_offer
            else "which only a tenth of people exceed"
        )
        figure = f"{mean:.4g} {quantity.unit}".rstrip()
        cause = (
            f"The mean of '{quantity.label}', {figure}, rests on the tail of the assumed distribution: with values "
            f"capped at {float(format(tail.cap, '.3g')):,g}, {cap}, it is {tail.capped_mean:.4g}."
        )
        yield _warning(quantity, "heavy-tail", cause, "Quote the median, which the tables give.")


def quoted(quantity: Quantity, estimates: Estimates, confidence: float = 0.95, seed: int = 0) -> ValueResult:
    """Return the value with the figure to quote: Fieller's interval for a plain ratio, and else the simulated one.

    The median stands in for a mean that is missing, or that rests on the tail.
    """
    found = point_estimate(quantity, estimates, confidence)
    codes = {message.code for message in found.messages}
    unbounded = Interval(-math.inf, math.inf) if "unbounded-interval" in codes else None
    is_credible = CREDIBLE in found.intervals
    if found.distribution and codes & {"no-mean", "heavy-tail", "simulation-error"}:
        interval = median_interval(quantity, estimates, found.distribution, confidence)
        method = (CREDIBLE if is_credible else "delta") if interval else None
        quote = Quote("median", found.distribution.median, method, interval and (unbounded or interval))
        return replace(found, quote=quote, median_interval=interval)
    if not isinstance(found.first_interval, Interval):
        return replace(found, quote=Quote(estimate=found.estimate))
    if is_credible:
        return replace(found, quote=Quote("mean", found.estimate, CREDIBLE, unbounded or found.first_interval))
    if isinstance(exact := fieller(quantity.mean, estimates, confidence), Interval):
        return replace(found, quote=Quote("mean", found.estimate, "fieller", unbounded or exact))
    interval = unbounded or simulated.quick_interval(quantity.mean, estimates, confidence, seed)
    return replace(found, quote=Quote("mean", found.estimate, "simulated" if interval else None, interval))


def _with_trace(value: ValueResult, trace: simulated.Trace, mean: Mean) -> ValueResult:
    """Once it has more draws, the simulated interval that was asked for is also the one to quote."""
    quote, is_finer = value.quote, trace.stages[1][-1].draws >= simulated.quoting_draws(mean)
    if is_finer and quote.method == "simulated" and quote.interval and quote.interval.is_bounded:
        quote = quote._replace(interval=trace.interval(1))
    return replace(value, trace=trace, quote=quote)


def _with_outcome(value: ValueResult, method: str, outcome: Outcome, options: IntervalOptions) -> ValueResult:
    messages = list(value.messages)
    codes = {message.code for message in messages}
    if isinstance(outcome, Interval) and not outcome.is_bounded and "unbounded-interval" not in codes:
        cause = f"The {METHODS[method].lower()} interval of '{value.label}' is unbounded."
        messages.append(Message(level="warning", code="unbounded-interval", cause=cause, subjects=(value.name,)))
    if method == "simulated" and options.trim > 1 and "trimmed-interval" not in codes:
        messages.append(trimmed_warning(options.trim))
    return replace(value, intervals={**value.intervals, method: outcome}, messages=tuple(messages))


def trimmed_warning(rule: int) -> Message:
    return Message(
        level="warning",
        code="trimmed-interval",
        cause=f"The simulated interval is trimmed by rule {rule}, which narrows it by making it wrong: it holds "
        "the true value less often than it claims.",
        remedy="Quote the untrimmed interval (rule 1).",
    )


def without_refits(options: IntervalOptions) -> IntervalOptions:
    return replace(options, methods=tuple(method for method in options.methods if method not in REFITTING))


def is_quick_to_refit(fit: Fit) -> bool:
    return not fit.simulation and fit.likelihood.sample.panel.rows <= _QUICK_TO_REFIT


def estimate_values(
    quantities: Sequence[Quantity], estimates: Estimates, fit: Fit | None, options: IntervalOptions, runner: Runner
) -> list[ValueResult]:
    """Work out each interval that is asked for. Each step is reported as a partial result, for a live view."""
    seed, found = fit.likelihood.model.estimation.seed if fit else 0, []
    for quantity in quantities:
        runner.monitor.check()
        found.append(quoted(quantity, estimates, options.confidence, seed))
    if estimates.draws is not None:
        others = {method: _NOT_OF_A_POSTERIOR for method in options.methods if method != "delta"}
        return [replace(value, intervals={**value.intervals, **others}) for value in found]
    usable = [k for k, value in enumerate(found) if isinstance(value.intervals["delta"], Interval)]
    means = [quantities[k].mean for k in usable]
    for k in set(range(len(found))) - set(usable):
        found[k] = replace(found[k], intervals=dict.fromkeys(("delta", *options.methods), found[k].intervals["delta"]))

    runner.monitor.report(Progress(METHODS["delta"], partial=tuple(found)))

    def record(method: str, outcomes: Sequence[Outcome], fraction: float | None = None) -> None:
        for k, outcome in zip(usable, outcomes, strict=False):
            found[k] = _with_outcome(found[k], method, outcome, options)
        runner.monitor.report(Progress(METHODS[method], fraction=fraction, partial=tuple(found)))

    if "fieller" in options.methods:
        record("fieller", [fieller(mean, estimates, options.confidence) for mean in means])
    if "simulated" in options.methods and means:
        stream = simulated.simulate(
            means, estimates, runner, draws=options.draws, confidence=options.confidence, seed=seed
        )
        for traces in stream:
            for k, trace in zip(usable, traces, strict=True):
                found[k] = _with_trace(found[k], trace, quantities[k].mean)
            too_few = NotApplicable("Too few draws are left under this rule.")
            fraction = traces[0].stages[1][-1].draws / options.draws if options.draws else None
            record("simulated", [trace.interval(options.trim) or too_few for trace in traces], fraction)
    objective = Objective(fit.likelihood, runner) if fit and fit.converged else None
    for method in REFITTING:
        if method not in options.methods or not means:
            continue
        if fit is None or objective is None:
            reason = "It refits the model, " + ("which has not converged." if fit else "so it needs the data.")
            record(method, [NotApplicable(reason)] * len(means))
        elif needs_first_step(fit.likelihood.model):
            record(method, [NotApplicable("It would leave out the doubt in the first of the two steps.")] * len(means))
        elif method == "bootstrap":
            record(method, refits.bootstrap(means, fit, objective, options.confidence))
        else:
            outcomes = []
            for mean in means:
                outcomes.append(refits.likelihood_ratio(mean, fit, objective, options.confidence))
                record(method, outcomes, len(outcomes) / len(means))
    return found


def gathered(values: Sequence[ValueResult]) -> list[Message]:
    """Return the values' messages, with those that say the same of several values made into one."""
    groups: dict[Message, list[str]] = {}
    for found in values:
        for message in found.messages:
            pattern = replace(message, cause=message.cause.replace(f"'{found.label}'", "\0"), subjects=())
            groups.setdefault(pattern, []).extend(message.subjects)
    labels = {found.name: found.label for found in values}
    return [
        replace(m, cause=m.cause.replace("\0", listing(labels.get(n, n) for n in names)), subjects=tuple(names))
        for m, names in groups.items()
    ]


def advice(value: ValueResult) -> str:
    """Say in one line what to quote, and why."""
    quote, codes = value.quote, {message.code for message in value.messages}
    if quote.interval is None:
        return "There is no interval to quote."
    if not quote.interval.is_bounded:
        return (
            "Quote no finite interval: the data cannot rule out a cost coefficient of zero, so the value is unbounded."
        )
    if quote.statistic == "median":
        why = "this value has no mean" if "no-mean" in codes else "the mean rests on the tail of the distribution"
        how = "credible interval" if quote.method == CREDIBLE else "interval, by the delta method"
        return f"Quote the median and its {how}: {why}."
    if quote.method == CREDIBLE:
        return "Quote the credible interval: it holds the middle of the value's posterior draws."
    if quote.method == "fieller":
        return "Quote Fieller's interval: it is exact for a ratio of coefficients, and shows its skew."
    trimmed = ", untrimmed (rule 1)" if "trimmed-interval" in codes else ""
    return f"Quote the simulated interval{trimmed}: it follows the value's skew, which the delta method cannot."
