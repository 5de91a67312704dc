"""Reads an SPSS, Stata, SAS, R or Parquet file in a process of its own, because a corrupted one can crash its library.

The file comes on standard input. Out go one line of JSON, and then each column as raw doubles: its numbers, or for a
column of text the position of each cell among its `texts`. It is run as a script, so it imports nothing of the
program's.
"""

import io
import json
import math
import sys
from collections.abc import Iterable, Iterator, Sequence
from contextlib import redirect_stdout, suppress
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from typing import Any

import numpy as np

_LARGEST_EXACT = 2**53
_R_VECTORS = ("LGL", "INT", "REAL", "STR")
_R_LATIN1, _R_UTF8 = 4, 8  # flags of a string
_MAX_LIST_DEPTH = 2


@dataclass
class _Variable:
    name: str
    cells: Any  # an array of numbers, or a list of anything, with None for a gap
    description: str = ""
    labels: Sequence[tuple[Any, str]] = ()


@dataclass
class _Request:
    kind: str
    encoding: str | None
    sheet: str | None
    limits: list[int]
    found: dict[str, Any] = field(default_factory=dict)  # what goes out besides the columns

    def admits(self, rows: int, width: int) -> bool:
        self.found |= {"rows": rows, "width": width}
        return all(size <= most for size, most in zip((rows, width, rows * width), self.limits, strict=True))


def _statistical(content: bytes, request: _Request) -> Iterator[_Variable]:
    import pyreadstat

    ending = {"SPSS": "sav", "Stata": "dta", "SAS": "sas7bdat", "SAS transport": "xport"}[request.kind]

    def read(**options: bool) -> Any:
        encoding = request.encoding and request.encoding.replace("mac_roman", "macintosh")
        reader = getattr(pyreadstat, f"read_{ending}")
        return reader(io.BytesIO(content), output_format="dict", encoding=encoding, **options)

    try:
        about = read(metadataonly=True)[1]
        if not request.admits(about.number_rows or 0, about.number_columns or 0):
            return
        try:
            values, about = read()
        except (OverflowError, ValueError):  # a date that no calendar has
            values, about = read(disable_datetime_conversion=True)
    except UnicodeDecodeError:
        if request.encoding:
            raise
        request.encoding = request.found["encoding"] = "cp1252"  # older files do not say which they are in
        yield from _statistical(content, request)
        return
    for name, cells in values.items():
        labels = list(about.variable_value_labels.get(name, {}).items())
        yield _Variable(name, list(cells), about.column_names_to_labels.get(name) or "", labels)


def _parquet(content: bytes, request: _Request) -> Iterator[_Variable]:
    from fastparquet import ParquetFile

    file = ParquetFile(io.BytesIO(content))
    if not request.admits(file.count(), len(file.columns)):
        return
    for index in file.pandas_metadata.get("index_columns", ()):
        if isinstance(index, dict) and index.get("name"):  # pandas stores only the ends of an index that counts
            yield _Variable(str(index["name"]), index["start"] + index["step"] * np.arange(file.count()))
    for name, series in file.to_pandas(index=False).items():
        if name.startswith("__index_level_"):  # pandas' own numbering of the rows
            continue
        if str(series.dtype).lower() == "float32":  # 2.3, and not 2.299999952
            distinct, codes = np.unique(series.to_numpy("float32", na_value=np.nan), return_inverse=True)
            yield _Variable(name, distinct.astype(str).astype(float)[codes])
        elif isinstance(series.dtype, np.dtype) and series.dtype.kind in "biuf":
            yield _Variable(name, series.to_numpy())
        else:
            cells = (None if gap else cell for cell, gap in zip(series.astype(object), series.isna(), strict=True))
            yield _Variable(name, [c.decode(errors="replace") if isinstance(c, bytes) else c for c in cells])


