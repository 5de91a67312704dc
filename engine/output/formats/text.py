"""Tables and messages as plain text, for a terminal."""

import textwrap
from collections.abc import Sequence

from ...messages import Message
from ..table import TEXT, Table

_WIDTH = 100


def printable(text: str) -> str:
    """Keep a label from a stranger's file from steering the terminal."""
    return "".join(character if character.isprintable() else " " for character in text)


def wrapped(text: str) -> str:
    return textwrap.fill(printable(text), _WIDTH, break_long_words=False, break_on_hyphens=False)


def table_text(table: Table) -> str:
    rows = [[printable(cell) for cell in row] for row in ([h.title for h in table.headings], *table.shown(minus="-"))]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]

    def line(cells: Sequence[str]) -> str:
        parts = zip(cells, widths, table.headings, strict=True)
        return "  ".join(cell.ljust(w) if h.style == TEXT else cell.rjust(w) for cell, w, h in parts).rstrip()

    rule = "-" * (sum(widths) + 2 * len(widths) - 2)
    notes = map(wrapped, table.footnotes)
    return "\n".join([printable(table.title), rule, line(rows[0]), rule, *map(line, rows[1:]), rule, *notes])


def message_text(message: Message) -> str:
    return f"{message.level} [{message.code}]: {printable(message.text)}"
