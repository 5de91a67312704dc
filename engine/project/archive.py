"""The project file: a zip archive of a manifest, the model files, the tables and the results. It is only ever parsed.

Format 1 had no results. Format 2 named neither the release that saved it nor the figures that it quoted.
"""

import hashlib
import io
import json
import lzma
import zipfile
import zlib
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import asdict, field, replace
from importlib.metadata import version
from pathlib import Path
from typing import Any

import msgspec

from ..data.dataset import Dataset
from ..files import MAX_FILE_SIZE, read_bytes, write_bytes
from ..formula.kernel.evaluator import Runner
from ..frozen import frozen
from ..messages import InputError, Message
from ..model.file.reader import parse_model
from ..model.file.writer import model_bytes
from ..model.likelihood.likelihood import build_likelihood
from ..model.spec.limits import MAX_FILE_BYTES
from ..model.spec.model import Model
from ..output import house_style
from ..progress import Monitor, Progress
from .changed_figures import Quoted, checked, quoted_figures, without_a_result
from .data_file import DataFile
from .outcomes import Outcomes, decoded, encoded
from .project import SUFFIX, Project, file_keys
from .settings import IntervalChoices, ReportChoices

PROJECT_FORMAT = 3
MAX_UNPACKED = 4 * 2**30
MAX_MODELS = 10_000
MAX_MANIFEST = 100 * 2**20  # the notes are in it
_MANIFEST, _PLAN, _DESIGN = "project.json", "design/model.toml", "design/table"
_LOGO, _TEMPLATE = "report/logo.png", "report/template.docx"
_SPLIT, _SHORTEN = "Split it, or use smaller tables.", "Shorten them, and keep the rest in a file of their own."
_DAMAGE = (
    *(zipfile.BadZipFile, zlib.error, lzma.LZMAError, EOFError, OSError),
    *(LookupError, ValueError, TypeError, AttributeError, RuntimeError, OverflowError),
)


@frozen(eq=False)
class Work:
    """A project with what has been found so far. `outcomes` go by the positions of their models."""

    project: Project
    outcomes: Mapping[int, Outcomes] = field(default_factory=dict)
    messages: tuple[Message, ...] = ()  # of what could not be read, or has changed since it was saved


def save_project(work: Work, path: Path, shelf: Path | None = None) -> None:
    """Save a project with its results, and refuse one that is too large to be opened again.

    With a `shelf`, the tables go into that folder, once each, so that saving again is quick.
    """
    project = work.project
    used = dict.fromkeys(key for model in project.models for key in file_keys(model))
    _require_few(max(len(project.models), len(used)))
    tables = {key: f"tables/{hashlib.sha256(project.files[key].content).hexdigest()}" for key in used}
    models = {f"models/{number}.toml": model for number, model in enumerate(project.models, start=1)}
    results = {f"results/{index + 1}.msgpack": found for index, found in work.outcomes.items()}
    manifest = {
        "format": PROJECT_FORMAT,
        "release": version("worthwhile"),
        "quoted": {member: quoted_figures(found.analysis) for member, found in results.items() if found.analysis},
        "notes": project.notes,
        "tables": tables,
        "models": list(models),
        "published": dict(project.published),
        "intervals": project.intervals and asdict(project.intervals),
        "report": asdict(project.report),
        "colour": project.house_style.colour,
    }
    members = {
        _MANIFEST: json.dumps(manifest, indent=2).encode(),
        **{member: model_bytes(model) for member, model in models.items()},
        **{member: encoded(found) for member, found in results.items()},
    }
    looks = {_LOGO: project.house_style.logo, _TEMPLATE: project.house_style.template}
    members |= {member: content for member, content in looks.items() if content}
    if project.plan:
        members[_PLAN] = model_bytes(project.plan)
    if project.design:
        members[_DESIGN] = project.design.content
    for key, member in tables.items():
        if shelf is None:
            members[member] = project.files[key].content
        elif not (shelved := shelf / Path(member).name).exists():
            write_bytes(shelved, project.files[key].content)
    _require_within(len(members[_MANIFEST]), MAX_MANIFEST, "The project's notes take", _SHORTEN)
    _require_within(sum(map(len, members.values())), MAX_UNPACKED, "Unpacked, the project takes", _SPLIT)
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        for member, content in members.items():
            archive.writestr(zipfile.ZipInfo(member), content, zipfile.ZIP_DEFLATED, compresslevel=1)
    _require_within(packed.tell(), MAX_FILE_SIZE, "The project's file takes", _SPLIT)
    write_bytes(path, packed.getvalue())


def _require_within(size: int, most: int, what: str, remedy: str) -> None:
    if size > most:
        raise InputError("too-large", f"{what} more than {most >> 20:,} MB.", remedy=remedy)


def _require_few(count: int) -> None:
    if count > MAX_MODELS:
        raise InputError("too-large", f"The project has over {MAX_MODELS:,} models or tables.", remedy=_SPLIT)


