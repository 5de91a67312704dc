"""Recipes for a latent attitude: its indicators, the traits that explain it, and the coefficients that it moves.

Its unexplained part is a standard normal, which fixes its scale; its mean has no constant, which fixes its origin; and
its first indicator's loading starts above 0, which says which way it points.
"""

from collections.abc import Sequence
from dataclasses import replace

from ....data.dataset import Dataset
from ....formula.syntax import names_in, quote_name
from ....frozen import frozen
from ....messages import InputError
from ...spec.coefficients import Moved, behind, indicators, moved_behind, moved_by, stem, tastes
from ...spec.model import Model, Parameter, RandomTerm
from ...spec.names import fresh, names_in_use, renamed, require_free, slug, tidied
from ..builder.lines import is_yardstick, lines_of
from ..responses import with_parameter, without_orphans
from .named import Asked, answer_name, asked_of, columns_behind, counted_twice, set_asked, with_columns, without_answer


@frozen(kw_only=True)
class Attitude:
    name: str
    indicators: tuple[Asked, ...] = ()
    traits: tuple[str, ...] = ()
    moves: tuple[str, ...] = ()  # keys of `movable`


def movable(model: Model) -> dict[str, list[str]]:
    """Return the coefficients that an attitude can move, by their words: an attribute's, or one constant."""
    found: dict[str, list[str]] = {}
    for line in lines_of(model):
        if line.first.kind == "constant" and line.first.is_separate:
            found |= {f"{line.label}, {name}": [term.coefficient or ""] for name, term in line.first.cells.items()}
        elif coefficients := [name for row in line.rows for name in row.coefficients]:
            found[line.label] = coefficients
    return found


def _moved(model: Model, coefficients: Sequence[str], attitude: str) -> list[str]:
    """Return those of the names behind some coefficients that an attitude moves."""
    names = dict.fromkeys(name for coefficient in coefficients for name in behind(model, coefficient))
    return [name for name in names if (moved := moved_by(model, name)) and moved.attitude == attitude]


def attitude_of(model: Model, name: str, data: Dataset) -> Attitude | None:
    """Return an attitude as the window describes it, or None if it was written in some other way."""
    asked = [asked_of(model.named_answers[answer], data) for answer in indicators(model)[name]]
    is_shared = any(
        set(own) & set(indicators(model)[name]) for other, own in indicators(model).items() if other != name
    )
    is_typed = any(name in names_in(alternative.total) for alternative in model.alternatives.values())
    if (
        None in asked
        or len({one.link for one in asked if one}) > 1
        or is_shared
        or is_typed
        or replace(model.random[name], mean=None) != RandomTerm(spread="1")
    ):
        return None
    return Attitude(
        name=name,
        indicators=tuple(filter(None, asked)),
        traits=tuple(columns_behind(model, model.random[name].mean)),
        moves=tuple(words for words, coefficients in movable(model).items() if _moved(model, coefficients, name)),
    )


def _unmoved(model: Model, names: Sequence[str]) -> Model:
    for name in names:
        moved = moved_by(model, name)
        assert moved is not None
        define = {key: source for key, source in model.define.items() if key != name}
        model = tidied(model, renamed(replace(model, define=define), moved.base, name))
    return model


def _with_moved(model: Model, coefficients: Sequence[str], attitude: str, data: Dataset) -> Model:
    """The cost's coefficient is multiplied, so that it keeps its sign and values have means."""
    costs = {name for line in lines_of(model) if is_yardstick(model, line) for name in line.first.coefficients}
    for coefficient in coefficients:
        for name in tastes(model, coefficient):
            base = fresh(f"{name}_base", {*model.own_names, *data.columns})
            model = moved_behind(model, name, base)
            model, shift = with_parameter(model, f"{slug(attitude)}_on_{stem(name)}", Parameter(), data.columns)
            formula = Moved(base, shift, attitude, keeps_sign=coefficient in costs).formula
            model = replace(model, define={**model.define, name: formula})
    return model


def _check(attitude: Attitude) -> None:
    columns = [asked.column for asked in attitude.indicators]
    if len(columns) < 2:
        remedy = "Tick the questions that show it: three or more are best."
        raise InputError("bad-value", "An attitude needs at least two indicators.", remedy=remedy)
    if len(columns) == 2 and not (attitude.traits or attitude.moves):
        remedy = "Tick a third indicator, a trait that explains it, or a term that it moves."
        raise InputError("bad-value", "Two indicators alone cannot show an attitude's strength.", remedy=remedy)
    if both := set(columns) & set(attitude.traits):
        raise InputError("bad-value", f"'{min(both)}' is both an indicator and a trait.", remedy="Untick one.")


def set_attitude(model: Model, attitude: Attitude, data: Dataset, old: str | None = None) -> Model:
    """Add an attitude, or change the one that is called `old`."""
    _check(attitude)
    name = require_free(attitude.name, {*model.own_names, *data.columns} - {old})
    model = renamed(model, old, name) if old else model
    term = model.random.get(name, RandomTerm(mean="0", spread="1"))
    changed, mean = with_columns(model, term.mean or "0", attitude.traits, slug(name), data)
    model = tidied(model, replace(changed, random={**changed.random, name: replace(term, mean=mean)}))
    had = {model.named_answers[answer].observed: answer for answer in indicators(model).get(name, ())}
    for position, asked in enumerate(attitude.indicators):
        centre = None
        if (answer := had.pop(quote_name(asked.column), None)) is None:
            if any(one.observed == quote_name(asked.column) for one in model.named_answers.values()):
                raise counted_twice(asked.column)
            answer, start = answer_name(model, asked.column), Parameter(start=float(position == 0 and not old))
            model, loading = with_parameter(model, f"{answer}_loading", start, data.columns)
            centre = f"{quote_name(loading)} * {quote_name(name)}"
        model = set_asked(model, answer, asked, data.columns, centre)
    for answer in had.values():
        model = without_answer(model, answer)
    for words, coefficients in movable(model).items():
        if words not in attitude.moves:
            model = _unmoved(model, _moved(model, coefficients, name))
        elif not _moved(model, coefficients, name):
            model = _with_moved(model, coefficients, name, data)
    return model


def without_attitude(model: Model, name: str) -> Model:
    """Take out an attitude with its indicators, and leave the coefficients that it moved as they were before."""
    changed = _unmoved(model, [one for one in model.define if (m := moved_by(model, one)) and m.attitude == name])
    own = indicators(model)[name]
    changed = changed.with_named_answers(one for one in changed.named_answers.values() if one.name not in own)
    if name in names_in_use(changed):
        cause = f"'{name}' is part of a formula that was typed."
        raise InputError("bad-value", cause, remedy="Take it out of that formula first, under Formulas.")
    return without_orphans(model, changed)
