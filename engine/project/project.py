"""A project as a frozen value."""

from collections.abc import Mapping
from dataclasses import field, replace
from pathlib import Path

from ..data.dataset import Dataset
from ..frozen import frozen
from ..model.spec.model import Model
from ..model.spec.records import updated
from ..output.house_style import HouseStyle
from ..progress import Monitor
from .as_declared import as_declared
from .data_file import DataFile
from .inputs import joined, side_keys
from .settings import IntervalChoices, ReportChoices

SUFFIX = ".worthwhile"


@frozen(kw_only=True)
class Project:
    """Every file that a model names is a key of `files`."""

    files: Mapping[str, DataFile]
    models: tuple[Model, ...]
    notes: str = ""
    published: Mapping[str, str] = field(default_factory=dict)  # what was typed under "published results"
    plan: Model | None = None  # the model with a [design] that the Survey page works on; it has no table
    design: DataFile | None = None  # the design that was found for it, or imported
    intervals: IntervalChoices | None = None  # None until the user changes one
    report: ReportChoices = field(default_factory=ReportChoices)
    house_style: HouseStyle = field(default_factory=HouseStyle)

    def dataset(self, model: Model) -> Dataset:
        second = self.files[model.joint.file].dataset if model.joint.file else None
        sides = {key: self.files[key].dataset for key in side_keys(model)}
        return joined(model, self.table(model), second, sides)

    def table(self, model: Model, monitor: Monitor | None = None) -> Dataset:
        """The model's own file, read as the model says, before anything is joined to it."""
        return self.files[model.data.file or ""].table(model.data.reading, monitor)

    def forecast_table(self, model: Model) -> Dataset | None:
        """The table that takes the survey's place in forecasts, if there is one."""
        return (
            as_declared(model, self.files[model.outputs.forecast.file].dataset) if model.outputs.forecast.file else None
        )

    @property
    def input_paths(self) -> list[Path]:
        """Where on disk its tables were read from."""
        return [file.path for file in (*self.files.values(), self.design) if file and file.path]

    def with_model(self, index: int, model: Model) -> "Project":
        return replace(self, models=(*self.models[:index], model, *self.models[index + 1 :]))

    def without_model(self, index: int) -> "Project":
        models = self.models[:index] + self.models[index + 1 :]
        return replace(self, models=models, report=self.report.without_model(index))


def file_keys(model: Model) -> list[str]:
    return [key for key in (model.data.file, model.joint.file, *side_keys(model), model.outputs.forecast.file) if key]


def with_file_keys(model: Model, keys: Mapping[str, str]) -> Model:
    design, people = model.data.design, model.data.people
    design = design and replace(
        design, file=keys.get(design.file or "", design.file), products=keys.get(design.products or "", design.products)
    )
    people = people and replace(people, file=keys.get(people.file, people.file))
    return updated(
        model,
        joint=replace(model.joint, file=keys.get(model.joint.file or "")),
        forecast=replace(model.outputs.forecast, file=keys.get(model.outputs.forecast.file or "")),
    ).with_data(file=keys.get(model.data.file or ""), design=design, people=people)
