"""The project file: a zip archive of a manifest, the model files and the tables. It is only ever parsed."""

import io
import json
import zipfile
import zlib
from pathlib import Path
from typing import Any

from ..files import read_bytes, write_bytes
from ..messages import InputError
from ..progress import Monitor
from ..spec.reader import parse_model
from ..spec.writer import model_text
from .data_file import DataFile
from .project import Project, file_keys

SUFFIX = ".worthwhile"
PROJECT_FORMAT = 1
MAX_UNPACKED = 4 * 2**30
_MANIFEST = "project.json"


def save_project(project: Project, path: Path) -> None:
    used = dict.fromkeys(key for model in project.models for key in file_keys(model))
    tables = {key: f"tables/{number}.csv" for number, key in enumerate(used, start=1)}
    models = {f"models/{number}.toml": model for number, model in enumerate(project.models, start=1)}
    manifest = {
        "format": PROJECT_FORMAT,
        "notes": project.notes,
        "tables": tables,
        "models": list(models),
        "published": dict(project.published),
    }
    members = {
        _MANIFEST: json.dumps(manifest, indent=2).encode(),
        **{member: model_text(model).encode() for member, model in models.items()},
        **{member: project.files[key].content for key, member in tables.items()},
    }
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        for member, content in members.items():
            archive.writestr(zipfile.ZipInfo(member), content, zipfile.ZIP_DEFLATED, compresslevel=1)
    write_bytes(path, packed.getvalue())


def load_project(path: Path, monitor: Monitor | None = None) -> Project:
    try:
        with zipfile.ZipFile(io.BytesIO(read_bytes(path))) as archive:
            if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED:
                cause = f"The project would unpack to more than {MAX_UNPACKED >> 30} GB."
                raise InputError("too-large", cause, place=f"In {path}.", remedy="Use a smaller table.")
            return _project(archive, json.loads(archive.read(_MANIFEST)), monitor)
    except (zipfile.BadZipFile, zlib.error, EOFError, LookupError, ValueError, TypeError, AttributeError, RuntimeError):
        cause = "The file is damaged, or is not a Worthwhile project."
        raise InputError("bad-file", cause, place=f"In {path}.", remedy="Open an earlier copy of it.") from None


def _project(archive: zipfile.ZipFile, manifest: Any, monitor: Monitor | None) -> Project:
    if int(manifest["format"]) != PROJECT_FORMAT:
        cause = f"The project is in format {manifest['format']}; this version reads format {PROJECT_FORMAT}."
        raise InputError("newer-format", cause, remedy="Open it in a newer version of Worthwhile.")
    contents = {key: archive.read(member) for key, member in manifest["tables"].items()}
    models = tuple(parse_model(archive.read(member)) for member in manifest["models"])
    if not all(model.data.file and set(file_keys(model)) <= contents.keys() for model in models):
        raise ValueError("a model without its table")
    return Project(
        files={key: DataFile.of(content, monitor) for key, content in contents.items()},
        models=models,
        notes=str(manifest.get("notes", "")),
        published={str(key): str(text) for key, text in manifest.get("published", {}).items()},
    )
