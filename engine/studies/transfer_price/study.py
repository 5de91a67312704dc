"""What do stated switching prices add to choices? Every way of analysing them, beside the choices alone."""

from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np

from ...analysis.analyse import Analysis
from ...analysis.wtp.attributes.trades import unit_of
from ...analysis.wtp.quantities import Valuer
from ...formula.syntax import quote_name
from ...messages import InputError, Message
from ...model.binding.scope import Scope
from ...model.edit.attributes import with_cost
from ...model.edit.joint import set_inertia
from ...model.families import LOGIT, PROBIT, family_of
from ...model.likelihood.attribute_changes import unit_change
from ...model.likelihood.likelihood import build_likelihood
from ...model.likelihood.sample import bind
from ...model.spec.model import Model
from ...model.spec.names import fresh, reachable, tidied
from ...model.spec.records import updated
from ...model.spec.study_options import TransferPrice
from ..context import RatioTest, StudyContext
from ..pooling import source_alone
from . import switching, tables
from .answers import TransferAnswers, read_transfer_answers, weighted_by_shares
from .models import HABIT, Methods, unit_attribute, unit_slope

_SLOPE_TOLERANCE = 0.25


def run(model: Model, options: TransferPrice, context: StudyContext) -> None:
    model = _choice_model(model, options, context)
    scope = Scope(model, context.dataset.columns)
    sample = bind(scope, context.dataset)
    replies = read_transfer_answers(scope, sample, options)
    context.messages += replies.messages
    if options.shares:
        model, note = weighted_by_shares(model, sample, options)
        context.messages.append(note)
    if len(replies.sides) == 1:
        cause = f"Only those who chose '{replies.sides[0]}' answered, so sign reversal does not apply, and without"
        context.note("one-side-asked", f"{cause} the choices a habit cannot be told from a constant.")
    unit = _answer_unit(Valuer(model, build_likelihood(model, context.dataset)), options)
    context.figures["answers"] = replies.counts
    context.exhibits = [histogram := tables.histogram(replies, unit)]
    choice = context.fit("choice", model)
    if not choice.result.converged:
        return
    methods = Methods(choice, _heard(model, replies, context), replies, options, unit)
    _fit_regressions(methods, context)
    joint = context.fit("joint", methods.joint())
    tests = _fit_variations(methods, joint, context) if joint.result.converged else {}
    _mark_the_biased(context)
    _check_slope(joint, methods, context)
    tables.write(methods, tests, context)
    if joint.result.converged:
        switching.write(joint, methods, context)
    context.exhibits.append(histogram)


def _choice_model(model: Model, options: TransferPrice, context: StudyContext) -> Model:
    if model.random or model.classes or model.nests or family_of(model) not in (LOGIT, PROBIT):
        cause = "The transfer-price study compares its methods on a plain logit or probit, with fixed tastes."
        remedy = "Run it on that model. Then take its joint model, and add any random terms or classes to that."
        raise InputError("bad-value", cause, remedy=remedy)
    without = tidied(model, model.choices_only())
    gone = set(model.own_names) - set(without.own_names)
    values = {
        fresh(name, model.outputs.values) if name == HABIT else name: value
        for name, value in model.outputs.values.items()
        if gone.isdisjoint(reachable(model, [value.formula]))
    }
    model = updated(without, values=values)
    attribute = unit_attribute(Valuer(model, build_likelihood(model, context.dataset)), options.unit)
    if attribute and not (model.outputs.values or model.outputs.wtp.cost):  # then values are in the answer's unit
        model = with_cost(model, attribute.columns)
    return set_inertia(model, context.dataset.columns, wanted=True) if options.inertia else model


def _answer_unit(valuer: Valuer, options: TransferPrice) -> str:
    wtp, attribute = valuer.model.outputs.wtp, unit_attribute(valuer, options.unit)
    if attribute is None:
        return "answer units"
    if attribute.is_cost and wtp.currency and wtp.cost_per == 1:
        return wtp.currency
    unit = unit_of(unit_change(valuer.utilities, attribute), wtp)
    return f"{unit.name}s" if unit.name and unit.per == 1 else f"{attribute.name} units"


def _heard(model: Model, replies: TransferAnswers, context: StudyContext) -> Model:
    """Stated choices that have no answers are of no use to a regression."""
    if not (stated := model.joint.stated):
        return model
    scope = Scope(model, context.dataset.columns)
    is_stated = bind(scope, context.dataset).frame.values(scope.data_formula(quote_name(stated), "[joint]")) != 0
    if (replies.has_answer & is_stated).any():
        return model
    alone = source_alone(model, f"not {quote_name(stated)}", context)
    held = {name for name, entry in alone.parameters.items() if entry != model.parameters[name]}
    values = {name: v for name, v in model.outputs.values.items() if held.isdisjoint(reachable(model, [v.formula]))}
    return updated(alone, values=values, wtp=model.outputs.wtp)


