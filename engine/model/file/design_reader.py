"""The `[design]` table of a model file."""

import math

from ..spec.design import NONE, Design, Level, PriceOfTime
from .sections import Section


def read_design(top: Section) -> Design | None:
    if "design" not in top:
        return None
    keys = ("rows", "blocks", "balance", "allow_dominated", "forbid", "target", "margin", "starts", NONE)
    entry = top.section("design", (*keys, "levels", "uncertain", "reference", "price_of_time"))
    rows, blocks, uncertain = entry.whole("rows"), entry.whole("blocks"), entry.section("uncertain")
    if rows is None:
        raise entry.refuse("rows", "the number of choices in the design", "Add, say, rows = 12.")
    return Design(
        rows=rows,
        blocks=1 if blocks is None else blocks,
        balance=entry.flag("balance"),
        allow_dominated=entry.flag("allow_dominated"),
        forbid=entry.texts("forbid"),
        target=entry.text("target"),
        margin=entry.number("margin", Design.margin),
        starts=entry.whole("starts"),
        levels=_lists(entry.section("levels")),
        uncertain={name: uncertain.number(name) for name in uncertain},
        reference=_lists(entry.section("reference")),
        price_of_time=_price_of_time(entry) if "price_of_time" in entry else None,
    )


def _lists(section: Section) -> dict[str, tuple[Level, ...]]:
    def level(name: str, value: object) -> Level:
        if isinstance(value, str) and value.strip():
            return value.strip()
        if not math.isfinite(number := Section({name: value}, section.name).number(name)):
            raise section.refuse(name, "a list of finite numbers")
        return number

    for name in section:
        if not isinstance(section.raw(name), list | tuple):
            raise section.refuse(name, "a list of numbers or texts", "Write it as [10, 20, 30].")
    return {name: tuple(level(name, value) for value in section.raw(name)) for name in section}


def _price_of_time(design: Section) -> PriceOfTime:
    entry = design.section("price_of_time", ("time", "cost", "low", "high", "bands"))
    bands = entry.whole("bands")
    return PriceOfTime(
        time=entry.formula_pair("time"),
        cost=entry.formula_pair("cost"),
        low=entry.number("low"),
        high=entry.number("high"),
        bands=PriceOfTime.bands if bands is None else bands,
    )
