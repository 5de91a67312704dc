"""The changes that can be made to an attribute, and what each adds to the utilities: a unit more, or another level."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from ...data.dataset import MAX_LEVELS, TRUTH_WORDS, Column, spelled, spelled_code
from ...formula.changes import at_arbitrary_values, change_in, parameters_in
from ...formula.derivatives import gradient
from ...formula.graph import ONE, ZERO, Node, constant, leaf, ordered, substitute, total
from ...formula.lowering import equal
from ...frozen import frozen
from ..binding.frame import columns_of
from ..spec.design import Level
from ..spec.model import Attribute
from ..spec.names import level_labels
from .attribute_names import fresh_name
from .attributes import BoundAttribute
from .utilities import BoundUtilities, ByClass

ANY_BASE = "the base"


@frozen(eq=False)
class AttributeChange:
    """`up` is what a unit more, or having the level, adds to each alternative; `down` what the reverse adds."""

    name: str
    attribute: BoundAttribute
    up: Mapping[str, ByClass]
    down: Mapping[str, ByClass]
    measures: Mapping[str, Node]  # how much of it each alternative has
    is_level: bool = False
    base: str | None = None  # the words for what a level is set against; "" for the no of a yes or no
    is_kinked: bool = False  # gains and losses have their own slopes
    from_zero_aside: bool = False
    level: str = ""  # in the user's words

    @property
    def label(self) -> str:
        return f"{self.attribute.label}: {self.level}" if self.level else self.attribute.label

    @property
    def aliases(self) -> tuple[str, ...]:
        return (self.name,) if self.is_level else (self.name, *self.attribute.aliases)


def attribute_changes(utilities: BoundUtilities, attribute: BoundAttribute) -> list[AttributeChange]:
    """Return a declared category's levels; or else a unit of an amount, and each level that a utility tests for."""
    if attribute.declared and attribute.declared.levels:
        return list(_declared_levels(utilities, attribute, attribute.declared))
    return [*[unit_change(utilities, attribute)] * attribute.is_amount, *_tested_levels(utilities, attribute)]


def _negated(gains: Mapping[str, ByClass]) -> dict[str, ByClass]:
    return {name: tuple(-node for node in nodes) for name, nodes in gains.items()}


def _moving(gains: Mapping[str, ByClass]) -> dict[str, ByClass]:
    return {name: nodes for name, nodes in gains.items() if any(node is not ZERO for node in nodes)}


def unit_change(utilities: BoundUtilities, attribute: BoundAttribute) -> AttributeChange:
    """Return the change by one unit of an amount."""
    up, down, aside = {}, {}, False
    for name, variable in attribute.variables.items():
        is_plain = utilities.compared[name] == utilities.nested[name]
        slopes = attribute.effects[name].slope
        up[name] = slopes if is_plain else tuple(gradient(node, [variable])[0] for node in utilities.compared[name])
        if kinks := _kinks(utilities, name, variable):
            sides = [_sides(node, variable, kinks) for node in utilities.compared[name]]
            up[name], down[name], asides = (tuple(side) for side in zip(*sides, strict=True))
            aside |= any(node is not ZERO for node in asides)
    up = _moving({name: up[name] for name in down or up})
    words = {level.casefold() for column in _columns(utilities, attribute) for level in column.distinct[:3]}
    return AttributeChange(
        attribute.name,
        attribute,
        up,
        down or _negated(up),
        attribute.variables,
        base="" if words and words <= TRUTH_WORDS.keys() else None,
        is_kinked=bool(down),
        from_zero_aside=aside,
    )


