"""A population's alternatives as they are, or as a scenario changes them."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import product

import numpy as np

from ...arrays import Bools, Floats, Ints
from ...data.dataset import Column, Dataset, spelled_code
from ...formula.graph import ZERO, Node, leaf, leaves, parameter, substitute
from ...formula.interpreter import Panel
from ...frozen import frozen
from ...messages import InputError, Message, listing, suggestion
from ...model.binding.checks import require_known
from ...model.binding.frame import Frame, columns_in, pinned
from ...model.binding.scope import Scope
from ...model.families import family_of
from ...model.families.base import BoundAlternative, ChoiceSet
from ...model.likelihood.attributes import BoundAttribute
from ...model.likelihood.likelihood import Likelihood, likelihood_on
from ...model.likelihood.sample import Sample, availability
from ...model.spec.model import Model, Scenario
from ...model.spec.names import choice_formulas, reachable
from ...model.spec.source import LongLayout
from ..wtp.attributes.values import moves
from .conditional import at_own_tastes
from .market.attributes import ProductAttribute

NOTHING = "(nothing left)"  # the share of those to whom a scenario leaves no alternative
FAR_OUTSIDE = 0.05  # of the choices


@frozen(eq=False)
class AppliedScenario:
    """Each choice counts as a person of its own. `frame` feeds the graph, and may hold more than the sample's."""

    likelihood: Likelihood
    frame: Frame
    tables: Sequence[Dataset]  # as they are changed for all, and for each added alternative
    written: Mapping[str | None, ChoiceSet]  # as in `likelihood`, but an added alternative still reads columns
    own_frames: Mapping[str, Frame]  # from which it does so

    @property
    def alternatives(self) -> list[str]:
        return list(self.likelihood.model.alternatives)

    def offered(self) -> Floats:
        return np.array([self.frame.supplied[f"available {name}"] for name in self.alternatives])


def shift_name(alternative: str) -> str:
    """Name what calibration adds to a utility, as no parameter of a model can be named."""
    return f"`shift {alternative}"


def _known(name: str, names: Mapping[str, object], what: str, place: str) -> None:
    if name not in names:
        remedy = suggestion(name, names, f"Use the name of {what}.")
        raise InputError("unknown-name", f"'{name}' is not {what}.", place=place, remedy=remedy)


def _changed(model: Model, dataset: Dataset, changes: Mapping[str, str], name: str) -> Dataset:
    """Every formula reads the table as it was, row by row."""
    wide = model.with_data(long=LongLayout())
    scope, rows = Scope(wide, dataset.columns), Frame(dataset, np.arange(len(dataset)))
    columns = dict(dataset.columns)
    for column, source in changes.items():
        if column in model.define:
            behind = listing(used for used in reachable(model, [model.define[column]]) if used in columns)
            cause = f"'{column}' is a definition, and a scenario changes columns."
            raise InputError("bad-value", cause, place=f"In the scenario '{name}'.", remedy=f"Change {behind}.")
        _known(column, dataset.columns, "a column", f"In the scenario '{name}'.")
        node = scope.data_formula(source, f"the scenario '{name}', for '{column}'", text=True)
        columns[column] = _column(rows, node)
    return replace(dataset, columns=columns)


def _column(rows: Frame, node: Node) -> Column:
    def is_words(part: Node) -> bool:
        if part.op == "select":
            return any(map(is_words, part.args[1:]))
        return part.op == "text" or (part.op == "column" and rows.dataset.columns[part.value[0]].is_text)

    def words(part: Node) -> np.ndarray:
        if part.op == "select":
            test = rows.values(part.args[0])
            return np.where(np.isnan(test), "", np.where(test != 0, *map(words, part.args[1:])))
        if part.op == "text":
            return np.full(len(rows), part.value, dtype=object)
        found = rows.dataset.columns[part.value[0]] if part.op == "column" else Column(rows.values(part))
        return np.array(found.levels[1], dtype=object)[found.levels[0]]

    if is_words(node):
        return Column.of_texts(words(node))
    return Column(np.where(np.isfinite(values := rows.values(node)), values, np.nan))


