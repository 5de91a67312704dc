"""The sections that give a model's figures: estimates, values, studies, forecasts and warnings."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from ...analysis.analyse import Analysis
from ...analysis.forecast.market.tables import market_exhibits
from ...analysis.forecast.tables import forecast_exhibits
from ...analysis.items.tables import score_exhibits
from ...analysis.people.tables import class_tables, outside_class_tables
from ...analysis.posterior import traces_figure
from ...analysis.tables import coefficient_tables
from ...analysis.wtp.intervals import METHODS, Interval
from ...analysis.wtp.part_worths import importance_figure, importance_table, part_worth_figure, values_table
from ...analysis.wtp.tables import (
    bounds,
    distribution_figure,
    distribution_table,
    is_void,
    percent,
)
from ...messages import Message, worst_first
from ...output.report import Block, Bullets, Prose
from ...output.table import TEXT, Cell, Heading, Table, serious
from .description import joined_words
from .gather import ReportedModel

_MAX_HISTOGRAMS = 3
_DO_NOT_USE = Prose("These figures may not be used. The errors under each table say why.", is_alert=True)


def estimate_blocks(reported: ReportedModel) -> Iterator[Block]:
    if analysis := reported.analysis:
        yield from [] if analysis.result.converged else [_DO_NOT_USE]
        yield from coefficient_tables(analysis)
        if posterior := analysis.fit.posterior:
            yield traces_figure(posterior.traces, serious(analysis.fit.messages))


def covariance_tables(reported: ReportedModel, *, named: bool) -> Iterator[Table]:
    if reported.analysis is None:
        return
    estimates = reported.analysis.fit.estimates
    names, known = estimates.names, estimates.known
    kinds = {"Robust": estimates.robust, "Classical": estimates.classical}
    for kind, matrix in ({"Posterior": estimates.robust} if reported.analysis.fit.posterior else kinds).items():
        yield Table(
            title=f"{kind} covariance" + f", {reported.name}" * named,
            headings=(Heading("Parameter", TEXT), *(Heading(name, ".3e") for name in names)),
            rows=[
                (name, *(float(x) if known[r] and known[c] else None for c, x in enumerate(matrix[r])))
                for r, name in enumerate(names)
            ],
            warnings=serious(reported.analysis.result.messages),
        )


def _methods_table(analysis: Analysis, warnings: Sequence[Message]) -> Table:
    rows: list[Sequence[Cell]] = []
    remarks: dict[tuple[str, str], list[str]] = {}
    for found in analysis.values:
        outcomes = {method: found.intervals[method] for method in METHODS if method in found.intervals}
        usable = {method: one for method, one in outcomes.items() if isinstance(one, Interval)}
        for k, (method, one) in enumerate(usable.items()):
            error = found.robust_se if method == "delta" else None
            rows.append(
                (*((found.label, found.estimate) if k == 0 else ("", None)), error, METHODS[method], *bounds(one))
            )
        for method, outcome in outcomes.items() if usable else ():
            remark = outcome.note * (method != "simulated") if isinstance(outcome, Interval) else outcome.reason
            if remark:
                remarks.setdefault((METHODS[method], remark), []).append(found.label)
    notes = [
        f"{method}{f', for {joined_words(names)}' * (len(names) < len(analysis.values))}: {remark}"
        for (method, remark), names in remarks.items()
    ]
    ends = [found.trace.stages[analysis.options.trim][-1] for found in analysis.values if found.trace]
    if errors := [max(end.low_error, end.high_error) / (end.high - end.low) for end in ends if end.high > end.low]:
        notes.append(f"No simulated bound has a Monte Carlo error above {max(errors):.2%} of its interval's width.")
    return Table(
        title="Intervals by each method",
        headings=(
            *(Heading("Value", TEXT), Heading("Estimate"), Heading("Robust error"), Heading("Method", TEXT)),
            *(Heading(f"{percent(analysis.options.confidence)} from"), Heading("to")),
        ),
        rows=rows,
        notes=notes,
        warnings=warnings,
    )


def value_blocks(reported: ReportedModel) -> Iterator[Block]:
    yield from score_exhibits(reported.analysis) if reported.analysis else ()
    yield from class_tables(reported.analysis) if reported.analysis else ()
    if not (analysis := reported.analysis) or not analysis.values:
        return
    values, confidence, warnings = (
        analysis.values,
        analysis.options.confidence,
        serious(analysis.result.messages),
    )
    yield values_table(outside_class_tables(analysis), confidence, warnings, errors="robust")
    if not (usable := [found for found in values if not is_void(warnings, found.name)]):
        return
    yield from filter(None, [part_worth_figure(usable, confidence, warnings)])
    if importance := analysis.result.importance:
        yield from (
            importance_table(importance, confidence, warnings),
            importance_figure(importance, confidence, warnings),
        )
    tables = (_methods_table(analysis, warnings), distribution_table(values, confidence, warnings))
    yield from (table for table in tables if table.rows)
    yield from list(filter(None, (distribution_figure(found, warnings) for found in values)))[:_MAX_HISTOGRAMS]


def study_blocks(reported: ReportedModel) -> Iterator[Block]:
    for kind, run in reported.studies.items():
        findings = run.findings
        opening = f"From the {kind} study:"
        yield Prose(" ".join([opening, *findings.summary])) if findings.is_usable else _DO_NOT_USE
        yield from findings.exhibits


def forecast_blocks(reported: ReportedModel) -> Iterator[Block]:
    """A model that has only markets needs no forecast of the survey's own alternatives."""
    if (forecasts := reported.forecasts) and reported.model.outputs.scenarios:
        yield from forecast_exhibits(forecasts)
    elif forecasts:
        for market in forecasts.markets.values():
            yield from market_exhibits(market, forecasts.segment, forecasts.messages)


def all_messages(reported: ReportedModel) -> tuple[Message, ...]:
    of_studies = (
        message if message in reported.messages else replace(message, cause=f"From the {kind} study. {message.cause}")
        for kind, run in reported.studies.items()
        for message in run.findings.messages
    )
    return worst_first([*reported.messages, *of_studies])


def warning_blocks(reported: ReportedModel) -> Iterator[Block]:
    messages = all_messages(reported)
    if not serious(messages):
        yield Prose("The checks on the data, the fit and the values raised no warning.")
    if messages:
        yield Bullets([f"{message.level.capitalize()} ({message.code}): {message.plain.text}" for message in messages])
