"""A design's specification from a fitted model: its estimates as the priors, and levels like those of its survey."""

import math
from dataclasses import replace

import numpy as np

from ...analysis.analyse import Analysis
from ...arrays import Ints
from ...data.dataset import Column, Dataset
from ...formula.syntax import bracketed, quote_name
from ...model.edit.builder.items import item_plan
from ...model.edit.design import declaring_only, own_copy, with_design_columns
from ...model.edit.joint import sharing
from ...model.edit.utilities import remove_alternative, remove_row
from ...model.likelihood.likelihood import build_likelihood
from ...model.likelihood.sample import Sample
from ...model.spec.design import Design, Level
from ...model.spec.model import Forecast, Joint, Model, Parameter
from ...model.spec.names import names_in_use, reachable, slug
from ...model.spec.records import updated
from ...model.spec.terms import rows_of
from .information import require_designable

_MAX_LEVELS, _MAX_WORDS, _TYPICAL_PEOPLE = 5, 20, 12


def _level(column: Column, row: int) -> Level:
    return column.cell(row) if column.is_text else float(column.numbers[row])


def _levels(column: Column, rows: Ints) -> tuple[Level, ...]:
    rows = rows[~column.missing[rows]]
    ranks, firsts = np.unique(column.levels[0][rows], return_index=True)
    if column.is_text or len(ranks) <= _MAX_LEVELS:
        return tuple(_level(column, row) for row in rows[firsts][:_MAX_WORDS]) or (0.0,)
    numbers = column.numbers[rows]
    levels = {float(f"{x:.3g}") for x in np.quantile(numbers, [0.1, 0.35, 0.65, 0.9], method="nearest")}
    levels |= {0.0} if numbers.min() == 0 else set()  # none at all often has a term of its own
    return tuple(sorted(levels if len(levels) > 1 else {float(numbers.min()), float(numbers.max())}))


def _as_stated(model: Model, dataset: Dataset) -> tuple[Model, Sample]:
    """A design is of stated choices: their rows, alternatives and terms. Alone they cannot tell their scale."""
    stated, scales = model.joint.stated or "", reachable(model, [model.structure.scale, *model.structure.stage_scales])
    keep = " and ".join(bracketed(test) for test in (model.data.rows.keep, quote_name(stated)) if test)
    sample = build_likelihood(model.with_data(keep=keep), dataset).sample
    for row in rows_of(model):
        if row.coefficients and all(sharing(model, name) == "revealed" for name in row.coefficients):
            model = remove_row(model, row)
    nested = {member for nest in model.nests.values() for member in nest.members}
    for name in [name for name in model.alternatives if not (name in nested or sample.is_available(name).any())]:
        model = remove_alternative(model, name)
    parameters = {
        name: replace(entry, fixed=True) if name in scales else entry for name, entry in model.parameters.items()
    }
    return replace(model, define={**model.define, stated: "1"}, parameters=parameters), sample


def plan_from(analysis: Analysis, dataset: Dataset, before: Design, *, uncertain: bool) -> Model:
    """Specify a design from a fitted model.

    Every alternative is on offer. Columns that describe the person become references, from a dozen real people.
    """
    model, estimates = analysis.model, analysis.fit.estimates.by_name
    if (scores := analysis.result.scores) and not model.outputs.attributes:
        base = next(iter(scores.values())).estimate
        priors = {name: round(math.log(max(one.estimate, 1e-6) / base), 3) for name, one in scores.items()}
        design = Design(rows=before.rows, blocks=before.blocks, items=tuple(scores), shown=before.shown)
        return item_plan(design, f"{model.name}, design", priors)
    require_designable(model)
    model, sample = (
        _as_stated(model, dataset) if model.joint.stated else (model, build_likelihood(model, dataset).sample)
    )
    frame, panel = sample.frame, sample.panel
    used = [name for name in names_in_use(model) if name in dataset.columns]

    def is_trait(name: str) -> bool:
        ranks = dataset.columns[name].levels[0]
        entries = np.array(
            [ranks[np.where(rows < 0, frame.rows, rows)] for rows in (frame.rows, *frame.rows_of.values())]
        )
        own = entries[0, panel.offsets[:-1]][panel.owner]
        return (panel.rows > panel.people or bool(frame.rows_of)) and bool((entries == own).all())

    traits = {name: dataset.columns[name] for name in used if is_trait(name)}
    people = frame.rows[panel.offsets[:-1]]
    people = people[np.lexsort([people, *(column.levels[0][people] for column in traits.values())])]
    whole = people[~np.any([people < 0, *(column.missing[people] for column in traits.values())], axis=0)]
    typical = whole[np.linspace(0, len(whole) - 1, _TYPICAL_PEOPLE).astype(int)] if len(whole) else people[:1]
    varied, levels, alternatives = [name for name in used if name not in traits], {}, {}
    for name, entry in model.alternatives.items():
        rows, utility = frame.rows_of.get(name, frame.rows)[sample.is_available(name)], entry.utility
        ending = f"_{slug(name)}" * model.data.is_long
        for column in (column for column in reachable(model, [utility]) if column in varied):
            levels[column + ending] = _levels(dataset.columns[column], rows)
        if ending:
            model, utility = own_copy(model, utility, varied, lambda column, end=ending: column + end)  # type: ignore[misc]
        alternatives[name] = replace(entry, utility=utility, available=None)
    gone = set(analysis.model.own_names) - set(model.own_names)
    starts = {n: replace(model.parameters.get(n, Parameter()), start=x) for n, x in estimates.items() if n not in gone}
    model = replace(model, alternatives=alternatives, parameters={**model.parameters, **starts})
    in_use = names_in_use(model)
    levels |= {n: _levels(dataset.columns[n], frame.rows) for n in varied if n in in_use and n not in levels}
    free = [name for name, entry in starts.items() if not entry.fixed]
    errors = {name: found.robust_se for name, found in analysis.result.parameters.items() if name in free}
    design = Design(
        rows=before.rows,
        blocks=before.blocks,
        balance=before.balance,
        levels=levels,
        uncertain={name: float(f"{se:.3g}") for name, se in errors.items() if se and se > 0 and uncertain},
        reference={name: tuple(_level(column, row) for row in typical) for name, column in traits.items()},
    )
    return updated(
        with_design_columns(declaring_only(model, in_use)),
        name=f"{model.name}, design",
        define={name: source for name, source in model.define.items() if name in in_use or not model.data.is_long},
        wtp=replace(model.outputs.wtp, cost=tuple(name for name in model.outputs.wtp.cost if name in in_use)),
        joint=Joint(),
        markets={},
        scenarios={},
        forecast=Forecast(),
        study=None,
        design=design,
    )
