"""SPSS, Stata, SAS, R and Parquet files, which say what their columns are, with their value and variable labels."""

import io
import json
import sys
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ...formula.kernel.threads import abandonable
from ...messages import InputError, Message, listing
from ...progress import Monitor
from ..dataset import Column, Dataset, code_of
from .columns import ColumnBuilder, finished, named, tidy
from .encodings import ENCODINGS
from .reading import (
    MAX_CELLS,
    MAX_COLUMNS,
    MAX_ROWS,
    Reading,
    check_size,
    damaged,
    encoding_assumed,
    sheet_assumed,
    sheet_named,
)

_SAVE_IN_R = "In R, save the table alone with saveRDS(as.data.frame(x), file), or as CSV."


def read_labelled(content: bytes, kind: str, reading: Reading, monitor: Monitor) -> Dataset:
    """What the file itself declares to be missing is missing. Rows are numbered from 1, as those programs do."""
    limits = [MAX_ROWS, MAX_COLUMNS, MAX_CELLS]
    request = json.dumps({"kind": kind, "encoding": reading.encoding, "sheet": reading.sheet, "limits": limits})
    if (output := _ask_child(request, content, monitor)) is None:
        raise damaged(f"{kind} file", ValueError("it is corrupted, or too large for the memory"))
    answer = io.BytesIO(output)
    found = json.loads(answer.readline())
    if "error" in found:
        error = damaged(f"{kind} file", ValueError(found["error"]))
        raise error.changed(remedy=_SAVE_IN_R) if kind == "R" else error  # a workspace may hold anything
    messages = _remarks(found, reading)
    check_size(rows := found["rows"], found["width"])
    if not (rows and found["columns"]):
        raise InputError("bad-table", f"The {kind} file has no rows.", remedy="Check that it is complete.")
    names, columns, builders = [tidy(about["name"]) for about in found["columns"]], {}, {}
    for position, about in enumerate(found["columns"]):
        monitor.check()
        cells = np.frombuffer(answer.read(8 * rows))
        if "texts" not in about:
            columns[position] = Column(np.where(np.isfinite(cells), cells, np.nan))
        elif about["labels"]:
            columns[position] = Column.of_labels(cells.astype(np.int64), list(map(tidy, about["texts"])))
        else:  # text may spell amounts, as it does in any other file
            builders[position] = ColumnBuilder(reading.decimal)
            builders[position].add(about["texts"], cells.astype(np.int64))
    texts, notes = finished([names[k] for k in builders], list(builders.values()), reading.decimal, None)
    columns |= dict(zip(builders, texts, strict=True))
    table, repeats = named(names, [_described(columns[k], about) for k, about in enumerate(found["columns"])])
    sheets = tuple(found.get("sheets", ()))
    return Dataset(
        table, np.arange(1, rows + 1), (*messages, *notes, *repeats), sheets=sheets, sheet=found.get("sheet")
    )


def _described(column: Column, about: dict[str, Any]) -> Column:
    labels = {code_of(tidy(code)) if isinstance(code, str) else code: tidy(label) for code, label in about["labels"]}
    return replace(column, value_labels=labels, description=about["description"])


def _remarks(found: dict[str, Any], reading: Reading) -> list[Message]:
    """Say what was assumed or left out, and refuse an R file in which the table is not to be found."""
    messages = [encoding_assumed(ENCODINGS[found["encoding"]])] if "encoding" in found else []
    if left_out := found.get("left_out"):
        cause = f"Passed over, as their cells are neither numbers nor text: {listing(left_out)}."
        messages.append(Message(level="note", code="not-data", cause=cause))
    if (shapes := found.get("sheets")) is None:
        return messages
    if not shapes:
        raise InputError("bad-table", "The R file holds no data frame.", remedy=_SAVE_IN_R)
    name = found.get("sheet") or sheet_named(reading.sheet or "", list(shapes), "R file")
    others = {other: width == shapes[name][1] for other, (_, width) in shapes.items() if other != name}
    return [*messages, *sheet_assumed("R file's largest table", name, {} if reading.sheet else others)]


def _child_command() -> list[str]:
    if not getattr(sys, "frozen", False):
        return [sys.executable, "-P", str(Path(__file__).with_name("labelled_child.py"))]
    # On Windows, only the console program is sure to have standard streams.
    program = Path(sys.executable).with_name("worthwhile.exe") if sys.platform == "win32" else sys.executable
    return [str(program), "--read-labelled"]


def _ask_child(request: str, content: bytes, monitor: Monitor) -> bytes | None:
    """Return what `labelled_child` wrote, or None if it crashed."""
    import subprocess

    pipe, hidden = subprocess.PIPE, getattr(subprocess, "CREATE_NO_WINDOW", 0)
    child = subprocess.Popen([*_child_command(), request], stdin=pipe, stdout=pipe, stderr=pipe, creationflags=hidden)
    try:
        output, complaint = abandonable(lambda: child.communicate(content), monitor)
    finally:
        child.kill()
    if child.returncode == 1 and b"Traceback" in complaint:  # a fault of the installation, not of the file
        raise RuntimeError(complaint.decode(errors="replace").strip().splitlines()[-1])
    return None if child.returncode else output
