"""The tables that a model names: where they lie, and how they are joined into one."""

from collections.abc import Mapping
from dataclasses import replace
from functools import lru_cache
from pathlib import Path

from ..data.dataset import Dataset
from ..data.join.design import DesignJoin, check_join, with_design
from ..data.join.joined import ALREADY_JOINED, Joined, join_note, with_people
from ..data.join.second_table import stacked
from ..data.missing import EVERY_COLUMN, without_codes
from ..messages import InputError
from ..model.spec.model import Model
from .as_declared import as_declared


def joined(model: Model, first: Dataset, second: Dataset | None, sides: Mapping[str, Dataset]) -> Dataset:
    """Join the design, put the second table underneath, and add the people's traits. `sides` go by `side_keys`."""
    table, design, people = first, model.data.design, model.data.people
    apart = None if model.joint.same_people or second is None else model.data.person
    missing, model = model.data.missing, replace(model, data=model.data.after_design())
    if ALREADY_JOINED in first.columns and (design or people or second is not None):
        return as_declared(model, _as_it_is(first))
    if design:
        # A code for "no answer" must be a gap before the answers become rows, and their columns are gone after.
        codes = tuple((name, found) for name, found in missing.items() if name in (*design.answers, EVERY_COLUMN))
        tables = tuple(sides[key] for key in (design.file, design.products) if key)
        table = _with_design(table, tables, design, codes, model.data.reading.decimal)
    if people and apart:  # the second table's people are others
        table = _with_people(table, sides[people.file], people)
    if second is not None:
        table = _stacked(table, second, tuple(model.joint.columns.items()), apart)
    if people and not apart:
        table = _with_people(table, sides[people.file], people)
    return as_declared(model, table)


_with_people = lru_cache(maxsize=2)(with_people)


@lru_cache(maxsize=2)
def _as_it_is(table: Dataset) -> Dataset:
    cause = f"The table has the column '{ALREADY_JOINED}', as a simulated one does, so nothing is joined to it again."
    return Joined.of(table).reporting([join_note(cause)])


@lru_cache(maxsize=2)
def _with_design(
    survey: Dataset,
    tables: tuple[Dataset, ...],
    join: DesignJoin,
    codes: tuple[tuple[str, tuple[float | str, ...]], ...],
    decimal: str | None,
) -> Dataset:
    check_join(join)
    survey = without_codes(survey, dict(codes)) if codes else survey
    if join.prefix:
        from ..data.join.embedded import with_own_design

        return with_own_design(survey, join, decimal)
    if join.products:
        from ..data.join.products import with_products

        return with_products(survey, tables[0], tables[1], join)
    return with_design(survey, tables[0], join)


@lru_cache(maxsize=2)
def _stacked(first: Dataset, second: Dataset, matches: tuple[tuple[str, str], ...], apart: str | None) -> Dataset:
    both = stacked(first, second, dict(matches), apart)
    return Joined.of(both, like=first) if isinstance(first, Joined) else both


def side_keys(model: Model) -> list[str]:
    """Return the keys of the design, of its list of products and of the table of people."""
    design, people = model.data.design, model.data.people
    return [
        key for key in (*((design.file, design.products) if design else ()), people.file if people else None) if key
    ]


def data_path(folder: Path, file: str | None) -> Path:
    if not file:
        remedy = 'Add file = "survey.csv", or give the table with --data.'
        raise InputError("missing-key", "The model names no data file.", place="In [data].", remedy=remedy)
    return folder / file.replace("\\", "/")
