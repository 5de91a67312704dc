"""Each person's tastes: as plots, as a table of data, and as a workbook of utilities."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from ...arrays import Floats
from ...estimation.tastes import Tastes
from ...files import write_bytes
from ...messages import Message
from ...model.edit.builder.lines import coefficient_words
from ...model.spec.model import Model
from ...model.spec.names import numbered
from ...model.spec.terms import rows_of
from ...output.figure import Figure, Series
from ...output.formats.spreadsheet import csv_bytes
from ...output.report import Headline, Report
from ...output.table import TEXT, Heading, Table, serious
from ...progress import Monitor
from ..analyse import Analysis

_BINS = 30


def _columns(tastes: Tastes) -> dict[str, Floats]:
    return {**tastes.means, **{f"probability of {name}": p for name, p in tastes.class_probabilities.items()}}


def tastes_table(tastes: Tastes, warnings: Sequence[Message]) -> Table:
    columns = _columns(tastes) | {f"sd of {name}": spread for name, spread in tastes.spreads.items()}
    return Table(
        title="Each person's tastes",
        headings=(Heading("person", TEXT), *map(Heading, columns)),
        rows=list(zip(tastes.people, *(values.tolist() for values in columns.values()), strict=True)),
        warnings=warnings,
    )


def tastes_figures(tastes: Tastes, model: Model, warnings: Sequence[Message]) -> dict[str, Figure]:
    figures: dict[str, Figure] = {}

    words = {name: f"taste for {said}" for name, said in coefficient_words(model).items()}
    for key, values in _columns(tastes).items():
        name = numbered(words.get(key, key), figures)
        values = values[np.isfinite(values)]
        margin = 1e-6 * np.abs(values).max(initial=1e-300)
        counts, edges = np.histogram(values, _BINS, (values.min() - margin, values.max() + margin))
        figures[name] = Figure(
            title=f"Each person's {name}",
            x_label=name,
            y_label="People",
            series=[Series(kind="bars", x=edges.tolist(), y=counts.tolist())],
            notes=("Each person's mean, given their own choices. These spread less widely than tastes themselves.",),
            warnings=warnings,
        )
    return figures


def utilities_report(tastes: Tastes, analysis: Analysis) -> Report:
    """Return a sheet of each person's utilities and one of their standard deviations, in the attributes' labels."""
    model, warnings = analysis.model, serious(analysis.result.messages)
    words = coefficient_words(model)
    values = {name: entry.start for name, entry in model.parameters.items()} | analysis.fit.estimates.by_name
    in_utilities = {term.coefficient for row in rows_of(model) for term in row.cells.values()}
    alike = {name: np.full(len(tastes.people), values[name]) for name in values if name in in_utilities}

    def table(title: str, columns: Mapping[str, Floats], note: str) -> Table:
        return Table(
            title=title,
            headings=(Heading("Person", TEXT), *(Heading(words.get(name, name)) for name in columns)),
            rows=list(zip(tastes.people, *(own.tolist() for own in columns.values()), strict=True)),
            notes=(note,),
            warnings=warnings,
        )

    source = "over the chains' draws" if analysis.fit.posterior else "given their answers, at the estimates"
    reading = (
        "A level counts against the base level of the model's formulas, which has 0; an amount counts by the unit."
    )
    means = table("Each person's utilities", _columns(tastes) | alike, f"Each person's mean, {source}. {reading}")
    sds = table("How unsure each utility is", tastes.spreads, f"Each person's standard deviation, {source}.")
    blocks = (Headline("Utilities"), means, Headline("Standard deviations"), sds)
    return Report(title=f"Each person's utilities: {model.name}", blocks=blocks)


def save_tastes(path: Path, tastes: Tastes, analysis: Analysis, monitor: Monitor) -> None:
    """Write a workbook if the name ends in .xlsx, and else a CSV file with the model's own names."""
    if path.suffix.lower() == ".xlsx":
        from ...output.formats import excel

        write_bytes(path, excel.write(utilities_report(tastes, analysis), monitor))
    else:
        write_bytes(path, csv_bytes(tastes_table(tastes, serious(analysis.result.messages))))
