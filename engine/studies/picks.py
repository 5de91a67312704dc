"""May later picks be pooled with the first choice? One scale for all, against a scale for each."""

from dataclasses import replace

from ..analysis.analyse import Analysis, analyse
from ..analysis.compare.pairs import LEVEL, PairTest, pair_test
from ..analysis.compare.tables import ROBUST_P, estimates_table, values_by_model_table
from ..analysis.tables import stage_scales_table
from ..messages import InputError
from ..model.edit.builder.picks import first_choice_only, with_stage_scales
from ..model.spec.model import Model
from ..model.spec.study_options import Picks
from ..output.table import COUNT, P_VALUE, TEXT, Heading, Table, serious
from .context import StudyContext

POOLED, SCALED, FIRST = "pooled", "scaled", "first choice"


def _verdict(test: PairTest) -> str:
    if test.robust_p is None:
        return f"The pooling cannot be tested: {test.reason or 'the two fits are one'}."
    p = "p < 0.001" if test.robust_p < 0.001 else f"p = {test.robust_p:.3f}"
    if test.robust_p < LEVEL:
        return f"One scale for all picks is rejected ({p}): give each its own, or use only the first choice."
    return f"One scale for all picks is not rejected ({p}): the later picks may be pooled with the first."


def _test_table(test: PairTest) -> Table:
    return Table(
        title="May the picks be pooled?",
        headings=(
            *(Heading("Test", TEXT), Heading("χ²", ".2f"), Heading("df", COUNT)),
            *(Heading("p", P_VALUE), Heading("Robust p", P_VALUE)),
        ),
        rows=[("One scale, against one for each", test.statistic, test.degrees_of_freedom, test.p, test.robust_p)],
        notes=("A likelihood-ratio test, which takes the tastes to be the same at every pick.", ROBUST_P),
    )


def _first_alone(model: Model, context: StudyContext) -> dict[str, Analysis]:
    """It explains other answers, so it is not among the study's models, whose fits are set side by side."""
    runner = replace(context.runner, monitor=context.runner.monitor.within("Fitting the first choice"))
    found = analyse(replace(first_choice_only(model), name=FIRST), context.dataset, runner)
    if not found.result.converged:
        context.note("no-value", "The first choices alone do not give estimates, so they are not shown.")
        return {}
    context.adopt_messages(replace(found, result=replace(found.result, messages=serious(found.result.messages))))
    context.figures["first_choice"] = found.result.to_dict()
    return {FIRST: found}


def run(model: Model, _: Picks, context: StudyContext) -> None:
    if not model.has_later_picks:
        remedy = "Name the ranking, the worst or the follow-up on the Data page, or in [data]."
        raise InputError("missing-key", "The model has only a first choice.", remedy=remedy)
    model = with_stage_scales(model, (), context.dataset.columns)
    pooled = context.fit(POOLED, model)
    if not (labels := [stage.label for stage in pooled.fit.likelihood.sample.stages[1:]]):
        raise InputError("no-rows", "No choice has a later pick that says anything.", remedy="Use the first choice.")
    hints = pooled.fit.estimates.by_name if pooled.result.converged else None
    scaled = context.fit(SCALED, with_stage_scales(model, labels, context.dataset.columns), hints)
    context.figures["pooling"] = test = pair_test((POOLED, SCALED), pooled.fit, scaled.fit, context.runner)
    context.summary.append(_verdict(test))
    every = {**_first_alone(model, context), **context.models}
    estimates = estimates_table(every)
    note = "Estimates that differ from the first choice's by more than a common factor mean that tastes differ too."
    tables = (
        _test_table(test),
        stage_scales_table(scaled),
        values_by_model_table(every, "Model"),
        replace(estimates, notes=(*estimates.notes, note)),
    )
    context.exhibits += [table for table in tables if table.rows]
