"""The findings of the valuation study."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from itertools import pairwise, product
from typing import Literal

import numpy as np

from ...analysis.analyse import Analysis
from ...analysis.compare.pairs import vuong
from ...analysis.tables import t_ratio
from ...analysis.wtp.intervals import Interval, two_sided_p
from ...arrays import Floats
from ...model.likelihood.probabilities import probabilities
from ...model.likelihood.sample import Sample
from ...output.figure import Figure, Series
from ...output.table import P_VALUE, PERCENT, TEXT, Cell, Heading, Table, shown
from ..context import StudyContext
from . import capped_means
from .models import APPROACHES, ValuationModels

LEVELS = {"linear": "1 linear", "log": "2 logarithmic", "covariates": "3 covariates", "random": "4 random"}
_BINS = 12
Fits = Mapping[str, Analysis]
_Figures = tuple[float | None, float | None, float | None]  # an estimate, and the ends of its interval


def shares_figure(sample: Sample, offers: Floats, fits: Fits, unit: str) -> Figure:
    """Plot the share who take the fast option against the price on offer, with what each approach expects."""
    distinct, ranks = np.unique(np.round(np.log(offers), 9), return_inverse=True)
    cuts = np.quantile(offers, np.arange(1, _BINS) / _BINS)
    bins = np.unique(ranks if len(distinct) <= 2 * _BINS else np.searchsorted(cuts, offers), return_inverse=True)[1]
    weights = sample.weights[sample.panel.owner] + 1e-300

    def binned(values: Floats) -> list[float]:
        return list(np.bincount(bins, weights * values) / np.bincount(bins, weights))

    prices = np.exp(binned(np.log(offers))).tolist()
    series = [Series(kind="points", x=prices, y=binned(100 * sample.frame.values(sample.chosen["fast"])), colour=2)]
    for colour, (approach, title) in enumerate(APPROACHES.items()):
        fitted = [level for level in LEVELS if f"{approach}-{level}" in fits]
        for level in dict.fromkeys([*fitted[:1], *fitted[-1:]]):
            fit = fits[f"{approach}-{level}"].fit
            expected = binned(100 * probabilities(fit.likelihood, fit.estimates.by_name, draws=32)[1])
            kind: Literal["line", "dashed"] = "line" if level == fitted[-1] else "dashed"
            series.append(
                Series(kind=kind, x=prices, y=expected, label=f"{title}, level {LEVELS[level][0]}", colour=colour)
            )
    return Figure(
        title="Who pays for the better option",
        x_label=f"Price on offer, in {unit}",
        y_label="Took it (%)",
        series=series,
        log_x=True,
        notes=("The points are the answers themselves.",),
    )


def _value(analysis: Analysis | None, name: str) -> _Figures:
    """Return the mean of a value and its interval, even where other tables quote the median in its place."""
    usable = analysis.values if analysis and analysis.result.converged else ()
    if (found := next((one for one in usable if one.name == name), None)) is None:
        return None, None, None
    interval = found.first_interval if found.quote.statistic == "median" else found.quote.interval
    estimate = found.estimate if found.quote.statistic == "median" else found.quote.estimate
    return (estimate, interval.low, interval.high) if isinstance(interval, Interval) else (estimate, None, None)


def _is_median(fits: Fits, level: str) -> bool:
    """Whether a level is quoted by its medians. If either approach needs that both are, to compare like with like."""
    pair = (fits.get(f"{approach}-{level}") for approach in APPROACHES)
    values = (found for analysis in pair if analysis for found in analysis.values)
    return any(found.name == "time" and found.quote.statistic == "median" for found in values)


def _quoted(fits: Fits, approach: str, level: str) -> _Figures:
    return _value(fits.get(f"{approach}-{level}"), "median_time" if _is_median(fits, level) else "time")


def _row_name(fits: Fits, approach: str, level: str) -> str:
    return f"{LEVELS[level]}, {APPROACHES[approach].split()[1]}" + ", median" * _is_median(fits, level)


def write(
    fits: Fits,
    levels: Sequence[str],
    models: ValuationModels,
    covariates: Mapping[str, float],
    offers: Floats,
    context: StudyContext,
    *,
    unit: str,
) -> None:
    rows: list[Sequence[Cell]] = []
    compared: dict[str, dict[str, float]] = {}
    for level in levels:
        ru, rv = (fits.get(f"{approach}-{level}") for approach in APPROACHES)
        (above, *_), (below, *_) = (_quoted(fits, approach, level) for approach in APPROACHES)
        if ru and rv and above is not None and below is not None:
            compared[level] = {
                "ratio": above / below if min(above, below) > 0 else math.nan,
                "vuong_z": vuong(ru.fit, rv.fit, context.runner),
            }
        ratio, z = compared.get(level, {"ratio": math.nan, "vuong_z": math.nan}).values()
        for approach, analysis, test in (("ru", ru, (None, None, None)), ("rv", rv, (ratio, z, two_sided_p(z)))):
            if analysis:
                name, value = _row_name(fits, approach, level), _quoted(fits, approach, level)
                rows.append((name, analysis.result.log_likelihood, *value, *test))
    context.figures["comparison"] = compared
    context.summary += _sentences(compared, fits, unit)
    comparison = Table(
        title="Random utility against random valuation",
        headings=(
            *(
                Heading("Level, and what is random", TEXT),
                Heading("Log-likelihood", ".2f"),
                Heading("Value"),
                Heading("95% from"),
            ),
            *(Heading("to"), Heading("Ratio", ".2f"), Heading("Vuong z", ".2f"), Heading("p", P_VALUE)),
        ),
        rows=rows,
        notes=(
            f"Values are in {unit}, at the covariates' reference values.",
            "Level 4 gives the mean over people, unless it is marked as the median. Intervals as for any value.",
            "The ratio is utility over valuation. Vuong's z is by person; above 0 it favours valuation.",
        ),
    )
    tables = (_averages_table(fits, unit), _shapes_table(fits, models, covariates))
    context.exhibits += [
        comparison,
        _forest(fits, levels, unit),
        *(table for table in tables if table.rows),
        *_distributions(fits, models, offers, context),
    ]


def _forest(fits: Fits, levels: Sequence[str], unit: str) -> Figure:
    series: list[Series] = []
    names = []
    for level, (colour, approach) in product(levels, enumerate(APPROACHES)):
        x, low, high = _quoted(fits, approach, level)
        if x is not None and low is not None and high is not None:
            series.append(Series(kind="points", x=[x], y=[-len(series)], low=[low], high=[high], colour=colour))
            names.append(_row_name(fits, approach, level))
    return Figure(title="The values", x_label=f"Value, in {unit}", y_label="", series=series, y_names=names)


def _sentences(compared: Mapping[str, Mapping[str, float]], fits: Fits, unit: str) -> list[str]:
    if not compared:
        return []
    level, last = list(compared.items())[-1]
    z, figures = last["vuong_z"], [shown(_quoted(fits, approach, level)[0]) for approach in APPROACHES]
    value = "median value" if _is_median(fits, level) else "value"
    winner = "random valuation" if z > 0 else "random utility"
    margin = "clearly" if two_sided_p(z) < 0.05 else "but not clearly"
    verdict = "the two fit alike" if math.isnan(z) else f"{winner} fits better, {margin} (Vuong z = {z:.2f})"
    # A ratio to a value that may be 0 says nothing.
    firm = [key for key in compared if all((_quoted(fits, a, key)[1] or 0) > 0 for a in APPROACHES)]
    ratios = [compared[key]["ratio"] for key in firm]
    where = "Over the levels" if len(firm) == len(compared) else "Where both values are clear of 0"
    return [
        f"In the richest pair of models (level {LEVELS[level][0]}), {verdict}.",
        f"There the {value}, in {unit}, is {figures[1]} under random valuation and {figures[0]} under random utility.",
        f"{where}, random utility gives {min(ratios):.2f} to {max(ratios):.2f} times random valuation's value."
        if ratios
        else "At no level are both values clear of 0, so their ratio says little.",
    ]


def _averages_table(fits: Fits, unit: str) -> Table:
    kinds = {
        "median_time": "median at the reference",
        "time": "mean at the reference",
        "enumerated_time": "mean over the sample",
    }
    rows = [
        (name, kind, *_value(analysis, key))
        for name, analysis in fits.items()
        for key, kind in kinds.items()
        if len(analysis.result.values) > 1 and key in analysis.result.values
    ]
    headings = (Heading("Model", TEXT), Heading("Average", TEXT), Heading("Value"), Heading("95% from"), Heading("to"))
    return Table(
        title="Which average",
        headings=headings,
        rows=rows,
        notes=(f"In {unit}. ru is random utility, rv random valuation.",),
    )


def _shapes_table(fits: Fits, models: ValuationModels, covariates: Mapping[str, float]) -> Table:
    """Each row tests a parameter against the value that gives a simpler model."""
    tests = [(models.names["mu"], "scale μ", 0)]
    tests += [(models.elasticity(x), f"elasticity by {x} (reference {at:g})", 0) for x, at in covariates.items()]
    tests += [
        (models.names["power"], f"Box-Cox power, against {form}", at)
        for form, at in (("logarithmic (0)", 0), ("linear (1)", 1))
    ]
    tests += [
        (models.names["scale_power"], f"power in the scale, against {form}", at)
        for form, at in (("utility (0)", 0), ("valuation (-1)", -1))
    ]
    rows = [
        (name, label, found.estimate, found.robust_se, t_ratio(found, against))
        for name, analysis in fits.items()
        for key, label, against in tests
        if (found := analysis.result.parameters.get(key))
    ]
    headings = (
        Heading("Model", TEXT),
        Heading("Parameter", TEXT),
        Heading("Estimate"),
        Heading("Robust error"),
        Heading("t", ".2f"),
    )
    return Table(title="Scales, elasticities and powers", headings=headings, rows=rows)


def _distributions(
    fits: Fits, models: ValuationModels, offers: Floats, context: StudyContext
) -> Iterator[Table | Figure]:
    """At the reference values: level 4's two lognormals, and level 2 with its error read as taste."""
    vtt, top = models.names["vtt"], float(offers.max())
    usable = {name: fit.fit.estimates.by_name for name, fit in fits.items() if fit.result.converged}
    distributions: dict[str, tuple[Callable[[float], capped_means.Capped], float]] = {}
    for approach, title in APPROACHES.items():
        if b := usable.get(f"{approach}-random"):
            shape = b[f"{vtt}_mean"], b[f"{vtt}_sd"]
            distributions[title] = partial(capped_means.lognormal, *shape), capped_means.lognormal_mean(*shape)
    if (b := usable.get("rv-log")) and b[models.names["mu"]] > 0:
        shape = b[vtt], b[models.names["mu"]]
        distributions["error as taste"] = (
            partial(capped_means.log_logistic, *shape),
            capped_means.log_logistic_mean(*shape),
        )
    if not distributions:
        return
    context.figures["at_highest_offer"] = {name: capped(top) for name, (capped, _) in distributions.items()}
    edges, caps = np.linspace(0, 1.5 * top, 61), (top * np.linspace(0.25, 3, 34)).tolist()
    shares, means = [], []
    for colour, (name, (capped, _)) in enumerate(distributions.items()):
        beyond = [1.0, *(capped(edge).beyond for edge in edges[1:])]
        heights = [100 * (a - b) for a, b in pairwise(beyond)]
        shares.append(
            Series(kind="line", x=((edges[1:] + edges[:-1]) / 2).tolist(), y=heights, label=name, colour=colour)
        )
        means.append(Series(kind="line", x=caps, y=[capped(c).censored for c in caps], label=name, colour=colour))
        means.append(Series(kind="dashed", x=caps, y=[capped(c).truncated for c in caps], colour=colour))
    extrapolated = " and ".join(f"{capped(top).beyond:.1%} ({name})" for name, (capped, _) in distributions.items())
    note = f"Dotted: the prices on offer. Beyond them lie {extrapolated}; that part is extrapolation."
    yield Figure(
        title="How values are spread",
        x_label="Value",
        y_label="People (%)",
        series=shares,
        x_marks=(float(offers.min()), top),
        notes=(note,),
    )
    yield Figure(
        title="The mean against its cap",
        x_label="Cap",
        y_label="Mean",
        series=means,
        x_marks=(top,),
        notes=("Solid lines: censored. Broken lines: truncated.",),
    )
    rows: list[Sequence[Cell]] = []
    for name, (capped, mean) in distributions.items():
        rows += [(name, factor * top, *vars(capped(factor * top)).values()) for factor in (1, 1.4, 2)]
        rows.append((name, "none", 0, *[mean if math.isfinite(mean) else "infinite"] * 2))
    yield Table(
        title="Capped means",
        headings=(
            Heading("Distribution", TEXT),
            Heading("Cap"),
            Heading("Beyond it", PERCENT),
            Heading("Truncated"),
            Heading("Censored"),
        ),
        rows=rows,
        notes=(
            "At the reference values. The two approaches' lognormals are level 4's; 'error as taste' "
            "reads random valuation's error at level 2 as differences between people. "
            "Truncating drops those beyond the cap; censoring counts them at it.",
        ),
    )
