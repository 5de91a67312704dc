"""A report as a workbook: a sheet of contents, and a sheet for each section."""

import io
import math
import re
import textwrap
from collections.abc import Sequence
from typing import Any

import xlsxwriter

from ...progress import Monitor
from ..drawing import figure_bytes, picture_height
from ..figure import Figure
from ..house_style import LOGO_BOX, HouseStyle
from ..report import (
    ALERT,
    ALERT_TINT,
    MUTED,
    Block,
    Bullets,
    Headline,
    Prose,
    Report,
    Verbatim,
    figures_of,
    is_section,
    legible,
    notes_under,
)
from ..table import TEXT, Cell, Table
from .spreadsheet import exact, number_format

_PROSE_WIDTH, _WIDEST_COLUMN, _WIDEST_HEADING, _USUAL_COLUMN, _LONGEST_NAME = 100, 48, 16, 11, 31  # characters
_LINE, _MAX_LINES = 15, 26  # points; and as many as fit in the tallest row that Excel allows
_LOOKS: dict[str, dict[str, Any]] = {
    "title": {"bold": True, "font_size": 18},
    "section": {"bold": True, "font_size": 14},
    "subsection": {"bold": True, "font_size": 12},
    "caption": {"bold": True},
    "plain": {},
    "alert": {"bg_color": f"#{ALERT_TINT}"},
    "note": {"font_color": f"#{MUTED}"},
    "warning": {"font_color": f"#{ALERT}"},
    "code": {"font_name": "Consolas", "font_size": 9},
}


def _lines(text: str, width: float) -> list[str]:
    """Return the lines that a text takes in a cell. Excel does not work out the height of a merged one."""
    wide = sum(ord(character) >= 0x2E80 for character in text)  # Asian letters take two places
    return textwrap.wrap(text, max(int(width * len(text) / (len(text) + wide or 1)), 1)) or [""]


def _numbers(exhibit: Table | Figure) -> Table:
    return exhibit if isinstance(exhibit, Table) else figures_of(exhibit)


def _column_widths(blocks: Sequence[Block]) -> list[int]:
    """Return widths that suit every table of a sheet, and further columns until there is room for prose."""
    widths: list[int] = []
    for table in (_numbers(block) for block in blocks if isinstance(block, Table | Figure)):
        rows = table.shown()
        widths += [_USUAL_COLUMN] * (len(table.headings) - len(widths))
        for k, heading in enumerate(table.headings):
            longest = max([min(len(heading.title), _WIDEST_HEADING), *(len(row[k]) for row in rows)])
            widths[k] = max(widths[k], min(longest + 3, _WIDEST_COLUMN))
    lacking = _PROSE_WIDTH - sum(widths)
    return [*widths, *[math.ceil(lacking / 2)] * 2] if lacking > 0 else widths  # one wide column is not shrunk to print


class _Book:
    def __init__(self, out: io.BytesIO, house: HouseStyle) -> None:
        self.file, self.house = xlsxwriter.Workbook(out, {"in_memory": True}), house
        self._formats: dict[str, Any] = {}

    def format(self, **look: Any) -> Any:
        if (key := repr(look)) not in self._formats:
            self._formats[key] = self.file.add_format({"valign": "top", **look})
        return self._formats[key]

    def text_format(self, text: str, **look: Any) -> Any:
        return self.format(text_wrap=True, num_format="@" * (len(text) < 255), **look)

    def add_sheet(self, title: str) -> Any:
        taken = {sheet.name.lower() for sheet in self.file.worksheets()}
        name = stem = " ".join(re.sub(r"[\[\]:*?/\\']", " ", legible(title)).split())[:_LONGEST_NAME].strip()
        while name.lower() in taken:
            name = f"{stem[: _LONGEST_NAME - 6]} {len(taken)}"
            stem = stem[:-1]
        sheet = self.file.add_worksheet(name)
        sheet.hide_gridlines(2)
        sheet.set_paper(9)  # A4
        sheet.fit_to_pages(1, 0)
        return sheet


