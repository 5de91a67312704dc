"""What `[data]` says: the table, how it is laid out, and which of its rows count."""

from collections.abc import Mapping
from dataclasses import field, replace

from ...data.join.design import DesignJoin
from ...data.join.joined import PeopleJoin
from ...data.missing import Codes
from ...data.numbering import Numbering
from ...data.read.reading import Reading
from ...frozen import frozen
from .records import Formula, Share, key_group


@frozen(kw_only=True)
class Screen:
    """What the survey check leaves out. It has its own formulas, so that editing a utility changes no sample."""

    duplicates: bool = False
    same_side: bool = False
    cheapest: Mapping[str, Formula] = field(default_factory=dict)  # each alternative's cost
    dominated: Mapping[str, tuple[Formula, ...]] = field(default_factory=dict)  # its attributes, so that more is better

    def renamed(self, old: str, new: str | None) -> "Screen":
        """Follow an alternative that is renamed, or with None removed."""
        return replace(
            self,
            cheapest={to: cost for name, cost in self.cheapest.items() if (to := new if name == old else name)},
            dominated={to: merit for name, merit in self.dominated.items() if (to := new if name == old else name)},
        )


@frozen(kw_only=True)
class RowRules:
    """Which rows are left out."""

    keep: Formula | None = None
    drop_always: str | None = None  # leave out the people who chose this alternative every time
    holdback: Share = 0.0  # of the people, to leave out at random for testing forecasts
    skip_gaps: bool = False  # leave out the choices that need an empty cell
    screen: Screen = field(default_factory=Screen, hash=False)

    def blind_to_answers(self) -> "RowRules":
        """Return the rules that neither look at what was answered, nor hold anybody back."""
        return replace(self, drop_always=None, holdback=0.0, screen=Screen(duplicates=self.screen.duplicates))


@frozen(kw_only=True)
class LongLayout:
    """The columns that make choices of a table with a row for each alternative."""

    situation: tuple[str, ...] = ()
    alternative: str | None = None


@frozen(kw_only=True)
class DataSource:
    file: str | None = None
    reading: Reading = key_group(Reading)
    missing: Codes = field(default_factory=dict, hash=False)
    long: LongLayout = key_group(LongLayout)
    person: str | None = None
    weight: Formula | None = None
    numbering: Mapping[str, Numbering] = field(default_factory=dict, hash=False)
    rows: RowRules = key_group(RowRules)
    design: DesignJoin | None = None
    people: PeopleJoin | None = None

    @property
    def is_long(self) -> bool:
        return bool(self.long.situation or self.long.alternative)

    def after_design(self) -> "DataSource":
        """Return what holds for the table once its design is joined, and its columns of answers are gone."""
        gone = self.design.answers if self.design else ()
        return replace(self, design=None, missing={name: c for name, c in self.missing.items() if name not in gone})
