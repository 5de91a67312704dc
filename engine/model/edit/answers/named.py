"""Recipes for a named answer: what was asked, and what explains it."""

from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np

from ....data.dataset import Column, Dataset, code_of, spelled_code
from ....formula.syntax import names_in, quote_name
from ....frozen import frozen
from ....messages import InputError
from ...spec.answers import LINKS, NamedAnswer, NormalAnswer, OrderedAnswer
from ...spec.model import Model, Parameter
from ...spec.names import fresh, slug, tidied
from ...spec.terms import Term, level_test, split_utility, sum_text
from ..responses import SPREAD, trait_terms, with_parameter, without_orphans


@frozen(kw_only=True)
class Asked:
    """A question as the window describes it. Without a `link` its answers are taken as numbers."""

    column: str
    link: str = LINKS[0]
    levels: tuple[str, ...] = ()  # lowest first, as the table holds them
    skipped: tuple[str, ...] = ()  # the entries that mean no answer
    per: str = "row"


def _skipping(column: str, skipped: Sequence[str]) -> str | None:
    return f"not ({' or '.join(level_test(column, level)[1:-1] for level in skipped)})" if skipped else None


def asked_of(answer: NamedAnswer, data: Dataset) -> Asked | None:
    """Return the question behind an answer, or None if that, or who has one, is a formula of another kind."""
    column = next((name for name in data.columns if quote_name(name) == answer.observed), None)
    if column is None:
        return None
    tests = (answer.when or "").removeprefix("not (").removesuffix(")").split(" or ")
    held = data.columns[column].distinct if answer.when else ()
    skipped = tuple(level for test in tests for level in held if level_test(column, level)[1:-1] == test)
    if _skipping(column, skipped) != answer.when:
        return None
    asked = Asked(column=column, link="", skipped=skipped, per=answer.per)
    if isinstance(answer, OrderedAnswer):
        return replace(asked, link=answer.link, levels=tuple(map(spelled_code, answer.levels)))
    return asked


def asking(data: Dataset, column: str, link: str, scale: Sequence[str] | None, per: str) -> Asked:
    """Return a question with the levels of `scale` that its column holds. Any other entry means no answer."""
    held = data.columns[column].distinct
    levels = held if scale is None else tuple(level for level in scale if level in held)
    if len(levels) < 2:
        cause = f"'{column}' holds fewer than two of the ticked answers."
        raise InputError("bad-value", cause, remedy="Tick the answers that are on its scale, or pick another column.")
    skipped = tuple(level for level in held if level not in levels) if scale else ()
    return Asked(column=column, link=link, levels=levels if link else (), skipped=skipped, per=per)


def personal_columns(model: Model, data: Dataset) -> list[str]:
    """Return the columns that differ between people, and not between the filled cells of one."""
    person = data.columns.get(model.data.person or "")

    def is_personal(column: Column) -> bool:
        if person is None:
            return True
        owners, ranks = person.levels[0][~column.missing], column.levels[0][~column.missing]
        own = np.zeros(len(person.levels[1]), dtype=ranks.dtype)
        own[owners] = ranks
        return column is not person and bool((own[owners] == ranks).all())

    return [name for name, column in data.columns.items() if len(column.distinct) > 1 and is_personal(column)]


def with_answer(model: Model, answer: NamedAnswer) -> Model:
    """Add an answer, or put it in the place of the one of its name."""
    return tidied(model, model.with_named_answers({**model.named_answers, answer.name: answer}.values()))


def without_answer(model: Model, name: str) -> Model:
    others = (answer for answer in model.named_answers.values() if answer.name != name)
    return without_orphans(model, model.with_named_answers(others))


def answer_name(model: Model, column: str) -> str:
    return fresh(slug(column), model.named_answers)


def set_asked(model: Model, name: str, asked: Asked, columns: Collection[str], centre: str | None = "0") -> Model:
    """Say what was asked. An answer that is there already keeps what explains it; a new one gets `centre`.

    A normal answer has a constant, and an ordered one has thresholds in its place.
    """
    before = model.named_answers.get(name)
    centre = before.centre if before else centre
    observed, when = quote_name(asked.column), _skipping(asked.column, asked.skipped)
    if asked.link:
        if isinstance(before, NormalAnswer):
            terms = split_utility(model, before.mean)
            centre = sum_text(term for term in terms if term.expression != "1" or term.coefficient in model.random)
        levels = tuple(map(code_of, asked.levels))
        kept = before.thresholds if isinstance(before, OrderedAnswer) and len(before.levels) == len(levels) else ()
        ordered = OrderedAnswer(name=name, observed=observed, levels=levels, index=centre, thresholds=kept)
        return with_answer(model, replace(ordered, when=when, per=asked.per, link=asked.link))
    if isinstance(before, NormalAnswer):
        return with_answer(model, replace(before, observed=observed, when=when, per=asked.per))
    if centre is None:
        cause = "An answer that the alternatives' utilities explain must be ordered."
        raise InputError("bad-value", cause, remedy="Take it as an ordered logit or probit.")
    changed, constant = with_parameter(model, f"{name}_constant", Parameter(), columns)
    changed, sd = with_parameter(changed, f"{name}_sd", SPREAD, columns)
    mean = sum_text([Term(constant), *split_utility(model, centre)])
    return with_answer(changed, NormalAnswer(name=name, observed=observed, when=when, per=asked.per, mean=mean, sd=sd))


def columns_behind(model: Model, formula: str | None) -> list[str]:
    """Return the columns that have terms of their own in a sum."""
    expressions = (term.expression for term in split_utility(model, formula or "") if term.coefficient)
    return list(dict.fromkeys(names[0] for text in expressions if len(names := names_in(text)) == 1))


def with_columns(model: Model, formula: str, columns: Sequence[str], prefix: str, data: Dataset) -> tuple[Model, str]:
    """Return a sum with terms for just these columns, and the model with their coefficients. Its other terms stay."""
    had = columns_behind(model, formula)
    gone = set(had) - set(columns)
    terms = [term for term in split_utility(model, formula) if gone.isdisjoint(columns_behind(model, term.text))]
    for column in (column for column in columns if column not in had):
        for label, expression in trait_terms(column, data).items():
            model, coefficient = with_parameter(model, f"{prefix}_{slug(label)}", Parameter(), data.columns)
            terms.append(Term(coefficient, expression))
    return model, sum_text(terms)


def set_answer(model: Model, name: str, asked: Asked, columns: Sequence[str] | None, data: Dataset) -> Model:
    """Say what was asked, and which columns explain it. With None, the two alternatives' utilities do."""
    others = (one for one in model.named_answers.values() if one.name != name)
    if any(one.observed == quote_name(asked.column) for one in others):
        raise counted_twice(asked.column)
    if columns is None:
        return set_asked(without_answer(model, name), name, asked, data.columns, None)
    if (before := model.named_answers.get(name)) and before.compares_alternatives:
        model = with_answer(model, before.with_centre("0"))
    model = set_asked(model, name, asked, data.columns)
    answer = model.named_answers[name]
    changed, centre = with_columns(model, answer.centre or "0", columns, name, data)
    return with_answer(changed, answer.with_centre(centre))


def counted_twice(column: str) -> InputError:
    cause = f"The model explains '{column}' already, and would count it twice."
    return InputError("bad-value", cause, remedy="Pick another column, or remove it where it is.")
