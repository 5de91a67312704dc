"""Each person's conditional tastes, as a table and as histograms."""

from collections.abc import Sequence

import numpy as np

from ..arrays import Floats
from ..estimation.tastes import Tastes
from ..messages import Message
from .figure import Figure, Series
from .table import TEXT, Heading, Table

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


def tastes_figures(tastes: Tastes, warnings: Sequence[Message]) -> dict[str, Figure]:
    figures = {}
    for name, values in _columns(tastes).items():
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
