"""Do segments share their tastes, and their scale? One model fitted to each, and to all."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from ..analysis.analyse import Analysis, valued
from ..analysis.compare.pairs import LEVEL, PairTest, pair_test
from ..analysis.compare.refits import fit_on
from ..analysis.compare.segments import against_separate_fits, segments_of, with_scales
from ..analysis.compare.tables import (
    ROBUST_P,
    estimates_table,
    fit_by_model_table,
    value_names,
    values_by_model_figure,
    values_by_model_table,
)
from ..analysis.items.tables import segment_scores_table
from ..analysis.plain_words import shown_names, with_labels
from ..analysis.wtp.inference import ValueResult
from ..analysis.wtp.intervals import agreement_p
from ..analysis.wtp.tables import is_void, marking
from ..arrays import Bools
from ..estimation.fit import Fit
from ..messages import InputError, Message
from ..model.answers.amount.distribution import needs_first_step
from ..model.spec.model import Model
from ..model.spec.study_options import Segments
from ..output.table import COUNT, P_VALUE, TEXT, Cell, Heading, Styled, Table, shown
from .context import StudyContext

_TITLES = {"tastes": "Equal tastes, up to scale", "scale": "Equal scale, given equal tastes", "both": "Both at once"}
_ALL, _SCALED, _SEPARATE = "all", "a scale for each", "separate fits"


def run(model: Model, options: Segments, context: StudyContext) -> None:
    if (pooled := context.starting_point(model)) is None:
        return
    masks = {f"{options.column} {label}": mask for label, mask in segments_of(pooled.fit, options.column).items()}
    parts = {label: _fitted(pooled, label, mask, context) for label, mask in masks.items()}
    context.figures["segments"] = {label: part.result.to_dict() for label, part in parts.items()}
    if needs_first_step(model):
        context.summary.append(
            "A model fitted in two steps maximises no one likelihood, so the segments are not tested."
        )
    elif pooled.fit.posterior:
        context.summary.append(
            "Each segment is fitted by Bayes, which maximises no likelihood, so there is no test of all tastes at once."
        )
    elif not any(message.level == "error" for message in context.messages):
        _test(pooled.fit, masks, {label: part.fit for label, part in parts.items()}, context)
    every = {_ALL: pooled, **parts}
    scores = segment_scores_table(options.column, pooled.result, {label: one.result for label, one in parts.items()})
    context.exhibits[:0] = [
        table for table in (_levels_by_segment(options.column, pooled, parts), scores) if table.rows
    ]
    fits = fit_by_model_table(every)
    tables = (
        replace(estimates_table(every), title="Estimates by segment"),
        replace(values_by_model_table(every, "Segment"), title="Intervals by segment"),
        replace(fits, title="Fit by segment", headings=(Heading("Segment", TEXT), *fits.headings[1:]), lead=""),
    )
    context.exhibits += [table for table in tables if table.rows]
    context.exhibits += [values_by_model_figure(every, value, "segment") for value in value_names(every)[:2]]


def _levels_by_segment(column: str, pooled: Analysis, parts: Mapping[str, Analysis]) -> Table:
    """Return a row for each value and a column for each segment, with a Wald test that the segments agree."""
    rows: list[Sequence[Cell]] = [
        ("People", *(Styled(one.result.people, COUNT) for one in (pooled, *parts.values())), None)
    ]
    for whole in (
        found for found, quantity in zip(pooled.values, pooled.quantities, strict=True) if not quantity.is_part
    ):
        own = [next((found for found in part.values if found.name == whole.name), None) for part in parts.values()]
        rows.append((whole.label, *map(_quoted_cell, [whole, *own], [pooled, *parts.values()]), _agreement(own)))
    names = (label.removeprefix(f"{column} ") for label in parts)
    units = {found.wording.money if found.wording else found.unit for found in pooled.values}
    return Table(
        title=f"Values by {column}",
        headings=(Heading("Value", TEXT), Heading("Everybody"), *map(Heading, names), Heading("p", P_VALUE)),
        rows=rows if len(rows) > 1 else [],
        notes=(
            *[f"In {min(units, default='')}, as in the table of willingness to pay."]
            * (len(units) == 1 and "" not in units),
            "The model is fitted to each segment. A small p says that the segments' values differ; it takes their "
            "people to be different ones.",
        ),
    )


def _quoted_cell(found: ValueResult | None, analysis: Analysis) -> Cell:
    if found is None or found.quote.estimate is None or is_void(analysis.result.messages, found.name):
        return "none"
    if found.quote.interval and not found.quote.interval.is_bounded:
        return "unbounded"
    return f"median {shown(found.quote.estimate)}" if found.quote.statistic == "median" else found.quote.estimate


def _agreement(values: Sequence[ValueResult | None]) -> float | None:
    usable = [
        one
        for one in values
        if one
        and one.robust_se
        and one.quote.statistic == "mean"
        and one.quote.interval
        and one.quote.interval.is_bounded
    ]
    if len(usable) < len(values):
        return None
    return agreement_p([(one.estimate or 0.0, one.robust_se or 1.0) for one in usable])


def _fitted(pooled: Analysis, label: str, mask: Bools, context: StudyContext) -> Analysis:
    runner = replace(context.runner, monitor=context.runner.monitor.within(f"Fitting {label}"))
    try:
        part = valued(replace(pooled.model, name=label), fit_on(pooled.fit, mask, runner), runner)
    except InputError as error:
        found = error.message
        raise InputError(found.code, f"In '{label}': {found.cause}", place=found.place, remedy=found.remedy) from None
    own = [message for message in part.result.messages if message not in pooled.result.messages]
    _adopt(marking(own, {found.name: found.label for found in part.values}), f"In '{label}'", context)
    return part


def _adopt(messages: Sequence[Message], where: str, context: StudyContext) -> None:
    """A segment may be unable to tell some parameters apart. Its best fit, and its rank, still serve the test."""
    for message in messages:
        if message.code == "not-identified":
            message = replace(message, level="warning", remedy="The tests count only what can be told apart.")
        context.messages.append(replace(message, cause=f"{where}: {message.cause}", repair=()))


def _test(pooled: Fit, masks: Mapping[str, Bools], parts: Mapping[str, Fit], context: StudyContext) -> None:
    runner = replace(context.runner, monitor=context.runner.monitor.within("Fitting a scale for each segment"))
    scaled, names = with_scales(pooled, list(masks.values()), runner)
    both = against_separate_fits((_ALL, _SEPARATE), pooled, masks, parts, runner)
    tastes = scale = PairTest(first=_ALL, second=_SCALED, kind="refused", reason="the scales cannot be estimated")
    if scaled.converged:
        bounded = [m for m in scaled.messages if m.code == "at-bound" and m not in pooled.messages]
        words = {name: f"the scale of {label}" for name, label in zip(names, list(masks)[1:], strict=True)}
        _adopt(with_labels(bounded, shown_names([pooled.likelihood.model]) | words), "With scales", context)
        tastes = against_separate_fits((_SCALED, _SEPARATE), scaled, masks, parts, runner)
        scale = pair_test((_ALL, _SCALED), pooled, scaled, runner)
    context.figures["tests"] = tests = {"tastes": tastes, "scale": scale, "both": both}
    context.summary.append(_sentence(tastes, scale, both))
    context.exhibits.append(
        Table(
            title="Do the segments differ?",
            headings=(
                *(Heading("Test", TEXT), Heading("χ²", ".2f"), Heading("df", COUNT)),
                *(Heading("p", P_VALUE), Heading("Robust p", P_VALUE), Heading("Verdict", TEXT)),
            ),
            rows=[
                (_TITLES[key], t.statistic, t.degrees_of_freedom, t.p, t.robust_p, _verdict(t))
                for key, t in tests.items()
            ],
            notes=(
                "Swait and Louviere's likelihood-ratio tests. The second means something only if the first is not "
                "rejected.",
                ROBUST_P,
            ),
        )
    )
    if scaled.converged:
        _scales(scaled, dict(zip(list(masks)[1:], names, strict=True)), next(iter(masks)), context)


def _scales(scaled: Fit, names: Mapping[str, str], first: str, context: StudyContext) -> None:
    estimates, found = scaled.estimates, {}
    rows: list[Sequence[Cell]] = [(first, 1.0, None, None)]
    for label, name in names.items():
        k = estimates.names.index(name)
        value, error = float(estimates.values[k]), float(estimates.robust[k, k]) ** 0.5 or None
        found[label] = {"estimate": value, "robust_se": error}
        rows.append((label, value, error, (value - 1) / error if error else None))
    context.figures["scales"] = found
    headings = (Heading("Segment", TEXT), Heading("Scale", ".3f"), Heading("Robust error", ".3f"))
    note = "With tastes in common. A larger scale means less noise in a segment's answers."
    context.exhibits.append(
        Table(title="Relative scale", headings=(*headings, Heading("t against 1", ".2f")), rows=rows, notes=(note,))
    )


def _verdict(test: PairTest) -> str:
    if test.robust_p is None:
        return f"No test: {test.reason or 'the two fits are one'}."
    return "Rejected." if test.robust_p < LEVEL else "Not rejected."


def _sentence(tastes: PairTest, scale: PairTest, both: PairTest) -> str:
    if tastes.robust_p is None or scale.robust_p is None:
        if both.robust_p is None:
            return f"The segments cannot be tested: {both.reason}."
        verdict = "differ" if both.robust_p < LEVEL else "do not differ clearly"
        return f"The segments {verdict}. Tastes and scale cannot be tested apart here."
    if tastes.robust_p < LEVEL:
        return "The segments' tastes differ by more than scale can explain: give them their own coefficients."
    if scale.robust_p < LEVEL:
        return "The segments differ in scale, but not clearly in tastes: one model will do, with a scale for each."
    return "The segments differ clearly neither in tastes nor in scale: one model will do."
