"""Answering the questions that a proposal leaves open."""

from collections.abc import Sequence
from dataclasses import replace

from ....data.dataset import Dataset, code_of
from ....data.detect.layout import Layout
from ....data.detect.long import detect_long
from ....data.detect.people import unused_name
from ....data.detect.picks.reading import with_later_picks
from ....data.detect.questions import card_question
from ....data.detect.review.layouts import reviewed, wide_layout
from ....data.numbering import Numbering
from ....formula.syntax import literal
from ....messages import InputError
from ...spec.model import Model
from ...spec.names import names_in_use
from ...spec.records import updated
from ...spec.study_options import Bids
from ..answers.named import with_answer
from ..attributes import AMOUNT, CATEGORY, attributes_in
from ..builder.picks import with_follow_up, with_picks_read_as
from ..repairs import narrowed
from ..responses import set_question
from ..utilities import remove_alternative, with_reading
from .attributes import known_attributes, with_attribute, with_kind, without_columns
from .first_model import proposed_anew

GIVE_AMOUNTS = ("amounts",)  # the answer for which the window asks further


def answered(model: Model, data: Dataset, key: str, answer: str) -> Model:
    """Return the model with one of a question's answers applied, and without the question."""
    verb, *objects = model.outputs.doubts[key].answers.get(answer) or ("",)
    model = updated(model, doubts={other: one for other, one in model.outputs.doubts.items() if other != key})
    try:
        return still_open(model, _edited(model, data, verb, objects))
    except (KeyError, IndexError, ValueError):
        cause = f"The answer '{answer}' no longer fits the model or the table."
        raise InputError("bad-value", cause, place="In [doubts].", remedy="Make the change by hand.") from None


def _edited(model: Model, data: Dataset, verb: str, objects: Sequence[str]) -> Model:
    numbering = {name: one for name, one in model.data.numbering.items() if name != model.data.person}
    if verb == "person":
        return model.with_data(person=None, numbering=numbering)
    if verb == "runs":
        name = unused_name(data, "person")
        return model.with_data(person=name, numbering={**numbering, name: Numbering(changes=tuple(objects))})
    if verb == "decimal":
        return with_reading(model, replace(model.data.reading, decimal=objects[0]))
    if verb == "codes":
        pairs = zip(model.alternatives.items(), objects, strict=True)
        return replace(model, alternatives={name: replace(one, code=code_of(code)) for (name, one), code in pairs})
    if verb == "card":
        question = replace(card_question(data, objects[0]), skips_gaps=bool(data.columns[objects[0]].missing.any()))
        return updated(set_question(model, question, data), study=Bids())
    if verb == "reverse" and (rating := model.rating):
        return with_answer(model, replace(rating, levels=rating.levels[::-1]))
    if verb == "no answer":
        return _as_no_answer(model, objects[0])
    if verb == "choice":
        return _with_choice(model, data, objects[0])
    if verb == "picks":
        return with_picks_read_as(model, objects)
    if verb == "takes":
        return with_follow_up(model, next(iter(objects), None), data.columns)
    if verb in ("cost", "omit", "use", "category"):
        return _with_attribute_as(model, data, verb, objects[0])
    return model


def _as_no_answer(model: Model, name: str) -> Model:
    changed = remove_alternative(model, name)
    if model.data.is_long:
        return changed.with_data(skip_gaps=True)
    return changed.with_data(
        keep=narrowed(model.data.rows.keep, f"{model.choice.formula} != {literal(model.code(name))}")
    )


def _with_choice(model: Model, data: Dataset, name: str) -> Model:
    layout = detect_long(data, Layout(choice=name)) if model.data.is_long else wide_layout(data, name)
    return proposed_anew(model, data, with_later_picks(data, reviewed(data, layout), Layout(choice=name)))


def _with_attribute_as(model: Model, data: Dataset, verb: str, label: str) -> Model:
    if bound := next((one for one in attributes_in(model, data) if one.name == label), None):
        if verb == "cost":
            units = {name: unit for name, unit in model.outputs.wtp.units.items() if name != label}
            return updated(model, wtp=replace(model.outputs.wtp, cost=bound.columns, units=units))
        if verb == "omit":
            return without_columns(model, bound.columns)
        is_worded = any(data.columns[name].is_text for name in bound.columns if name in data.columns)
        return with_kind(model, data, bound, CATEGORY if verb == "category" or is_worded else AMOUNT)
    if verb == "omit":
        return model
    picked = known_attributes(model, data)[label]
    has_gaps = any(data.columns[name].missing.any() for name in picked.values())
    return with_attribute(model.with_data(skip_gaps=True) if has_gaps else model, data, label, picked)


def still_open(before: Model, after: Model) -> Model:
    """Return the edited model without the questions that the edit itself has settled."""
    doubts = after.outputs.doubts
    settled = [
        key
        for key in doubts
        if doubts[key] is before.outputs.doubts.get(key) and _subject(before, key) != _subject(after, key)
    ]
    return updated(after, doubts={key: one for key, one in doubts.items() if key not in settled}) if settled else after


def _subject(model: Model, key: str) -> object:
    """Return the part of a model that a question is about."""
    kind, _, name = key.partition(" ")
    if kind == "attribute":
        declared = model.outputs.attributes.get(name)
        others = (names_in_use(model), model.outputs.wtp.cost)
        return declared and (declared.levels, *(set(declared.columns).isdisjoint(names) for names in others))
    codes, cost = sorted(map(model.code_text, model.alternatives)), model.outputs.wtp.cost
    subjects = {
        "attributes": len(model.parameters),
        "decimal": model.data.reading.decimal,
        "person": model.data.person,
        "cost": cost,
        "amounts": cost,
        "choice": model.choice.formula,
        "scale": model.rating,
        "bids": model.response and model.response.question,
        "picks": model.pick_formulas,
        "follow-up": model.choice.dual,
        "none": (codes, model.choice.opt_out),
        "codes": list(map(model.code_text, model.alternatives)),
    }
    return subjects.get(kind)
