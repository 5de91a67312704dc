"""A design and its evaluation, as tables and plots."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import accumulate, combinations
from typing import TypeVar

from ...data.dataset import Dataset
from ...messages import counted
from ...output.figure import Figure, Series
from ...output.table import COUNT, TEXT, Cell, Heading, Styled, Table, serious
from .evaluation import DesignEvaluation, SampleSize
from .item_sets import SetsEvaluation, sets_table
from .search import Step

_MAX_SHOWN = 200
_PAIRS_SHOWN = 5
_Entry = TypeVar("_Entry")


def search_figure(steps: Sequence[Step]) -> Figure:
    """Plot the progress of the search.

    A random start may be so much worse than the rest that it would flatten the plot, and is then left out.
    """
    ceiling = 3 * min((step.error for step in steps), default=0)
    shown = {sweep: step.error for sweep, step in enumerate(steps, start=1) if step.error <= ceiling}
    series = [
        Series(kind="points", x=list(shown), y=list(shown.values()), label="each try", colour=1),
        Series(kind="line", x=list(shown), y=list(accumulate(shown.values(), min)), label="lowest so far"),
    ]
    return Figure(title="The search", x_label="Sweep", y_label="D-error", series=series)


def _worded(found: DesignEvaluation, words: Mapping[str, str]) -> DesignEvaluation:
    def renamed(entries: Mapping[str, _Entry]) -> Mapping[str, _Entry]:
        """Names stay where two would have the same words."""
        worded = {words.get(name, name): entry for name, entry in entries.items()}
        return worded if len(worded) == len(entries) else entries

    return replace(
        found,
        parameters=renamed(found.parameters),
        values=renamed(found.values),
        balance=renamed(found.balance),
        correlations=renamed({name: renamed(row) for name, row in found.correlations.items()}),
    )


def evaluation_tables(found: DesignEvaluation | SetsEvaluation, words: Mapping[str, str] | None = None) -> list[Table]:
    """`words` stand in for the names of coefficients, values and columns."""
    if isinstance(found, SetsEvaluation):
        return [sets_table(found)]
    found = _worded(found, words or {})
    tables = [_summary(found)]
    if any(need.prior for need in found.parameters.values()):
        note = "People: enough for an estimate at its prior to be 1.96 errors from 0. Twice as many give 80% power."
        tables.append(_needs("Sample size for each coefficient", "Coefficient", found.parameters, note, found))
    if found.values:
        note = f"People: enough for a 95% interval of ±{100 * found.margin:g}% of the value, by the delta method."
        tables.append(_needs("Sample size for each value", "Value", found.values, note, found))
    return [*tables, _balance(found), *([_correlations(found)] if found.correlations else [])]


def _summary(found: DesignEvaluation) -> Table:
    prices = [price for price in found.prices_of_time if math.isfinite(price)]
    figures: list[tuple[str, float | None, str]] = [
        ("D-error", found.d_error, "#.4g"),
        ("D-error, if one person answered every block", found.d_error_all_rows if found.blocks > 1 else None, "#.4g"),
        ("Bayesian D-error", found.bayesian_d_error, "#.4g"),
        (
            "Rows with a dominated alternative",
            None if found.dominated_rows is None else len(found.dominated_rows),
            COUNT,
        ),
        ("Rows that repeat another in their block", found.repeated_rows, COUNT),
        ("Lowest price of time", min(prices, default=None), "#.3g"),
        ("Highest price of time", max(prices, default=None), "#.3g"),
    ]
    size = f"{counted(found.rows, 'row')} in {counted(found.blocks, 'block')}."
    return Table(
        title="Efficiency",
        headings=(Heading("Measure", TEXT), Heading("Value")),
        rows=[(name, Styled(value, style)) for name, value, style in figures if value is not None],
        notes=(size, "The D-error is for one person, who answers one block, at the priors. Lower is better."),
        warnings=serious(found.messages),
    )


def _needs(title: str, subject: str, needs: Mapping[str, SampleSize], note: str, found: DesignEvaluation) -> Table:
    return Table(
        title=title,
        headings=(Heading(subject, TEXT), Heading("Prior"), Heading("Error for one person"), Heading("People", COUNT)),
        rows=[
            (name, n.prior, n.se, n.people if math.isfinite(n.people) else "needs a prior") for name, n in needs.items()
        ],
        notes=(note,),
        warnings=[message for message in serious(found.messages) if message.code == "design-approximate"],
    )


def _balance(found: DesignEvaluation) -> Table:
    rows = [
        (
            name,
            "yes" if max(counts.values()) - min(counts.values()) <= 1 else "no",
            ",  ".join(f"{level} ({count}×)" for level, count in list(counts.items())[:20]),
        )
        for name, counts in found.balance.items()
    ]
    headings = [Heading(title, TEXT) for title in ("Column", "Balanced", "How often each level is shown")]
    return Table(title="Level balance", headings=headings, rows=rows)


def _correlations(found: DesignEvaluation) -> Table:
    pairs = [(a, b, found.correlations[a][b]) for a, b in combinations(found.correlations, 2)]
    return Table(
        title="Strongest correlations",
        headings=(Heading("Column", TEXT), Heading("With", TEXT), Heading("Correlation", ".2f")),
        rows=sorted(pairs, key=lambda pair: -abs(pair[2]))[:_PAIRS_SHOWN],
        notes=("An efficient design need not be orthogonal: it sets one alternative's levels against another's.",),
    )


def design_table(table: Dataset, words: Mapping[str, str]) -> Table:
    rows: list[list[Cell]] = [
        [row + 1, *(column.cell(row) for column in table.columns.values())]
        for row in range(min(len(table), _MAX_SHOWN))
    ]
    notes = [f"The first {_MAX_SHOWN} rows; an export has them all."] * (len(table) > _MAX_SHOWN)
    headings = [Heading("Row", COUNT), *(Heading(words.get(name, name)) for name in table.columns)]
    return Table(title="The design", headings=headings, rows=rows, notes=notes)
