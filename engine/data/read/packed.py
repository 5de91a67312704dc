"""Taking a table out of the gzip, bzip2, xz or zip around it."""

import io
import zipfile
from collections.abc import Callable
from dataclasses import replace
from pathlib import PurePosixPath
from typing import Any

from ...messages import InputError
from ...progress import Monitor
from .reading import ENDINGS, MAX_UNPACKED, PACKINGS, Source, format_of, guarded, sheet_assumed, sheet_named

_MAX_DEPTH = 3
_CHUNK = 2**24


def unpacked(source: Source, monitor: Monitor) -> Source:
    """Return the table inside. A zip's tables are chosen as sheets are, and a sheet of one as `book.xlsx/Sheet`."""
    for _ in range(_MAX_DEPTH + 1):
        if source.kind not in PACKINGS:
            return source
        with guarded(f"{source.kind} file"):
            if source.kind == "zip":
                source = _from_zip(source, monitor)
            else:
                source = _holding(source, _opener(source.kind)(io.BytesIO(source.content)), monitor)
    cause = f"The data file is packed more than {_MAX_DEPTH} times over."
    raise InputError("bad-table", cause, remedy="Unpack it, and open the table inside.")


def _opener(kind: str) -> Callable[[io.BytesIO], Any]:
    import bz2
    import gzip
    import lzma

    return gzip.open if kind == "gzip" else bz2.open if kind == "bzip2" else lzma.open


def _require_room(size: int) -> None:
    if size > MAX_UNPACKED:
        cause = f"The data file would unpack to more than {MAX_UNPACKED >> 30} GB."
        raise InputError("too-large", cause, remedy="Save a copy with only the rows and columns that you need.")


def _holding(source: Source, stream: Any, monitor: Monitor) -> Source:
    with stream, io.BytesIO() as inside:
        while chunk := stream.read(_CHUNK):
            monitor.check()
            _require_room(inside.tell() + len(chunk))
            inside.write(chunk)
        content = inside.getvalue()
    return replace(source, content=content, kind=format_of(content))


def _ending(name: str) -> str:
    return PurePosixPath(name).suffix.lower()


def _from_zip(source: Source, monitor: Monitor) -> Source:
    with zipfile.ZipFile(io.BytesIO(source.content)) as archive:
        files = {
            member.filename: member.file_size
            for member in archive.infolist()
            if member.file_size and not PurePosixPath(member.filename).name.startswith((".", "~$"))
        }
        sizes = {name: size for name, size in files.items() if _ending(name) in ENDINGS}
        if not sizes and len(files) != 1:
            raise InputError(
                "bad-table", "The zip file holds no table.", remedy="Unpack it, and open the table inside."
            )
        names, wanted = tuple(sizes or files), source.reading.sheet
        if len(names) == 1 and wanted != names[0]:
            name = names[0]
        elif wanted:
            holder = next((name for name in names if wanted.startswith(f"{name}/")), None)
            name = holder or sheet_named(wanted, names, "zip file")
            inner = replace(source.reading, sheet=wanted.removeprefix(f"{name}/") if holder else None)
            source = replace(source, reading=inner, members=names, member=name)
        else:  # a text file beside other tables is most likely a read-me, however long
            name = max(names, key=lambda name: (_ending(name) != ".txt" or sizes[name] > 100_000, sizes[name]))
            others = {other: _ending(other) == _ending(name) for other in names if other != name}
            note = sheet_assumed("zip file's largest table", name, others)
            source = replace(source, members=names, member=name, messages=(*source.messages, *note))
        _require_room(files[name])
        return _holding(source, archive.open(name), monitor)
