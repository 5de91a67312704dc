"""The tables with a column for each latent class, and those of each person's fit."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import groupby
from typing import TYPE_CHECKING, Any

import numpy as np

from ...messages import Message, counted, listing
from ...output.figure import Figure, Series
from ...output.table import COUNT, PERCENT, TEXT, Cell, Heading, Styled, Table, serious, shown
from ..analyse import Analysis
from ..wtp.inference import ValueResult
from ..wtp.tables import bounds, percent
from .classes import ClassSummary

if TYPE_CHECKING:
    from .fit import PeopleFit

_INDENT = "\N{EM SPACE}"
_BINS = 25


def outside_class_tables(analysis: Analysis) -> list[ValueResult]:
    """Return the values but for those of single classes, where the classes' own table has them."""
    rows = analysis.classes.values if analysis.classes else ()
    own = {one.name for value in rows for one in value.by_class if one is not value.everybody}
    return [found for found in analysis.values if found.name not in own]


def class_tables(analysis: Analysis) -> list[Table]:
    """Return none for a model without classes, or one that has no estimates."""
    if not (summary := analysis.classes) or not analysis.result.converged:
        return []
    warnings = serious(analysis.result.messages)
    headings = [f"{name} ({share:.0%})" for name, share in zip(summary.names, summary.shares, strict=True)]
    tables = (
        _class_values(summary, headings, analysis.options.confidence, warnings),
        _class_importance(summary, headings, analysis.options.confidence, warnings),
        _class_members(summary, headings, analysis.result.people, warnings),
    )
    return [table for table in tables if table.rows]


def _value_rows(columns: Sequence[Sequence[ValueResult]], named: Sequence[ValueResult]) -> Iterator[Sequence[Cell]]:
    """Yield two rows for each of `named`: its estimates in some `columns`, and their intervals."""
    for found, own in zip(named, columns, strict=True):
        size = float(np.median([abs(one.quote.estimate or 0) for one in own])) or 1.0
        style = f",.{0 if size >= 1000 else 2 if size >= 0.5 else min(2 - math.floor(math.log10(size)), 6)}f"
        is_mixed = len({one.quote.statistic for one in own}) > 1
        yield (_row_name(found, own), *(Styled(one.quote.estimate, style) for one in own))
        yield (f"{_INDENT}{_unit(found)}", *(_interval(one, style, is_mixed) for one in own))


def _row_name(found: ValueResult, own: Sequence[ValueResult]) -> str:
    return found.label + ", median" * all(one.quote.statistic == "median" for one in own)


def _unit(found: ValueResult) -> str:
    """Say in few words what the figures are for."""
    if (wording := found.wording) is None or not found.direction:
        return found.unit
    if wording.base is None:
        return f"{'for' if wording.is_payment else 'to do without'} {wording.per} {found.direction}"
    if found.direction == "less":
        return "to avoid it" if wording.is_payment else "to put up with it"
    return f"against {wording.base}" if wording.base else "to have it"


def _interval(found: ValueResult, style: str, names_median: bool) -> str:
    interval, median = found.quote.interval, "median; " * (names_median and found.quote.statistic == "median")
    if interval is None:
        return ""
    if not interval.is_bounded:
        return f"({median}unbounded)"
    return f"({median}{' to '.join(shown(end, style) for end in bounds(interval))})"


def _marking(
    warnings: Sequence[Message], columns: Sequence[Sequence[ValueResult]], named: Sequence[ValueResult]
) -> list[Message]:
    rows = {one.name: _row_name(found, own) for found, own in zip(named, columns, strict=True) for one in own}
    return [replace(one, subjects=tuple(rows[name] for name in one.subjects if name in rows)) for one in warnings]


def _money(values: Sequence[ValueResult]) -> str:
    units = {found.wording.money for found in values if found.wording}
    return f"In {units.pop()}, unless the row says otherwise. " if len(units) == 1 else ""


def _class_values(summary: ClassSummary, headings: Sequence[str], level: float, warnings: Sequence[Message]) -> Table:
    columns, named = [value.by_class for value in summary.values], [value.everybody for value in summary.values]
    return Table(
        title="Values by class",
        headings=(Heading("Value", TEXT), *map(Heading, headings)),
        rows=list(_value_rows(columns, named)),
        notes=(f"{_money(named)}In brackets, the {percent(level)} interval; after a class's name, its size.",),
        warnings=_marking(warnings, columns, named),
    )


def _class_importance(
    summary: ClassSummary, headings: Sequence[str], level: float, warnings: Sequence[Message]
) -> Table:
    rows: list[Sequence[Cell]] = []
    for name, label in {name: one.label for own in summary.importance for name, one in own.items()}.items():
        found = [own.get(name) for own in summary.importance]
        ends = [one.interval if one else None for one in found]
        rows.append((label, *(one.estimate if one else None for one in found)))
        rows.append(("", *(f"({100 * pair[0]:.0f} to {100 * pair[1]:.0f})" if pair else "" for pair in ends)))
    return Table(
        title="Importance by class",
        headings=(Heading("Attribute", TEXT), *(Heading(title, ".0%") for title in headings)),
        rows=rows,
        notes=(
            "An attribute's range of utility in the survey, as a share of the sum of all ranges in that class. "
            f"In brackets, the {percent(level)} interval.",
        ),
        warnings=warnings,
    )


