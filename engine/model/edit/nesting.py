"""Recipes for trees: moving things between nests, and the forms of Batley and Toner (2003)."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from ...formula.syntax import Syntax, bracketed, names_in, parse, quote_name
from ...frozen import frozen
from ...messages import InputError
from ..families import ELIMINATION, LOGIT, family_of
from ..spec.model import Model, Nest, Parameter
from ..spec.names import fresh, numbered, renamed, slug, tidied
from ..spec.records import updated
from ..spec.terms import Row, Term, constant_row, replacing, rows_of, with_rows
from ..spec.tree import alternatives_under, parents, under
from .utilities import remove_row, set_parameter, with_family

FORMS = {
    "nested": "Nested logit",
    "non-normalised": "Nested logit, not normalised",
    "threshold": "Elimination, form 1: a threshold on an attribute",
    "constant": "Elimination, form 2: a constant",
    "equal": "Elimination, form 3: nested logit's equal",
}
_SMALLEST_LOGSUM = 0.01


@frozen
class Form:
    """`attribute` is a row's key, and with `largest` belongs to the threshold form alone."""

    kind: str = "nested"
    attribute: str | None = None
    largest: bool = True


def form_of(model: Model) -> Form:
    if family_of(model) is not ELIMINATION:
        has_constant = any(nest.utility is not None for nest in model.nests.values())
        return Form(
            "non-normalised" if model.structure.nesting != "normalised" else "equal" if has_constant else "nested"
        )
    found = next(filter(None, (read_threshold(model, name) for name in model.nests)), None)
    return Form("threshold", found.coefficient, found.largest) if found else Form("constant")


def _with_nest(model: Model, name: str, nest: Nest) -> Model:
    return replace(model, nests={**model.nests, name: nest})


def set_nest(model: Model, name: str, nest: Nest) -> Model:
    return tidied(model, _with_nest(model, name, nest))


def without_thresholds(model: Model) -> Model:
    """Hand each threshold's attribute back to the members of its nest."""
    for name in model.nests:
        if found := read_threshold(model, name):
            rows, cells = rows_of(model), {member: Term(found.coefficient, x) for member, x in found.levels.items()}
            whole = [Row(r.key, {**r.cells, **cells}) if r.key == found.coefficient else r for r in rows]
            model = with_rows(model, whole if whole != rows else [*rows, Row(found.coefficient, cells)])
            model = _with_nest(model, name, replace(model.nests[name], utility=None))
    return model


def _with_threshold(model: Model, name: str, form: Form) -> Model:
    row, members = next((r for r in rows_of(model) if r.key == form.attribute), None), model.nests[name].members
    if row is None or row.is_separate or not row.cells.keys() >= set(members):
        cause = f"A threshold needs an attribute with one coefficient in all the members of '{name}'."
        raise InputError("bad-value", cause, remedy="Pick another attribute, or another form.")
    text = threshold_text(model, row.key, {member: row.cells[member].expression for member in members}, form.largest)
    model = _with_nest(model, name, replace(model.nests[name], utility=text))
    return replacing(model, row, [Row(row.key, {k: term for k, term in row.cells.items() if k not in members})])


def _constants_cover(model: Model, name: str) -> bool:
    """Whether the alternatives' own constants already do what a constant on the nest would."""
    have, inside = constant_row(model).cells.keys(), set(alternatives_under(model, name))
    return have >= inside or have >= model.alternatives.keys() - inside


def typed_utilities(model: Model) -> dict[str, str]:
    """Return the nests' utilities that no form wrote: neither a constant nor a threshold."""
    return {
        name: nest.utility
        for name, nest in model.nests.items()
        if nest.utility and nest.utility not in model.parameters and not read_threshold(model, name)
    }


