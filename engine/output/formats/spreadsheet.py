"""Tables for a spreadsheet: every digit of the numbers, and text that stays text."""

import csv
import io
import math
from collections.abc import Iterator, Sequence
from html import escape

from ..report import legible
from ..table import TEXT, Cell, Styled, Table, shown, unit_around

FORMULA_STARTS = ("=", "+", "-", "@")


def exact(cell: Cell) -> str | float:
    value = cell.value if isinstance(cell, Styled) else cell
    return float(value) if isinstance(value, int | float) and math.isfinite(value) else " ".join(shown(value).split())


def _lines(table: Table, *, bare: bool) -> Iterator[Sequence[str | float]]:
    yield from [] if bare else [[table.title]]
    yield [heading.title for heading in table.headings]
    yield from ([exact(cell) for cell in row] for row in table.rows)
    yield from ([note] for note in (table.warning_lines if bare else table.footnotes))


def _number(value: float, decimal_mark: str) -> str:
    return repr(value).removesuffix(".0").replace(".", decimal_mark)


def delimited(tables: Sequence[Table], separator: str = "\t", decimal_mark: str = ".", *, bare: bool = False) -> str:
    """Text that a spreadsheet would run as a formula gets a leading apostrophe.

    A `bare` table is data: it has no title or notes, and a space for that apostrophe, which reading takes off again.
    """
    text = io.StringIO()
    writer = csv.writer(text, delimiter=separator, lineterminator="\n")
    for index, table in enumerate(tables):
        writer.writerows([[]] if index else [])
        for line in _lines(table, bare=bare):
            writer.writerow(
                _number(cell, decimal_mark)
                if isinstance(cell, float)
                else (" " if bare else "'") * cell.startswith(FORMULA_STARTS) + cell
                for cell in line
            )
    return text.getvalue()


def csv_bytes(table: Table) -> bytes:
    """Return a table as CSV. The byte-order mark tells Excel that the file is Unicode."""
    return delimited([table], ",", bare=True).encode("utf-8-sig")


def html(tables: Sequence[Table], decimal_mark: str = ".") -> str:
    """Return a table as HTML for the clipboard. Word shows the rounded figures; Excel takes the exact ones."""
    as_text = r"mso-number-format:'\@'"

    def spanning(text: str, span: int, style: str = "") -> str:
        return f'<tr><td colspan="{span}" style="{as_text};{style}">{escape(text)}</td></tr>'

    parts = ['<html xmlns:x="urn:schemas-microsoft-com:office:excel"><meta charset="utf-8"><body>']
    for table in tables:
        span = len(table.headings)
        parts += ['<table style="border-collapse:collapse">', spanning(table.title, span, "font-weight:bold"), "<tr>"]
        for heading in table.headings:
            side = "left" if heading.style == TEXT else "right"
            style = f"{as_text};border-top:1px solid;border-bottom:1px solid"
            parts.append(f'<th align="{side}" style="{style}">{escape(heading.title)}</th>')
        parts.append("</tr>")
        for row, texts in zip(table.rows, table.shown(minus="-"), strict=True):
            parts.append("<tr>")
            for cell, text in zip(map(exact, row), texts, strict=True):
                if isinstance(cell, float):
                    figure = escape(text.replace(",", "").replace(".", decimal_mark))
                    parts.append(f'<td align="right" x:num="{cell!r}" sdval="{cell!r}">{figure}</td>')
                else:
                    parts.append(f'<td style="{as_text}">{escape(text)}</td>')
            parts.append("</tr>")
        notes = table.footnotes or [""]
        parts += [spanning(note, span, "border-top:1px solid" * (k == 0)) for k, note in enumerate(notes)]
        parts.append("</table><br>")
    return "".join([*parts, "</body></html>"])


def number_format(cell: Cell, text: str) -> str:
    """Return the format under which Office shows a number as the other writers do."""
    if isinstance(cell, Styled) and (around := unit_around(cell.style))[1] != cell.style:
        before, after = ('"{}"'.format(legible(words).replace('"', "")) * bool(words) for words in around[::2])
        return before + number_format(None, shown(cell.value, around[1], "-")) + after
    if text.startswith("<"):
        return '[<0.001]"< 0.001";0.000'
    if "e" in text:
        return "0.00E+00"
    decimals = len(text.partition(".")[2].rstrip("% †"))
    digits = ("#,##0" if "," in text else "0") + ("." + "0" * decimals) * bool(decimals) + "%" * ("%" in text)
    return f"+{digits};-{digits};{digits}" if text.startswith("+") else digits
