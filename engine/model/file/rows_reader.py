"""The keys of `[data]` that join other tables and leave rows out."""

from typing import Any

from ...data.join.design import DesignJoin
from ...data.join.joined import PeopleJoin
from ..spec.model import Screen
from .sections import Section

ROW_KEYS = ("opt_out", "skip_gaps", "screen", "design", "people")


def read_row_keys(data: Section) -> dict[str, Any]:
    screen = data.section("screen", ("duplicates", "same_side", "cheapest", "dominated"))
    merits = screen.section("dominated")
    return {
        "opt_out": data.text("opt_out"),
        "skip_gaps": data.flag("skip_gaps"),
        "screen": Screen(
            duplicates=screen.flag("duplicates"),
            same_side=screen.flag("same_side"),
            cheapest=screen.formulas("cheapest"),
            dominated={name: merits.texts(name) for name in merits},
        ),
        "design": _design(data) if "design" in data else None,
        "people": _people(data) if "people" in data else None,
    }


def _required(entry: Section, key: str) -> str:
    if not (text := entry.text(key)):
        raise entry.refuse(key, "a name", f'Add {key} = "...".')
    return text


def _design(data: Section) -> DesignJoin:
    columns = ("version", "block", "task", "concept")
    entry = data.section("design", ("file", "answers", *columns))
    named = {key: entry.text(key) for key in columns}
    return DesignJoin(file=_required(entry, "file"), answers=entry.texts("answers"), **named)


def _people(data: Section) -> PeopleJoin:
    entry = data.section("people", ("file", "by", "key"))
    by = _required(entry, "by")
    return PeopleJoin(file=_required(entry, "file"), by=by, key=entry.text("key") or by)