def with_form(model: Model, form: Form, columns: Collection[str]) -> Model:
    """Give each nest what the form needs, keeping what it has of that already."""
    before, model = model, without_thresholds(model)
    is_heba = form.kind in ("threshold", "constant")
    if is_heba and any(nest.shares for nest in model.nests.values()):
        cause = "In elimination by aspects an alternative can be in one nest only."
        raise InputError("bad-tree", cause, remedy="Take it out of the others first.")
    nesting = "non-normalised" if form.kind == "non-normalised" else "normalised"
    model = updated(with_family(model, ELIMINATION if is_heba else LOGIT), nesting=nesting)
    for name, nest in model.nests.items():
        is_threshold = form.kind == "threshold" and not set(nest.members) & model.nests.keys()
        wants_constant = (is_heba and not is_threshold) or (form.kind == "equal" and not _constants_cover(model, name))
        is_same = form.kind == form_of(before).kind and not is_threshold
        keeps_own = is_same or (form.kind in ("non-normalised", "equal") and name in typed_utilities(before))
        nest = replace(
            nest, logsum=None if is_heba else nest.logsum, utility=nest.utility if wants_constant or keeps_own else None
        )
        if not is_heba and nest.logsum is None:
            theta = fresh(f"theta_{slug(name)}", {*model.own_names, *columns})
            model, nest = (
                set_parameter(model, theta, Parameter(start=1, lower=_SMALLEST_LOGSUM)),
                replace(nest, logsum=theta),
            )
        if wants_constant and nest.utility is None:
            constant = fresh(f"nsc_{slug(name)}", {*model.own_names, *columns})
            model, nest = set_parameter(model, constant, Parameter()), replace(nest, utility=constant)
        model = _with_nest(model, name, nest)
        model = _with_threshold(model, name, form) if is_threshold else model
    return tidied(before, model)


def remove_term(model: Model, row: Row, columns: Collection[str]) -> Model:
    """Nests that lose the attribute of their threshold take a constant instead."""
    if form_of(model).attribute == row.key:
        model = with_form(model, Form("constant"), columns)
        row = next(found for found in rows_of(model) if found.key == row.key)
    return remove_row(model, row)


def reshaped(model: Model, change: Callable[[Model], Model], columns: Collection[str]) -> Model:
    """Change who is in which nest, in any form. A nest that is left empty goes, and so does one that is left with a
    single member, where that would mean nothing."""
    changed = change(without_thresholds(model))
    for name in [*changed.nests] * len(changed.nests):
        members = changed.nests[name].members if name in changed.nests else None
        shrunk = members is not None and name in model.nests and len(members) < len(model.nests[name].members)
        if members == () or (shrunk and len(members or ()) == 1 and form_of(model).kind in ("nested", "equal")):
            changed = _dissolved(changed, name)
    for name in changed.alternatives:
        changed = _with_shares(changed, name, columns) if parents(changed, name) != parents(model, name) else changed
    if not changed.nests:
        return tidied(model, updated(with_family(changed, LOGIT) if model.nests else changed, nesting="normalised"))
    return tidied(model, with_form(changed, form_of(model), columns))


def _with_shares(model: Model, name: str, columns: Collection[str]) -> Model:
    """Each nest takes a part of what the earlier ones have left, so the shares always sum to 1."""
    homes, left = parents(model, name), ""
    for label, nest in model.nests.items():
        shares = {member: share for member, share in nest.shares.items() if member != name}
        if label in homes[:-1]:
            alpha = fresh(f"alpha_{slug(name)}_{slug(label)}", {*model.own_names, *columns})
            model = set_parameter(
                model, alpha, Parameter(start=1 / (len(homes) - homes.index(label)), lower=0, upper=1)
            )
            shares[name], left = left + alpha, f"{left}{bracketed(f'1 - {alpha}')} * "
        elif label in homes and left:
            shares[name] = left.removesuffix(" * ")
        model = _with_nest(model, label, replace(nest, shares=shares))
    return model


def _regrouped(model: Model, members_of: Callable[[str, Sequence[str]], Sequence[str]]) -> Model:
    members = {name: tuple(dict.fromkeys(members_of(name, nest.members))) for name, nest in model.nests.items()}
    return replace(model, nests={name: replace(nest, members=members[name]) for name, nest in model.nests.items()})


def _dissolved(model: Model, name: str) -> Model:
    inner = model.nests[name].members
    model = _regrouped(
        model, lambda _, members: [m for member in members for m in (inner if member == name else [member])]
    )
    return replace(model, nests={label: nest for label, nest in model.nests.items() if label != name})


