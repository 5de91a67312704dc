"""The tables and the plot of the bids study."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from ...analysis.analyse import Analysis
from ...analysis.result import Estimate
from ...analysis.tables import t_ratio
from ...analysis.wtp.inference import ValueResult
from ...analysis.wtp.intervals import two_sided_p
from ...arrays import Floats
from ...data.dataset import spelled
from ...model.answers.amount.shapes import SHAPES, Shape
from ...model.edit.responses import mean_terms
from ...model.spec.coefficients import stem
from ...output.figure import Figure, Series
from ...output.table import COUNT, P_VALUE, PERCENT, TEXT, Cell, Heading, Table, shown_alike
from .curves import Curve
from .turnbull import Turnbull

MAX_STEPS = 40
TURNBULL = "Turnbull"
_ESTIMATE = (Heading("Estimate"), Heading("Robust error"), Heading("t", ".2f"), Heading("p", P_VALUE))


def _span(low: float, high: float, like: float) -> str:
    return " to ".join(shown_alike(like, low, high)[1:])


def _quoted(value: ValueResult) -> tuple[Cell, Cell]:
    estimate, interval = value.quote.estimate, value.quote.interval
    if estimate is None:
        return "infinite", None
    return estimate, _span(interval.low, interval.high, estimate) if interval else None


def _band(low: float, high: float) -> str:
    if math.isinf(low) or math.isinf(high):
        return f"under {spelled(high)}" if math.isinf(low) else f"{spelled(low)} or more"
    return spelled(low) if low == high else f"{spelled(low)} to {spelled(high)}"


def values_table(
    free: Turnbull,
    curves: Mapping[str, Curve],
    truncated: Mapping[str, tuple[float, float, float]],
    ceiling: float,
    unit: str,
    *,
    has_traits: bool,
) -> Table:
    def lower_bound(limit: float) -> tuple[Cell, Cell]:
        return free.mean(limit), _span(*free.interval(limit), free.mean(limit))

    rows: list[Sequence[Cell]] = [
        (TURNBULL, *lower_bound(math.inf), _band(*free.median_band), None, *lower_bound(ceiling))
    ]
    for name, curve in curves.items():
        mean, median = map(_quoted, curve.analysis.values)
        estimate, low, high = truncated[name]
        rows.append((SHAPES[name].label, *mean, *median, estimate, _span(low, high, estimate)))
    notes = [
        "Turnbull's mean is a lower bound: people count at the low end of their band, and at 0 below the lowest bid.",
        f"The truncated mean counts a value under 0 as 0, and one over {spelled(ceiling)} as {spelled(ceiling)}.",
        "Intervals come from parameters drawn from their robust covariance; Turnbull's from people drawn again.",
        *["A mean is over everybody. A median is that of a person with the average traits."] * has_traits,
    ]
    interval = Heading("95% interval")
    return Table(
        title="Willingness to pay" + f" ({unit})" * bool(unit),
        headings=(
            *(Heading("Distribution", TEXT), Heading("Mean"), interval, Heading("Median"), interval),
            *(Heading("Truncated mean"), interval),
        ),
        rows=rows,
        notes=notes,
    )


def curves_figure(free: Turnbull, curves: Mapping[str, Curve], amounts: Floats, unit: str) -> Figure:
    """Turnbull's curve is its lower bound: it drops at the low end of each step."""
    grid = np.linspace(0, 1, 120) ** 2 * 1.25 * amounts[-1]
    edges = np.unique(np.clip([0, *free.low, amounts[-1]], 0, None))
    above = np.append(np.cumsum(free.shares[::-1])[::-1], 0)[np.searchsorted(free.low, edges[1:])]
    series = [Series(kind="line", x=edges.repeat(2)[1:-1].tolist(), y=(100 * above).repeat(2).tolist(), label=TURNBULL)]
    series += [
        Series(
            kind="dashed", x=grid.tolist(), y=(100 * curves[name].shares(grid)).tolist(), label=shape.label, colour=k
        )
        for k, (name, shape) in enumerate(SHAPES.items(), 1)
        if name in curves
    ]
    return Figure(
        title="Who would pay each amount",
        x_label="Amount" + f" ({unit})" * bool(unit),
        y_label="Would pay (%)",
        series=series,
        x_marks=[float(amounts[-1])],
        notes=("A curve that fits meets the outer corners of Turnbull's steps. The upright line is the highest bid.",),
    )


def fits_table(models: Mapping[str, Analysis], free: Turnbull, best: str | None) -> Table:
    results = {name: analysis.result for name, analysis in models.items() if analysis.result.converged}
    rows: list[Sequence[Cell]] = [(TURNBULL, free.log_likelihood, int((free.shares > 1e-6).sum()) - 1, None, "")]
    rows += [
        (SHAPES[name].label, result.log_likelihood, len(result.parameters), result.aic, "best" * (name == best))
        for name, result in results.items()
    ]
    return Table(
        title="How well each fits",
        headings=(
            *(Heading("Distribution", TEXT), Heading("Log-likelihood", ",.2f"), Heading("Parameters", COUNT)),
            *(Heading("AIC", ",.1f"), Heading("Verdict", TEXT)),
        ),
        rows=rows if (free.low < free.high).all() else rows[1:],  # exact answers have densities, and Turnbull has none
        notes=("A lower AIC is better. Turnbull's estimate takes no traits.",),
    )


def _estimate_cells(found: Estimate) -> tuple[Cell, ...]:
    return found.estimate, found.robust_se, t_ratio(found), two_sided_p(t_ratio(found))


def _scale_of(shape: Shape) -> str:
    return "the logarithm of the value" if shape.is_positive else "the value"


def shift_table(shift: Estimate, shape: Shape) -> Table:
    return Table(
        title="Does the second bid shift the answer?",
        headings=(Heading("Term", TEXT), *_ESTIMATE),
        rows=[("Shift", *_estimate_cells(shift))],
        notes=(f"What is added to {_scale_of(shape)} at the second bid, under the {shape.label} distribution.",),
    )


def traits_table(analysis: Analysis) -> Table:
    shape, names = SHAPES[analysis.model.name], (term.coefficient or "" for term in mean_terms(analysis.model)[1:])
    return Table(
        title="What moves the value",
        headings=(Heading("Trait", TEXT), *_ESTIMATE),
        rows=[(stem(name), *_estimate_cells(analysis.result.parameters[name])) for name in names],
        notes=(f"What a unit more adds to {_scale_of(shape)}, under the {shape.label} distribution.",),
    )


def steps_table(free: Turnbull) -> Table:
    above = np.cumsum(free.shares[::-1])[::-1]
    return Table(
        title="Turnbull's estimate",
        headings=(Heading("Value", TEXT), Heading("Share", PERCENT), Heading("Share there or above", PERCENT)),
        rows=list(zip(map(_band, free.low, free.high), free.shares.tolist(), above.tolist(), strict=True)),
    )
