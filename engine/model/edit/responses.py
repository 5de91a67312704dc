"""Recipes for a numeric answer: its question, the terms of its mean, and its tie to a choice."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import Any

from ...data.dataset import MAX_LEVELS, Dataset
from ...data.detect.levels import is_category, level_words, levels_in
from ...data.detect.questions import Question
from ...formula.syntax import bracketed, quote_name
from ...messages import InputError
from ..answers.amount.shapes import SHAPES
from ..families import PROBIT
from ..spec.answers import AmountError, Response
from ..spec.model import Model, Parameter, Value
from ..spec.names import fresh, level_labels, reachable, tidied
from ..spec.questions import answered_test, check_question, ends_of, question_of
from ..spec.records import updated
from ..spec.terms import Term, level_test, split_utility, sum_text
from .amounts import with_definition
from .utilities import set_parameter, with_family

MEAN_VALUE, MEDIAN = "mean_wtp", "median"
SPREAD = Parameter(start=1, lower=0.001)
CORRELATION = Parameter(lower=-0.999, upper=0.999)


def _response(model: Model) -> Response:
    assert model.response is not None
    return model.response


def without_orphans(before: Model, after: Model) -> Model:
    """Drop the coefficients that an edit has left unused, and the values that were made of them."""
    after = tidied(before, after)
    gone = set(before.own_names) - set(after.own_names)
    kept = {
        name: value
        for name, value in after.outputs.values.items()
        if gone.isdisjoint(reachable(after, [value.formula]))
    }
    return updated(after, values=kept)


def mean_formula(response: Response) -> str:
    """Return the formula for the mean amount."""
    return SHAPES[response.error.distribution].mean(response.error.mean, response.error.sd)


def change_response(model: Model, **keys: Any) -> Model:
    """Change some keys of the numeric answer. A value that is the mean itself follows it."""
    before, after = _response(model), updated(_response(model), **keys)
    values = {
        name: replace(v, formula=mean_formula(after)) if v.formula == mean_formula(before) else v
        for name, v in model.outputs.values.items()
    }
    return without_orphans(model, updated(model, values=values).with_response(after))


def set_shape(model: Model, distribution: str) -> Model:
    """Give the amount another distribution. Its parameters then mean something else, so of their values only the
    mean stays."""
    before = _response(model)
    own = reachable(model, [before.error.mean, before.error.sd]).keys() & model.parameters.keys()
    values = {
        name: value
        for name, value in model.outputs.values.items()
        if (value.formula == mean_formula(before) and name != MEDIAN)
        or own.isdisjoint(reachable(model, [value.formula]))
    }
    return change_response(updated(model, values=values), distribution=distribution)


def with_parameter(model: Model, wanted: str, entry: Parameter, columns: Collection[str]) -> tuple[Model, str]:
    name = fresh(wanted, {*model.own_names, *columns})
    return set_parameter(model, name, entry), name


def with_response(model: Model, columns: Collection[str]) -> Model:
    """Add an answer with a constant mean, which is also a value. What was asked is still to be said."""
    model, constant = with_parameter(model, "constant", Parameter(), columns)
    model, sd = with_parameter(model, "sigma", SPREAD, columns)
    mean = fresh("wtp", {*model.own_names, *columns})
    return updated(
        model,
        define={**model.define, mean: constant},
        values={**model.outputs.values, fresh(MEAN_VALUE, model.outputs.values): Value(formula=mean, label="Mean")},
    ).with_response(Response(error=AmountError(mean=mean, sd=sd)))


def without_response(model: Model) -> Model:
    return without_orphans(model, model.with_response(None))


def set_question(model: Model, question: Question, data: Dataset) -> Model:
    """Say what was asked. The mean stays, and so does any condition of the user's on who has an answer."""
    check_question(question, data)
    before = question_of(model, data)
    model = model if model.response else with_response(model, data.columns)
    for k, name in enumerate(question.columns):
        if name in data.columns and (amounts := data.columns[name].amounts):
            model, defined = with_definition(model, name, amounts, data.columns)
            question = replace(question, columns=(*question.columns[:k], defined, *question.columns[k + 1 :]))
    when, ends = _response(model).question.when, ends_of(question)
    if when and before and before.skips_gaps:
        when = when.removeprefix(answered_test(before, data)).removeprefix(" and ") or None
    if question.skips_gaps:
        when = answered_test(question, data) + (f" and {bracketed(when)}" if when else "")
    if len(ends) == 1:
        return change_response(model, observed=ends[0], between=(), when=when)
    if _response(model).question.observed:  # the limits were those of another column
        model = change_response(model, censored_below=None, censored_above=None, truncated_below=None)
    return change_response(model, observed=None, between=ends, when=when)


def mean_terms(model: Model) -> list[Term]:
    mean = _response(model).error.mean
    return split_utility(model, model.define.get(mean, mean))


def _with_terms(model: Model, terms: Sequence[Term]) -> Model:
    text = sum_text(terms)
    if (mean := _response(model).error.mean) in model.define:
        return without_orphans(model, replace(model, define={**model.define, mean: text}))
    return change_response(model, mean=text)


def trait_terms(name: str, data: Dataset) -> dict[str, str]:
    """Return the expressions by which a column enters a formula, by label. Words count against the first."""
    column = data.columns.get(name)
    if column is None or not is_category([column]):
        return {name: quote_name(name)}
    if not 2 <= len(column.distinct) <= MAX_LEVELS:
        cause = f"'{name}' has {len(column.distinct):,} different words; a category takes from 2 to {MAX_LEVELS}."
        raise InputError("bad-value", cause, remedy="Group them in a derived column.")
    levels = levels_in([column])[1:]
    labels = level_labels(name, level_words([column], levels))
    return {label: level_test(name, level) for label, level in zip(labels, levels, strict=True)}


def add_to_mean(model: Model, name: str | None, data: Dataset) -> Model:
    """Add a column, or with None a constant."""
    expressions = {"constant": "1"} if name is None else {f"b_{k}": e for k, e in trait_terms(name, data).items()}
    terms = mean_terms(model)
    for wanted, expression in expressions.items():
        if expression not in [term.expression for term in terms]:
            model, coefficient = with_parameter(model, wanted, Parameter(), data.columns)
            terms.append(Term(coefficient, expression))
    return _with_terms(model, terms)


def remove_from_mean(model: Model, position: int) -> Model:
    return _with_terms(model, [term for k, term in enumerate(mean_terms(model)) if k != position])


def set_correlated(model: Model, columns: Collection[str], *, wanted: bool) -> Model:
    """Tie the answer's error to that of a choice between two alternatives, which becomes a probit."""
    if not wanted:
        return change_response(model, correlation=None)
    if len(model.alternatives) != 2 or model.nests:
        cause = "The correlation needs a probit: a choice between two alternatives, without nests."
        raise InputError("bad-value", cause, remedy="With a logit, set the lead's correlation under More.")
    model, name = with_parameter(model, "rho", CORRELATION, columns)
    return change_response(with_family(model, PROBIT), correlation=name, lead_correlation=None)


def set_own(model: Model, name: str, formula: str) -> Model:
    """Let a formula stand for a parameter in the answer's lead; with an empty one, the parameter itself again."""
    own = {**_response(model).link.coefficients, name: formula}
    return change_response(model, coefficients={key: source for key, source in own.items() if source})


def with_own(model: Model, name: str, columns: Collection[str]) -> Model:
    model, own = with_parameter(model, f"{name}_answer", model.parameters[name], columns)
    return set_own(model, name, quote_name(own))
