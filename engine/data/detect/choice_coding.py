"""Ways of recording a choice that no one column holds as a model wants it, so that it takes a formula."""

import re
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...formula.syntax import literal, quote_name
from ..dataset import Column, Dataset, code_of
from .layout import by_name, is_flag
from .wide_columns import CHOICE_NAME, MAX_ALTERNATIVES

_DUMMY = re.compile(r"(?i)(?:choice|chosen|chose|selected)[_. ]?(.+)|(.+?)[_. ](?:choice|chosen|selected)")


class ChoiceCoding(NamedTuple):
    """In `table`, the column `name` holds what the formula gives."""

    name: str
    formula: str
    table: Dataset


def _coding(data: Dataset, name: str, formula: str, column: Column) -> ChoiceCoding:
    return ChoiceCoding(name, formula, replace(data, columns={**data.columns, name: column}))


def long_codings(data: Dataset) -> Iterator[ChoiceCoding]:
    """Yield the readings of a long table in which a tick, a 1 among 2s, or the chosen code marks the chosen row."""
    few = [name for name, column in data.columns.items() if 1 <= len(column.distinct) <= MAX_ALTERNATIVES]
    for name in by_name(data, CHOICE_NAME, few)[:2]:
        column, quoted = data.columns[name], quote_name(name)
        if len(column.distinct) == 1:
            yield _coding(data, name, f"not ({quoted} == '')", Column((~column.missing).astype(float)))
            continue
        values = set(column.distinct)
        for other in [other for other in few if other != name and values <= set(data.columns[other].distinct)][:4]:
            is_same = column.folded() == data.columns[other].folded()
            yield _coding(data, name, f"{quoted} == {quote_name(other)}", Column(is_same.astype(float)))
        if values == {"1", "2"}:
            yes = next((level for level in values if column.worded(level).casefold() in ("yes", "chosen")), "1")
            yield _coding(data, name, f"{quoted} == {yes}", Column(column.matches(yes)))


def wide_coding(data: Dataset) -> ChoiceCoding | None:
    """Read columns such as `choice_A`, `choice_B` and `choice_C`, of which one in each row is 1."""
    found = {name: match for name in data.columns if (match := _DUMMY.fullmatch(name)) and is_flag(data.columns[name])}
    labels = {name: match[1] or match[2] for name, match in found.items()}
    if not 2 <= len(labels) <= MAX_ALTERNATIVES:
        return None
    ones = np.array([data.columns[name].numbers == 1 for name in labels])
    if ones.sum(axis=0).max() > 1:
        return None
    is_numbered = not any(isinstance(code_of(label), str) for label in labels.values())
    rest = str(len(labels) + 1) if is_numbered else "none"
    spell = (lambda label: literal(code_of(label))) if is_numbered else literal
    tests = "".join(f"if({quote_name(name)}, {spell(label)}, " for name, label in labels.items())
    choices = np.where(ones.any(axis=0), ones.argmax(axis=0), len(labels))
    others = replace(data, columns={name: column for name, column in data.columns.items() if name not in labels})
    column = Column.of_texts(np.array([*labels.values(), rest])[choices].tolist())
    return _coding(others, "choice", f"{tests}{spell(rest)}{')' * len(labels)}", column)
