"""Opening whatever the user picks (a project, a model file or a table), and saving a model file."""

import os
import re
from collections.abc import Callable
from dataclasses import replace
from itertools import count
from pathlib import Path

from ..data.detect.layout import Layout
from ..data.detect.review import read_layout
from ..data.read.reading import AUTOMATIC, ENDINGS, Reading
from ..data.read.table_file import grid_of
from ..files import read_bytes, write_bytes
from ..messages import InputError, Message
from ..model.edit.proposal import propose
from ..model.edit.utilities import with_reading
from ..model.file.reader import load_model
from ..model.file.writer import model_text
from ..model.likelihood.likelihood import build_likelihood
from ..model.spec.model import Model
from ..progress import Monitor
from .archive import load_project
from .data_file import DataFile
from .inputs import data_path
from .project import SUFFIX, Project, file_keys, with_file_keys

MODEL_SUFFIX = ".toml"


def is_table(path: Path) -> bool:
    return path.suffix.lower() not in (SUFFIX, MODEL_SUFFIX)


def open_table(path: Path, monitor: Monitor | None = None) -> tuple[Project, Layout]:
    return project_for(path.name, DataFile.read(path, monitor), AUTOMATIC)


def project_for(name: str, file: DataFile, reading: Reading) -> tuple[Project, Layout]:
    table = file.table(reading)
    layout = read_layout(table)
    return Project(files={name: file}, models=(with_reading(propose(table, layout, name), reading),)), layout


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
    keys, written = {}, []
    for key in file_keys(model):
        file = project.files[key]
        target = file.path
        if target is None or not _holds(target, file.content):
            target = _place_for(path.parent, key, file.content)
            if not target.exists():
                write_bytes(target, file.content)
                written.append(target)
        keys[key] = relative_to(target, path.parent)
    previous = read_bytes(path).decode(errors="replace") if path.is_file() else ""
    write_bytes(path, model_text(with_file_keys(model, keys), previous).encode())
    return written


def _place_for(folder: Path, key: str, content: bytes) -> Path:
    """Never over another file, and never outside the folder, whatever a stranger's project calls its table."""
    name = re.sub(r'[\\/:*?"<>|\x00-\x1f]', "_", key).lstrip(".")
    name += "" if name.lower().endswith(tuple(ENDINGS)) else ".csv"
    return folder / _unused_name(name, lambda name: (folder / name).exists() and not _holds(folder / name, content))


def _holds(path: Path, content: bytes) -> bool:
    return path.is_file() and path.stat().st_size == len(content) and read_bytes(path) == content


def relative_to(target: Path, folder: Path) -> str:
    try:
        return Path(os.path.relpath(target.resolve(), folder.resolve())).as_posix()
    except ValueError:  # on another drive
        return target.resolve().as_posix()
