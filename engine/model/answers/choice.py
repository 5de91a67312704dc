"""A choice of one alternative: reading it from a wide table or a long one, its likelihood, and drawing it."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import cached_property

import numpy as np

from ...arrays import Bools, Floats, Ints
from ...data.dataset import Column, Dataset, ranked
from ...formula.functions import exp, log
from ...formula.graph import DRAW, ONE, ZERO, Node, leaf, leaves, select, total
from ...formula.interpreter import Lookup, Panel, Program, evaluate
from ...formula.lowering import equal
from ...formula.syntax import quote_name
from ...messages import InputError, listing, suggestion
from ..binding.checks import explain, require_known, unmatched_texts
from ..binding.frame import Frame
from ..binding.row_filter import identifying, require_in_both, situation_numbers
from ..binding.scope import Context, Scope
from ..binding.screening import empty_cells
from ..families import family_of
from ..families.base import ChoiceSet
from ..spec.answers import Choice
from ..spec.model import Model
from ..spec.records import formulas_in
from ..spec.terms import level_test
from .base import AnswerKind, Binding, BoundAnswer, Rivals, SimulatedPeople, drawn_from
from .writing import ChoiceWriter


def _match_codes(model: Model, frame: Frame, formula: Node, what: str) -> Ints:
    """Return the alternative that each row's code names."""
    tests = [equal(formula, leaf("text", model.code_text(name))) for name in model.alternatives]
    found = np.array([frame.values(test) == 1 for test in tests])
    if (unmatched := found.sum(axis=0) != 1).any():
        if (unknown := unmatched & np.any([np.isnan(frame.values(test)) for test in tests], axis=0)).any():
            raise explain(frame, tests[0], np.flatnonzero(unknown), what)
        first = frame.take(np.flatnonzero(unmatched)[[np.argmin(frame.rows[unmatched])]])
        name = formula.value[0] if formula.op == "column" else None
        code = f" '{frame.dataset.columns[name].cell(int(first.rows[0]))[:60]}'" if name else ""
        raise InputError(
            "unknown-choice",
            f"{what.capitalize()}{code} is not the code of any alternative.",
            place=frame.dataset.place(frame.rows[unmatched], name),
            remedy=f"The codes are {listing(model.code_text(name) for name in model.alternatives)}. "
            "Correct them, add the alternative, or leave these rows out.",
            repair=("keep", f"not {level_test(name, code[2:-1])}") if name and not model.data.is_long else (),
        )
    choices: Ints = np.argmax(found, axis=0)
    return choices


def wide_choices(scope: Scope, frame: Frame) -> Ints:
    choice = scope.data_formula(scope.model.choice.choice or "", "[data] choice", text=True)
    require_in_both(frame.dataset, [choice.value[0]] if choice.op == "column" else [], "choice")
    return _match_codes(scope.model, frame, choice, "the choice")


