"""Checks that each format of table is read rightly."""

import bz2
import gzip
import io
import lzma
import zipfile
from functools import partial
from pathlib import Path

from ...engine.data.read.delimited import LARGE_FILE
from ...engine.data.read.table_file import read_table
from ...resources import FOLDER
from .checks import Checks, require


def _zipped(content: bytes) -> bytes:
    with zipfile.ZipFile(packed := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("table.csv", content)
    return packed.getvalue()


def samples() -> dict[str, bytes]:
    """Return one small table in each format, by a name for the format."""
    files = {path.suffix: path.read_bytes() for path in sorted((FOLDER / "selftest").glob("table.*"))}
    text = files[".csv"]
    packed = {".zip": _zipped(text), ".gz": gzip.compress(text), ".bz2": bz2.compress(text), ".xz": lzma.compress(text)}
    return files | packed | {"Windows-1252": text.decode().encode("cp1252"), "UTF-16": text.decode().encode("utf-16")}


def _read(content: bytes) -> None:
    columns = read_table(content).columns
    found = (columns["cost"].numbers.tolist(), columns["town"].cell(0))
    require(found == ([1.5, 2.25, 40.0], "Zürich"), f"It was read as {found!a}.")


def _read_large() -> None:
    rows = LARGE_FILE // 5
    total = read_table(b"town,cost\n" + b"Bern,1.5\n" * rows).columns["cost"].numbers.sum()
    require(total == 1.5 * rows, f"Its costs add up to {total}.")


def _read_japanese() -> None:
    towns = ["東京都の中心部に住んでいます", "大阪府の郊外から通勤しています", "京都市で働いています"] * 20
    text = "\n".join(["town,cost", *(f"{town},1" for town in towns)])
    found = read_table(text.encode("cp932")).columns["town"].cell(0)
    require(found == towns[0], f"It was read as {found!a}.")


def table_checks(_: Path) -> Checks:
    for name, content in samples().items():
        yield f"Read a {name} table", partial(_read, content)
    yield "Read a Shift JIS table", _read_japanese
    yield "Read a large .csv table", _read_large
