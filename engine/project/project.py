"""A project as a frozen value."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import lru_cache
from pathlib import Path

from ..data.dataset import Dataset
from ..data.stacking import stacked
from ..messages import InputError
from ..spec.model import Model
from .data_file import DataFile


@dataclass(frozen=True, kw_only=True)
class Project:
    """A model's `data.file` and `joint.file` are keys of `files`."""

    files: Mapping[str, DataFile]
    models: tuple[Model, ...]
    notes: str = ""
    published: Mapping[str, str] = field(default_factory=dict)  # what was typed under "published results"

    def dataset(self, model: Model) -> Dataset:
        second = self.files[model.joint.file].dataset if model.joint.file else None
        return joined(model, self.files[model.data.file or ""].dataset, second)

    def with_model(self, index: int, model: Model) -> "Project":
        return replace(self, models=(*self.models[:index], model, *self.models[index + 1 :]))


def joined(model: Model, first: Dataset, second: Dataset | None) -> Dataset:
    if second is None:
        return first
    apart = None if model.joint.same_people else model.data.person
    return _stacked(first, second, tuple(model.joint.columns.items()), apart)


@lru_cache(maxsize=2)
def _stacked(first: Dataset, second: Dataset, matches: tuple[tuple[str, str], ...], apart: str | None) -> Dataset:
    return stacked(first, second, dict(matches), apart)


def file_keys(model: Model) -> list[str]:
    return [key for key in (model.data.file, model.joint.file) if key]


def with_file_keys(model: Model, keys: Mapping[str, str]) -> Model:
    return replace(
        model,
        data=replace(model.data, file=keys.get(model.data.file or "")),
        joint=replace(model.joint, file=keys.get(model.joint.file or "")),
    )


def data_path(folder: Path, file: str | None) -> Path:
    if not file:
        remedy = 'Add file = "survey.csv", or give the table with --data.'
        raise InputError("missing-key", "The model names no data file.", place="In [data].", remedy=remedy)
    return folder / file.replace("\\", "/")
