"""The survey check: shares, and the answers that deserve a second look."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from ...arrays import Ints
from ...data.dataset import Dataset
from ...data.detect.layout import is_unlabelled
from ...data.detect.name_hints import is_burden
from ...data.detect.quick_logit import quick_fit, spread_out
from ...formula.syntax import quote_name
from ...frozen import frozen
from ...messages import InputError, Message
from ..binding.scope import Context, Scope
from ..binding.screening import repeated_rows, screened_out
from ..spec.model import Model
from ..spec.names import is_estimated
from ..spec.source import Screen
from ..spec.subjects import TermGroup, group_with, term_groups
from ..spec.terms import constant_row
from .sample import Sample, bind


@frozen(eq=False)
class Finding:
    rows: Ints  # positions in the table
    count: int  # of people, choices or rows, as the check has it
    out_of: int


@frozen(eq=False)
class SurveyCheck:
    """A check that does not apply to this survey is not among `findings`."""

    shares: Mapping[str, Finding]  # chosen, out of the choices in which it was on offer
    findings: Mapping[str, Finding]  # by the key of `Screen`
    screen: Screen  # what follows from the utilities; the model's own formulas, if it has any, are used in its place
    directions: Mapping[str, str]  # the attributes that were compared: "more", "less" or "equal"
    refusal: Message | None = None  # why only the duplicates could be looked for


def check_survey(model: Model, dataset: Dataset) -> SurveyCheck:
    """Check the choices that pass the row filter, and all rows for duplicates. The check's own filters hide nothing."""
    repeats = np.flatnonzero(repeated_rows(dataset, np.arange(len(dataset)), model.data))
    findings = {"duplicates": Finding(repeats, len(repeats), len(dataset))}
    screen = Screen(duplicates=True)
    if not model.reads_choices:
        return SurveyCheck({}, findings, screen, {})
    scope = Scope(model.with_data(rows=model.data.rows.blind_to_answers()), dataset.columns)
    try:
        sample = bind(scope, dataset)
        screen, directions = _full_screen(scope, sample)
        frame, owner, choices = sample.frame, sample.panel.owner, _choices(sample)
        own = model.data.rows.screen
        used = replace(screen, cheapest=own.cheapest or screen.cheapest, dominated=own.dominated or screen.dominated)
        directions = directions if used.dominated == screen.dominated else {}
        for key, found in screened_out(scope, used, frame, choices, owner):
            counts = (
                (int(found.sum()), len(frame))
                if key == "dominated"
                else (len(np.unique(owner[found])), sample.panel.people)
            )
            findings[key] = Finding(frame.take(np.flatnonzero(found)).table_rows(), *counts)
    except InputError as error:
        return SurveyCheck({}, findings, screen, {}, error.message)
    shares = {
        name: Finding(
            frame.take(np.flatnonzero(choices == k)).table_rows(),
            int((choices == k).sum()),
            int(sample.is_available(name).sum()),
        )
        for k, name in enumerate(model.alternatives)
    }
    return SurveyCheck(shares, findings, screen, directions)


def _choices(sample: Sample) -> Ints:
    return np.asarray(np.argmax([sample.frame.values(node) for node in sample.chosen.values()], axis=0))


def _full_screen(scope: Scope, sample: Sample) -> tuple[Screen, dict[str, str]]:
    model, is_panel = scope.model, sample.panel.people < sample.panel.rows
    attributes = [a for a in term_groups(model) if not any(is_estimated(model, quote_name(c)) for c in a.columns)]
    cost = group_with(attributes, model.outputs.wtp.cost)
    costs = _formulas(model, cost) if cost and is_panel else {}
    costs = {name: f"-({source})" if model.outputs.wtp.received else source for name, source in costs.items()}
    screen = Screen(same_side=is_panel, duplicates=True, cheapest=costs if len(costs) > 1 else {})
    # A car may rightly be chosen though the bus is faster and cheaper, so alternatives with names are not compared.
    constants = constant_row(model).cells
    alike = [name for name in model.alternatives if is_unlabelled(name) or name not in constants]
    alike = [name for name in alike if any(name in attribute.subjects for attribute in attributes)]
    attributes = [attribute for attribute in attributes if any(name in attribute.subjects for name in alike)]
    if len(alike) < 2 or len(attributes) < 2 or not all(set(alike) <= a.subjects.keys() for a in attributes):
        return screen, {}
    formulas = {attribute.name: _formulas(model, attribute) for attribute in attributes}
    slopes = _slopes(scope, sample, formulas, alike)
    directions = {}
    for attribute in attributes:
        is_good = _is_good(model, attribute, slopes[attribute.name], is_cost=attribute is cost)
        directions[attribute.name] = "equal" if attribute.is_level else "more" if is_good else "less"
    merits = {
        name: tuple(merit for key, way in directions.items() for merit in _merits(formulas[key][name], way))
        for name in alike
    }
    return replace(screen, dominated=merits), {name.partition(": ")[0]: way for name, way in directions.items()}


def _is_good(model: Model, group: TermGroup, slope: float, *, is_cost: bool) -> bool:
    """Whether more of it is better: as the file says, and otherwise as the answers do."""
    declared = (one.better for one in model.outputs.attributes.values() if set(one.columns) & set(group.columns))
    better, unit = next(declared, None), model.outputs.wtp.units.get(group.name)
    if is_cost or better:
        return model.outputs.wtp.received if is_cost else better == "more"
    return bool(unit.more) if unit else slope > 0 and not is_burden(group.name)


def _merits(formula: str, way: str) -> tuple[str, ...]:
    opposite = f"-({formula})"
    return {"more": (formula,), "less": (opposite,), "equal": (formula, opposite)}[way]


def _formulas(model: Model, attribute: TermGroup) -> dict[str, str]:
    """Return the attribute's column in each alternative, with any test of who pays that its term holds."""
    formulas = {name: subject.level or quote_name(subject.name) for name, subject in attribute.subjects.items()}
    for name, term in attribute.rows[0].cells.items() if len(attribute.rows) == 1 else ():
        is_waived = term.expression.startswith(f"{formulas.get(name)} * (") and term.expression.endswith("== 0)")
        if is_waived and not is_estimated(model, term.expression):
            formulas[name] = term.expression
    return formulas


def _slopes(
    scope: Scope, sample: Sample, formulas: Mapping[str, Mapping[str, str]], names: list[str]
) -> dict[str, float]:
    entries = spread_out(len(sample.frame))
    frame = sample.frame.take(entries)
    terms = [
        np.column_stack([frame.values(scope.data_formula(sources[n], "an attribute", Context(n))) for n in names])
        for sources in formulas.values()
    ]
    positions = np.array([names.index(name) if name in names else -1 for name in sample.chosen])
    offered = np.column_stack([sample.is_available(name)[entries] for name in names])
    slopes = quick_fit(terms, offered, positions[_choices(sample)[entries]]).slopes
    return dict(zip(formulas, slopes.tolist(), strict=True))
