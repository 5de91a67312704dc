"""Attributes as a product has them: a list of levels, or an amount with the range that the survey covered."""

from collections.abc import Iterable, Sequence
from dataclasses import field
from functools import cached_property
from itertools import chain

import numpy as np

from ....arrays import Floats
from ....data.dataset import MAX_LEVELS, code_of, spelled, spelled_code
from ....data.detect.levels import in_level_order
from ....formula.graph import ZERO, Node, apply, constant, leaves, ordered, select, substitute
from ....frozen import frozen
from ....messages import InputError, listing
from ....model.likelihood.attribute_changes import put_in
from ....model.likelihood.attributes import BoundAttribute
from ....model.likelihood.utilities import BoundUtilities
from ....model.spec.design import Level
from ...wtp.attributes.values import moves

PER_UNIT = "per_unit"  # the key of an amount's cost
_FEW_VALUES, _STEPS = 12, 9  # an amount with more values is tried at some, evenly spaced in their order


@frozen(eq=False)
class ProductAttribute:
    """One of a model's attributes. Without a fit, its levels are all those that the table holds."""

    bound: BoundAttribute
    _shown: dict[str, Floats] = field(default_factory=dict, init=False, repr=False)

    @property
    def key(self) -> str:
        """The name under which a product sets it, and which means the same in the project's other models."""
        return self.bound.name if self.bound.declared else self.bound.columns[0]

    @property
    def label(self) -> str:
        return self.bound.label

    @property
    def unit(self) -> str:
        return self.bound.declared.unit if self.bound.declared else ""

    @property
    def names(self) -> tuple[str, ...]:
        return self.bound.name, self.label, *self.bound.columns

    @property
    def _utilities(self) -> BoundUtilities:
        return self.bound.terms.utilities

    @property
    def is_dummy(self) -> bool:
        """Whether it enters as an amount, but was only ever 0 or 1, and has no unit."""
        bound = self.bound
        is_plain = bound.is_amount and not (bound.is_cost or self.unit or (bound.declared and bound.declared.levels))
        return is_plain and self.shown(bound.variables).tolist() == [0, 1]

    @cached_property
    def levels(self) -> dict[Level, str]:
        """A category's levels as the table holds them, each with its words. An amount has none."""
        bound, declared = self.bound, self.bound.declared
        if bound.is_cost and bound.is_amount:
            return {}
        if declared and declared.levels:
            return dict(zip(declared.levels, declared.level_words, strict=True))
        steps = [test for effect in bound.effects.values() for test in effect.steps]
        if bound.is_amount or any(node.op in ("<", "<=") for node in ordered(steps)):
            return {0.0: "No", 1.0: "Yes"} if self.is_dummy else {}
        held = dict(chain.from_iterable(map(self._held, bound.variables)))
        in_order = in_level_order(held) if len(held) <= MAX_LEVELS else []
        return {code_of(level): held[level] for level in in_order}

    def _held(self, alternative: str) -> list[tuple[str, str]]:
        """Return the values that an alternative has where it is on offer, each with its words."""
        variable, sample = self.bound.variables[alternative], self._utilities.sample
        if variable.op != "column":
            return [(spelled(value), spelled(value)) for value in self.shown([alternative])]
        column = self._utilities.dataset.columns[variable.value[0]]
        ranks, levels = column.levels
        if sample:
            ranks = ranks[sample.frame.source_rows(variable.value)[sample.is_available(alternative)]]
        held = {levels[rank] for rank in np.unique(ranks)}
        return [(level, column.worded(level)) for level in column.distinct if level in held]

    def shown(self, alternatives: Iterable[str]) -> Floats:
        """Return, in order, the distinct numbers that the survey showed in some alternatives."""
        return np.unique(np.concatenate([np.empty(0), *map(self._shown_in, alternatives)]))

    def _shown_in(self, name: str) -> Floats:
        """A number that does not count, such as a pass holder's fare, is left out."""
        if name not in self._shown:
            sample, values = self._utilities.sample, np.empty(0)
            variable, effect = self.bound.variables[name], self.bound.effects[name]
            if sample:
                counts = moves([*effect.slope, *chain(*effect.steps.values())], sample.frame)
                values = sample.frame.values(variable)[sample.is_available(name) & counts]
            elif variable.op == "column":
                values = self._utilities.dataset.columns[variable.value[0]].numbers
            self._shown[name] = np.unique(values[np.isfinite(values)])
        return self._shown[name]

    def span(self, alternatives: Iterable[str]) -> tuple[float, float]:
        """Return an amount's least and most."""
        values = self.shown(alternatives)
        return (float(values.min()), float(values.max())) if values.size else (0.0, 0.0)

    def options(self, alternatives: Sequence[str]) -> list[Level]:
        """Return the levels to try in a product that is like some alternatives: those that the survey showed there."""
        if self.levels:
            held = {level.casefold() for name in alternatives for level, _ in self._held(name)}
            shown = [level for level in self.levels if spelled_code(level).casefold() in held]
            return shown or list(self.levels)
        values = self.shown(alternatives)
        if len(values) > _FEW_VALUES:
            values = values[np.linspace(0, len(values) - 1, _STEPS).round().astype(int)]
        return list(values.tolist())

    def words(self, level: Level) -> str:
        return self.levels.get(level) or (level if isinstance(level, str) else f"{level:,.10g}")

    def level(self, given: Level, place: str) -> Level:
        """Return a level as the table holds it, given that or its words. An amount takes any finite number."""
        if not self.levels:
            if isinstance(given, str) or not np.isfinite(given):
                cause = f"'{self.label}' is an amount, and '{spelled_code(given)}' is not a number."
                raise InputError("bad-value", cause, place=place, remedy="Give a number, without quotes.")
            return given
        text = spelled_code(given).casefold()
        known = [*((level, spelled_code(level)) for level in self.levels), *self.levels.items()]
        if found := [level for level, words in known if words.casefold() == text]:
            return found[0]
        raise self.unknown_level(spelled_code(given), place)

    def unknown_level(self, given: str, place: str) -> InputError:
        cause, remedy = (
            f"'{given}' is not a level of '{self.label}'.",
            f"Its levels are {listing(self.levels.values())}.",
        )
        return InputError("unknown-level", cause, place=place, remedy=remedy)

    def replacements(self, alternative: str, setting: Level | Node) -> dict[Node, Node]:
        """Return what sets it in an alternative's utility. A formula gives an amount, or a level's position."""
        if not self.levels:
            variable = self.bound.variables[alternative]
            words = (
                n for n in leaves(self._utilities.compared[alternative], "matches") if n.value[0] == variable.value
            )
            tests = {
                n: ZERO if isinstance(code := code_of(n.value[1]), str) else apply("==", variable, code) for n in words
            }
            amount = {variable: setting if isinstance(setting, Node) else constant(float(setting))}
            return amount | dict(zip(tests, substitute(tests.values(), amount), strict=True))
        if not isinstance(setting, Node):
            if (found := put_in(self._utilities, self.bound, alternative, setting)) is None:
                cause = f"The survey never showed '{self.words(setting)}' of '{self.label}'."
                raise InputError("unknown-level", cause, remedy="Pick another level.")
            return found
        picked: dict[Node, Node] = {}
        for position, level in enumerate(self.levels):
            for node, value in (put_in(self._utilities, self.bound, alternative, level) or {}).items():
                picked[node] = select(apply("==", setting, position), value, picked.get(node, value))
        return picked

    def as_number(self, level: Level) -> float:
        """Return what a formula in `replacements` must give for a level."""
        return list(self.levels).index(level) if self.levels else float(level)


def attribute_called(attributes: Sequence[ProductAttribute], name: str) -> ProductAttribute | None:
    found = (one for one in attributes if name in one.names)
    return min(found, key=lambda one: one.bound.name != name, default=None)
