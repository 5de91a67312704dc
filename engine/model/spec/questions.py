"""A question about an amount as the formulas of a response, and back. The formulas are the stored form."""

import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise, permutations

import numpy as np

from ...data.dataset import Dataset, code_of, spelled
from ...data.detect.questions import MAX_AMOUNTS, PAIRS, ROLES, Question, expected_entries, strays
from ...formula.syntax import literal, names_in, parse, quote_name
from ...messages import InputError
from .answers import Response
from .model import Model

_SUMMARIES = {
    "open": "An amount that people named, in {amount}.",
    "card": "A payment card: the answer lies between the amount in {ticked} and the next one up.",
    "band": "The answer lies between {low} and {high}. An empty end is open.",
    "single": "One bid, in {bid}, accepted where {first} is {yes}.",
    "double": "A bid in {bid}, then {higher} after a yes or {lower} after a no. Yes is {yes}, in {first} and {second}.",
    "paired": "A bid in {bid}, then {higher} after a yes or {lower} after a no. Both answers are in {both}.",
}


def summary(question: Question) -> str:
    names = {role: f"'{name}'" for role, name in question.by_role.items()}
    card = f" Its amounts: {', '.join(map(spelled, question.amounts))}." if question.amounts else ""
    return _SUMMARIES[question.kind].format(**names, yes=question.yes) + card


def _equals(name: str, level: str) -> str:
    return f"{quote_name(name)} == {literal(code_of(level))}"


def ends_of(question: Question) -> tuple[str, ...]:
    """Return the formula of an exact answer, or those of the two ends of its band."""
    kind, names, amounts = question.kind, [quote_name(name) for name in question.columns], question.amounts
    if kind == "open":
        return (names[0],)
    if kind == "band":
        return f"if(missing({names[0]}), -inf, {names[0]})", f"if(missing({names[1]}), inf, {names[1]})"
    if kind == "card":
        steps = "".join(
            f"if({names[0]} == {literal(amount)}, {literal(above)}, " for amount, above in pairwise(amounts)
        )
        # To tick 0 is to refuse the lowest amount, and says no more than that.
        return f"if({names[0]} == 0, -inf, {names[0]})", f"{steps}inf{')' * (len(amounts) - 1)}"
    if kind == "paired":
        bid, higher, lower, _ = names
        yy, yn, ny, _ = (_equals(question.columns[-1], pair) for pair in PAIRS)
        return (
            f"if({yy}, {higher}, if({yn}, {bid}, if({ny}, {lower}, -inf)))",
            f"if({yy}, inf, if({yn}, {higher}, if({ny}, {bid}, {lower})))",
        )
    first = _equals(question.by_role["first"], question.yes)
    if kind == "single":
        return f"if({first}, {names[0]}, -inf)", f"if({first}, inf, {names[0]})"
    (bid, higher, lower), second = names[:3], _equals(question.by_role["second"], question.yes)
    return (
        f"if({first}, if({second}, {higher}, {bid}), if({second}, {lower}, -inf))",
        f"if({first}, if({second}, inf, {higher}), if({second}, {bid}, {lower}))",
    )


def answered_test(question: Question, data: Dataset) -> str:
    """Return the formula that is 1 in the rows with an answer, and is never unknown."""

    def is_empty(name: str) -> str:
        return f"{quote_name(name)} == ''" if name in data.columns else f"missing({quote_name(name)})"

    if expected := expected_entries(question):
        return " and ".join(
            f"if({is_empty(name)}, 0, {' or '.join(_equals(name, level) for level in levels)})"
            for name, levels in expected.items()
        )
    return f"not ({' and '.join(f'missing({quote_name(name)})' for name in question.columns)})"


def check_question(question: Question, data: Dataset) -> None:
    """Refuse what the formulas would misread in silence, such as "don't know" for a no."""
    if question.kind == "card" and not 2 <= len(question.amounts) <= MAX_AMOUNTS:
        cause = f"A payment card takes from 2 to {MAX_AMOUNTS} amounts."
        raise InputError(
            "bad-value", cause, remedy="Check the column and the amounts, or call the question open-ended."
        )
    if question.yes == question.no:
        raise InputError("bad-value", "Yes and no are the same value.", remedy="Pick the value that stands for each.")
    if question.kind == "band" or not question.skips_gaps:
        for name, rows in strays(question, data):
            found = np.flatnonzero(rows)
            remedy = "Correct the cells" + (
                "." if question.kind == "band" else ", or tick that such rows have no answer."
            )
            cause = f"'{data.columns[name].cell(found[0])}' is not an answer to this question."
            raise InputError("bad-answer", cause, place=data.place(found, name), remedy=remedy)


def _written(model: Model, response: Response) -> tuple[str, ...]:
    if response.question.observed:
        return (response.question.observed,)
    return tuple(model.define.get(end, end) for end in response.question.between)


def _candidates(ends: tuple[str, ...], data: Dataset) -> Iterator[Question]:
    names = list(dict.fromkeys(name for end in ends for name in names_in(end)))
    if not names or len(names) > 5:
        return
    if len(names) == 1:
        numbers = {float(part.value) for part in parse(ends[-1]).walk() if part.kind == "number"} - {np.inf}
        yield Question(kind="open", columns=tuple(names))
        if numbers:
            yield Question(kind="card", columns=tuple(names), amounts=tuple(sorted(numbers)))
    yes = found[1].strip("'\"") if (found := re.search(r" == ('[^']*'|\"[^\"]*\"|[^,]+),", ends[0])) else "1"
    for order in permutations(names):
        for columns in (order, order[:2] + order[1:]):  # one column may hold both follow-up bids
            for kind in ("band", "single", "double", "paired"):
                if len(columns) != len(ROLES[kind]):
                    continue
                question = Question(kind=kind, columns=columns)
                if kind in ("single", "double"):
                    column = data.columns.get(question.by_role["first"])
                    for no in column.distinct[:9] if column else ("0", "1"):
                        if no != yes:
                            yield replace(question, yes=yes, no=no)
                else:
                    yield question


def question_of(model: Model, data: Dataset) -> Question | None:
    """Return the question that the response's formulas spell, or None if they were written some other way."""
    if (response := model.response) is None:
        return None
    ends = _written(model, response)
    try:
        fitting = [question for question in _candidates(ends, data) if ends_of(question) == ends]
    except InputError:
        return None
    when = response.question.when or ""
    skipping = (replace(q, skips_gaps=True) for q in fitting if when.startswith(answered_test(q, data)))
    return next(skipping, fitting[0] if fitting else None)
