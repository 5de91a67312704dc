"""Which rows of a table count, with a tally of those that do not."""

from collections import Counter
from collections.abc import Iterable

import numpy as np

from ...arrays import Bools, Ints
from ...data.dataset import UNWORKED, Column, Dataset
from ...data.grouping import group_rows
from ...data.join.joined import Joined
from ...data.join.second_table import SECOND_TABLE
from ...messages import InputError, Message, suggestion
from ..spec.source import DataSource
from .checks import require_known, unmatched_texts, unworked_formula
from .frame import Frame
from .scope import Scope
from .screening import empty_cells, repeated_rows, without_code


class RowFilter:
    """Leaves entries out, and counts their rows under the first reason that applies."""

    def __init__(self, dataset: Dataset) -> None:
        self.counts = Counter(dataset.left_out if isinstance(dataset, Joined) else {})

    def without(self, frame: Frame, reason: str, unwanted: Bools) -> Frame:
        if not unwanted.any():
            return frame
        if unwanted.all():
            cause = f"No row is left once the last are left out ({reason.replace('_', ' ')})."
            raise InputError(
                "no-rows", cause, place="In [data].", remedy="Leave out less, or check the columns in use."
            )
        self.counts[reason] += len(frame.take(np.flatnonzero(unwanted)).table_rows())
        return frame.take(np.flatnonzero(~unwanted))


def kept_rows(
    scope: Scope, dataset: Dataset, row_filter: RowFilter, messages: list[Message], *, answered: bool
) -> Frame:
    """Apply whatever leaves out rows one by one, before they are put together into choices."""
    source, kept = scope.model.data, Frame(dataset, np.arange(len(dataset)))
    if source.rows.skip_gaps and scope.model.choice.choice and answered:
        choice = scope.data_formula(scope.model.choice.choice, "[data] choice", text=True)
        kept = row_filter.without(kept, "unanswered", without_code(scope.model, kept, choice))
    if source.rows.keep is not None:
        keep = scope.data_formula(source.rows.keep, "the row filter (keep)")
        if source.rows.skip_gaps:
            kept = row_filter.without(kept, "gap", _with_their_choices(source, kept, empty_cells(kept, keep)))
        require_known(kept, keep, "the row filter")
        messages += unmatched_texts(kept, [keep])
        if (unwanted := kept.values(keep) == 0).all():
            remedy = " ".join([*(message.text for message in messages), "Loosen the filter."])
            raise InputError("no-rows", "The row filter leaves out every row.", place="In [data] keep.", remedy=remedy)
        kept = row_filter.without(kept, "filter", unwanted)
    if source.rows.screen.duplicates:
        kept = row_filter.without(kept, "duplicates", repeated_rows(dataset, kept.rows, source))
    if source.rows.skip_gaps and not source.is_long and (person := dataset.columns.get(source.person or "")):
        kept = row_filter.without(kept, "gap", person.missing[kept.rows])
    return kept


def _with_their_choices(source: DataSource, kept: Frame, marked: Bools) -> Bools:
    """In a long table, mark the other rows of a marked row's choice too."""
    if not (source.is_long and marked.any()):
        return marked
    groups = situation_numbers(source, kept, identifying(kept, source.person, "person") if source.person else None)
    return np.isin(groups[kept.rows], groups[kept.rows[marked]])


def situation_numbers(source: DataSource, kept: Frame, person: Column | None) -> Ints:
    """Number the choices of a long table, in all its rows."""
    keys = [*([person] if person else []), *(identifying(kept, name, "situation") for name in source.long.situation)]
    if kept.dataset.second_from is not None:
        keys.append(kept.dataset.columns[SECOND_TABLE])
    return group_rows(*keys)


def identifying(frame: Frame, name: str, key: str) -> Column:
    columns = frame.dataset.columns
    name = name if name in columns else name.strip("`")
    if name not in columns:
        remedy = suggestion(name, columns, "Check it against the table's header.")
        raise InputError("unknown-name", f"The table has no column '{name}'.", place=f"In [data] {key}.", remedy=remedy)
    require_in_both(frame.dataset, [name], key)
    if (gaps := columns[name].missing[frame.rows]).any():
        place = frame.dataset.place(frame.rows[gaps], name)
        if columns[name].cell(int(frame.rows[gaps][0])) == UNWORKED:
            raise unworked_formula(f"[data] {key}", place)
        remedy = "Fill it in, or leave these rows out."
        raise InputError("missing-value", f"A cell of the {key} column is empty.", place=place, remedy=remedy)
    return (columns[name].as_written if key == "person" else None) or columns[name]


def require_in_both(dataset: Dataset, names: Iterable[str], role: str) -> None:
    for name in dataset.one_sided.intersection(names):
        cause = f"Only one of the two tables has the {role} column, '{name}'."
        raise InputError("missing-value", cause, place="In [joint] columns.", remedy="Match it to one in the other.")
