"""SPSS and Stata files, with their value and variable labels."""

import io
import json
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np

from ...formula.kernel.threads import abandonable
from ...messages import InputError
from ...progress import Monitor
from ..dataset import Column, Dataset, from_frame
from .columns import tidy
from .reading import MAX_CELLS, MAX_COLUMNS, MAX_ROWS, Reading, check_size, damaged


def read_labelled(content: bytes, kind: str, reading: Reading, monitor: Monitor) -> Dataset:
    """Read an SPSS or Stata file.

    What the file itself declares to be missing is missing. Rows are numbered from 1, as those programs do.
    """
    encoding = reading.encoding and reading.encoding.replace("mac_roman", "macintosh")
    request = json.dumps({"kind": kind, "encoding": encoding, "limits": [MAX_ROWS, MAX_COLUMNS, MAX_CELLS]})
    if (output := _ask_child(request, content, monitor)) is None:
        raise damaged(f"{kind} file", ValueError("it is corrupted, or too large for the memory"))
    answer = io.BytesIO(output)
    found = json.loads(answer.readline())
    if "error" in found:
        raise damaged(f"{kind} file", ValueError(found["error"]))
    check_size(rows := found["rows"], found["width"])
    if not rows:
        raise InputError("bad-table", f"The {kind} file has no rows.", remedy="Check that it is complete.")
    columns = {}
    for about in found["columns"]:
        if "texts" in about:
            column = Column.of_texts(map(tidy, about["texts"]))
        else:
            column = from_frame({"": np.frombuffer(answer.read(8 * rows)).copy()}).columns[""]
        labels = {code: tidy(label) for code, label in about["labels"]}
        columns[about["name"]] = replace(column, value_labels=labels, description=about["description"])
    return Dataset(columns, np.arange(1, rows + 1))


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