def _with_copies(model: Model, scenario: Scenario, name: str) -> Model:
    alternatives, nests, place = dict(model.alternatives), dict(model.nests), f"In the scenario '{name}'."
    for new, copy in scenario.add.items():
        _known(copy.like, model.alternatives, "an alternative", place)
        if new in alternatives or new in nests or new == NOTHING:
            raise InputError("ambiguous-name", f"The name '{new}' is taken.", place=place, remedy="Choose another.")
        if (family := family_of(model)).alternatives:
            cause = f"A {family.noun} has exactly {family.alternatives} alternatives, so none can be added."
            raise InputError("bad-value", cause, place=place, remedy="Use a logit.")
        alternatives[new] = replace(model.alternatives[copy.like], code=new)
        for label, nest in nests.items():
            shares = {**nest.shares, new: nest.shares[copy.like]} if copy.like in nest.shares else nest.shares
            if copy.like in nest.members:
                nests[label] = replace(nest, members=(*nest.members, new), shares=shares)
    for gone in scenario.remove:
        _known(gone, alternatives, "an alternative", place)
    return replace(model, alternatives=alternatives, nests=nests)


def apply_scenario(model: Model, base: Frame, scenario: Scenario, name: str = "base") -> AppliedScenario:
    """Return a population's choices as a scenario changes them.

    An added alternative starts from the one that it is like, as the scenario leaves that.
    """
    widened = _with_copies(model, scenario, name)
    rows_of = {**base.rows_of, **{new: base.rows_of[c.like] for new, c in scenario.add.items() if base.rows_of}}
    frame = replace(base, dataset=_changed(model, base.dataset, scenario.changes, name), rows_of=rows_of)
    own = {new: _changed(model, frame.dataset, copy.changes, name) for new, copy in scenario.add.items()}
    try:
        return _bound(widened, frame, own, scenario)
    except InputError as error:  # a utility that the changes leave undefined knows nothing of them
        raise (error if scenario == Scenario() else error.within(f"In the scenario '{name}'")) from None


def _bound(widened: Model, frame: Frame, own: Mapping[str, Dataset], scenario: Scenario) -> AppliedScenario:
    """`own` has the table that each added alternative reads."""
    size = len(frame)
    scope, supplied = Scope(widened, frame.dataset.columns), dict(frame.supplied)
    for key in widened.alternatives:
        offered = availability(scope, replace(frame, dataset=own.get(key, frame.dataset)), key)
        supplied[f"available {key}"] = (offered & (key not in scenario.remove)).astype(float)
    frame = replace(frame, supplied=supplied)
    sample = Sample(
        frame=frame,
        panel=Panel(np.arange(size + 1)),
        available={key: leaf("supplied", f"available {key}") for key in widened.alternatives},
        chosen=dict.fromkeys(widened.alternatives, ZERO),
        weights=np.ones(size),
        identifiers=None,
        left_out={},
        messages=(),
    )
    likelihood = at_own_tastes(likelihood_on(scope, sample))
    arrays: dict[str, Floats] = {}

    own_frames = {key: replace(frame, dataset=table) for key, table in own.items()}

    def written(alternative: BoundAlternative, _: str | None) -> BoundAlternative:
        key, parts = alternative.name, [alternative.utility, *alternative.terms]
        if copy := scenario.add.get(key):
            habits = [node for node in leaves(parts, "supplied") if node.value.startswith("today ")]
            parts = substitute(parts, dict.fromkeys(habits, ZERO))  # nobody uses it today
            require_known(own_frames[key], parts[0], f"the utility of '{key}'", supplied[f"available {key}"] > 0)
        shift = parameter(shift_name(copy.like if copy else key))
        return alternative._replace(utility=parts[0] + shift, terms=tuple(parts[1:]))

    def fed(alternative: BoundAlternative, latent: str | None) -> BoundAlternative:
        if (key := alternative.name) not in own_frames:
            return alternative
        parts, found = pinned([alternative.utility, *alternative.terms], own_frames[key], f"{latent} {key}")
        arrays.update(found)
        return alternative._replace(utility=parts[0], terms=tuple(parts[1:]))

    def each(
        change: Callable[[BoundAlternative, str | None], BoundAlternative], sets: Mapping[str | None, ChoiceSet]
    ) -> dict[str | None, ChoiceSet]:
        return {c: replace(one, alternatives=[change(a, c) for a in one.alternatives]) for c, one in sets.items()}

    as_written = each(written, likelihood.choice_sets)
    likelihood = replace(likelihood, choice_sets=each(fed, as_written))
    tables = [frame.dataset, *own.values()]
    return AppliedScenario(likelihood, replace(frame, supplied=supplied | arrays), tables, as_written, own_frames)


def columns_in_use(model: Model, dataset: Dataset) -> list[str]:
    formulas = [*choice_formulas(model), *(entry.available for entry in model.alternatives.values())]
    return [name for name in reachable(model, formulas) if name in dataset.columns]


