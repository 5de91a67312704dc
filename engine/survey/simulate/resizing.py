"""A survey with another number of people, who are asked what its own people were."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from ...arrays import Ints
from ...data.dataset import Column, Dataset, number_in, spelled_code
from ...data.join.joined import taken
from ...data.read.reading import AUTOMATIC
from ...formula.interpreter import Panel
from ...messages import InputError
from ...model.spec.model import Model
from .simulator import Simulator, simulate_answers

MAX_ROWS = 5_000_000


def with_people(model: Model, dataset: Dataset, people: int, seed: int) -> Dataset:
    """Everybody is taken equally often, and the remainder at random. Rows that the model leaves out are not taken."""
    sample = Simulator(model, dataset, {}).likelihood.sample
    frame, panel = sample.frame, sample.panel
    if not 0 < people * len(frame.table_rows()) / panel.people <= MAX_ROWS:
        cause = f"{people:,} people would make a table of no rows, or of over {MAX_ROWS:,}."
        raise InputError("too-large" if people > 0 else "bad-value", cause, remedy="Ask for another number.")
    rounds, rest = divmod(people, panel.people)
    extra = np.sort(np.random.default_rng([seed % 2**64, 3]).permutation(panel.people)[:rest])
    originals = np.concatenate([np.tile(np.arange(panel.people), rounds), extra])
    copies = Panel(np.concatenate([[0], np.cumsum(panel.lengths[originals])]))
    entries = panel.offsets[originals][copies.owner] + np.arange(copies.rows) - copies.offsets[copies.owner]
    # An alternative that needs no rows has borrowed another's.
    others = [rows for name, rows in frame.rows_of.items() if name != model.choice.rowless]
    own = [
        np.where((rows == others).any(axis=0), -1, rows) if name == model.choice.rowless else rows
        for name, rows in frame.rows_of.items()
    ]
    table = np.column_stack(own or [frame.rows])[entries]
    rows, owner = table[table >= 0], copies.owner[np.nonzero(table >= 0)[0]]
    columns = {name: taken(column, rows) for name, column in dataset.columns.items()}
    if key := model.data.person or next(iter(model.data.long.situation), None):
        columns[key if key in columns else key.strip("`")] = person_numbers(model, owner)
    return Dataset(columns, np.arange(2, len(rows) + 2))


def person_numbers(model: Model, owner: Ints) -> Column:
    """Number the people from 1, but for the numbers that the model would read as missing."""
    codes = [number_in(spelled_code(code)) for codes in model.data.missing.values() for code in codes]
    return Column(np.setdiff1d(np.arange(1.0, owner.max() + len(codes) + 2), codes)[owner])


def simulated_survey(
    model: Model, dataset: Dataset, truth: Mapping[str, float], people: int | None, seed: int
) -> Dataset:
    return simulate_answers(
        model, dataset if people is None else with_people(model, dataset, people, seed), truth, seed
    )


def on_own_table(model: Model, key: str) -> Model:
    """Return the model for its simulated table, in which all that was joined and settled is now plain."""
    data = replace(model.data.after_design(), file=key, reading=AUTOMATIC, people=None)
    return replace(model, data=data, joint=replace(model.joint, file=None, columns={}, same_people=True))


def sizes_around(model: Model, dataset: Dataset, factors: Sequence[float]) -> tuple[int, ...]:
    people = Simulator(model, dataset, {}).likelihood.sample.panel.people if factors else 0
    return tuple(max(round(factor * people), 1) for factor in factors)