class _Sheet:
    """Written from the top down. Text goes through `write_string`, which never takes it for a formula or a number."""

    def __init__(self, book: _Book, title: str, blocks: Sequence[Block]) -> None:
        self._book, self._cells, self._widths = book, book.add_sheet(title), _column_widths(blocks)
        self._row = 0
        for k, width in enumerate(self._widths):
            self._cells.set_column(k, k, width)
        self._span = next(k for k in range(len(self._widths)) if sum(self._widths[: k + 1]) >= _PROSE_WIDTH)

    @property
    def place(self) -> str:
        """The link to the next row."""
        return f"internal:'{self._cells.name}'!A{self._row + 1}"

    def skip(self, rows: int = 1) -> None:
        self._row += rows

    def say(self, text: str, look: str, link: str = "", **more: Any) -> None:
        """Write a paragraph across the columns."""
        text, style = legible(text), _LOOKS[look] | more
        if link or look == "section":
            style["font_color"] = f"#{self._book.house.text_colour}"
        scale = max(style.get("font_size", 11) / 11, 1)
        lines = _lines(text, sum(self._widths[: self._span + 1]) / scale)
        for first in range(0, len(lines), _MAX_LINES):
            own = lines[first : first + _MAX_LINES]
            words = text if own == lines else " ".join(own)
            as_text = self._book.text_format(words, **style)
            if self._span:
                self._cells.merge_range(self._row, 0, self._row, self._span, "", as_text)
            if link:
                self._cells.write_url(self._row, 0, link, as_text)
            self._cells.write_string(self._row, 0, words, as_text)
            self._cells.set_row(self._row, _LINE * scale * len(own) + 1)
            self.skip()

    def add_picture(self, content: bytes, height: float, description: str, scale: float = 1) -> None:
        options = {"image_data": io.BytesIO(content), "description": legible(description)}
        self._cells.insert_image(self._row, 0, "picture.png", options | {"x_scale": scale, "y_scale": scale})
        for _ in range(math.ceil(height / _LINE) + 1):
            self._cells.set_row(self._row, _LINE + 1)
            self.skip()

    def _add_row(self, table: Table, cells: Sequence[Cell], texts: Sequence[str], **look: Any) -> None:
        lines = 1
        for k, (heading, cell, text) in enumerate(zip(table.headings, cells, texts, strict=True)):
            own = look | {"align": "left" if heading.style == TEXT else "right"}
            own["indent"] = int(k > 0 and heading.style == TEXT)
            if isinstance(number := exact(cell), float):
                as_number = self._book.format(num_format=number_format(cell, text), **own)
                self._cells.write_number(self._row, k, number, as_number)
            elif text:
                self._cells.write_string(self._row, k, legible(text), self._book.text_format(text, **own))
                lines = max(lines, len(_lines(text, self._widths[k] - 2)))
            else:
                self._cells.write_blank(self._row, k, None, self._book.format(**own))
        self._cells.set_row(self._row, _LINE * min(lines, _MAX_LINES) + 1)
        self.skip()

    def _add_exhibit(self, exhibit: Table | Figure) -> None:
        self.say(exhibit.title, "caption")
        if exhibit.lead:
            self.say(exhibit.lead, "plain")
        if isinstance(exhibit, Figure):
            picture = figure_bytes(exhibit, "png", bare=True, colour=self._book.house.colour)
            self.add_picture(picture, 72 * picture_height(exhibit), exhibit.title)
        if (table := _numbers(exhibit)).rows:
            titles = [heading.title for heading in table.headings]
            self._add_row(table, titles, titles, bold=True, top=1, bottom=1)
            for r, (cells, texts) in enumerate(zip(table.rows, table.shown(minus="-"), strict=True), start=1):
                self._add_row(table, cells, texts, bottom=int(r == len(table.rows)))
        for note, warns in notes_under(exhibit):
            self.say(note, "warning" if warns else "note")

    def add(self, block: Block) -> None:
        match block:
            case Headline(text, level):
                self.say(text, "section" if level == 1 else "subsection")
            case Prose(text, is_alert):
                self.say(text, "alert" if is_alert else "plain")
            case Bullets(items):
                for item in items:
                    self.say(f"• {item}", "plain")
            case Verbatim(text):
                for line in text.splitlines():
                    self.say(line, "code")
            case _:
                self._add_exhibit(block)
        self.skip()


def _sections(report: Report, monitor: Monitor) -> list[list[Block]]:
    """Return the blocks that come before any section, and then those of each section, its headline first."""
    sections: list[list[Block]] = [[]]
    for block in report.numbered(monitor):
        sections += [[]] if is_section(block) else []
        sections[-1].append(block)
    return [*sections, [Headline("Annex"), *report.annex]] if report.annex else sections


def write(report: Report, monitor: Monitor) -> bytes:
    out = io.BytesIO()
    book = _Book(out, report.style)
    book.file.set_properties({"title": legible(report.title)})
    opening, *sections = _sections(report, monitor)
    contents = _Sheet(book, "Contents", opening)
    if logo := report.style.logo:
        height = report.style.logo_size(*LOGO_BOX)[1]
        pixels = int.from_bytes(logo[20:24])  # a PNG file's height; Excel takes 96 to the inch
        contents.add_picture(logo, height, "Logo", height / (0.75 * pixels))
    contents.say(report.title, "title")
    for line in filter(None, (report.preface, report.subtitle)):
        contents.say(line, "note")
    contents.skip()
    for block in opening:
        contents.add(block)
    for blocks in sections:
        (title,) = (block.text for block in blocks if is_section(block))
        sheet, under = _Sheet(book, re.sub(r"^\d+\. ", "", title), blocks), ""
        contents.say(title, "caption", sheet.place)
        for block in blocks:
            monitor.check()
            if isinstance(block, Headline) and block.level > 1:
                under = f" ({block.text})"
            elif isinstance(block, Table | Figure):
                contents.say(block.title + under, "plain", sheet.place, indent=2, align="left")
            sheet.add(block)
    book.file.close()
    return out.getvalue()