class _RObject:
    """A node of rdata's parse tree. Its own conversion drops haven's labels, and fails on what is not a table."""

    def __init__(self, node: Any, encoding: str) -> None:
        self._node, self._encoding = node.referenced_object or node, encoding
        self.kind, self.value = self._node.info.type.name, self._node.value

    def _child(self, node: Any) -> "_RObject":
        return _RObject(node, self._encoding)

    def _text(self, node: Any) -> str | None:
        if node.value is None:
            return None
        own = "cp1252" if node.info.gp & _R_LATIN1 else "utf-8" if node.info.gp & _R_UTF8 else self._encoding
        try:
            return str(node.value.decode(own))
        except (UnicodeDecodeError, LookupError):
            return str(node.value.decode("cp1252", errors="replace"))

    def _pairs(self, node: Any) -> Iterator[tuple[str, "_RObject"]]:
        while node is not None and node.info.type.name == "LIST":
            yield (node.tag and self._text(self._child(node.tag).value)) or "", self._child(node.value[0])
            node = node.value[1]

    def attribute(self, name: str) -> "_RObject | None":
        return next((value for key, value in self._pairs(self._node.attributes) if key == name), None)

    def cells(self) -> list[Any]:
        if self.kind == "STR":
            return [self._text(node) for node in self.value]
        return list(self.value.tolist()) if self.kind in _R_VECTORS else []

    def listed(self, attribute: str) -> list[Any]:
        return found.cells() if (found := self.attribute(attribute)) else []

    def members(self) -> list[tuple[str, "_RObject"]]:
        if self.kind != "VEC":
            return list(self._pairs(self._node))
        names = self.listed("names") or [None] * len(self.value)
        return [(name or str(k + 1), self._child(self.value[k])) for k, name in enumerate(names)]

    def column_names(self) -> list[str]:
        """Those of a matrix."""
        both = self.attribute("dimnames")
        return both.members()[1][1].cells() if both and len(self.listed("dim")) == 2 else []

    @property
    def is_frame(self) -> bool:
        return self.kind == "VEC" and "data.frame" in self.listed("class")

    @property
    def shape(self) -> tuple[int, int]:
        if len(dim := self.listed("dim")) == 2:
            return dim[0], dim[1]
        if self.is_frame:
            return self._child(self.value[0]).shape[0] if self.value else 0, len(self.value)
        return len(self.value) if self.kind in (*_R_VECTORS, "VEC") else 0, 1


def _r_tables(name: str, found: _RObject, depth: int = 0) -> Iterator[tuple[str, _RObject]]:
    """Yield the data frames and the matrices with named columns, also from inside plain lists."""
    if found.is_frame or (found.kind in _R_VECTORS and found.column_names()):
        yield name or "table", found
    elif depth <= _MAX_LIST_DEPTH and found.kind in ("VEC", "LIST") and not found.listed("class"):
        for key, member in found.members():
            yield from _r_tables(f"{name}${key}" if name else key, member, depth + 1)


def _moment(seconds: float | None, length: int) -> str | None:
    if seconds is None or not math.isfinite(seconds):
        return None
    with suppress(OverflowError):
        return (datetime(1970, 1, 1) + timedelta(seconds=seconds)).isoformat(" ")[:length]
    return f"{seconds:g} s after 1970"


def _r_cells(column: _RObject) -> Any:
    classes = column.listed("class")
    if "factor" in classes:
        levels = dict(enumerate(column.listed("levels"), start=1))
        return [levels.get(code) for code in column.cells()]
    if "Date" in classes:
        return [_moment(days and days * 86_400, 10) for days in column.cells()]
    if "POSIXct" in classes:
        return [_moment(seconds, 19) for seconds in column.cells()]
    if "integer64" in classes:
        return [None if cell == -(2**63) else cell for cell in column.value.view(np.int64).tolist()]
    declared = column.listed("na_values")  # haven keeps SPSS's own missing values
    if column.kind == "STR":
        return [None if cell in declared else cell for cell in column.cells()]
    numbers = np.ma.filled(column.value.astype(float), np.nan)
    low, high = column.listed("na_range") or (math.inf, -math.inf)
    return np.where(np.isin(numbers, declared) | ((numbers >= low) & (numbers <= high)), np.nan, numbers)


