"""What `[design]` says: the survey to search for."""

import math
from collections.abc import Mapping
from dataclasses import field
from typing import Annotated

from ...data.dataset import spelled_code
from ...frozen import frozen
from ...messages import InputError
from .records import Formula, FormulaPair, required_key

Level = float | str
Levels = Annotated[tuple[Level, ...], "levels"]
BLOCK, PERSON, CHOICE, NONE = "block", "person", "choice", "none"
MAX_ROWS, MAX_COLUMNS, MAX_LEVELS, MAX_STARTS = 1_000, 500, 200, 1_000
MAX_ITEMS, MAX_SHOWN = 60, 10
PLACE = "In [design]."


def _require(holds: object, cause: str, remedy: str, code: str = "bad-value") -> None:
    if not holds:
        raise InputError(code, cause, place=PLACE, remedy=remedy)


@frozen(kw_only=True)
class PriceOfTime:
    """The rows are shared equally among `bands` of the extra cost for each unit of time saved, even in logarithms."""

    time: FormulaPair
    cost: FormulaPair
    low: float
    high: float
    bands: int = 4

    def __post_init__(self) -> None:
        _require(len(self.time) == len(self.cost) == 2, "A price of time needs two times and two costs.", "Name them.")
        _require(0 < self.low < self.high < math.inf, "The price of time has no range.", "Give 0 < low < high.")
        _require(1 <= self.bands <= 100, f"The price of time has {self.bands} bands.", "Give from 1 to 100.")


@frozen(kw_only=True)
class Design:
    rows: int = required_key("the number of choices in the design")
    blocks: int = 1
    balance: bool = False
    allow_dominated: bool = False
    forbid: tuple[Formula, ...] = ()  # formulas that must be 0 in every row
    target: str | None = None  # the value whose error is made least, in the D-error's place
    margin: float = 0.2  # half the width that is wanted of a value's interval, as a share of the value
    starts: int | None = None
    levels: Mapping[str, Levels] = field(default_factory=dict)
    uncertain: Mapping[str, float] = field(default_factory=dict)  # the standard deviation of a parameter's prior
    reference: Mapping[str, Levels] = field(default_factory=dict)  # a column's value for typical people
    price_of_time: PriceOfTime | None = None
    items: Levels | None = None  # a list from which each row shows a set, in the place of attributes with levels
    shown: int = 4  # items in a set

    def __post_init__(self) -> None:
        counts = {"rows": (self.rows, MAX_ROWS), "blocks": (self.blocks, MAX_ROWS)}
        counts["starts"] = (1 if self.starts is None else self.starts, MAX_STARTS)
        for name, (count, most) in counts.items():
            code = "too-large" if count > most else "bad-value"
            _require(1 <= count <= most, f"The number of {name} is {count:,}.", f"Give from 1 to {most:,}.", code)
        columns = [*self.levels.items(), *self.reference.items()]
        _require(len(columns) <= MAX_COLUMNS, f"There are over {MAX_COLUMNS} columns.", "Use fewer.", "too-large")
        for name, levels in columns:
            _require(levels, f"'{name}' has no levels.", "List at least one.")
            _require(len(levels) <= MAX_LEVELS, f"'{name}' has over {MAX_LEVELS} levels.", "Use fewer.", "too-large")
            _require(name != BLOCK, f"'{BLOCK}' is the name of the column of blocks.", "Rename the attribute.")
        for name, levels in self.levels.items():
            _require(len(set(levels)) == len(levels), f"'{name}' has a level twice.", "List each once.")
            _require(name not in self.reference, f"'{name}' has both levels and a reference.", "Keep one of them.")
        _require(
            len({len(values) for values in self.reference.values()} - {1}) <= 1,
            "The references are lists of different lengths.",
            "Give each a value for every typical person, or one value for all.",
        )
        for name, spread in self.uncertain.items():
            _require(0 <= spread < math.inf, f"The uncertainty of '{name}' is {spread:g}.", "Give 0 or more.")
        _require(0 < self.margin <= 10, f"The margin is {self.margin:.0%}.", "Give a share above 0, such as 20%.")
        items = self.items or ()
        _require(len(items) <= MAX_ITEMS, f"There are over {MAX_ITEMS} items.", "Use fewer.", "too-large")
        _require(
            len({spelled_code(item).casefold() for item in items}) == len(items),
            "An item is listed twice.",
            "List each once.",
        )
        _require(3 <= self.shown <= MAX_SHOWN, f"A set has {self.shown} items.", f"Show from 3 to {MAX_SHOWN}.")
        _require(not (items and self.levels), "There are both items and levels.", "Keep one of them.")

    @property
    def item_columns(self) -> list[str]:
        return [f"item_{k + 1}" for k in range(self.shown)]

    @property
    def typical_people(self) -> int:
        return max(map(len, self.reference.values()), default=1)
