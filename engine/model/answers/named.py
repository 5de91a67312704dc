"""What the kinds of `[answers.NAME]` share: who has an answer, counting it once for a person, and writing it."""

from abc import abstractmethod
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Self

import numpy as np

from ...arrays import Bools, Floats
from ...data.dataset import Column, Dataset
from ...formula.functions import truth
from ...formula.graph import ONE, ZERO, Node, leaf, ordered, select
from ...formula.interpreter import Lookup, evaluate, with_parameters
from ...formula.lowering import equal
from ...messages import InputError
from ..binding.checks import explain, require_known, require_personal
from ..binding.frame import Frame, columns_in
from ..binding.scope import Context, Scope
from ..binding.screening import empty_cells
from ..spec.answers import NamedAnswer
from ..spec.model import Model
from ..spec.names import reachable
from ..spec.records import formulas_in
from .base import Binding, BoundAnswer, Class, Rivals, SimulatedPeople
from .writing import no_column, plain_name, with_cells


def _has_answer(answer: NamedAnswer, scope: Scope, frame: Frame) -> tuple[Node, Node, Bools]:
    """Return the answer, the test of who was asked, and the rows that fail no such test and whose cell is filled."""
    observed = scope.data_formula(answer.observed, f"the answer '{answer.name}'", text=True)
    when = truth(scope.data_formula(answer.when or "1", f"[answers.{answer.name}] when"))
    read = columns_in([observed])
    if observed.op == "column":
        is_empty = frame.dataset.columns[read[0][0]].missing[frame.source_rows(read[0])]
    else:
        is_empty = empty_cells(frame, equal(observed, leaf("text", "0")))
    return observed, when, ~is_empty & (frame.values(when) != 0)