def _r_variables(name: str, column: _RObject, request: _Request) -> Iterator[_Variable]:
    """A data frame or a matrix inside a table gives a column for each of its own."""
    prefix, (rows, width) = name and f"{name}.", column.shape
    if column.is_frame:
        for key, member in column.members():
            yield from _r_variables(prefix + key, member, request)
    elif column.kind not in _R_VECTORS:
        request.found.setdefault("left_out", []).append(name)
    elif width != 1 or not name:
        cells = _r_cells(column)
        for k, key in enumerate(column.column_names() or [str(k + 1) for k in range(width)]):
            yield _Variable(f"{prefix}{key}", cells[k * rows : (k + 1) * rows])
    else:
        codes = column.attribute("labels")
        labels = list(zip(codes.cells(), codes.listed("names"), strict=False)) if codes else []
        yield _Variable(name, _r_cells(column), " ".join(map(str, column.listed("label"))), labels)


def _r(content: bytes, request: _Request) -> Iterator[_Variable]:
    from rdata.parser import DEFAULT_ALTREP_MAP, parse_data

    sys.setrecursionlimit(20_000)  # a workspace is a chain, with a link for each object
    wrappers = {**DEFAULT_ALTREP_MAP, b"wrap_list": DEFAULT_ALTREP_MAP[b"wrap_real"]}
    ending = ".rda" if content.startswith(b"RD") else ".rds"
    parsed = parse_data(content, altrep_constructor_dict=wrappers, extension=ending)
    tables = dict(_r_tables("", _RObject(parsed.object, request.encoding or parsed.extra.encoding or "utf-8")))
    request.found["sheets"] = {name: table.shape for name, table in tables.items()}
    wanted = (request.sheet or "").strip()
    named = [name for name in tables if not wanted or name.strip().casefold() == wanted.casefold()]
    if not (named := named or list(tables)[: len(tables) == 1]):
        return
    largest = max(named, key=lambda name: (name == wanted, tables[name].is_frame, math.prod(tables[name].shape)))
    request.found["sheet"] = largest
    if request.admits(*tables[largest].shape):
        yield from _r_variables("", tables[largest], request)


def _is_number(cell: object) -> bool:
    return isinstance(cell, float | np.bool_) or (
        isinstance(cell, int | np.integer) and abs(int(cell)) < _LARGEST_EXACT
    )


def _encoded(variable: _Variable) -> tuple[dict[str, Any], Any]:
    labels = [(float(code) if _is_number(code) else code, str(label)) for code, label in variable.labels]
    about = {
        "name": variable.name,
        "description": variable.description,
        "labels": [pair for pair in labels if isinstance(pair[0], str) or (pair[0] is not None and pair[0] == pair[0])],
    }
    cells = variable.cells
    if isinstance(cells, np.ndarray):
        if cells.dtype.kind in "bf" or (np.abs(cells) < _LARGEST_EXACT).all():
            return about, cells.astype(float)
    elif all(cell is None or _is_number(cell) for cell in cells):
        return about, np.array([math.nan if cell is None else cell for cell in cells], dtype=float)
    known: dict[str, int] = {}
    codes = [known.setdefault("" if cell is None else str(cell), len(known)) for cell in cells]
    return {**about, "texts": list(known)}, np.array(codes, dtype=float)


def _read(content: bytes, request: _Request) -> tuple[dict[str, Any], Iterable[bytes]]:
    reader = {"R": _r, "Parquet": _parquet}.get(request.kind, _statistical)
    try:
        columns = [_encoded(variable) for variable in reader(content, request)]
        if len(lengths := {len(cells) for _, cells in columns}) > 1:
            raise ValueError("its columns differ in length")
    except ImportError:
        raise
    except BaseException as error:  # a panic in Rust is no Exception
        return {"error": str(error) or "it is cut short or corrupted"}, []
    if columns:
        request.admits(lengths.pop(), len(columns))
    return {**request.found, "columns": [about for about, _ in columns]}, (cells.tobytes() for _, cells in columns)


def main(request: str) -> int:
    with redirect_stdout(sys.stderr):  # whatever a library prints must not get into the answer
        found, columns = _read(sys.stdin.buffer.read(), _Request(**json.loads(request)))
    sys.stdout.buffer.write(json.dumps(found).encode() + b"\n")
    sys.stdout.buffer.writelines(columns)
    sys.stdout.buffer.flush()
    return 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1]))
