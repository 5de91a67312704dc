"""The short run and the long run of a model with inertia or habit."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import NamedTuple

from ...formula.syntax import bracketed, quote_name, rewrite_names
from ...messages import InputError, Message, listing, suggestion
from ...model.edit.attributes import habit_of
from ...model.edit.joint import inertia_row
from ...model.spec.model import Model
from ...model.spec.records import map_formulas
from ...model.spec.terms import Row, Term, replacing

SHORT, LONG = "Short run", "Long run"


class OtherRun(NamedTuple):
    """The run that the fitted model does not give itself: another model, or the same with `habit` in utility."""

    label: str
    model: Model
    habit: str | None = None


def declared_habit(model: Model, columns: Collection[str]) -> tuple[tuple[str, ...], list[Message]]:
    """Return the names that are 0 in the long run, with a note where an older file only named them so."""
    known, habit = [*model.own_names, *columns], habit_of(model)
    for name in (name for name in habit if name not in known):
        remedy = suggestion(name, known, "Name the coefficient of the habit.")
        raise InputError("unknown-name", f"'{name}' is not in the model.", place="In [forecast] habit.", remedy=remedy)
    if not habit or model.outputs.forecast.habit is not None:
        return habit, []
    cause = f"{listing(habit)} is taken to be a habit because of its name, so the long run leaves it out."
    return habit, [Message(level="note", code="habit-guessed", cause=cause, remedy="Say so, under [forecast] habit.")]


def other_run(fitted: Model, model: Model, habit: Sequence[str], *, knows_today: bool) -> OtherRun | None:
    """Return the short or the long run, whichever the fitted model does not give itself.

    `model` is `fitted` as it is used for forecasts.
    """
    today = inertia_row(model)
    if today and model.joint.stated and knows_today:  # in the hybrid utility it is off, with all that is stated
        cells = {name: Term(term.coefficient, f"today({quote_name(name)})") for name, term in today.cells.items()}
        return OtherRun(SHORT, replacing(model, today, [Row(today.key, cells)]))
    if (response := fitted.response) and response.link.lead and response.error.mean.strip() != "0":
        return OtherRun(SHORT, model, f"max({bracketed(response.error.mean)} / {bracketed(response.link.lead)}, 0)")
    remembers = today if knows_today and not model.joint.stated else None
    if not (habit or remembers):
        return None

    def without(source: str) -> str:
        return rewrite_names(source, lambda name: "0" if name in habit else None)

    kept = replacing(model, remembers, []) if remembers else model
    alternatives = {name: entry.rewritten(without) for name, entry in kept.alternatives.items()}
    define = {name: without(source) for name, source in model.define.items()}
    return OtherRun(
        LONG, replace(model, alternatives=alternatives, define=define, nests=map_formulas(model.nests, without))
    )
