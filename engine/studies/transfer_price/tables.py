"""The tables, plots and sentences of the transfer-price study."""

import math
from collections.abc import Iterator, Mapping

import numpy as np

from ...analysis.analyse import Analysis
from ...analysis.wtp.enumeration import row_values
from ...analysis.wtp.inference import ValueResult
from ...analysis.wtp.tables import bounds, described, forest
from ...frozen import frozen
from ...messages import Message
from ...model.answers.amount.distribution import first_step_name
from ...model.answers.amount.utility_difference import lead_of
from ...model.families import PROBIT, family_of
from ...output.figure import Figure, Series
from ...output.table import TEXT, Cell, Heading, Table, shown
from ..context import RatioTest, StudyContext, tests_table
from .answers import TransferAnswers
from .models import HABIT, Methods, unit_slope

_BINS = 60
_TESTS = {
    "joint-free": "Linked against free coefficients",
    "joint-direction": "No effect of the change's direction",
    "joint-size": "Large changes count in proportion",
}
_REJECTIONS = {
    "joint-free": ("The choices and the answers disagree about the coefficients", "Compare 'choice' with 'selection'."),
    "joint-direction": ("The answers depend on the direction of the change", "Quote 'joint-direction'."),
    "joint-size": ("The answers are not in proportion to the utility at stake", "Quote 'joint-size'."),
}


@frozen
class Method:
    """What the study says of one model, beside its own result."""

    verdict: str
    rho: float | None = None
    slope: float | None = None  # of the answer, by its own unit


def needs_wald(joint: Analysis) -> bool:
    """Unequal weights, or several choices by one person, break the likelihood ratio's χ²."""
    sample = joint.fit.likelihood.sample
    return not sample.has_equal_weights or sample.panel.rows > sample.panel.people


def histogram(replies: TransferAnswers, unit: str) -> Figure:
    amounts = replies.amounts[np.isfinite(replies.amounts)]
    low, high = np.quantile(amounts, [0.002, 0.995])
    wanted = (high - low or np.ptp(amounts)) / _BINS
    decade = 10 ** math.floor(math.log10(wanted))
    width = next(lead * decade for lead in (1, 2.5, 5, 10) if lead * decade >= wanted)
    edges = (np.arange(round(low / width), round(high / width) + 2) - 0.5) * width  # round numbers are mid-bar
    bars = Series(kind="bars", x=edges.tolist(), y=(np.histogram(amounts, edges)[0] / len(amounts)).tolist())
    notes = ("Tall bars at round numbers are heaping. The furthest answers are not drawn.",)
    return Figure(title="The answers", x_label=f"Answer ({unit})", y_label="Share", series=[bars], notes=notes)


def _selection_rho(analysis: Analysis, methods: Methods) -> float:
    """The term's coefficient is ρσ over the lead error's deviation; and choosing narrows the residuals below σ."""
    from scipy.special import expit, log_ndtr, spence

    likelihood, found = analysis.fit.likelihood, analysis.fit.estimates.by_name
    assert likelihood.numeric is not None
    first = {name: found[first_step_name(name)] for name in found if first_step_name(name) in found}
    lead = row_values(lead_of(likelihood.choice_sets[None].alternatives), likelihood.sample.frame, first, {})[
        likelihood.numeric.bands.rows
    ]
    if family_of(analysis.model) is PROBIT:
        mills = np.exp(-0.5 * lead**2 - log_ndtr(lead)) / math.sqrt(2 * math.pi)
        whole, left = 1.0, 1 - mills * (mills + lead)
    else:
        lead = np.clip(lead, -15, 30)
        whole = math.pi**2 / 3
        left = -2 * spence(1 + np.exp(lead)) / expit(lead) - (np.logaddexp(0, lead) / expit(lead)) ** 2
    b, residual = found[methods.names["selection"]], found[methods.names["sigma"]]
    return b * math.sqrt(whole / (residual**2 + b * b * (whole - float(left.mean()))))


def _method(name: str, analysis: Analysis, methods: Methods) -> Method:
    response = analysis.model.response
    if not analysis.result.converged:
        return Method("failed")
    if response is None:
        return Method("choices alone")
    slope = unit_slope(analysis, methods.options.unit, response.link.lead or response.link.expected_lead or "").estimate
    if name.startswith("joint"):
        rho = analysis.fit.estimates.by_name[methods.names["rho"]]
        return Method("quote this" if name == "joint" else "for its test", rho, None if response.error.power else slope)
    if response.link.selection:
        return Method("sound, less precise", _selection_rho(analysis, methods), slope)
    lopsided = name == "sign-reversal" and (len(methods.replies.sides) == 1 or not methods.is_binary)
    if name in ("naive", "sign-reversal-habit") or lopsided:
        return Method("biased", None, slope)
    return Method("assumes ρ = 1" if response.link.expected_lead else "assumes no habit", None, slope)


