"""A table as one model sees it: under the model's spelling of its columns, and without the model's missing codes."""

import re
from collections.abc import Iterable
from dataclasses import replace
from functools import lru_cache

from ..data.dataset import Dataset
from ..data.grouping import POSITION, with_positions
from ..data.join.second_table import SECOND_TABLE
from ..data.missing import without_codes
from ..data.numbering import Numbering, with_numbering
from ..formula.syntax import names_in
from ..model.spec.model import Model
from ..model.spec.records import formulas_in
from ..model.spec.study_options import Valuation


def as_declared(model: Model, dataset: Dataset) -> Dataset:
    """Return a table under the model's spelling of its columns, and without its missing codes.

    The same arguments give the very same table, so that the window can tell when nothing has changed.
    """
    renames, missing = _renames(model, dataset), tuple(model.data.missing.items())
    dataset = _changed(dataset, renames, missing) if renames or missing else dataset
    source = model.data
    dataset = _numbered(dataset, tuple(source.numbering.items())) if source.numbering else dataset
    if source.long.alternative == POSITION:
        return _with_positions(dataset, (*source.long.situation, source.person, SECOND_TABLE))
    return dataset


_with_positions = lru_cache(maxsize=2)(with_positions)


@lru_cache(maxsize=2)
def _numbered(dataset: Dataset, numbering: tuple[tuple[str, Numbering], ...]) -> Dataset:
    return with_numbering(dataset, dict(numbering))


@lru_cache(maxsize=2)
def _changed(
    dataset: Dataset, renames: tuple[tuple[str, str], ...], missing: tuple[tuple[str, tuple[float | str, ...]], ...]
) -> Dataset:
    new = dict(renames)
    renamed = replace(
        dataset,
        columns={new.get(name, name): column for name, column in dataset.columns.items()},
        one_sided=frozenset(new.get(name, name) for name in dataset.one_sided),
    )
    return without_codes(renamed, dict(missing))


def _renames(model: Model, dataset: Dataset) -> tuple[tuple[str, str], ...]:
    """Pair `Time Car` with `time_car`, if the table and the model each have only the one spelling."""
    used = _names_used(model) - set(model.own_names)
    if used <= dataset.columns.keys():
        return ()
    wanted = _only_spellings(used)
    pairs = ((name, wanted.get(key, name)) for key, name in _only_spellings(dataset.columns).items())
    return tuple((old, new) for old, new in pairs if old != new)


def _only_spellings(names: Iterable[str]) -> dict[str, str]:
    spellings: dict[str, list[str]] = {}
    for name in names:
        spellings.setdefault(re.sub(r"[ _]+", "_", name.casefold()), []).append(name)
    return {key: found[0] for key, found in spellings.items() if len(found) == 1}


def _names_used(model: Model) -> set[str]:
    source, study = model.data, model.outputs.study
    plain = (source.person, source.long.alternative, *source.long.situation, *source.missing, *model.outputs.wtp.cost)
    plain += tuple(name for one in source.numbering.values() for name in one.columns)
    plain += tuple(name for one in model.outputs.attributes.values() for name in one.columns)
    plain += tuple(study.covariates) if isinstance(study, Valuation) else ()
    in_formulas = {name for formula in formulas_in(model) for name in names_in(formula)}
    return in_formulas | {name.strip("`") for name in plain if name}
