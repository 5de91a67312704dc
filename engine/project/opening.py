"""Opening whatever the user picks (a project, a model file or a table), and saving a model file."""

import os
import re
from collections.abc import Callable, Mapping
from dataclasses import replace
from itertools import count
from pathlib import Path

from ..data.dataset import Dataset
from ..data.detect.design_keys import are_product_numbers
from ..data.detect.joins import guess_own_design, joined_person
from ..data.detect.layout import Layout
from ..data.detect.picks.reading import survey_layout
from ..data.read.reading import AUTOMATIC, ENDINGS, Reading
from ..data.read.table_file import grid_of
from ..files import read_bytes, write_bytes
from ..messages import InputError, Message
from ..model.edit.proposal.first_model import propose, proposed_anew
from ..model.edit.utilities import with_reading
from ..model.file.reader import load_model
from ..model.file.writer import model_bytes
from ..model.likelihood.likelihood import build_likelihood
from ..model.spec.model import Model
from ..progress import Monitor
from .archive import load_project
from .data_file import DataFile
from .inputs import data_path
from .project import SUFFIX, Project, file_keys, with_file_keys

MODEL_SUFFIX = ".toml"
_LONGEST_STEM = 240  # bytes, which leaves room for a number and an ending


def is_table(path: Path) -> bool:
    return path.suffix.lower() not in (SUFFIX, MODEL_SUFFIX)


def open_table(path: Path, monitor: Monitor | None = None) -> tuple[Project, Layout]:
    return project_for(path.name, DataFile.read(path, monitor), AUTOMATIC)


def project_for(name: str, file: DataFile, reading: Reading) -> tuple[Project, Layout]:
    table = file.table(reading)
    layout = survey_layout(table)
    project = Project(files={name: file}, models=(with_reading(propose(table, layout, name), reading),))
    if (design := guess_own_design(table, reading.decimal)) and not design.gaps:
        model = project.models[0].with_data(design=design)
        model, layout = proposal_for(model, project.dataset(model))
        project = project.with_model(0, model)
    return project, layout


def proposal_for(before: Model, dataset: Dataset) -> tuple[Model, Layout]:
    """Propose a model for the tables that another one reads, once they are joined as `dataset`."""
    layout = survey_layout(dataset)
    if design := before.data.design:
        layout = replace(layout, person=joined_person(dataset, design, layout.person))
        shown = [[dataset.columns[name] for name in columns.values()] for columns in layout.attributes.values()]
        if len(shown) == 1 and design.file and not design.products and are_product_numbers(shown[0]):
            cause = "The design seems to hold only the numbers of products, and not what they are."
            remedy = "Add the list of products: in the window's 'Join a design', or with --products."
            raise InputError("no-layout", cause, place=f"In {design.file}.", remedy=remedy)
    return proposed_anew(before, dataset, layout), layout


def needs_settling(file: DataFile, monitor: Monitor | None = None) -> bool:
    """Whether the user should see the file before a model is proposed. Raises what no setting could mend."""
    try:
        return any(
            found.code in ("ambiguous-number", "sheet-assumed") for found in file.table(AUTOMATIC, monitor).messages
        )
    except InputError as error:
        if error.message.code != "bad-table" or not ((grid := grid_of(file.content, AUTOMATIC)) and any(grid.records)):
            raise
        return True


def open_any(path: Path, monitor: Monitor | None = None) -> Project:
    if is_table(path):
        return open_table(path, monitor)[0]
    if path.suffix.lower() == SUFFIX:
        return load_project(path, monitor).project
    return open_model(path, monitor)


def open_with_plan(path: Path, monitor: Monitor | None = None) -> Project:
    """Open a file that may be a design.

    As `open_any`, but a model file's `[design]` becomes the project's plan, and such a file needs no table.
    """
    if path.suffix.lower() != MODEL_SUFFIX or not (model := load_model(path)).outputs.design:
        return open_any(path, monitor)
    project = open_model(path, monitor) if model.data.file else Project(files={}, models=())
    plan = with_file_keys(model, {})
    return replace(project, plan=plan.with_data(design=None, people=None))


