"""A model's attributes, bound to its graph: those that its file declares, and the rest worked out from its utilities.

Columns of different alternatives are one attribute if they have the same coefficients. A column that describes the
person or the occasion is none. Names play no part in either.
"""

import math
from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from itertools import chain

import numpy as np

from ...formula.changes import at_arbitrary_values
from ...formula.graph import ZERO, Node, leaves, substitute, total
from ...formula.syntax import quote_name
from ...messages import InputError, suggestion
from ..spec.model import Attribute, Model
from ..spec.names import reachable
from ..spec.records import formulas_in
from ..spec.subjects import amounts_behind
from .attribute_names import TermSubjects, column_name, fresh_name
from .sample import Sample
from .utilities import BoundUtilities, Effect


@dataclass(eq=False)
class BoundAttribute:
    variables: dict[str, Node]  # by alternative
    effects: dict[str, Effect]
    terms: TermSubjects
    name: str = ""
    declared: Attribute | None = None
    is_cost: bool = False
    is_assumed: bool = False  # nothing shows whether it describes an alternative or the person
    aliases: tuple[str, ...] = ()  # the other names under which a file may speak of it

    @property
    def columns(self) -> tuple[str, ...]:
        return tuple(self.terms.columns(self.variables))

    @property
    def label(self) -> str:
        return (self.declared and self.declared.label) or self.name

    @property
    def is_amount(self) -> bool:
        return any(effect.has_slope for effect in self.effects.values())

    @property
    def parameters(self) -> frozenset[str]:
        return frozenset().union(*(effect.parameters for effect in self.effects.values()))


def bind_attributes(utilities: BoundUtilities) -> list[BoundAttribute]:
    """Return the attributes in the order of the first utility that holds each."""
    model, sample = utilities.model, utilities.sample
    require_cost_columns(model, utilities.dataset.columns)
    utilities.whole = _whole_definitions(utilities)
    terms = TermSubjects(utilities)
    reads = {name: _own_effects(utilities, terms, name) for name in model.alternatives}
    readers = Counter(variable for name in reads for variable in terms.own(name, utilities.plain[name]))
    reads = {name: _without_mirrors(effects, readers, terms.subjects(name)) for name, effects in reads.items()}
    free = {name: dict(effects) for name, effects in reads.items()}
    cost = _claimed(utilities, terms, free, model.outputs.wtp.cost)
    cost.is_cost, terms.cost_parameters, found = True, cost.parameters, [cost]
    for name, declared in model.outputs.attributes.items():
        is_cost = not (cost.declared or set(declared.columns).isdisjoint(model.outputs.wtp.cost))
        found += [] if is_cost else [_claimed(utilities, terms, free, declared.columns)]
        one = cost if is_cost else found[-1]
        one.name, one.declared = name, declared
    found = [one for one in found if one.variables]
    for name, effects in free.items():
        _join(found, name, effects, terms)
    worked_out = [one for one in found if not (one.declared or one.is_cost)]
    traits = [one for one in worked_out if _is_trait(one, found, readers, sample)]
    found = [one for one in found if one not in traits]
    for one in worked_out:
        is_panel = sample is not None and sample.panel.rows > sample.panel.people
        one.is_assumed = not (model.data.is_long or is_panel or len(set(one.variables.values())) > 1)
    found.sort(key=lambda one: terms.position(one.variables))
    for one in found:
        names = terms.names(one.variables, [other.variables for other in found], one.parameters)
        one.name = one.name or fresh_name(names, [other.name for other in found])
        one.aliases = tuple(names)
    return found


def require_cost_columns(model: Model, columns: Collection[str]) -> None:
    known = [*columns, *model.define]
    for name in model.outputs.wtp.cost:
        if name not in known:
            remedy = suggestion(name, known, "List the columns of the cost attribute.")
            raise InputError("unknown-name", f"'{name}' is not a column.", place="In [wtp] cost.", remedy=remedy)


def _whole_definitions(utilities: BoundUtilities) -> set[Node]:
    """Return the definitions that count as columns: those declared so, amounts put for codes, and pivots."""
    model, whole = utilities.model, set()
    declared = {*model.outputs.wtp.cost, *(c for one in model.outputs.attributes.values() for c in one.columns)}
    readers = Counter(variable for nodes in utilities.plain.values() for variable in utilities.variables_in(nodes))
    for alternative, entry in model.alternatives.items():
        for name in reachable(model, [entry.total, *formulas_in(model.nests)]).keys() & model.define.keys():
            node = utilities.node(quote_name(name), alternative)
            if not (node.is_data and node.level):
                continue
            columns = utilities.variables_in([node])
            is_pivot = declared.isdisjoint(column.value[0] for column in columns) and any(
                readers[change] == 1 and readers[substitute([node], {change: ZERO})[0]] > 1 for change in columns
            )
            if name in declared or is_pivot or amounts_behind(model, name)[1]:
                whole.add(node)
    return whole


def _own_effects(utilities: BoundUtilities, terms: TermSubjects, name: str) -> dict[Node, Effect]:
    """Return the effects of an alternative's variables. A fellow member's, in the term of their nest, is not one."""
    plain = terms.own(name, utilities.plain[name])
    added = [variable for variable in terms.own(name, utilities.nested[name]) if variable not in plain]
    others = utilities.variables_in(chain(*utilities.plain.values())) if added else []
    effects = utilities.effects(utilities.nested[name], [*plain, *(v for v in added if v not in others)])
    return {
        v: effect
        for v, effect in effects.items()
        if any(n is not ZERO for n in chain(effect.slope, *effect.steps.values()))
    }


