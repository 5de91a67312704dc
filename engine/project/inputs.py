"""The tables that a model names: where they lie, and how they are joined into one."""

from collections.abc import Mapping
from functools import lru_cache
from pathlib import Path

from ..data.dataset import Dataset
from ..data.join.design import DesignJoin, with_design
from ..data.join.joined import Joined, with_people
from ..data.join.second_table import stacked
from ..data.missing import EVERY_COLUMN, without_codes
from ..messages import InputError
from ..model.spec.model import Model
from .as_declared import as_declared


def joined(model: Model, first: Dataset, second: Dataset | None, sides: Mapping[str, Dataset]) -> Dataset:
    """Join the design, put the second table underneath, and add the people's traits. `sides` go by `side_keys`."""
    table, design, people = first, model.data.design, model.data.people
    apart = None if model.joint.same_people or second is None else model.data.person
    if design:
        # A code for "no answer" must be a gap before the answers become rows, and their columns are gone after.
        missing = model.data.missing
        codes = tuple((name, found) for name, found in missing.items() if name in (*design.answers, EVERY_COLUMN))
        table = _with_design(table, sides[design.file], design, codes)
        later = {name: found for name, found in missing.items() if name not in design.answers}
        model = model.with_data(missing=later)
    if people and apart:  # the second table's people are others
        table = _with_people(table, sides[people.file], people)
    if second is not None:
        table = _stacked(table, second, tuple(model.joint.columns.items()), apart)
    if people and not apart:
        table = _with_people(table, sides[people.file], people)
    return as_declared(model, table)


_with_people = lru_cache(maxsize=2)(with_people)


@lru_cache(maxsize=2)
def _with_design(
    survey: Dataset, design: Dataset, join: DesignJoin, codes: tuple[tuple[str, tuple[float | str, ...]], ...]
) -> Dataset:
    return with_design(without_codes(survey, dict(codes)) if codes else survey, design, join)


@lru_cache(maxsize=2)
def _stacked(first: Dataset, second: Dataset, matches: tuple[tuple[str, str], ...], apart: str | None) -> Dataset:
    both = stacked(first, second, dict(matches), apart)
    return Joined.of(both, like=first) if isinstance(first, Joined) else both


def side_keys(model: Model) -> list[str]:
    """Return the keys of the design and of the table of people."""
    return [join.file for join in (model.data.design, model.data.people) if join]


def data_path(folder: Path, file: str | None) -> Path:
    if not file:
        remedy = 'Add file = "survey.csv", or give the table with --data.'
        raise InputError("missing-key", "The model names no data file.", place="In [data].", remedy=remedy)
    return folder / file.replace("\\", "/")