def long_choices(scope: Scope, kept: Frame, person: Column | None, *, answered: bool) -> tuple[Frame, Ints]:
    model, source, dataset = scope.model, scope.model.data, kept.dataset
    groups = situation_numbers(source, kept, person)
    situations = ranked(groups[kept.rows])[1]
    firsts = np.full(situations.max() + 1, len(situations))
    np.minimum.at(firsts, situations, np.arange(len(situations)))
    labels = identifying(kept, source.long.alternative or "", "alternative")
    name = next(name for name, column in dataset.columns.items() if column is labels)
    which = _match_codes(model, kept, leaf("column", (name, None)), "the alternative")
    choices = np.full(len(firsts), -1)
    remedy = "Check the situation and person columns. A row filter must keep or leave out a chosen row with its choice."
    if answered:
        chosen = scope.data_formula(model.choice.chosen or "", "[data] chosen")
        is_blank = empty_cells(kept, chosen) & source.rows.skip_gaps
        require_known(kept, chosen, "the mark of the chosen row", ~is_blank)
        marked = (kept.values(chosen) != 0) & ~is_blank
        counts = np.bincount(situations, marked)
        unmarked = counts == 0
        if model.choice.opt_out or source.rows.skip_gaps:  # but a choice whose chosen row was filtered out is neither
            is_marked = np.abs(Frame(dataset, np.arange(len(dataset))).values(chosen)) > 0
            unmarked &= np.isin(groups[kept.rows[firsts]], groups[is_marked])
        if model.choice.opt_out:
            choices[np.bincount(situations, is_blank) == 0] = position_of(model, model.choice.opt_out, "opt_out")
        for wrong, cause in ((counts > 1, "several chosen rows"), (unmarked, "no chosen row")):
            if wrong.any():
                place = dataset.place(kept.rows[firsts[wrong]])
                hints = [message.text for message in unmatched_texts(kept, [chosen])]
                raise InputError(
                    "unknown-choice", f"A choice has {cause}.", place=place, remedy=" ".join(hints) or remedy
                )
        choices[situations[marked]] = which[marked]
    rows = np.full((len(model.alternatives), len(firsts)), -1)
    rows[which, situations] = kept.rows
    if (repeated := rows[which, situations] != kept.rows).any():
        place = dataset.place(kept.rows[repeated], name)
        raise InputError(
            "repeated-alternative", "A choice has two rows for one alternative.", place=place, remedy=remedy
        )
    if model.choice.opt_out:
        own = rows[position_of(model, model.choice.opt_out, "opt_out")]
        own[own < 0] = kept.rows[firsts][own < 0]  # so that its utility can use the person's columns
    return Frame(dataset, kept.rows[firsts], dict(zip(model.alternatives, rows, strict=True))), choices


def position_of(model: Model, name: str, key: str) -> int:
    if name not in model.alternatives:
        remedy = suggestion(name, model.alternatives, "Use an alternative's name.")
        raise InputError("unknown-name", f"There is no alternative '{name}'.", place=f"In [data] {key}.", remedy=remedy)
    return list(model.alternatives).index(name)


def with_choices(scope: Scope, frame: Frame, panel: Panel, choices: Ints) -> Frame:
    """Supply what was chosen, and what each person uses today: their first choice that is not a stated one."""
    model, entries = scope.model, np.arange(len(frame))
    if model.joint.stated:
        is_stated = frame.values(scope.data_formula(quote_name(model.joint.stated), "[joint] stated")) != 0
        entries[is_stated] = len(frame)
    today = np.append(choices, -1)[np.minimum.reduceat(entries, panel.offsets[:-1])][panel.owner]
    flags = {
        f"{kind} {name}": found == index  # an eighth of the memory of numbers, which a lookup makes of it
        for kind, found in (("chosen", choices), ("today", today))
        for index, name in enumerate(model.alternatives)
    }
    return replace(frame, supplied={**frame.supplied, **flags})


def probability_nodes(model: Model, choice: ChoiceSet) -> list[Node]:
    """Return each alternative's probability, given the draws."""
    log_probability = family_of(model).log_probability
    return [select(one.available, exp(log_probability(choice.choosing(one.name))), 0) for one in choice.alternatives]


