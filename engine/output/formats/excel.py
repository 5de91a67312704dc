"""A report as a workbook: its words and plots on the first sheet, and a sheet for each table."""

import io
import math
import re
from collections.abc import Sequence
from typing import Any

import xlsxwriter

from ...progress import Monitor
from ..drawing import figure_bytes, picture_height
from ..figure import Figure
from ..report import ACCENT, ALERT, ALERT_TINT, MUTED, Bullets, Headline, Prose, Report, Verbatim, legible, notes_under
from ..table import TEXT, Table
from .spreadsheet import exact

_PROSE_WIDTH, _WIDEST_COLUMN, _LONGEST_NAME = 110, 60, 31  # characters
_LINE = 15  # points
_LOOKS: dict[str, dict[str, Any]] = {
    "title": {"bold": True, "font_size": 18},
    "section": {"bold": True, "font_size": 14, "font_color": f"#{ACCENT}"},
    "caption": {"bold": True},
    "plain": {},
    "alert": {"bg_color": f"#{ALERT_TINT}"},
    "note": {"font_color": f"#{MUTED}"},
    "warning": {"font_color": f"#{ALERT}"},
    "code": {"font_name": "Consolas", "font_size": 9},
}


def _number_format(shown: str) -> str:
    """Return the format under which Excel shows a number as the other writers do."""
    if shown.startswith("<"):
        return '[<0.001]"< 0.001";0.000'
    if "e" in shown:
        return "0.00E+00"
    decimals = len(shown.partition(".")[2].rstrip("% †"))
    digits = ("#,##0" if "," in shown else "0") + ("." + "0" * decimals) * bool(decimals) + "%" * ("%" in shown)
    return f"+{digits};-{digits};{digits}" if shown.startswith("+") else digits


class _Book:
    """Text goes through `write_string` alone, which never takes it for a formula, a number or a link."""

    def __init__(self, out: io.BytesIO) -> None:
        self.file = xlsxwriter.Workbook(out, {"in_memory": True})
        self._formats: dict[str, Any] = {}
        self.front, self._row = self._sheet("Report"), 0
        self.front.set_column(0, 0, _PROSE_WIDTH)

    def _format(self, **look: Any) -> Any:
        if (key := repr(look)) not in self._formats:
            self._formats[key] = self.file.add_format({"valign": "top", **look})
        return self._formats[key]

    def _sheet(self, title: str) -> Any:
        taken = {sheet.name.lower() for sheet in self.file.worksheets()}
        name = stem = " ".join(re.sub(r"[\[\]:*?/\\']", " ", legible(title)).split())[:_LONGEST_NAME].strip()
        while name.lower() in taken:
            name = f"{stem[: _LONGEST_NAME - 6]} {len(taken)}"
            stem = stem[:-1]
        sheet = self.file.add_worksheet(name)
        sheet.hide_gridlines(2)
        sheet.fit_to_pages(1, 0)
        return sheet

    def say(self, text: str, look: str, gap: int = 0) -> None:
        self._row += gap
        self.front.write_string(
            self._row,
            0,
            legible(text),
            self._format(text_wrap=True, num_format="@" * (len(text) < 255), **_LOOKS[look]),
        )
        self._row += 1

    def add_figure(self, figure: Figure) -> None:
        self.say(figure.title, "caption", 1)
        picture = {
            "image_data": io.BytesIO(figure_bytes(figure, "png", bare=True)),
            "description": legible(figure.title),
        }
        self.front.insert_image(self._row, 0, "plot.png", picture)
        self._row += math.ceil(72 * picture_height(figure) / _LINE)
        for note, warns in notes_under(figure):
            self.say(note, "warning" if warns else "note")

    def add_table(self, table: Table, place: Sequence[str]) -> None:
        sheet, shown = self._sheet(table.title.removeprefix("Table ")), table.shown(minus="-")
        link = self._format(font_color=f"#{ACCENT}", underline=1)
        self.front.write_url(self._row, 0, f"internal:'{sheet.name}'!A1", link, legible(table.title))
        self._row += 1
        sheet.write_string(0, 0, legible(table.title), self._format(bold=True, font_size=13))
        sheet.write_string(1, 0, legible(": ".join(place)), self._format(**_LOOKS["note"]))
        for k, heading in enumerate(table.headings):
            side = "left" if heading.style == TEXT else "right"
            sheet.write_string(
                2,
                k,
                legible(heading.title),
                self._format(bold=True, top=1, bottom=1, align=side, indent=int(k > 0 and side == "left")),
            )
            longest = max(len(texts[k]) for texts in ([h.title for h in table.headings], *shown))
            sheet.set_column(k, k, min(max(longest, 8) + 3, _WIDEST_COLUMN))
            for r, (cells, texts) in enumerate(zip(table.rows, shown, strict=True)):
                look = {"align": side, "bottom": int(r == len(shown) - 1), "indent": int(k > 0 and side == "left")}
                if isinstance(number := exact(cells[k]), float):
                    sheet.write_number(3 + r, k, number, self._format(num_format=_number_format(texts[k]), **look))
                elif texts[k]:
                    as_text = self._format(text_wrap=True, num_format="@" * (len(texts[k]) < 255), **look)
                    sheet.write_string(3 + r, k, legible(texts[k]), as_text)
                else:
                    sheet.write_blank(3 + r, k, None, self._format(**look))
        for r, note in enumerate(table.footnotes, start=4 + len(shown)):
            look = _LOOKS["warning" if note in table.warning_lines else "note"]
            sheet.write_string(r, 0, legible(note), self._format(**look))
        sheet.freeze_panes(3, 1)


def write(report: Report, monitor: Monitor) -> bytes:
    out = io.BytesIO()
    book = _Book(out)
    book.file.set_properties({"title": legible(report.title)})
    book.say(report.title, "title")
    book.say(report.subtitle, "note")
    place: list[str] = []
    for block in report.numbered(monitor):
        match block:
            case Headline(text, level):
                place[level - 1 :] = [text]
                book.say(text, "section" if level == 1 else "caption", 1)
            case Prose(text, is_alert):
                book.say(text, "alert" if is_alert else "plain")
            case Bullets(items):
                for item in items:
                    book.say(f"• {item}", "plain")
            case Verbatim(text):
                for line in text.splitlines():
                    book.say(line, "code")
            case Figure():
                book.add_figure(block)
            case Table():
                book.add_table(block, place)
    if report.annex:
        book.say("Annex", "section", 1)
    for table in report.annex:
        monitor.check()
        book.add_table(table, ["Annex"])
    book.file.close()
    return out.getvalue()
