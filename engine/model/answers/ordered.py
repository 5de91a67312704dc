"""An answer on a scale of a few levels: a rating, a strength of preference, or agreement with a statement."""

import math
from collections.abc import Iterator, Mapping
from itertools import pairwise
from typing import Literal, Self

import numpy as np

from ...arrays import Bools, Floats
from ...data.dataset import Column, spelled_code
from ...data.join.joined import taken
from ...formula.graph import NAN, Node, apply, constant, leaf, select, total
from ...formula.interpreter import Lookup, Program, evaluate
from ...formula.lowering import equal
from ...formula.normal import FAR
from ...formula.syntax import quote_name
from ...messages import InputError, Message, listing
from ..binding.checks import explain
from ..families import family_of
from ..spec.answers import OrderedAnswer
from ..spec.model import Model, Parameter
from .base import AnswerKind, Binding, Class, SimulatedPeople
from .errors import ERRORS
from .named import BoundNamed, gaps, shared_methods, shared_parts
from .writing import cells_that_say


class BoundOrdered(BoundNamed):
    """An answer's number is its level's position, from 0."""

    def __init__(self, answer: OrderedAnswer, binding: Binding) -> None:
        self._levels, self._link = [spelled_code(level) for level in answer.levels], ERRORS[answer.link]
        super().__init__(answer, binding)
        classes = binding.scope.model.latent_classes
        sources = answer.thresholds or tuple(map(quote_name, answer.implied_parameters))
        self.thresholds = {c: [self._formula(source, "thresholds", c) for source in sources] for c in classes}
        self.centres = {c: self._formula(answer.index, "index", c) if answer.index else self._lead(c) for c in classes}
        self._explain({latent: self._log_probability(latent) for latent in classes})
        self.null = -math.log(len(self._levels)) * self._counts
        self._used = np.bincount(self.numbers[self.rows].astype(int), minlength=len(self._levels))
        self.messages = [self._unused("warning")] if self.rows.any() and not self._used.all() else []

    def _lead(self, latent: Class) -> Node:
        model, alternatives = self._binding.scope.model, self._binding.choice_sets[latent].alternatives
        if len(alternatives) != 2 or model.nests or family_of(model).terms_key:
            raise InputError(
                "missing-key",
                f"The answer '{self.name}' has no index, so it is a strength of preference. That needs two "
                "alternatives, with plain utilities and no nests.",
                place=self._place,
                remedy="Give it an index, or two such alternatives.",
            )
        frame = self._binding.frame
        for one in alternatives:
            if (absent := self.rows & (frame.values(one.available) == 0)).any():
                raise InputError(
                    "bad-answer",
                    f"The answer '{self.name}' compares two alternatives, but '{one.name}' is not available.",
                    place=frame.dataset.place(frame.rows[absent]),
                    remedy="Correct its availability, or leave these rows out.",
                )
        return self._checked(alternatives[1].utility - alternatives[0].utility, f"the index of '{self.name}'")

    def _as_numbers(self, observed: Node, needed: Bools) -> Floats:
        frame, tests = self._binding.frame, [equal(observed, leaf("text", level)) for level in self._levels]
        found = np.array([frame.values(test) for test in tests])
        if (unknown := needed & np.isnan(found).any(axis=0)).any():
            raise explain(frame, tests[0], np.flatnonzero(unknown), f"the answer '{self.name}'")
        if (strays := needed & (found.sum(axis=0) != 1)).any():
            first, cell = frame.take(np.flatnonzero(strays)[[np.argmin(frame.rows[strays])]]), "An answer"
            if observed.op == "column":
                row = int(first.source_rows(observed.value)[0])
                cell = f"'{frame.dataset.columns[observed.value[0]].cell(row)[:60]}'"
            raise InputError(
                "bad-answer",
                f"{cell} is not one of the levels of '{self.name}'.",
                place=self._cells(observed, strays),
                remedy=f"The levels are {listing(self._levels, 11)}. Add it; or if it means no answer, say which rows "
                "have one (when), or declare it a missing code.",
            )
        return np.asarray(np.argmax(found == 1, axis=0), dtype=float)

    def _log_probability(self, latent: Class) -> Node:
        cuts = self.thresholds[latent]
        low, high = constant(-FAR), constant(FAR)
        for k, cut in enumerate(cuts):
            low = select(apply("==", self._number, k + 1), cut, low)
            high = select(apply("==", self._number, k), cut, high)
        # Where any thresholds cross there is no likelihood, so the search steps back.
        crossed = total(apply("if_less", below, above, 0, NAN) for below, above in pairwise(cuts))
        return self._link.log_between(low, high, self.centres[latent]) + crossed

    def _unused(self, level: Literal["error", "warning"]) -> Message:
        unused = listing(text for text, count in zip(self._levels, self._used, strict=True) if not count)
        return Message(
            level=level,
            code="unused-level",
            cause=f"Nobody gave {unused} as the answer to '{self.name}', so no answer shows where that level lies.",
            place=self._place,
            remedy="Take it out of the levels, or check the row filter.",
        )

    def _own_thresholds(self) -> Iterator[tuple[Class, list[str]]]:
        """Yield the classes in which each threshold is a parameter of its own, with those parameters."""
        for latent, cuts in self.thresholds.items():
            if all(cut.op == "parameter" for cut in cuts) and len(set(cuts)) == len(cuts):
                yield latent, [cut.value for cut in cuts]

    def parameters(self, declared: dict[str, Parameter]) -> dict[str, Parameter]:
        """Thresholds without an entry start where, at an index of 0, all levels are equally likely."""
        implied, count = self._answer.implied_parameters, len(self._levels)
        even = {name: Parameter(start=self._link.quantile(k / count)) for k, name in enumerate(implied, 1)}
        return declared | {name: entry for name, entry in even.items() if name not in declared}

    def starts(self, values: dict[str, float], parameters: Mapping[str, Parameter]) -> dict[str, float]:
        """Start the thresholds at the answers' own shares, unless the model gives starts that rise."""
        self._require_answers()
        for latent, names in self._own_thresholds():
            if not self._used.all():
                unused = self._unused("error")
                raise InputError(unused.code, unused.cause, place=unused.place, remedy=unused.remedy)
            is_given = all(name in self._binding.scope.model.parameters for name in names)
            if not (is_given and all(values[a] < values[b] for a, b in pairwise(names))):
                centre = float(np.nan_to_num(self._at(self.centres[latent], values).mean(), posinf=0, neginf=0))
                shares = np.cumsum(self._used)[:-1] / self._used.sum()
                values = values | {n: centre + self._link.quantile(p) for n, p in zip(names, shares, strict=True)}
        return values

    def admissible(self, values: dict[str, float]) -> dict[str, float]:
        for _, names in self._own_thresholds():
            values = values | dict(zip(names, sorted(values[name] for name in names), strict=True))
        return values

    def slope_for(self, loading: float) -> float:
        return self._link.sd * loading / math.sqrt(1 - loading**2)

    def check_start(self, values: Mapping[str, float], lookup: Lookup) -> None:
        super().check_start(values, lookup)
        for cuts in self.thresholds.values():
            if any(((below >= above) & self.rows).any() for below, above in pairwise(evaluate(cuts, lookup))):
                cause = f"At the starting values the thresholds of '{self.name}' do not rise."
                raise InputError("bad-start", cause, place=self._place, remedy="Start each above the one before it.")

    def differs_from(self, other: Self) -> str:
        """A scale that is listed from its other end is the same answer."""
        is_reversed = np.array_equal(self.numbers, len(other._levels) - 1 - other.numbers, equal_nan=True)
        return "" if is_reversed else super().differs_from(other)

    def _drawn(self, people: SimulatedPeople, generator: "np.random.Generator") -> Floats:
        by_class = [people.values(Program([self.centres[c], *cuts])) for c, cuts in self.thresholds.items()]
        found = people.own(np.array(by_class))
        index, cuts = found[0], found[1:]
        is_sound = np.isfinite(found).all(axis=0) & (np.diff(cuts, axis=0) > 0).all(axis=0)
        return np.where(is_sound, (cuts < index + self._link.draw(generator, len(index))).sum(axis=0), np.nan)

    def _as_column(self, numbers: Floats) -> tuple[str, Column]:
        """Levels are written as the table spells them, if it has them all."""
        scope, dataset = self._binding.scope, self._binding.frame.dataset
        name, cells = cells_that_say(scope, dataset, self._answer.observed, self._levels) or (
            self._plain_column(),
            Column.of_texts(self._levels),
        )
        return name, taken(cells, numbers.astype(int))


def _methods(answer: OrderedAnswer, model: Model) -> Iterator[str]:
    yield f"An answer on a scale follows an ordered {answer.link} (McCullagh 1980)."
    if answer.compares_alternatives:
        yield "A strength of preference rises with the second alternative's utility less the first's."
    yield from shared_methods(answer, model)


def _parts(answer: OrderedAnswer) -> Iterator[tuple[str, str]]:
    yield from shared_parts(answer)
    yield f"{answer.name}: levels", ", ".join(map(spelled_code, answer.levels))
    yield f"{answer.name}: index", answer.index or "the second utility less the first"
    yield f"{answer.name}: thresholds", ", ".join(answer.thresholds or answer.implied_parameters)


KIND = AnswerKind(record=OrderedAnswer, table="answers", bind=BoundOrdered, gaps=gaps, methods=_methods, parts=_parts)
