"""Saving a report in the format that its file's ending asks for."""

from collections.abc import Callable
from pathlib import Path

from ..files import write_bytes
from ..messages import InputError, Message, listing
from ..progress import Monitor
from .drawing import words_in
from .figure import Figure
from .fonts import fallbacks
from .report import Report

FORMATS = {".docx": "Word", ".pptx": "PowerPoint", ".xlsx": "Excel", ".pdf": "PDF", ".html": "HTML"}


def writer_for(path: Path) -> Callable[[Report, Monitor], bytes]:
    """Return the writer for a file's ending. Each writer's library is loaded only when it is wanted."""
    match path.suffix.lower():
        case ".docx":
            from .formats.word import write
        case ".pptx":
            from .formats.slides import write
        case ".xlsx":
            from .formats.excel import write
        case ".pdf":
            from .formats.pdf import write
        case ".html" | ".htm":
            from .formats.html import write
        case _:
            cause = f"The name '{path.name}' does not say in which format to write the report."
            raise InputError("bad-option", cause, remedy=f"End it in one of {', '.join(FORMATS)}.")
    return write


def _without_a_font(report: Report, path: Path) -> list[str]:
    """A browser and Office find their own fonts for text; plots and PDFs need one here."""
    if path.suffix.lower().startswith((".htm", ".pptx")):
        return []
    plotted = "".join(words_in(block) for block in report.blocks if isinstance(block, Figure))
    lacking = [character for character, found in fallbacks(plotted).items() if not found]
    if path.suffix.lower() == ".pdf":
        from .formats.pdf_text import can_set

        lacking += [character for character in dict.fromkeys(repr(report)) if not can_set(character)]
    return list(dict.fromkeys(lacking))


def save_report(report: Report, path: Path, monitor: Monitor) -> list[Message]:
    """Return what the user should know about the file."""
    content = writer_for(path)(report, monitor)
    monitor.check()
    write_bytes(path, content)
    if lacking := _without_a_font(report, path):
        cause = f"This computer has no font for {listing(lacking)}, so the report shows boxes in some places."
        remedy = "Install a TrueType font for that script and start the program again, or save the report as HTML."
        return [Message(level="warning", code="missing-font", cause=cause, remedy=remedy)]
    return []