def load_project(path: Path, monitor: Monitor | None = None, shelf: Path | None = None) -> Work:
    monitor = monitor or Monitor()
    try:
        with zipfile.ZipFile(io.BytesIO(read_bytes(path))) as archive:
            unpacked = sum(member.file_size for member in archive.infolist())
            _require_within(unpacked, MAX_UNPACKED, f"Unpacked, {path.name} takes", _SPLIT)
            manifest = json.loads(_small(archive, _MANIFEST, MAX_MANIFEST))
            project = _project(archive, manifest, monitor, shelf)
            work = _with_choices(_with_outcomes(archive, manifest, project, monitor), manifest)
            return _with_house_style(work, archive, manifest)
    except _DAMAGE:
        cause = f"The file is damaged, or is not a Worthwhile project ({SUFFIX})."
        raise InputError("bad-file", cause, place=f"In {path}.", remedy="Open an earlier copy of it.") from None


def _small(archive: zipfile.ZipFile, member: str, most: int = MAX_FILE_BYTES) -> bytes:
    size = archive.getinfo(member).file_size
    _require_within(size, most, "A description in the project takes", "Open an earlier copy of it.")
    return archive.read(member)


def _project(archive: zipfile.ZipFile, manifest: Any, monitor: Monitor, shelf: Path | None) -> Project:
    if not 1 <= int(manifest["format"]) <= PROJECT_FORMAT:
        cause = f"The project is in format {int(manifest['format'])}; this version reads up to {PROJECT_FORMAT}."
        raise InputError("newer-format", cause, remedy="Open it in a newer version of Worthwhile.")
    _require_few(max(len(manifest["models"]), len(manifest["tables"])))
    files = {  # by member, as many keys may name one
        member: DataFile.of(read_bytes(shelf / Path(member).name) if shelf else archive.read(member), monitor)
        for member in set(manifest["tables"].values())
    }
    parsed = {member: parse_model(_small(archive, member)) for member in set(manifest["models"])}
    models = tuple(parsed[member] for member in manifest["models"])
    if not all(model.data.file and set(file_keys(model)) <= manifest["tables"].keys() for model in models):
        raise ValueError("a model without its table")
    members = archive.namelist()
    plan = parse_model(_small(archive, _PLAN)) if _PLAN in members else None
    if plan and not plan.outputs.design:
        raise ValueError("a plan without its design")
    return Project(
        plan=plan,
        design=DataFile.of(archive.read(_DESIGN), monitor) if _DESIGN in members else None,
        files={key: files[member] for key, member in manifest["tables"].items()},
        models=models,
        notes=str(manifest.get("notes", "")),
        published={str(key): str(text) for key, text in manifest.get("published", {}).items()},
    )


def _with_choices(work: Work, manifest: Any) -> Work:
    """Settings that cannot be read cost only themselves."""
    try:
        intervals = msgspec.convert(manifest.get("intervals"), IntervalChoices | None)
        report = msgspec.convert(manifest.get("report", {}), ReportChoices)
    except (InputError, msgspec.ValidationError):
        cause = "The saved settings of the intervals and the report cannot be read. All else is whole."
        lost = Message(level="warning", code="results-lost", cause=cause, remedy="Set them again.")
        return replace(work, messages=(*work.messages, lost))
    return replace(work, project=replace(work.project, intervals=intervals, report=report))


def _with_house_style(work: Work, archive: zipfile.ZipFile, manifest: Any) -> Work:
    def member(name: str, read: Callable[[bytes], bytes]) -> bytes:
        return read(_small(archive, name, house_style.MAX_FILE_BYTES)) if name in archive.namelist() else b""

    try:
        style = house_style.HouseStyle(
            colour=house_style.as_colour(str(manifest.get("colour", ""))),
            logo=member(_LOGO, house_style.as_logo),
            template=member(_TEMPLATE, house_style.as_template),
        )
    except (InputError, *_DAMAGE):
        cause = "The report's saved colour, logo and template cannot be read. All else is whole."
        lost = Message(level="warning", code="results-lost", cause=cause, remedy="Set them again, on the Report page.")
        return replace(work, messages=(*work.messages, lost))
    return replace(work, project=replace(work.project, house_style=style))


def _with_outcomes(archive: zipfile.ZipFile, manifest: Any, project: Project, monitor: Monitor) -> Work:
    """A result that cannot be read costs only that result. One that another release saved is checked."""

    def dataset_of(model: Model) -> Dataset:
        if not (model.data.file and set(file_keys(model)) <= project.files.keys()):
            raise InputError("bad-file", "A saved result's table is not in the project.", remedy="Estimate it again.")
        return project.dataset(model)

    release, runner, members = manifest.get("release"), Runner(monitor=monitor), set(archive.namelist())
    is_ours, outcomes, messages = release == version("worthwhile"), {}, []
    for index, model in enumerate(project.models):
        monitor.report(Progress("Reading the results", fraction=index / len(project.models)))
        if (member := f"results/{index + 1}.msgpack") not in members:
            if manifest["format"] == 1:
                with suppress(InputError):  # estimating it will say what is wrong
                    messages += without_a_result(build_likelihood(model, dataset_of(model)))
            continue
        try:
            found = decoded(archive.read(member), dataset_of, runner)
            if not is_ours:
                quoted = msgspec.convert(manifest["quoted"].get(member, {}), Quoted) if release else None
                found, changes = checked(found, quoted, runner)
                messages += changes
            outcomes[index] = found
        except (InputError, msgspec.ValidationError, *_DAMAGE):
            cause = f"The saved results of '{model.name}' cannot be read. The model and its data are whole."
            remedy = "Estimate it again." + " Another release may have read its table otherwise." * (not is_ours)
            messages.append(Message(level="warning", code="results-lost", cause=cause, remedy=remedy))
    return Work(project, outcomes, tuple(messages))