def _class_members(summary: ClassSummary, headings: Sequence[str], people: int, warnings: Sequence[Message]) -> Table:
    rows: list[Sequence[Cell]] = [("People", *(Styled(share * people, COUNT) for share in (*summary.shares, 1)))]
    notes = [
        "Each person counts in a class by their chance of being in it, which makes classes look a little more alike "
        f"than they are. Entropy is {summary.entropy:.2f}: at 1, everybody's class would be sure."
    ]
    for column, traits in groupby(summary.traits, lambda trait: trait.column):
        for k, trait in enumerate(traits):
            if trait.level is None:
                size = abs(trait.by_group[-1])
                style = COUNT if size >= 1000 else ".1f" if size >= 10 else ".3g"
                rows.append((f"{column}, mean", *(Styled(mean, style) for mean in trait.by_group)))
                codes = listing(f"{code:g}" for code in trait.codes_left_out)
                notes += [f"The mean of {column} leaves out {codes}, as no answer."] * bool(trait.codes_left_out)
            else:
                rows += [(column, *[None] * len(trait.by_group))] * (k == 0)
                rows.append((f"{_INDENT}{trait.level}", *trait.by_group))
    notes += [f"{counted(summary.traits_left_out, 'further trait')} not shown."] * bool(summary.traits_left_out)
    return Table(
        title="Who is in each class",
        headings=(Heading("Trait", TEXT), *(Heading(title, ".0%") for title in (*headings, "Everybody"))),
        rows=rows,
        notes=notes,
        warnings=warnings,
    )


def fit_summary(found: "PeopleFit") -> str:
    marked, people = int(found.is_marked.sum()), len(found.people)
    return (
        f"{marked:,} of {counted(people, 'person', 'people')} ({marked / people:.0%}) fit no better than people who "
        f"answer at random. If all answered as the model says, about {found.honest_marked:.0%} would. "
        "Nobody has been left out of the model."
    )


def fit_figure(found: "PeopleFit") -> Figure:
    edges = np.linspace(0, 1, _BINS + 1)

    def shares(fits: np.ndarray) -> list[float]:
        return list((100 * np.histogram(np.minimum(fits[np.isfinite(fits)], 1), edges)[0] / fits.size).tolist())

    is_one_cut = np.ptp(found.cuts) == 0
    return Figure(
        title="How well the model fits each person",
        x_label="Fit: the typical probability of the person's choices",
        y_label="People (%)",
        series=[
            Series(kind="bars", x=edges.tolist(), y=shares(found.fits), label="In the survey"),
            Series(kind="steps", x=edges.tolist(), y=shares(found.random_fits), label="At random", colour=1),
        ],
        x_marks=(float(found.cuts[0]),) if is_one_cut else (),
        notes=("The line marks the cut." if is_one_cut else "The cut depends on the choices that a person faced.",),
        warnings=serious(found.messages),
    )


def with_and_without_table(found: "PeopleFit") -> Table:
    others = {one.name: one for one in found.without.values} if found.without else {}
    named = [one for one in outside_class_tables(found.analysis) if one.name in others]
    columns, people = [(one, others[one.name]) for one in named], len(found.people)
    rows = list(_value_rows(columns, named))
    changes: list[Cell] = []
    for before, after in ((one.quote, other.quote) for one, other in columns):
        is_sure = before.interval and before.interval.low * before.interval.high > 0  # or a share of it means nothing
        if is_sure and before.estimate and after.estimate is not None and before.statistic == after.statistic:
            changes += [after.estimate / before.estimate - 1, None]
        else:
            changes += [None, None]
    return Table(
        title="Values with and without those who are marked",
        headings=(
            *(Heading("Value", TEXT), Heading(f"All {people:,} people")),
            *(Heading(f"The {people - int(found.is_marked.sum()):,} not marked"), Heading("Change", "+" + PERCENT)),
        ),
        rows=[(*row, change) for row, change in zip(rows, changes, strict=True)],
        notes=(
            f"{_money(named)}In brackets, the {percent(found.analysis.options.confidence)} interval. People are marked "
            "by their own answers, so the intervals without them are too narrow. Quote the values for all people.",
        ),
        warnings=_marking(serious(found.messages), columns, named),
    )


def people_table(
    people: Mapping[str, Mapping[str, Any]], warnings: Sequence[Message], *, only_marked: bool = False
) -> Table:
    """Tabulate the study's figures for each person. The worst fit, for its cut, comes first."""
    listed = [(name, one) for name, one in people.items() if one["marked"] or not only_marked]
    listed.sort(key=lambda pair: pair[1]["fit"] / pair[1]["cut"])
    return Table(
        title="People who are marked" if only_marked else "Each person's fit",
        headings=(
            *(Heading("Person", TEXT), Heading("Choices", COUNT), Heading("Fit", ".3f"), Heading("Cut", ".3f")),
            *[Heading("Marked", TEXT)] * (not only_marked),
        ),
        rows=[
            (name, one["choices"], one["fit"], one["cut"]) + ("yes" if one["marked"] else "no",) * (not only_marked)
            for name, one in listed
        ],
        notes=(
            "Fit is the root likelihood: the geometric mean of the probabilities of the person's choices, at their own "
            "tastes. Of simulated people who answer the same questions at random, 95% fall below the cut. So may "
            "somebody whose tastes the model does not allow for.",
        ),
        warnings=serious(warnings),
    )