class BoundChoice(BoundAnswer):
    """Where the choices only say who leads, they are drawn and written, but add nothing to the likelihood."""

    def __init__(self, _: Choice, binding: Binding) -> None:
        self._binding, self._model = binding, binding.scope.model
        sets, family = binding.choice_sets, family_of(self._model)
        self.is_explained = self._model.counts_choices
        self._counted = sets if self.is_explained else {}
        self.log_probabilities = dict.fromkeys(sets, ZERO) | {
            latent: family.log_probability(choice) for latent, choice in self._counted.items()
        }
        self._alternatives = next(iter(sets.values())).alternatives
        self.null = -log(total(one.available for one in self._alternatives))
        offered = {one.name: binding.frame.values(one.available) > 0 for one in self._alternatives}
        self.explained_by = [(one.utility, offered[one.name]) for own in sets.values() for one in own.alternatives]

    def check_start(self, values: Mapping[str, float], lookup: Lookup) -> None:
        frame = self._binding.frame
        for one in (one for choice in self._binding.choice_sets.values() for one in choice.alternatives):
            if (wrong := ~np.isfinite(evaluate([one.utility], lookup)[0]) & (frame.values(one.available) > 0)).any():
                raise explain(frame, one.utility, np.flatnonzero(wrong), f"the utility of '{one.name}'", values)

    def rivals(self) -> Iterator[Rivals]:
        zero = (ZERO, ONE)
        for choice in self._counted.values():
            origin_counts = bool(choice.nests) and (family_of(self._model).weighs_nests or not choice.normalised)
            yield [(one.utility, one.available) for one in choice.alternatives] + [zero] * origin_counts
            by_attribute = ([(term, one.available) for term in one.terms] for one in choice.alternatives)
            yield from map(list, zip(*by_attribute, strict=True))
            yield from ([(setting, ONE), zero] for setting in choice.settings.values())
            for nest in choice.nests:
                logsums = [nest.logsum] if len(nest.members) > 1 or origin_counts else []
                yield from ([(node, nest.available), zero] for node in (nest.utility, *nest.shares.values(), *logsums))

    def _positions(self) -> Ints:
        return np.asarray(np.argmax([self._binding.frame.values(one.chosen) for one in self._alternatives], axis=0))

    def differs_from(self, other: "BoundChoice") -> str:
        positions = np.array([self._positions(), other._positions()])
        # The alternatives may have other names, or another order.
        is_same = {len(np.unique(side)) for side in positions} == {np.unique(positions, axis=1).shape[1]}
        return "" if is_same else "the choices in their rows differ"

    @cached_property
    def _chances(self) -> list[Program]:
        return [Program(probability_nodes(self._model, choice)) for choice in self._binding.choice_sets.values()]

    @cached_property
    def _has_inertia(self) -> bool:
        nodes = (node for program in self._chances for node in program.roots)
        return any(node.value.startswith("today ") for node in leaves(nodes, "supplied"))

    def _chances_for(self, people: SimulatedPeople) -> Floats:
        if self in people.kept:
            return people.kept[self]
        chances, frame = np.array([people.values(program) for program in self._chances]), self._binding.frame
        if (wrong := ~(chances.sum(axis=1).min(axis=0) > 0)).any():
            raise InputError(
                "bad-start",
                "At these parameter values some choices have no probabilities.",
                place=frame.dataset.place(frame.rows[wrong]),
                remedy="Check that an alternative is on offer there, and that no θ or other divisor is 0.",
            )
        if not (self._has_inertia or any(node.level & DRAW for program in self._chances for node in program.roots)):
            people.kept[self] = chances
        return chances

    def draw(self, people: SimulatedPeople, generator: "np.random.Generator") -> SimulatedPeople:
        binding, chance = self._binding, generator.random(len(people.frame))
        for _ in range(1 + self._has_inertia):  # later choices hang on the first
            choices = drawn_from(people.own(self._chances_for(people)), chance)
            frame = with_choices(binding.scope, binding.frame, binding.panel, choices)
            people = replace(people, frame=frame, choices=choices)
        return people

    @cached_property
    def _writer(self) -> ChoiceWriter:
        return ChoiceWriter(self._binding.scope, self._binding.frame)

    def write(self, people: SimulatedPeople, generator: "np.random.Generator") -> Dataset:
        return self._writer.written(people.choices)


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
    return [family.nesting.methods if model.nests and family.nesting else family.methods]


KIND = AnswerKind(record=Choice, table="data", bind=BoundChoice, gaps=_gaps, methods=_methods, parts=lambda _: ())