def _fit_beside(
    name: str, model: Model, context: StudyContext, hints: Mapping[str, float] | None = None
) -> Analysis | None:
    """Fit a model that is only there for comparison: its failure must not void the study."""
    before = len(context.messages)
    try:
        found = context.fit(name, model, hints)
    except InputError as error:
        context.note("method-failed", f"The model '{name}' cannot be fitted here. {error.message.cause}")
        return None
    if errors := [message for message in found.result.messages if message.level == "error"]:
        del context.messages[before:]
        context.note("method-failed", f"The model '{name}' gives no usable figures here. {errors[0].cause}")
        return None
    return found


def _fit_regressions(methods: Methods, context: StudyContext) -> None:
    family = family_of(methods.choice.model)
    other = LOGIT if family is PROBIT else PROBIT
    writers: dict[str, Callable[[], Model]] = {
        "naive": methods.naive,
        "sign-reversal": methods.sign_reversal,
        **({"sign-reversal-habit": methods.naive, "tobit": methods.tobit} if methods.is_binary else {}),
        "truncated": methods.truncated,
    }
    for name, write in writers.items():
        _fit_beside(name, write(), context)
    before = len(context.messages)
    if not _fit_beside("expected-difference", methods.expected_difference(tied=False), context):
        del context.messages[before:]
        context.note("method-changed", "In 'expected-difference' the answers cannot fix λ, so their unit sets it.")
        _fit_beside("expected-difference", methods.expected_difference(tied=True), context)
    _fit_beside("selection", methods.selection(family), context)
    if methods.is_binary:
        _fit_beside(f"selection-{other.name}", methods.selection(other), context)


def _fit_variations(methods: Methods, joint: Analysis, context: StudyContext) -> dict[str, RatioTest]:
    """Test the joint model against each of its wider forms."""
    names, options, fitted = methods.names, methods.options, joint.fit.estimates.by_name
    free = methods.free(joint)
    copies = free.response.link.coefficients if free.response else {}
    wider: dict[str, tuple[Model, dict[str, str | float]]] = {}  # with what each new parameter is in the joint model
    if copies:
        wider["joint-free"] = (free, {copy.strip("`"): name for name, copy in copies.items()})
    if options.direction:
        shifts = (names["habit_direction"], names["theta_direction"])
        wider["joint-direction"] = (methods.by_direction(joint.model), dict.fromkeys(shifts, 0.0))
    if options.size:
        wider["joint-size"] = (methods.by_size(joint), {names["power"]: 1.0})
    tests = {}
    for name, (model, restrictions) in wider.items():
        if found := _fit_beside(name, model, context, fitted):
            plain = RatioTest.of(
                joint.result.scaled_log_likelihood, found.result.scaled_log_likelihood, len(restrictions)
            )
            tests[name] = _wald(found, restrictions) if tables.needs_wald(joint) else plain
    return tests


def _wald(found: Analysis, restrictions: Mapping[str, str | float]) -> RatioTest:
    estimates = found.fit.estimates
    unit = dict(zip(estimates.names, np.eye(len(estimates.names)), strict=True))
    contrasts = np.array([unit[name] - (unit[to] if isinstance(to, str) else 0) for name, to in restrictions.items()])
    gaps = contrasts @ estimates.values - [0 if isinstance(to, str) else to for to in restrictions.values()]
    statistic = float(gaps @ np.linalg.pinv(contrasts @ estimates.robust @ contrasts.T) @ gaps)
    return RatioTest.of(0, statistic / 2, len(restrictions))


def _mark_the_biased(context: StudyContext) -> None:
    biased = tuple(name for name in ("naive", "sign-reversal-habit") if name in context.models)
    context.confined.add("biased-method")
    context.messages[:] = [replace(m, subjects=biased) if m.code == "biased-method" else m for m in context.messages]


def _check_slope(joint: Analysis, methods: Methods, context: StudyContext) -> None:
    """One more unit of the attribute should take exactly one unit off the answer."""
    slope = unit_slope(joint, methods.options.unit, methods.names["theta"])
    if slope.estimate is None or not slope.robust_se:
        return
    if abs(abs(slope.estimate) - 1) > max(_SLOPE_TOLERANCE, 3 * slope.robust_se):
        cause = f"One more of the answer's own unit moves the answers by {abs(slope.estimate):.3g}, not by 1."
        remedy = "Check that the answer and its attribute are in the same unit. If so, people misjudge their price."
        context.messages.append(Message(level="warning", code="answers-off-scale", cause=cause, remedy=remedy))
