"""What calamine does not tell of a sheet, from the XML of an .xlsx or .ods file.

That is its span, which must be known before it is loaded as a full rectangle, and its percentages, formulas without a
result, and dates that no calendar has.
"""

import io
import re
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass, field
from html import unescape
from xml.etree import ElementTree

from ..dataset import UNWORKED

Span = tuple[tuple[int, int], tuple[int, int]]  # the first and the last cell, each as row and column from 0

_CHUNK = 2**22
_LAST_DAY = 2_958_465  # 31 December 9999
_FILLED_CELL = re.compile(rb'<(?:\w+:)?c [^>]*?\br="([A-Z]{1,3})([0-9]{1,10})"[^>/]*>')
_FORMULA = rb"<(?:\w+:)?f(?: [^>]*)?(?:/>|(?<!/)>[^<]*</(?:\w+:)?f>)"
_FORMULA_CELL = re.compile(
    rb"<(?P<space>(?:\w+:)?)c(?P<about> [^>/]*)>\s*" + _FORMULA + rb"\s*"
    rb"(?:<(?P=space)v ?/>|<(?P=space)v>(?P<value>[^<]*)</(?P=space)v>)?\s*</(?P=space)c>"
)
_PLACE = re.compile(rb'\br="([A-Z]{1,3})[0-9]+"')
_DATE_FORMATS = {*range(14, 23), *range(27, 37), *range(45, 48), *range(50, 59)}
_LITERAL = re.compile(r'"[^"]*"|[\\_*].|\[(?![hms]+\])[^\]]*\]')
_ODS_PART = re.compile(rb"(?=<table:table(?:-row)?[ >])")
_ODS_CELL = re.compile(rb"<table:(?:covered-)?table-cell\b([^>]*)>")


@dataclass
class Facts:
    """Columns count from 0."""

    rows: int = 0
    columns: int = 0
    filled: int = 0
    percentages: set[int] = field(default_factory=set)
    unworked: set[int] = field(default_factory=set)
    merged: list[Span] = field(default_factory=list)