def _kinks(utilities: BoundUtilities, alternative: str, variable: Node) -> dict[Node, Node]:
    """Return a variable's gains and losses, max(±(x - reference), 0), each with its slope where it is above 0."""
    hinges = (n for n in ordered(utilities.plain[alternative]) if n.op == "max" and n.is_data and ZERO in n.args)
    slopes = {node: gradient(node.args[0] + node.args[1], [variable])[0] for node in hinges}
    slopes = {node: slope for node, slope in slopes.items() if slope.op == "constant" and slope.value}
    has_reference = any(len(utilities.variables_in([node])) > 1 for node in slopes)
    return slopes if has_reference or len({slope.value > 0 for slope in slopes.values()}) > 1 else {}


def _sides(utility: Node, variable: Node, kinks: Mapping[Node, Node]) -> tuple[Node, Node, Node]:
    """Return what the first unit above and below the reference adds, and what is set aside: a term from zero."""
    order, sides = ordered([utility]), []
    direct = gradient(utility, [variable, *kinks])[0]
    references = set(ordered(kinks))
    from_zero = {n: ZERO for n in order if n.op == "==" and n.args[1] is ZERO and n.args[0] in references}
    (kept,) = substitute([direct], from_zero)
    for sign in (1, -1):
        side = sign * kept
        for node, slope in kinks.items():
            # Under a power, a gain or a loss has no single slope.
            powers = [part for part in order if part.op in ("power", "select") and part.args[0] is node]
            first_unit = substitute([total(gradient(utility, [node, *powers]))], {node: ONE})[0]
            side += max(sign * slope.value, 0) * first_unit
        sides.append(side)
    return sides[0], sides[1], ZERO if kept is direct else direct


def _columns(utilities: BoundUtilities, attribute: BoundAttribute) -> list[Column]:
    names = dict.fromkeys(node.value[0] for node in attribute.variables.values() if node.op == "column")
    return [utilities.dataset.columns[name] for name in names]


def _level(
    name: str,
    attribute: BoundAttribute,
    gains: Mapping[str, ByClass],
    measures: Mapping[str, Node],
    words: tuple[str, str],
) -> AttributeChange:
    """`words` are those of the level and of its base."""
    up = _moving(gains)
    return AttributeChange(name, attribute, up, _negated(up), measures, is_level=True, level=words[0], base=words[1])


def put_in(
    utilities: BoundUtilities, attribute: BoundAttribute, alternative: str, level: Level
) -> dict[Node, Node] | None:
    """Return the replacements that set an alternative's attribute to a value.

    None for a level that the table does not hold, unless a slope reaches it.
    """
    variable, text = attribute.variables[alternative], spelled_code(level)
    tests = [
        n
        for n in ordered(utilities.compared[alternative])
        if n.op in ("matches", "same") and variable.value in columns_of(n)
    ]
    is_reached = not isinstance(level, str) and (attribute.is_amount or variable.op != "column")
    if variable.op != "column" or (is_reached and not tests):
        return {variable: constant(float(level))} if is_reached else None
    found = (
        (c, rows[0]) for c in _columns(utilities, attribute) if (rows := np.flatnonzero(c.matches(text) == 1)).size
    )
    column, row = next(found, (None, 0))
    if column is None:
        return {variable: constant(float(level)), **dict.fromkeys(tests, ZERO)} if is_reached else None
    replacements = {variable: constant(column.numbers[row])}
    for node in tests:
        if node.op == "matches":
            replacements[node] = constant(column.matches(node.value[1])[row])
        else:
            other = next((key for key in node.value if key != variable.value), variable.value)
            replacements[node] = leaf("matches", (other, column.cell(int(row))))
    return replacements


def _declared_levels(
    utilities: BoundUtilities, attribute: BoundAttribute, declared: Attribute
) -> Iterator[AttributeChange]:
    """Each level is put into the utilities, and set against the first. So the coding does not matter."""
    first, *words = declared.level_words
    bases = {name: put_in(utilities, attribute, name, declared.levels[0]) for name in attribute.variables}
    for level, word, label in zip(declared.levels[1:], words, level_labels(attribute.name, words), strict=True):
        gains, measures = {}, {}
        for name, base in bases.items():
            if base and (after := put_in(utilities, attribute, name, level)):
                gains[name] = tuple(change_in(node, after, base) for node in utilities.compared[name])
                measures[name] = equal(attribute.variables[name], leaf("text", spelled_code(level)))
        yield _level(label, attribute, gains, measures, (word, first))