def require_levels(
    attributes: Sequence[BoundAttribute], scenario: Scenario, before: Dataset, applied: AppliedScenario, name: str
) -> None:
    """Refuse a change that gives a category what is not one of its levels, in a cell that a utility reads."""
    for one, key in product(map(ProductAttribute, attributes), applied.alternatives):
        copy = scenario.add.get(key)
        variable = one.bound.variables.get(copy.like if copy else key)
        changed = {*scenario.changes, *(copy.changes if copy else ())}
        for column in changed.intersection(column for column, _ in columns_in(filter(None, [variable]))):
            rows, offered = _rows_and_offered(applied.frame, key)
            new = applied.own_frames.get(key, applied.frame).dataset.columns[column]
            if (odd := _not_levels(one, column, new)[rows] & offered).any():
                odd &= new.folded()[rows] != before.columns[column].folded()[rows]
            if odd.any():
                raise one.unknown_level(new.cell(int(rows[odd][0])), f"In the scenario '{name}'.")


def _not_levels(attribute: ProductAttribute, name: str, column: Column) -> Bools:
    """A column behind a definition has no levels of its own; one of 0 and 1 may count something, of which 2 can be."""
    if not attribute.levels or name not in attribute.bound.columns:
        return np.zeros(len(column.numbers), dtype=bool)
    is_level = np.any([column.matches(spelled_code(level)) == 1 for level in attribute.levels], axis=0)
    return np.asarray(~(is_level | attribute.is_dummy & (column.numbers % 1 == 0)))


def outside_the_data(
    applied: AppliedScenario, survey: Frame, columns: Sequence[str], name: str, costs: Sequence[BoundAttribute]
) -> Iterator[Message]:
    """Say where columns go beyond what the model was fitted on.

    An unavailable alternative's cells do not count, nor do those of `costs` that nobody pays, as a pass holder's fare.
    """
    likelihood = applied.likelihood
    for column in columns:
        users = [
            a
            for a, entry in likelihood.model.alternatives.items()
            if column in reachable(likelihood.model, [entry.total])
        ]
        if not users:
            continue
        if survey.dataset.columns[column].is_text:
            yield from _unseen_words(applied, survey, column, users, name)
            continue
        seen = np.concatenate([_cells(survey, survey.dataset, column, user, costs) for user in users])
        if np.isnan(seen).all():
            continue
        low, high = np.nanmin(seen), np.nanmax(seen)
        cells = np.array(
            [_cells(applied.frame, table, column, user, costs) for table in applied.tables for user in users]
        )
        if share := float(((cells < low) | (cells > high)).any(axis=0).mean()):
            amount = f"{share:.0%}" if share >= 0.01 else "under 1%"
            yield Message(
                level="warning" if share > FAR_OUTSIDE else "note",
                code="outside-the-data",
                cause=f"In '{name}', '{column}' is outside the survey's range ({low:g} to {high:g}) in {amount} of the "
                "choices.",
                remedy="There the forecast rests on the form of the utility, not on evidence.",
                subjects=(name,),
            )


def _unseen_words(
    applied: AppliedScenario, survey: Frame, column: str, users: Sequence[str], name: str
) -> Iterator[Message]:
    """A utility tests for the words that it knows, so any other one passes for the base level."""

    def words(frame: Frame, table: Dataset) -> set[str]:
        found, taken = table.columns[column], np.zeros(len(table), dtype=bool)
        for user in users:
            rows, offered = _rows_and_offered(frame, user)
            taken[rows[offered]] = True
        ranks, levels = found.levels
        return {levels[rank] for rank in np.unique(ranks[taken & ~found.missing])}

    seen = words(survey, survey.dataset)
    known = {word.casefold() for word in seen}
    shown = {word for table in applied.tables for word in words(applied.frame, table)}
    if seen and (new := sorted(word for word in shown if word.casefold() not in known)):
        yield Message(
            level="warning",
            code="outside-the-data",
            cause=f"In '{name}', '{column}' holds {listing(new)}, which the survey does not have.",
            remedy=f"The model treats that as its base level. The survey has {listing(sorted(seen))}.",
            subjects=(name,),
        )


def _rows_and_offered(frame: Frame, alternative: str) -> tuple[Ints, Bools]:
    offered = frame.supplied.get(f"available {alternative}", np.zeros(len(frame))) > 0
    return frame.rows_of.get(alternative, frame.rows), offered


def _cells(frame: Frame, table: Dataset, column: str, alternative: str, costs: Sequence[BoundAttribute]) -> Floats:
    rows, counts = _rows_and_offered(frame, alternative)
    for cost in (one for one in costs if column in one.columns and alternative in one.effects):
        if (effect := cost.effects[alternative]).has_slope and not effect.steps:
            counts = counts & moves(effect.slope, frame)
    return np.where(counts, table.columns[column].numbers[rows], np.nan)