def letters_of(position: int) -> str:
    return (letters_of(position // 26 - 1) if position >= 26 else "") + chr(ord("A") + position % 26)


def _position(letters: bytes) -> int:
    return sum((letter - ord("A") + 1) * 26**power for power, letter in enumerate(reversed(letters))) - 1


def _pieces(package: zipfile.ZipFile, name: str, ending: bytes) -> Iterator[bytes]:
    """Yield a member in pieces, each cut after an `ending`."""
    with package.open(name) as member:
        held: list[bytes] = []
        while chunk := member.read(_CHUNK):
            before, found, after = chunk.rpartition(ending)
            if found:
                yield b"".join([*held, before, found])
                held = []
            held.append(after)
        yield b"".join(held)


def _elements(package: zipfile.ZipFile, name: str, path: str) -> list[dict[str, str]]:
    """Return the attributes, without their namespaces, of the elements at a path in a member."""
    found = ElementTree.fromstring(package.read(name)).iterfind(path) if name in package.namelist() else ()
    return [{key.rpartition("}")[2]: value for key, value in element.items()} for element in found]


def _styled(package: zipfile.ZipFile) -> tuple[re.Pattern[bytes] | None, re.Pattern[bytes] | None]:
    """Return patterns for the numbers that are shown as percentages, and as dates."""
    formats = _elements(package, "xl/styles.xml", "{*}numFmts/{*}numFmt")
    own = {int(entry["numFmtId"]): _LITERAL.sub("", entry.get("formatCode", "").lower()) for entry in formats}
    used = [int(style.get("numFmtId", 0)) for style in _elements(package, "xl/styles.xml", "{*}cellXfs/{*}xf")]

    def pattern(built_in: set[int], signs: str) -> re.Pattern[bytes] | None:
        wanted = (built_in - own.keys()) | {code for code, text in own.items() if set(signs) & set(text)}
        styles = b"|".join(b"%d" % k for k, code in enumerate(used) if code in wanted)
        cell = rb'(<(?:\w+:)?c\b[^>]*?) s="(?:%b)"([^>/]*>\s*(?:%b)?\s*<(?:\w+:)?v>(-?[0-9.]+(?:[eE][-+]?[0-9]+)?)<)'
        return re.compile(cell % (styles, _FORMULA)) if styles else None

    return pattern({9, 10}, "%"), pattern(_DATE_FORMATS, "dmyhs")


def _columns_of(tags: Iterator[bytes]) -> set[int]:
    return set(map(_position, set(_PLACE.findall(b" ".join(tags)))))


def _is_no_date(cell: re.Match[bytes]) -> bool:
    return not 0 <= float(cell[3]) <= _LAST_DAY


def _is_unworked(cell: re.Match[bytes], all_are: bool) -> bool:
    return all_are or not (cell["value"] or b't="str"' in cell["about"])


def _marked(cell: re.Match[bytes]) -> bytes:
    space, about = cell["space"], re.sub(rb' t="\w+"', b"", cell["about"])
    return b'<%bc%b t="str"><%bv>%b</%bv></%bc>' % (space, about, space, UNWORKED.encode(), space, space)


def excel_facts(package: zipfile.ZipFile) -> tuple[dict[str, Facts], bytes | None]:
    """Return the facts by sheet, and a mended copy of the workbook if it needs one.

    In the copy, a formula without a result holds `UNWORKED`, and an impossible date is the number that it is stored as.
    """
    targets = {link["Id"]: link["Target"] for link in _elements(package, "xl/_rels/workbook.xml.rels", "*")}
    sheets = _elements(package, "xl/workbook.xml", "{*}sheets/{*}sheet")
    names = {"xl/" + targets.get(s.get("id", ""), "").lstrip("/").removeprefix("xl/"): s["name"] for s in sheets}
    settings = _elements(package, "xl/workbook.xml", "{*}calcPr")
    is_due = any(entry.get("fullCalcOnLoad") in ("1", "true") for entry in settings)
    percentages, dates = _styled(package)
    found, to_mend = {}, {}
    for path in package.namelist():
        if not (path.endswith(".xml") and (path in names or path.startswith("xl/worksheets/"))):
            continue
        facts = found[names.get(path, path)] = Facts()
        results, computed, has_bad_date = set(), set(), False
        for piece in _pieces(package, path, b"row>"):
            if cells := _FILLED_CELL.findall(piece):
                letters, numbers = map(set, zip(*cells, strict=True))
                facts.rows = max(facts.rows, *map(int, numbers))
                facts.columns = max(facts.columns, 1 + max(map(_position, letters)))
                facts.filled += len(cells)
            if percentages:
                facts.percentages |= _columns_of(cell[0] for cell in percentages.finditer(piece))
            has_bad_date = has_bad_date or bool(dates and any(map(_is_no_date, dates.finditer(piece))))
            formulas = list(_FORMULA_CELL.finditer(piece)) if b"f>" in piece else []
            results |= {cell["value"] or b"0" for cell in formulas}
            computed |= _columns_of(cell["about"] for cell in formulas if cell["value"])
            facts.unworked |= _columns_of(cell["about"] for cell in formulas if _is_unworked(cell, False))
        # Some programs store 0 for every formula, and ask the spreadsheet to work them out on opening.
        if all_unworked := is_due and results == {b"0"}:
            facts.unworked |= computed
        if facts.unworked or has_bad_date:
            to_mend[path] = all_unworked
    return found, _mended(package, to_mend, dates) if to_mend else None


def _mended(package: zipfile.ZipFile, to_mend: dict[str, bool], dates: re.Pattern[bytes] | None) -> bytes:
    def mend(piece: bytes, all_unworked: bool) -> bytes:
        piece = _FORMULA_CELL.sub(lambda cell: _marked(cell) if _is_unworked(cell, all_unworked) else cell[0], piece)
        return dates.sub(lambda cell: cell[1] + cell[2] if _is_no_date(cell) else cell[0], piece) if dates else piece

    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as copy:
        for path in dict.fromkeys(package.namelist()):
            with copy.open(path, "w") as member:
                for piece in _pieces(package, path, b"row>"):
                    member.write(mend(piece, to_mend[path]) if path in to_mend else piece)
    return packed.getvalue()


def _count(tag: bytes, what: bytes) -> int:
    found = re.search(what + rb"""=["']([0-9]+)""", tag) if what in tag else None
    return int(found[1]) if found else 1


def open_document_facts(package: zipfile.ZipFile) -> Iterator[tuple[str, Facts]]:
    """Yield a sheet's facts after each piece of it. A few bytes can repeat a row or a cell a million times."""
    name, facts, row = "", Facts(), 0
    for piece in _pieces(package, "content.xml", b"</table:table-row>"):
        for part in _ODS_PART.split(piece):
            tag = part[: part.find(b">")]
            if tag.startswith(b"<table:table-row"):
                repeats = _count(tag, b"number-rows-repeated")
                _add_row(facts, part, row, repeats)
                row += repeats
            elif tag.startswith(b"<table:table"):
                yield name, facts
                called = re.search(rb'table:name="([^"]*)"', tag)
                name, facts, row = unescape(called[1].decode(errors="replace")) if called else "", Facts(), 0
        yield name, facts


def _add_row(facts: Facts, xml: bytes, row: int, repeats: int) -> None:
    column = 0
    for tag in _ODS_CELL.findall(xml):
        width = _count(tag, b"number-columns-repeated")
        if b"value-type=" in tag:
            facts.rows, facts.columns = row + repeats, max(facts.columns, column + width)
            facts.filled += width * repeats
            if b'value-type="percentage"' in tag:
                facts.percentages.add(column)
            if (down := _count(tag, b"number-rows-spanned")) > 1:
                last = (row + down - 1, column + _count(tag, b"number-columns-spanned") - 1)
                facts.merged.append(((row, column), last))
        elif b"table:formula=" in tag and tag.endswith(b"/"):
            facts.unworked.add(column)
        column += width
