"""The `[scenarios]` and `[forecast]` tables of a model file."""

from collections.abc import Mapping

from ...messages import InputError
from ..spec.model import Copy, Forecast, Scenario
from .sections import Section


def _scenario(entry: Section) -> Scenario:
    """`remove` is a list and `add` a table, so columns of those names, which take formulas, can still be changed."""
    removes, adds = isinstance(entry.raw("remove"), list | tuple), isinstance(entry.raw("add"), Mapping)
    special = {"remove"} if removes else set()
    special |= {"add"} if adds else set()
    copies = {}
    for name, copy in entry.sections("add", ("like", "changes")) if adds else ():
        if (like := copy.text("like")) is None:
            raise copy.refuse("like", "the alternative that it is a copy of", 'Add like = "...".')
        copies[name] = Copy(like=like, changes=copy.formulas("changes"))
    return Scenario(
        changes={column: entry.required_formula(column) for column in entry if column not in special},
        remove=entry.texts("remove") if removes else (),
        add=copies,
    )


def read_scenarios(top: Section) -> dict[str, Scenario]:
    listed = top.section("scenarios")
    if "base" in listed:
        cause = "A scenario is called 'base', which stands for no change."
        raise InputError("ambiguous-name", cause, place=listed.place, remedy="Give it another name.")
    return {name: _scenario(listed.section(name)) for name in listed}


def read_forecast(top: Section) -> Forecast:
    entry = top.section("forecast", ("file", "weight", "segment", "shares", "priced"))
    shares = entry.section("shares")
    return Forecast(
        file=entry.text("file"),
        weight=entry.formula("weight"),
        segment=entry.text("segment"),
        shares={name: shares.positive(name) for name in shares},
        priced=entry.text("priced"),
    )