def _tested_levels(utilities: BoundUtilities, attribute: BoundAttribute) -> Iterator[AttributeChange]:
    """The base is the level without a term; under effects coding, the one that takes away from all the others."""
    found: dict[str, tuple[dict[str, ByClass], dict[str, Node]]] = {}
    labels: dict[tuple[frozenset[str], str], str] = {}  # a level is known by its coefficients
    bases = set()
    for name, effect in attribute.effects.items():
        variable, steps = attribute.variables[name], _moving_steps(utilities, attribute, name)
        base = _effects_base(steps)
        bases.add(base)
        held = {test: parameters_in(effect.steps[test]) for test in steps if test is not base}
        for test, parameters in held.items():
            after, before = ({test: ONE, base: ZERO}, {test: ZERO, base: ONE}) if base else ({test: ONE}, {test: ZERO})
            words, is_shared = _tested_for(test), not parameters or list(held.values()).count(parameters) > 1
            key = parameters, (words or str(list(held).index(test))) * is_shared
            if key not in labels:
                label = attribute.name if test is variable else attribute.terms.step_name(name, test, parameters)
                wanted = [label, *level_labels(attribute.name, [words or "level"])]
                labels[key] = fresh_name(list(filter(None, wanted)), found)
            gains, measures = found.setdefault(labels[key], ({}, {}))
            gains[name] = tuple(change_in(node, after, before) for node in utilities.compared[name])
            measures[name] = test
    tested = {_tested_for(test).casefold() for _, measures in found.values() for test in measures.values()}
    levels = [level for column in _columns(utilities, attribute) for level in column.distinct[: MAX_LEVELS + 1]]
    left = {level.casefold(): level for level in levels if level.casefold() not in tested}
    coded = {_tested_for(base) for base in bases if base}
    words = coded.pop() if len(coded) == 1 else next(iter(left.values())) if len(left) == 1 and "" not in tested else ""
    for label, (gains, measures) in found.items():
        own = {_tested_for(test) for test in measures.values()}
        level = own.pop() if len(own) == 1 and "" not in own else label
        change = _level(label, attribute, gains, measures, (level, words or ANY_BASE))
        if level == "1" and len(found) == 1 and not attribute.is_amount and set(left) <= {"0", "-1"}:  # a dummy
            change = replace(change, level="")
        yield replace(change, is_level=False, base="", level="") if measures == attribute.variables else change


def _moving_steps(utilities: BoundUtilities, attribute: BoundAttribute, name: str) -> dict[Node, ByClass]:
    """Leave out the tests that only pick a piece of a line: their step holds the amount itself."""
    effect, variable = attribute.effects[name], attribute.variables[name]
    return {
        test: nodes
        for test, nodes in effect.steps.items()
        if any(node is not ZERO for node in nodes) and all(gradient(node, [variable])[0] is ZERO for node in nodes)
    }


def _effects_base(steps: Mapping[Node, ByClass]) -> Node | None:
    sizes = {test: float(at_arbitrary_values(total(nodes))) for test, nodes in steps.items()}
    lowest = min(sizes, key=lambda test: sizes[test], default=None)
    return lowest if len(sizes) > 1 and math.isclose(sum(sizes.values()), 0, abs_tol=1e-12) else None


def _tested_for(test: Node) -> str:
    """Return the level that a test asks for; "" if it asks for no single one."""
    if test.op == "matches":
        return str(test.value[1])
    is_plain = test.op == "==" and sorted(arg.op for arg in test.args) == ["column", "constant"]
    return spelled(next(arg.value for arg in test.args if arg.op == "constant")) if is_plain else ""
