"""Putting simulated answers into a table, in the very form in which the model reads them.

The choice, or a band, may be any formula. So each value that a column holds is tried in it, to see what it would say.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import reduce
from itertools import combinations

import numpy as np

from ...arrays import Floats, Ints
from ...data.dataset import Column, Dataset, spelled_code
from ...data.join.joined import taken
from ...formula.functions import both
from ...formula.graph import Node, leaf
from ...formula.lowering import equal
from ...formula.syntax import parse
from ...messages import InputError
from ..binding.frame import Frame
from ..binding.scope import Scope
from ..spec.model import Model
from ..spec.names import reachable
from ..spec.source import LongLayout

_MAX_TRIED = 200  # values of a column, or pairs of them


def no_column(section: str) -> InputError:
    remedy = "Let the choice, and any answer, be a column of its own."
    return InputError(
        "bad-value", "There is no column to write the answers in.", place=f"In [{section}].", remedy=remedy
    )


def plain_name(model: Model, source: str) -> str | None:
    tree = parse(source)
    return tree.value if tree.kind == "name" and tree.value not in model.own_names else None


def column_for(model: Model, source: str) -> str:
    """Return the column that a formula is, and refuse one that is anything more."""
    if name := plain_name(model, source):
        return name
    raise no_column("data")


def with_columns(dataset: Dataset, columns: Mapping[str, Column]) -> Dataset:
    return replace(dataset, columns={**dataset.columns, **columns})


def with_cells(dataset: Dataset, name: str, cells: Column, sources: Ints) -> Dataset:
    """Give each row of a column the one of `cells` that `sources` names. At -1 a row keeps what it held."""
    before, is_new = dataset.columns.get(name, Column(np.full(len(dataset), np.nan))), sources >= 0
    if before.codes is None and cells.codes is None:
        numbers = before.numbers.copy()
        numbers[is_new] = cells.numbers[sources[is_new]]
        column = Column(numbers)
    else:
        column = Column.of_texts(cells.cell(k) if k >= 0 else before.cell(row) for row, k in enumerate(sources))
    column = replace(column, value_labels=before.value_labels, description=before.description)
    return with_columns(dataset, {name: column})


def cells_that_say(scope: Scope, dataset: Dataset, source: str, texts: Sequence[str]) -> tuple[str, Column] | None:
    """Return the one column that a formula reads, with a cell of it for each text that the formula is to give."""
    if len(names := columns_read(scope.model, dataset, [source])) != 1:
        return None
    formula = scope.data_formula(source, "the answer", text=True)
    tried = Frame(dataset, _samples(dataset, names, np.arange(len(dataset))))
    says = np.array([tried.values(equal(formula, leaf("text", text))) == 1 for text in texts])
    return (names[0], taken(dataset.columns[names[0]], tried.rows[says.argmax(axis=1)])) if says.any(1).all() else None


def _samples(dataset: Dataset, names: Sequence[str], rows: Ints) -> Ints:
    """Return one row for each different way in which these columns are filled."""
    keys = np.column_stack([dataset.columns[name].levels[0][rows] for name in names])
    return rows[np.unique(keys, axis=0, return_index=True)[1]]


def _as_in_row(frame: Frame, names: Sequence[str], row: int) -> Frame:
    everywhere = np.full(len(frame.dataset), row)
    return replace(
        frame, dataset=with_columns(frame.dataset, {n: taken(frame.dataset.columns[n], everywhere) for n in names})
    )


def columns_read(model: Model, dataset: Dataset, formulas: Sequence[str]) -> list[str]:
    return [name for name in reachable(model, formulas) if name in dataset.columns]


def answer_columns(model: Model, dataset: Dataset, sources: Sequence[str]) -> list[str]:
    """Return the columns in which some picks may be written: those that they read, but for what says what was shown."""
    shown = {model.data.long.alternative, *reachable(model, [one.available for one in model.alternatives.values()])}
    return [name for name in columns_read(model, dataset, sources) if name not in shown]


class ChoiceWriter:
    """Fills the column that some formulas read. Rows that the model leaves out keep what they held.

    In a wide table the one formula gives an alternative's code. In a long one each marks a row, and no two the same.
    """

    def __init__(self, scope: Scope, frame: Frame, sources: Sequence[str], *, is_yes_or_no: bool = False) -> None:
        model, self._frame, self._dataset = scope.model, frame, frame.dataset
        self._borrowed = frame.rows_of.get(model.choice.rowless or "")
        self._are_marks = is_yes_or_no or model.data.is_long
        plain = plain_name(model, sources[0]) if len(sources) == 1 else None
        unread = [name for name in reachable(model, sources) if name not in model.own_names]
        is_there = all(name in self._dataset.columns for name in unread)
        if found := self._from_own_values(scope, self._dataset, sources) if is_there else None:
            self._name, self._column, self._rows = found
        elif plain:
            labels = ["0", "1"] if self._are_marks else [model.code_text(name) for name in model.alternatives]
            self._append(plain, labels, np.arange(len(labels))[:, None].repeat(len(self._dataset), axis=1))
        elif len(unread) == 1 and self._are_marks:
            self._from_tested_values(scope, unread[0], sources)
        else:
            raise no_column("data")

    def _append(self, name: str, labels: Sequence[str], which: Ints) -> None:
        """Write cells that the column does not hold yet. `which` picks a label for each outcome and row."""
        before = self._dataset.columns.get(name)
        cells = [before.cell(row) for row in range(len(self._dataset))] if before else [""] * len(self._dataset)
        self._name, self._column, self._rows = name, Column.of_texts([*cells, *labels]), len(cells) + which

    def _from_tested_values(self, scope: Scope, name: str, sources: Sequence[str]) -> None:
        """Try what the formulas compare their one column with, as the 1 and the -1 of best and worst."""
        parts = [part for source in sources for part in parse(source).walk()]
        tested = [part.value for part in parts if part.kind in ("number", "text")]
        tested += [
            f"-{part.args[0].value}" for part in parts if part.kind == "negate" and part.args[0].kind == "number"
        ]
        labels = list(dict.fromkeys(["0", "1", *map(spelled_code, tested)]))
        which = np.arange(len(self._dataset)) % len(labels)
        table = with_columns(self._dataset, {name: Column.of_labels(which, labels)})
        if not (found := self._from_own_values(scope, table, sources)):
            raise no_column("data")
        self._append(name, labels, which[found[2]])

    def _outcomes(self, scope: Scope, dataset: Dataset, sources: Sequence[str]) -> list[tuple[Node, Ints]]:
        """Return a test for each thing that a cell can say, with the rows in which it may have to."""
        model, frame = scope.model, self._frame
        wide = Scope(model.with_data(long=LongLayout()), dataset.columns)
        formulas = [wide.data_formula(source, "the choice", text=True) for source in sources]
        if not self._are_marks:
            return [
                (equal(formulas[0], leaf("text", model.code_text(name))), frame.rows[offered > 0])
                for name in model.alternatives
                for offered in [frame.supplied[f"available {name}"] * (name != model.choice.rowless)]
            ]
        tests = (
            [equal(formula, leaf("text", "1" if k == marked else "0")) for k, formula in enumerate(formulas)]
            for marked in range(-1, len(formulas))
        )
        return [(reduce(both, parts), frame.table_rows()) for parts in tests]

    def _from_own_values(
        self, scope: Scope, dataset: Dataset, sources: Sequence[str]
    ) -> tuple[str, Column, Ints] | None:
        """Return a column and, for each outcome and row of the table, a row whose cell would say that outcome there."""
        table, outcomes = Frame(dataset, np.arange(len(dataset))), self._outcomes(scope, dataset, sources)
        for name in answer_columns(scope.model, dataset, sources):
            if len(tried := _samples(dataset, [name], table.rows)) > _MAX_TRIED:
                continue
            rows = np.full((len(outcomes), len(table)), -1)
            for row in tried[::-1]:
                frame = _as_in_row(table, [name], row)
                rows[np.array([frame.values(outcome) == 1 for outcome, _ in outcomes])] = row
            if all((found[needed] >= 0).all() for found, (_, needed) in zip(rows, outcomes, strict=True)):
                return name, dataset.columns[name], rows
        return None

    def _filled(self, parts: Iterable[tuple[Ints, Ints]]) -> tuple[str, Column]:
        """Return the column with its name, given some rows and their outcomes. An outcome of -1 empties the cell."""
        sources = np.arange(len(self._dataset))
        for rows, outcomes in parts:
            there = rows >= 0
            sources[rows[there]] = np.where(outcomes < 0, -1, self._rows[outcomes, rows])[there]
        return self._name, taken(self._column, sources)

    def picking(self, *picks: Ints) -> tuple[str, Column]:
        """Write the position of the alternative that each formula names."""
        if not self._frame.rows_of:
            return self._filled([(self._frame.rows, picks[0])])
        marks = np.arange(1, len(picks) + 1)
        parts = [(rows, marks @ (np.array(picks) == k)) for k, rows in enumerate(self._frame.rows_of.values())]
        # An alternative without rows has borrowed another's, whose own mark must stand.
        return self._filled(sorted(parts, key=lambda part: part[0] is not self._borrowed))

    def answering(self, answers: Ints) -> tuple[str, Column]:
        """Write a 1 or a 0 for each choice, in all its rows."""
        return self._filled((rows, answers) for rows in self._frame.rows_of.values() or [self._frame.rows])


def with_amounts(model: Model, frame: Frame, amounts: Floats) -> Dataset:
    """Write numeric answers into the table.

    `amounts` has each choice's answer, or NaN. One that is given as a band gets the cells of the band it is in.
    """
    assert model.response is not None
    dataset, response = frame.dataset, model.response
    numbers = np.full(len(dataset), np.nan)
    numbers[frame.rows] = amounts
    if response.question.observed is not None and (name := plain_name(model, response.question.observed)):
        return with_columns(dataset, {name: Column(numbers)})
    if not response.question.between or frame.rows_of:
        raise no_column("response")
    ends = [
        Scope(model, dataset.columns).data_formula(source, "[response] between") for source in response.question.between
    ]
    ways = list(_ways_to_band(frame, ends, columns_read(model, dataset, response.question.between), amounts, numbers))
    if not ways or (best := min(ways, key=lambda way: round(way[0], 2)))[0] > 0.5:
        raise no_column("response")
    return with_columns(dataset, best[1])


def _ways_to_band(
    frame: Frame, ends: Sequence[Node], names: Sequence[str], amounts: Floats, numbers: Floats
) -> Iterator[tuple[float, dict[str, Column]]]:
    """Yield, with the fewest columns first, the share of answers that miss their band, and the columns to write."""
    dataset, asked = frame.dataset, ~np.isnan(amounts)

    def distance(tried: Frame) -> Floats:
        low, high = (tried.values(end) for end in ends)
        return np.nan_to_num(np.maximum(np.maximum(low - amounts, amounts - high), 0), nan=np.inf, posinf=np.inf)

    for group in (*combinations(names, 1), *combinations(names, 2)):
        if len(rows := _samples(dataset, group, frame.rows[asked])) <= _MAX_TRIED:
            distances = np.array([distance(_as_in_row(frame, group, row)) for row in rows])
            sources = np.arange(len(dataset))
            sources[frame.rows[asked]] = rows[distances.argmin(axis=0)][asked]
            yield (
                float((distances.min(axis=0)[asked] > 0).mean()),
                {n: taken(dataset.columns[n], sources) for n in group},
            )
        elif len(group) == 1:  # the bands are worked out from an amount
            columns = {group[0]: Column(numbers)}
            yield float((distance(replace(frame, dataset=with_columns(dataset, columns)))[asked] > 0).mean()), columns
