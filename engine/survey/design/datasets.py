"""A design as a table: from levels, crossed with typical people, and put to a sample."""

from collections.abc import Mapping, Sequence

import numpy as np

from ...arrays import Ints
from ...data.dataset import Column, Dataset, spelled
from ...data.join.joined import taken
from ...messages import InputError
from ...model.edit.design import design_of, with_design_columns
from ...model.spec.design import BLOCK, CHOICE, PERSON, Design, Level
from ...model.spec.model import Model
from ..simulate.resizing import MAX_ROWS, person_numbers
from ..simulate.simulator import simulate_answers

USUAL_PEOPLE = 300
_BLOCK_NAMES = (BLOCK, "version")


def level_text(level: Level) -> str:
    return level if isinstance(level, str) else spelled(level)


def level_column(levels: Sequence[Level]) -> Column:
    if any(isinstance(level, str) for level in levels):
        return Column.of_texts(map(level_text, levels))
    return Column(np.array(levels, dtype=float))


def table_of(columns: Mapping[str, Column]) -> Dataset:
    return Dataset(columns, np.arange(len(next(iter(columns.values())).numbers)) + 2)


def block_name(table: Dataset) -> str | None:
    return next((name for wanted in _BLOCK_NAMES for name in table.columns if name.casefold() == wanted), None)


def blocks_of(table: Dataset) -> Ints:
    """Return each row's block, counted from 0."""
    name = block_name(table)
    if name and (gaps := table.columns[name].missing).any():
        place = table.place(np.flatnonzero(gaps), name)
        raise InputError("missing-value", "A row of the design has no block.", place=place, remedy="Fill it in.")
    return table.columns[name].levels[0] if name else np.zeros(len(table), dtype=np.int64)


def _put_to(design: Design, table: Dataset, rows: Ints, typical: Ints) -> Dataset:
    columns = {name: taken(level_column(found), typical % len(found)) for name, found in design.reference.items()}
    columns |= {name: taken(column, rows) for name, column in table.columns.items()}
    return Dataset(columns, table.row_numbers[rows])


def for_typical_people(design: Design, table: Dataset) -> Dataset:
    """Return every row for the first typical person, then every row for the second, and so on."""
    if not design.reference:
        return table
    typical, rows = np.divmod(np.arange(design.typical_people * len(table)), len(table))
    return _put_to(design, table, rows, typical)


def for_answers(model: Model) -> Model:
    """Return the model as it reads the table that `answered` gives."""
    plain = with_design_columns(model).with_data(person=model.data.person or PERSON)
    return plain if model.has_later_picks else plain.with_data(choice=model.choice.choice or CHOICE)


def answered(model: Model, table: Dataset, people: int, seed: int) -> Dataset:
    """Simulate from the priors. People take the blocks in turn, and each block meets the typical people in turn."""
    model, blocks = for_answers(model), blocks_of(table)
    count = int(blocks.max()) + 1
    if not 0 < people * len(table) / count <= MAX_ROWS:
        cause = f"{people:,} people would make a table of no rows, or of over {MAX_ROWS:,}."
        raise InputError("too-large" if people > 0 else "bad-value", cause, remedy="Ask for another number.")
    order = np.argsort(blocks, kind="stable")
    rounds = -(-people // count)
    rows = np.tile(order, rounds)
    turn = np.repeat(np.arange(rounds), len(table))
    person = turn * count + blocks[rows]
    asked = person < people
    survey = _put_to(design_of(model), table, rows[asked], turn[asked])
    key = (model.data.person or "").strip("`")
    others = {name: column for name, column in survey.columns.items() if name != key}
    return simulate_answers(model, table_of({key: person_numbers(model, person[asked]), **others}), {}, seed)