def _moved(model: Model, name: str, nest: str | None) -> Model:
    if nest is not None and nest in (name, *under(model, name)):
        raise InputError("bad-tree", f"'{name}' cannot go into itself.", remedy="Pick a nest outside it.")
    return _regrouped(model, lambda label, members: [m for m in members if m != name] + [name] * (label == nest))


def move(model: Model, name: str, nest: str | None, columns: Collection[str]) -> Model:
    """Move an alternative or a nest into a nest, or with None to the top."""
    if parents(model, name) == [nest] * (nest is not None):
        return model
    return reshaped(model, lambda plain: _moved(plain, name, nest), columns)


def group(model: Model, names: Sequence[str], columns: Collection[str], *, shared: bool = False) -> Model:
    """Make a nest of these, where the last of them stands. If `shared`, they stay in their other nests too."""

    def change(plain: Model) -> Model:
        wanted = " + ".join(name for name in (*plain.alternatives, *plain.nests) if name in names)
        label = numbered(
            wanted if 1 < len(names) < 4 and len(wanted) < 28 else "nest", {*plain.alternatives, *plain.nests}
        )
        home = None if shared else next(iter(parents(plain, names[-1])), None)
        if home and set(plain.nests[home].members) <= set(names):
            return plain
        plain = _moved(_with_nest(plain, label, Nest(members=tuple(names) * shared)), label, home)
        for name in () if shared else names:
            plain = _moved(plain, name, label)
        return plain

    return reshaped(model, change, columns)


def set_member(model: Model, nest: str, name: str, columns: Collection[str], *, is_in: bool) -> Model:
    """Put an alternative in a nest or take it out, leaving its other nests be."""

    def members_of(label: str, members: Sequence[str]) -> Sequence[str]:
        return [m for m in members if m != name] + [name] * is_in if label == nest else members

    return reshaped(model, lambda plain: _regrouped(plain, members_of), columns)


def dissolve(model: Model, name: str, columns: Collection[str]) -> Model:
    return reshaped(model, lambda plain: _dissolved(plain, name), columns)


def rename_nest(model: Model, old: str, new: str, columns: Collection[str]) -> Model:
    nest = model.nests[old]
    for name in names_in(f"{nest.logsum or 0} + {nest.utility or 0}"):
        if name.endswith(f"_{slug(old)}") and name in model.parameters:
            model = renamed(model, name, fresh(name.removesuffix(slug(old)) + slug(new), {*model.own_names, *columns}))
    model = _regrouped(model, lambda _, members: [new if member == old else member for member in members])
    return replace(model, nests={new if name == old else name: entry for name, entry in model.nests.items()})


class Threshold(NamedTuple):
    coefficient: str
    levels: dict[str, str]  # each member's own expression
    largest: bool


def threshold_text(model: Model, coefficient: str, levels: Mapping[str, str], largest: bool) -> str:
    neutral = "-inf" if largest else "inf"

    def level(name: str) -> str:
        own = f"of({quote_name(name)}, {levels[name]})"
        is_sure = not model.data.is_long and model.alternatives[name].available is None
        return own if is_sure else f"if(offered({quote_name(name)}), {own}, {neutral})"

    parts = [*map(level, levels), *[neutral] * (len(levels) == 1)]
    return f"{quote_name(coefficient)} * {'max' if largest else 'min'}({', '.join(parts)})"


def read_threshold(model: Model, nest: str) -> Threshold | None:
    """Return what `threshold_text` was given, if the nest's utility is such a text."""
    source = model.nests[nest].utility or ""
    try:
        tree = parse(source)
    except InputError:
        return None
    if family_of(model) is not ELIMINATION or tree.operators != ("*", "*") or tree.args[1].value not in ("max", "min"):
        return None
    calls: list[Syntax] = [part for part in tree.walk() if (part.kind, part.value, len(part.args)) == ("call", "of", 2)]
    levels = {call.args[0].value: source[slice(*call.args[1].span)] for call in calls}
    is_whole = tree.args[0].kind == "name" and levels and levels.keys() <= model.alternatives.keys()
    return Threshold(tree.args[0].value, levels, tree.args[1].value == "max") if is_whole else None
