"""The keys of `[data]` that say how its file is read."""

from collections.abc import Mapping
from typing import Any

from ...data.missing import EVERY_COLUMN, Codes
from ...data.read.reading import DECIMALS, SEPARATORS
from .sections import Section

FILE_KEYS = ("sheet", "header_row", "encoding", "separator", "decimal", "missing")


def file_settings(data: Section) -> dict[str, Any]:
    if (header_row := data.whole("header_row")) is not None and header_row < 1:
        raise data.refuse("header_row", "a row's number, counted from 1")
    return {
        "sheet": data.text("sheet"),
        "header_row": header_row,
        "encoding": data.text("encoding"),
        "separator": _sign(data, "separator", SEPARATORS),
        "decimal": _sign(data, "decimal", DECIMALS),
        "missing": _missing(data),
    }


def _sign(data: Section, key: str, signs: Mapping[str, str]) -> str | None:
    """A sign may be given as itself or by its name."""
    names = {sign: name for name, sign in signs.items()}
    return (names.get(data.text(key) or "") or data.one_of(key, list(signs))) if key in data else None


def _missing(data: Section) -> Codes:
    given = data.raw("missing") if "missing" in data else {}
    declared = {}
    for name, codes in (given if isinstance(given, Mapping) else {EVERY_COLUMN: given}).items():
        listed = codes if isinstance(codes, list | tuple) else [codes]
        entries = (Section({"missing": code}, data.name) for code in listed)
        declared[str(name)] = tuple(code for entry in entries if (code := entry.code("missing")) is not None)
    return {name: codes for name, codes in declared.items() if codes}
