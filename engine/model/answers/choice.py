"""A choice, with any later picks: its likelihood, and drawing it. `picks/` reads them, as stages."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import cached_property

import numpy as np

from ...arrays import Bools, Floats, Ints
from ...data.dataset import Dataset
from ...formula.functions import exp
from ...formula.graph import DRAW, ONE, ZERO, Node, leaves, select
from ...formula.interpreter import Lookup, Program, evaluate
from ...messages import InputError
from ..binding.checks import explain, require_known
from ..binding.frame import Frame
from ..binding.scope import Context, Scope
from ..binding.screening import empty_cells
from ..families import family_of
from ..families.base import ChoiceSet, plain_utilities
from ..spec.answers import Choice
from ..spec.model import Model
from ..spec.records import formulas_in
from .base import AnswerKind, Binding, BoundAnswer, Class, Rivals, SimulatedPeople, drawn_from
from .picks.dual_response import first_choices
from .picks.first import with_choices
from .picks.kinds import kinds_in, only_stage, with_picks
from .picks.probability import chances, log_probability, null_log_probability, scale_sources
from .picks.stages import FIRST, NOT_MADE, PICK, Writer
from .writing import ChoiceWriter, with_columns


def probability_nodes(model: Model, choice: ChoiceSet) -> list[Node]:
    """Return each alternative's probability, given the draws."""
    family = family_of(model)
    return [
        select(one.available, exp(family.log_probability(choice.choosing(one.name))), 0) for one in choice.alternatives
    ]


class BoundChoice(BoundAnswer):
    """Where the choices only say who leads, they are drawn and written, but add nothing to the likelihood."""

    def __init__(self, _: Choice, binding: Binding) -> None:
        self._binding, self._model = binding, binding.scope.model
        sets = binding.choice_sets
        self._alternatives = next(iter(sets.values())).alternatives
        self._stages = binding.stages or [
            only_stage([one.available for one in self._alternatives], [one.chosen for one in self._alternatives])
        ]
        self._is_staged = bool(binding.stages) and self._model.has_later_picks
        self._scales = {latent: self._stage_scales(latent) for latent in sets}
        self.is_explained = self._model.counts_choices
        self._counted = sets if self.is_explained else {}
        self.log_probabilities = dict.fromkeys(sets, ZERO) | {c: self._log_probability(c) for c in self._counted}
        self.null = null_log_probability(self._stages)
        offered = {one.name: binding.frame.values(one.available) > 0 for one in self._alternatives}
        self.explained_by = [(one.utility, offered[one.name]) for own in sets.values() for one in own.alternatives]

    def _stage_scales(self, latent: Class) -> list[Node]:
        """Return them relative to the first stage's, which the utilities hold already."""
        scope, frame, scales = self._binding.scope, self._binding.frame, []
        for stage, source in zip(self._stages, scale_sources(self._model, self._stages), strict=True):
            scales.append(scope.formula(source, "[model] stage_scales", Context(None, latent)))
            require_known(frame, scales[-1], "a pick's scale", frame.values(stage.made) > 0)
        return [ONE if scale is scales[0] else scale / scales[0] for scale in scales]

    def _log_probability(self, latent: Class) -> Node:
        choice = self._binding.choice_sets[latent]
        if self._is_staged:
            return log_probability(self._stages, plain_utilities(choice), self._scales[latent])
        return family_of(self._model).log_probability(choice)

    def check_start(self, values: Mapping[str, float], lookup: Lookup) -> None:
        frame = self._binding.frame
        for one in (one for choice in self._binding.choice_sets.values() for one in choice.alternatives):
            if (wrong := ~np.isfinite(evaluate([one.utility], lookup)[0]) & (frame.values(one.available) > 0)).any():
                raise explain(frame, one.utility, np.flatnonzero(wrong), f"the utility of '{one.name}'", values)

    def rivals(self) -> Iterator[Rivals]:
        zero = (ZERO, ONE)
        for latent, choice in self._counted.items():
            yield from ([(scale, ONE), zero] for scale in self._scales[latent][1:])
            origin_counts = bool(choice.nests) and (family_of(self._model).weighs_nests or not choice.normalised)
            yield [(one.utility, one.available) for one in choice.alternatives] + [zero] * origin_counts
            by_attribute = ([(term, one.available) for term in one.terms] for one in choice.alternatives)
            yield from map(list, zip(*by_attribute, strict=True))
            yield from ([(setting, ONE), zero] for setting in choice.settings.values())
            for nest in choice.nests:
                logsums = [nest.logsum] if len(nest.members) > 1 or origin_counts else []
                yield from ([(node, nest.available), zero] for node in (nest.utility, *nest.shares.values(), *logsums))

    def _positions(self) -> Ints:
        """Return (stages, choices): the one alternative that is picked, or else -1."""
        picked = np.array([stage.tables(self._binding.frame)[1] for stage in self._stages])
        return np.where(picked.sum(axis=1) == 1, picked.argmax(axis=1), NOT_MADE)

    def differs_from(self, other: "BoundChoice") -> str:
        ours, theirs = ([stage.label for stage in side._stages] for side in (self, other))
        if ours != theirs:
            return f"they explain different picks: one the {', '.join(ours)}; the other the {', '.join(theirs)}"
        positions = np.array([self._positions().ravel(), other._positions().ravel()])
        # The alternatives may have other names, or another order.
        is_same = {len(np.unique(side)) for side in positions} == {np.unique(positions, axis=1).shape[1]}
        return "" if is_same and np.array_equal(*(positions < 0)) else "the choices in their rows differ"

    @cached_property
    def _chances(self) -> list[Program]:
        """For each class, the alternatives' probabilities; with later picks, their utilities and the stages' scales."""
        return [
            Program(
                [*plain_utilities(choice), *self._scales[c]]
                if self._is_staged
                else probability_nodes(self._model, choice)
            )
            for c, choice in self._binding.choice_sets.items()
        ]

    @cached_property
    def _has_inertia(self) -> bool:
        nodes = (node for program in self._chances for node in program.roots)
        return any(node.value.startswith("today ") for node in leaves(nodes, "supplied"))

    def _chances_for(self, people: SimulatedPeople) -> Floats:
        if self in people.kept:
            return people.own(people.kept[self])
        found = np.array([people.values(program) for program in self._chances])
        if not (self._has_inertia or any(node.level & DRAW for program in self._chances for node in program.roots)):
            people.kept[self] = found
        return people.own(found)

    def _drawn(self, shares: Floats, chance: Floats, is_made: Bools | bool = True) -> Ints:
        frame = self._binding.frame
        if (wrong := is_made & ~(shares.sum(axis=0) > 0)).any():
            raise InputError(
                "bad-start",
                "At these parameter values some choices have no probabilities.",
                place=frame.dataset.place(frame.rows[wrong]),
                remedy="Check that an alternative is on offer there, and that no θ or other divisor is 0.",
            )
        return np.where(is_made, drawn_from(shares, chance), NOT_MADE)

    def _picked(self, found: Floats, chance: Floats) -> tuple[Frame, Ints]:
        """Draw every stage, from what `_chances` gives. Return the frame with the picks, and the first choices."""
        binding, frame, by_stage = self._binding, self._binding.frame, dict[str, Ints]()
        if not self._is_staged:
            choices = self._drawn(found, chance[0])
            return with_choices(binding.scope, frame, binding.panel, choices), choices
        utilities, scales = np.split(found, [len(self._alternatives)])
        for k, stage in enumerate(self._stages):
            available = np.array([frame.values(node) > 0 for node in stage.available])
            negated = -scales[-1] * utilities if k == 0 and self._stages[-1].with_first else None
            shares = chances(stage.sign * scales[k] * utilities, available, negated)
            by_stage[stage.key] = self._drawn(shares, chance[k], frame.supplied[stage.key] >= 0)
            frame = with_picks(frame, by_stage)
        choices = first_choices(self._model, by_stage)
        return with_choices(binding.scope, frame, binding.panel, choices), choices

    def draw(self, people: SimulatedPeople, generator: "np.random.Generator") -> SimulatedPeople:
        chance = generator.random((len(self._stages), len(people.frame)))
        for _ in range(1 + self._has_inertia):  # later choices hang on the first
            frame, choices = self._picked(self._chances_for(people), chance)
            people = replace(people, frame=frame, choices=choices)
        return people

    def at_random(self, generator: "np.random.Generator") -> Frame:
        """Return the frame with the answers of people to whom all alternatives are alike."""
        frame = self._binding.frame
        offered = np.array([frame.values(one.available) > 0 for one in self._alternatives], dtype=float)
        found = np.vstack([offered, np.zeros((len(self._stages), len(frame)))]) if self._is_staged else offered
        return self._picked(found, generator.random((len(self._stages), len(frame))))[0]

    @cached_property
    def _writers(self) -> list[Writer]:
        scope, frame = self._binding.scope, self._binding.frame
        later = [kind.writer(scope, frame) for kind in kinds_in(self._model)]
        if self._model.is_ranked:
            return later
        first = ChoiceWriter(scope, frame, [self._model.choice.formula or ""])
        return [lambda by_stage: dict([first.picking(by_stage[FIRST])]), *later]

    def write(self, people: SimulatedPeople, generator: "np.random.Generator") -> Dataset:
        supplied = {key: own.astype(np.int64) for key, own in people.frame.supplied.items() if key.startswith(PICK)}
        columns = (write(supplied or {FIRST: people.choices}) for write in self._writers)
        return with_columns(people.frame.dataset, {name: column for own in columns for name, column in own.items()})


