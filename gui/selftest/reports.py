"""Checks that each kind of report and plot is written."""

import zipfile
from functools import partial
from pathlib import Path

from ...engine.output import drawing
from ...engine.output.figure import Figure, Series
from ...engine.output.saving import FORMATS
from ...engine.project.report.sections import SECTIONS
from .checks import Checks, figures_from, printed_by, require
from .surveys import saved

_STARTS = {
    **dict.fromkeys((".docx", ".pptx", ".xlsx"), b"PK"),
    ".csv": b"",
    ".pdf": b"%PDF",
    ".html": b"<!doctype",
    ".png": b"\x89PNG",
    ".svg": b"<?xml",
}
_LINE = Figure(title="A", x_label="x", y_label="y", series=(Series(kind="line", x=[0, 1], y=[0, 1]),))


def require_file(path: Path) -> None:
    content, start = path.read_bytes().lower(), _STARTS[path.suffix].lower()
    require(content.startswith(start) and len(content) > 100, f"It is no {path.suffix} file.")


def text_of(path: Path, part: str = "") -> str:
    """Return a file's markup: for an Office file, that of its parts whose names start so."""
    if not zipfile.is_zipfile(path):
        return path.read_text("utf-8", "replace")
    with zipfile.ZipFile(path) as archive:
        names = (name for name in archive.namelist() if name.startswith(part) and name.endswith(".xml"))
        return "".join(archive.read(name).decode() for name in names)


def _report(path: Path, style: str) -> None:
    from PIL import Image

    Image.new("RGB", (60, 20), "teal").save(logo := path.with_name("logo.jpg"))
    model = saved(path.parent, "logit")
    printed_by("report", model, "--output", path, "--style", style, "--logo", logo, "--interval-draws", 2000)
    require_file(path)
    if path.suffix == ".pdf":  # whose text is packed
        require(b"DejaVu" in path.read_bytes(), "It holds no font.")
    else:
        value = figures_from("estimate", model)["values"]["time"]["estimate"]
        require(f"{value:.2f}" in text_of(path), f"It does not give the value of time, {value:.2f}.")


def _plot(path: Path) -> None:
    path.write_bytes(drawing.figure_bytes(_LINE, path.suffix[1:]))
    require_file(path)


def report_checks(scratch: Path) -> Checks:
    for ending, name in FORMATS.items():
        for style in SECTIONS:
            yield f"Write a {style} report as {name}", partial(_report, scratch / f"Zürich {style}{ending}", style)
    for kind in drawing.FORMATS:
        yield f"Draw a plot as {kind.upper()}", partial(_plot, scratch / f"plot.{kind}")