def _value_result(analysis: Analysis, value: str) -> ValueResult:
    usable = analysis.values if analysis.result.converged else ()
    return next((found for found in usable if found.name == value), ValueResult(name=value))


def _gain(found: ValueResult, alone: ValueResult) -> float | None:
    return (alone.robust_se / found.robust_se) ** 2 if alone.robust_se and found.robust_se else None


def _value_cells(found: ValueResult, alone: ValueResult) -> tuple[Cell, ...]:
    return found.quote.estimate, *bounds(found.quote.interval), _gain(found, alone)


def _tables(values: list[ValueResult], said: Mapping[str, Method], context: StudyContext, unit: str) -> Iterator[Table]:
    """The first value shares its table with the habit and ρ."""
    for alone in values or [ValueResult(name="Value")]:
        is_first = not values or alone is values[0]
        rows = []
        for name, method in said.items():
            found, habit = (_value_result(context.models[name], value) for value in (alone.name, HABIT))
            further = (habit.estimate, habit.robust_se, method.rho, method.slope) * is_first
            rows.append((name, *_value_cells(found, alone), *further, method.verdict))
        more = (Heading("Habit"), Heading("Error"), Heading("ρ", ".2f"), Heading("Slope", ".2f"))
        notes = [f"{alone.name} is in {described(alone)}."] * bool(alone.unit)
        notes.append("Gain is how many times as many people the choices alone would need, to be as precise.")
        notes += [
            f"Habit is in {unit}. ρ is the correlation of the answer's error with the choice's. Slope is what one "
            "more of the answer's own unit does to the answer: -1 if people are consistent.",
            "Errors are robust; those of the two-step methods allow for the first step.",
        ] * is_first
        yield Table(
            title="Methods compared" if is_first else f"{alone.name}, by method",
            headings=(
                *(Heading("Method", TEXT), Heading(alone.name), Heading("95% from"), Heading("to")),
                *(Heading("Gain", ".1f"), *more * is_first, Heading("Verdict", TEXT)),
            ),
            rows=rows,
            notes=notes,
        )


def _forest(value: ValueResult, context: StudyContext) -> Figure:
    found = {name: _value_result(analysis, value.name) for name, analysis in context.models.items()}
    rows: dict[str, tuple[float | None, object]] = {n: (a.quote.estimate, a.quote.interval) for n, a in found.items()}
    return forest(f"{value.name}, with 95% intervals", value.unit or value.name, rows, ())


def _interval(found: ValueResult) -> str:
    low, high = bounds(found.quote.interval)
    return f"{shown(found.quote.estimate)} {found.unit}".strip() + f" ({shown(low)} to {shown(high)})" * (
        low is not None
    )


def _sentences(values: list[ValueResult], context: StudyContext) -> Iterator[str]:
    joint = context.models["joint"]
    if values and (found := _value_result(joint, values[0].name)).estimate is not None:
        gain = _gain(found, values[0])
        precision = f", as precise as {gain:.1f} times as many choices alone" if gain else ""
        yield f"Quote the joint model: {found.name} is {_interval(found)}{precision}."
    if (habit := _value_result(joint, HABIT)).estimate is not None and habit.robust_se:
        is_clear = abs(habit.estimate) > 1.96 * habit.robust_se
        yield f"Habit is worth {_interval(habit)}." if is_clear else f"There is no clear habit: {_interval(habit)}."
    if "naive" in context.models and (naive := _value_result(context.models["naive"], HABIT).estimate) is not None:
        yield f"The naive regression would claim {shown(naive)}."


def write(methods: Methods, tests: Mapping[str, RatioTest], context: StudyContext) -> None:
    joint, typed = context.models["joint"], methods.choice.model.outputs.values
    values = sorted(methods.choice.values, key=lambda found: found.name not in typed)
    said = {name: _method(name, analysis, methods) for name, analysis in context.models.items()}
    first, *others = _tables(values, said, context, methods.answer_unit)
    habit = ValueResult(name=HABIT, unit=methods.answer_unit)
    context.exhibits = [first, *(_forest(value, context) for value in (*values[:1], habit)), *others]
    if tests:
        kind = "Wald tests with the robust covariance, as people have weights or several choices."
        notes = (kind if needs_wald(joint) else "Likelihood-ratio tests.", "A small p speaks against the joint model.")
        context.exhibits.append(
            tests_table("Tests of the joint model", {_TESTS[n]: t for n, t in tests.items()}, notes)
        )
    context.summary += _sentences(values, context)
    for name, test in tests.items():
        if test.p < 0.05:
            cause, remedy = f"{_REJECTIONS[name][0]} ({test.words}).", _REJECTIONS[name][1]
            context.messages.append(
                Message(level="warning", code="joint-rejected", cause=cause, remedy=remedy, subjects=("joint",))
            )
    context.figures |= {"methods": said, "tests": dict(tests)}