def _gaps(_: Choice, scope: Scope, frame: Frame) -> Bools:
    model, found = scope.model, np.zeros(len(frame), dtype=bool)
    shared = [*formulas_in(model.structure), *(f for nest in model.nests.values() for f in (nest.logsum, nest.utility))]
    for latent in model.latent_classes:
        for source in filter(None, shared):
            found |= empty_cells(frame, scope.formula(source, "the model", Context(None, latent)))
        for name, alternative in model.alternatives.items():
            utility = scope.formula(alternative.total, f"the utility of '{name}'", Context(name, latent))
            found |= empty_cells(frame, utility, frame.supplied[f"available {name}"] > 0)
    return found


def _methods(_: Choice, model: Model) -> list[str]:
    family = family_of(model)
    sentences = [family.nesting.methods if model.nests and family.nesting else family.methods]
    sentences += [kind.methods(model) for kind in kinds_in(model)]
    if len(model.structure.stage_scales) > 1:
        sentences.append("Later picks have scales of their own, as they may be made with less care than the first.")
    return sentences


def _parts(choice: Choice) -> Iterator[tuple[str, str]]:
    parts = {
        "The ranking, from the best": ", ".join(choice.ranking),
        "Each alternative's place": choice.rank,
        "The worst": choice.worst,
        "The choice would be taken where": choice.dual and choice.dual.takes,
    }
    return ((words, source) for words, source in parts.items() if source)


KIND = AnswerKind(record=Choice, table="data", bind=BoundChoice, gaps=_gaps, methods=_methods, parts=_parts)