def open_model(path: Path, monitor: Monitor | None = None, table: Path | None = None) -> Project:
    """Open a model file as a project, with its tables.

    A `table` takes the place of the one that the model file names.
    """
    model = load_model(path)
    if table:
        model = model.with_data(file=table.absolute().as_posix())
    paths = {key: data_path(path.parent, key) for key in (model.data.file or "", *file_keys(model))}
    readings = {model.data.file: model.data.reading}
    files = {key: DataFile.read(place, monitor, readings.get(key, AUTOMATIC)) for key, place in paths.items()}
    return merged(Project(files={}, models=()), Project(files=files, models=(model,)))


def _unused_name(name: str, is_taken: Callable[[str], bool]) -> str:
    path = Path(name)
    candidates = (name if number == 1 else f"{path.stem} {number}{path.suffix}" for number in count(1))
    return next(candidate for candidate in candidates if not is_taken(candidate))


def with_file(project: Project, name: str, file: DataFile) -> tuple[Project, str]:
    """Return the project with this table in it, once, and the table's key."""
    for key, known in project.files.items():
        if known.content == file.content:
            return project, key
    key = _unused_name(Path(name.replace("\\", "/")).name, project.files.__contains__)
    return replace(project, files={**project.files, key: file}), key


def merged(project: Project, other: Project) -> Project:
    """Return the project with another's models, and their tables, added."""
    keys = {}
    for name, file in other.files.items():
        project, keys[name] = with_file(project, name, file)
    if other.plan:
        project = replace(project, plan=other.plan, design=other.design)
    return replace(project, models=(*project.models, *(with_file_keys(model, keys) for model in other.models)))


def with_updated_table(project: Project, key: str, name: str, file: DataFile) -> tuple[Project, list[Message]]:
    """Put a new table under every model that has the old. It gets a new key, so old results are seen to be old."""
    updated, new_key = with_file(project, name, file)
    keys = {**{known: known for known in updated.files}, key: new_key}
    updated = replace(updated, models=tuple(with_file_keys(model, keys) for model in project.models))
    messages = []
    for before, model in zip(project.models, updated.models, strict=True):
        try:
            if model != before:
                build_likelihood(model, updated.dataset(model))
        except InputError as error:
            cause = f"'{model.name}' does not fit the new table. {error.message.cause}"
            remedy = f"{error.message.remedy} Undo brings the old table back."
            messages.append(replace(error.message, level="warning", cause=cause, remedy=remedy, repair=()))
    return updated, messages


def save_model(project: Project, model: Model, path: Path) -> list[Path]:
    """Write a model file that points at its tables. Those that are no longer on disk as they were read are written
    beside it, and returned."""
    keys = {}
    beside: dict[Path, bytes] = {}
    for key in file_keys(model):
        file = project.files[key]
        target = file.path
        if target is None or not _holds(target, file.content):
            target = _place_for(path.parent, key, file.content, beside)
            if not os.path.exists(target):
                beside[target] = file.content
        keys[key] = relative_to(target, path.parent)
    content = model_bytes(with_file_keys(model, keys), read_bytes(path) if os.path.isfile(path) else b"")
    for target, table in beside.items():
        write_bytes(target, table)
    write_bytes(path, content)
    return list(beside)


def _place_for(folder: Path, key: str, content: bytes, planned: Mapping[Path, bytes]) -> Path:
    """Never over another file, and never outside the folder, whatever a stranger's project calls its table."""

    def is_taken(name: str) -> bool:
        path = folder / name
        return planned.get(path, content) != content or (os.path.exists(path) and not _holds(path, content))

    name = re.sub(r'[\\/:*?"<>|\x00-\x1f]', "_", key).lstrip(".")
    stem, ending = os.path.splitext(name) if name.lower().endswith(tuple(ENDINGS)) else (name, ".csv")
    return folder / _unused_name(
        stem.encode(errors="replace")[:_LONGEST_STEM].decode(errors="ignore") + ending, is_taken
    )


def _holds(path: Path, content: bytes) -> bool:
    return os.path.isfile(path) and path.stat().st_size == len(content) and read_bytes(path) == content


def relative_to(target: Path, folder: Path) -> str:
    try:
        return Path(os.path.relpath(target.resolve(), folder.resolve())).as_posix()
    except ValueError:  # on another drive
        return target.resolve().as_posix()