def _without_mirrors(
    effects: Mapping[Node, Effect], readers: Counter[Node], subjects: Collection[Node]
) -> dict[Node, Effect]:
    """Of two variables that enter only by their difference, keep the alternative's own: the other is a rival's."""
    slopes = {v: float(at_arbitrary_values(total(effect.slope))) for v, effect in effects.items()}

    def claim(variable: Node) -> tuple[int, bool, bool]:
        return -readers[variable], variable in subjects, slopes[variable] > 0

    def is_mirror(variable: Node) -> bool:
        parameters = effects[variable].parameters
        twins = (
            other for other in effects if effects[other].parameters == parameters and claim(other) > claim(variable)
        )
        return bool(parameters and slopes[variable]) and any(math.isclose(slopes[o], -slopes[variable]) for o in twins)

    return {variable: effect for variable, effect in effects.items() if not is_mirror(variable)}


def _claimed(
    utilities: BoundUtilities, terms: TermSubjects, free: Mapping[str, dict[Node, Effect]], columns: Sequence[str]
) -> BoundAttribute:
    """Take from each alternative's free variables the first of some declared columns, or else the one in its place."""
    found = BoundAttribute({}, {}, terms)
    for position, (name, effects) in enumerate(free.items()):
        nodes = [utilities.node(quote_name(column), name) for column in columns]
        in_place = nodes[position : position + 1] if len(nodes) == len(free) else []
        if variable := next((node for node in (*in_place, *nodes) if node in effects), None):
            found.variables[name], found.effects[name] = variable, effects.pop(variable)
    return found


def _join(found: list[BoundAttribute], name: str, effects: dict[Node, Effect], terms: TermSubjects) -> None:
    """Add each of an alternative's variables to the attribute that it is most like, or let it start one."""
    # In willingness-to-pay space the cost's coefficient is in every term, and tells none from another.
    every = [
        *(e.parameters for e in effects.values()),
        *(o.effects[name].parameters for o in found if name in o.effects),
    ]
    common = frozenset.intersection(*every) if len(every) > 1 else frozenset()
    own_columns = {variable: column_name(variable) for variable in effects}
    their_columns = {id(one): set(map(column_name, one.variables.values())) for one in found}

    def likeness(one: BoundAttribute, variable: Node) -> tuple[bool, float, bool, bool]:
        is_same_column = own_columns[variable] in their_columns[id(one)]
        if terms.is_long:
            return is_same_column, 0, False, False
        effect, theirs = effects[variable], one.parameters
        ours, is_same_slope = effect.parameters, any(known.slope == effect.slope for known in one.effects.values())
        is_closed = one.declared is not None or one.is_cost
        is_part = (ours <= theirs or theirs <= ours) and not is_closed
        overlap = float(bool(ours)) if ours == theirs else is_part * len((ours & theirs) - common) / len(ours | theirs)
        in_one_row = terms.in_one_row(one.variables, name, variable)
        return is_same_column, overlap, in_one_row, is_same_slope and effect.has_slope

    pairs = [
        (likeness(one, variable), one, variable) for one in found if name not in one.variables for variable in effects
    ]
    for merit, one, variable in sorted(pairs, key=lambda pair: pair[0], reverse=True):
        if any(merit) and variable in effects and name not in one.variables:
            one.variables[name], one.effects[name] = variable, effects.pop(variable)
    found += (BoundAttribute({name: variable}, {name: effect}, terms) for variable, effect in effects.items())


def _is_trait(
    one: BoundAttribute, found: Sequence[BoundAttribute], readers: Counter[Node], sample: Sample | None
) -> bool:
    """Whether it describes the person or the occasion, and not an alternative: such a column has no price."""
    name, variable = next(iter(one.variables.items()))
    if variable.op == "column" and variable.value[1] is not None:
        return sample is not None and _is_alike_within_choices(sample, variable.value[0], one.variables)
    if len(set(one.variables.values())) > 1:
        return False
    if readers[variable] > 1:
        return True
    held = leaves(chain(one.effects[name].slope, *one.effects[name].steps.values()), "column")
    for other in found:
        is_known = other.declared or other.is_cost or len(set(other.variables.values())) > 1
        if is_known and other.variables.get(name) in held and one.parameters <= other.parameters:
            return True  # it only changes the weight of another attribute
    if sample is None or variable.op != "column" or sample.panel.rows == sample.panel.people:
        return False
    ranks, panel = sample.frame.dataset.columns[variable.value[0]].levels[0][sample.frame.rows], sample.panel
    return np.array_equal(ranks, ranks[panel.offsets[:-1]][panel.owner])


def _is_alike_within_choices(sample: Sample, name: str, readers: Collection[str]) -> bool:
    """Compare the alternatives that read a long table's column, or all where only one does. Gaps do not count."""
    column, rows_of = sample.frame.dataset.columns[name], sample.frame.rows_of
    rows = np.array([rows_of[alternative] for alternative in (readers if len(readers) > 1 else rows_of)])
    ranks = np.where((rows < 0) | column.missing[rows], np.nan, column.levels[0][rows])
    is_compared = (~np.isnan(ranks)).sum(axis=0) > 1
    return bool(is_compared.any() and (np.fmin.reduce(ranks) == np.fmax.reduce(ranks))[is_compared].all())