class BoundNamed(BoundAnswer):
    """`numbers` has each row's answer as a number, and NaN where there is none. A person's is in their first row."""

    centres: Mapping[Class, Node]  # what moves the answer up or down
    formulas: list[tuple[Node, str]]  # all that explain it, each with words for it

    def __init__(self, answer: NamedAnswer, binding: Binding) -> None:
        self.name, self._answer, self._binding, self.formulas = answer.name, answer, binding, []
        self._place, frame, panel = f"In [answers.{answer.name}].", binding.frame, binding.panel
        self.is_personal = answer.per == "person"
        self.numbers = self._read() if binding.answered else np.full(len(frame), np.nan)
        self.rows = ~np.isnan(self.numbers)
        keys = f"answer {self.name}", f"has answer {self.name}"
        self.supplied = dict(zip(keys, (np.nan_to_num(self.numbers), self.rows.astype(float)), strict=True))
        self._number = leaf("supplied", keys[0])
        self._counts = ONE if self.rows.all() else leaf("supplied", keys[1])
        self._firsts = panel.offsets[:-1][panel.owner]

    @abstractmethod
    def _as_numbers(self, observed: Node, needed: Bools) -> Floats:
        """Return the answers as numbers, and refuse any of the needed ones that is no answer of this kind."""

    @abstractmethod
    def _drawn(self, people: SimulatedPeople, generator: "np.random.Generator") -> Floats:
        """Return a simulated answer for every row, as a number."""

    @abstractmethod
    def _as_column(self, numbers: Floats) -> tuple[str, Column]:
        """Return the column that the answer is read from, with a cell for each of these numbers."""

    @abstractmethod
    def slope_for(self, loading: float) -> float:
        """Return the centre's slope by a standard normal with which the answers are to have this correlation."""

    def _read(self) -> Floats:
        frame, panel = self._binding.frame, self._binding.panel
        observed, when, needed = _has_answer(self._answer, self._binding.scope, frame)
        require_known(frame, when, f"the test of who answered '{self.name}' (when)", needed)
        numbers = np.where(needed, self._as_numbers(observed, needed), np.nan)
        if not self.is_personal:
            return numbers
        starts = panel.offsets[:-1]
        first_filled = np.minimum.reduceat(np.where(needed, np.arange(len(frame)), len(frame)), starts)
        own = np.append(numbers, np.nan)[first_filled]
        if (differing := needed & (numbers != own[panel.owner])).any():
            raise InputError(
                "varies-within-person",
                f"The answer '{self.name}' counts once for each person, but differs between one person's rows.",
                place=self._cells(observed, differing),
                remedy="Correct the cells, check the person column, or let it count in every row.",
            )
        numbers = np.full(len(frame), np.nan)
        numbers[starts] = own
        return numbers

    def _cells(self, observed: Node, entries: Bools) -> str:
        frame, read = self._binding.frame, columns_in([observed])
        return frame.dataset.place(frame.rows[entries], read[0][0] if read else None)

    def _formula(self, source: str, part: str, latent: Class) -> Node:
        what = f"the {part} of '{self.name}'"
        return self._checked(self._binding.scope.formula(source, what, Context(None, latent)), what)

    def _checked(self, node: Node, what: str) -> Node:
        frame = self._binding.frame
        require_known(frame, node, what, self.rows)
        for part in ordered([node], lambda part: part.is_data) if self.is_personal else ():
            if part.is_data and part.level:
                require_personal(frame, self._binding.panel, part, f"As it counts once for a person, {what}")
        self.formulas.append((node, what))
        return node

    def _explain(self, log_probabilities: Mapping[Class, Node]) -> None:
        self.log_probabilities = {latent: select(self._counts, node, 0) for latent, node in log_probabilities.items()}
        self.explained_by = [(centre, self.rows) for centre in self.centres.values()]

    def _at(self, node: Node, values: Mapping[str, float]) -> Floats:
        """Return a formula in the rows with an answer, with every random term at its centre."""
        known = with_parameters(self._binding.frame.lookup, values)
        found = evaluate([node], lambda part: 0.0 if part.op == "normal" else known(part))[0]
        return np.asarray(np.broadcast_to(found, len(self.rows))[self.rows])

    def _require_answers(self) -> None:
        if not self.rows.any():
            remedy = "Check its column and the test of who has an answer, or remove it."
            raise InputError("no-rows", f"No row has the answer '{self.name}'.", place=self._place, remedy=remedy)

    def check_start(self, values: Mapping[str, float], lookup: Lookup) -> None:
        for node, what in self.formulas:
            if (wrong := ~np.isfinite(evaluate([node], lookup)[0]) & self.rows).any():
                raise explain(self._binding.frame, node, np.flatnonzero(wrong), what, values)

    def rivals(self) -> Iterator[Rivals]:
        return ([(node, self._counts), (ZERO, ONE)] for node, _ in self.formulas)

    def differs_from(self, other: Self) -> str:
        is_same = np.array_equal(self.numbers, other.numbers, equal_nan=True)
        return "" if is_same else f"only one of them explains the answers to '{self.name}' as they stand"

    def _asked(self, frame: Frame) -> Bools:
        """Return the rows that get a simulated answer. A test that reads a column yet to be written passes."""
        model, columns = self._binding.scope.model, frame.dataset.columns
        if not reachable(model, [self._answer.when]).keys() <= {*columns, *model.own_names}:
            return np.ones(len(frame), dtype=bool)
        when = Scope(model, columns).data_formula(self._answer.when or "1", f"[answers.{self.name}] when")
        return np.asarray(frame.values(when) != 0)

    def write(self, people: SimulatedPeople, generator: "np.random.Generator") -> Dataset:
        frame, dataset = people.frame, people.frame.dataset
        asked, drawn = self._asked(frame), self._drawn(people, generator)
        drawn = drawn[self._firsts] if self.is_personal else drawn
        if np.isnan(drawn[asked]).any():
            raise InputError(
                "bad-start",
                f"At these parameter values the answer '{self.name}' has no distribution.",
                place=dataset.place(frame.rows[asked & np.isnan(drawn)]),
                remedy="Check that its formulas have their data, its thresholds rise, or its deviation is above 0.",
            )
        name, new = self._as_column(drawn[asked])
        sources = np.full(len(dataset), -1)
        for rows in (frame.rows[asked], *(rows[asked] for rows in frame.rows_of.values())):
            sources[rows[rows >= 0]] = np.flatnonzero(rows >= 0)
        return with_cells(dataset, name, new, sources)

    def _plain_column(self) -> str:
        if not (name := plain_name(self._binding.scope.model, self._answer.observed)):
            raise no_column(f"answers.{self.name}")
        return name


def gaps(answer: NamedAnswer, scope: Scope, frame: Frame) -> Bools:
    """An empty answer is no gap; one that cannot be explained for an empty cell is."""
    _, when, needed = _has_answer(answer, scope, frame)
    found = empty_cells(frame, when, needed)
    sources = formulas_in(replace(answer, observed="0", when=None))
    owned: list[tuple[str | None, str]] = [(None, source) for source in sources]
    owned += [(name, one.total) for name, one in scope.model.alternatives.items() if answer.compares_alternatives]
    for latent in scope.model.latent_classes:
        for owner, source in owned:
            formula = scope.formula(source, f"[answers.{answer.name}]", Context(owner, latent))
            found |= empty_cells(frame, formula, needed)
    return found


def shared_methods(answer: NamedAnswer, model: Model) -> Iterator[str]:
    """Yield what a report says of any named answer. Like sentences are said once."""
    if answer.per == "person":
        yield "An answer that describes the person counts once for each."
    if len(model.answers) > 1 and not reachable(model, [answer.centre]).keys().isdisjoint(model.random):
        yield (
            "Answers that share a random term are indicators of a latent attitude. All are fitted at once, as in a "
            "hybrid choice model (Ben-Akiva and others 2002), and values and forecasts average over the attitude."
        )


def shared_parts(answer: NamedAnswer) -> Iterator[tuple[str, str]]:
    yield f"{answer.name}: the answer{', once for each person' * (answer.per == 'person')}", answer.observed
    if answer.when:
        yield f"{answer.name}: rows with an answer", answer.when
