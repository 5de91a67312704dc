"""A table's layout, with whatever was picked besides the first choice."""

from itertools import chain

from ...dataset import Dataset
from ...join.embedded import designs_in
from ...join.joined import Joined
from ..layout import Layout
from ..long import detect_long
from ..review.layouts import read_layout, reviewed, wide_layout, with_other_answers
from .columns import marked_picks
from .evidence import Coded, says_best, without
from .follow_up import follow_up
from .long import long_picks
from .wide import wide_picks


def survey_layout(data: Dataset) -> Layout:
    found = with_later_picks(data, plain := read_layout(data))
    if found != plain and (found.kept or "picks" not in found.doubts):
        return found
    other = with_other_answers(data, plain)
    # A bid with a higher and a lower one never agree, and in that they are like a ranking.
    return other if found == plain or (other.question and "higher" in other.question.by_role) else found


def _with_places(data: Dataset, plain: Layout, known: Layout | None) -> Coded:
    """Look for a ranking or a worst. Without attributes, what looks like a wide table may be a long one."""
    found = None if plain.alternative else next(chain(marked_picks(data, plain), wide_picks(data, plain)), None)
    if found and known and known.choice not in (None, found.layout.choice):
        found = None
    layout = found.layout if found else plain
    is_sure = not layout.codes_guessed or says_best(layout.choice or "")
    has_columns = (len(layout.described) > 1 and is_sure) or any(
        option.shown_in or option.filled_in for option in layout.options
    )
    if plain.alternative or not (known or has_columns or (found and layout.kept)):
        found = next(long_picks(data, plain, known or Layout()), found)
    return found or Coded(plain, data)


def with_later_picks(data: Dataset, plain: Layout, known: Layout | None = None) -> Layout:
    """Return the layout with the later picks that the table holds. `known` has the columns that the user has named."""
    if not plain.has_choice or (plain.choice in data.origins if isinstance(data, Joined) else designs_in(data)):
        return plain
    found = _with_places(data, plain, known)
    if (found.table is data and plain.formula) or not (asked := follow_up(*found)):
        return found.layout
    # The review took its column for one that was overlooked, or that gives the answer away. So it is done without.
    table = without(data, [asked.column])
    if known is None:
        plain = read_layout(table)
    else:
        plain = reviewed(table, detect_long(table, known) if plain.alternative else wide_layout(table, known.choice))
    return asked.added_to(_with_places(table, plain, known).layout)
