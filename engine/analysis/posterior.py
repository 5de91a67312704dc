"""The tables and the plot of a fit by Bayes: the posterior's figures, and how its chains ran."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from ..estimation.bayes.sampling import MAX_R_HAT, MIN_EFFECTIVE_SIZE
from ..estimation.posterior import Posterior, Traces
from ..messages import Message
from ..output.figure import Figure, Series
from ..output.table import COUNT, TEXT, Cell, Heading, Styled, Table
from .result import Estimate, PosteriorEstimate
from .wtp.tables import percent

_MIXED = f"The chains agree where R-hat is under {MAX_R_HAT} and the effective size is over {MIN_EFFECTIVE_SIZE}."
_OF_THE_MAXIMUM = ("Adjusted ρ²", "AIC", "BIC", "Simulation error")
_FALSE_START = 20  # iterations, whose poor fit would flatten the rest of a trace


def posterior_table(
    title: str, estimates: Mapping[str, Estimate], confidence: float, words: Mapping[str, str]
) -> Table:
    """There is no room for both a name and its `words`, so those take its place."""
    figures = {name: found for name, found in estimates.items() if isinstance(found, PosteriorEstimate)}
    has_mixing = any(found.rhat for found in figures.values())
    return Table(
        title=title,
        headings=(
            *(Heading("Name", TEXT), Heading("Mean"), Heading("Sd")),
            *(Heading(f"{percent(confidence)} from"), Heading("to")),
            *[Heading("R-hat", ".3f"), Heading("Effective size", COUNT)] * has_mixing,
        ),
        rows=[
            (words.get(name, name), found.estimate, found.se, *(found.credible_interval or (None, None)))
            + (found.rhat, found.ess) * has_mixing
            for name, found in figures.items()
        ],
        notes=("The mean and the standard deviation of the posterior.", *[_MIXED] * has_mixing),
    )


def with_chains(fit: Table, posterior: Posterior) -> Table:
    """Return the table of a fit with its chains, in the place of the measures that need a maximum."""
    (_, log_likelihood), *others = fit.rows
    rows: list[Sequence[Cell]] = [
        ("Log-likelihood at the posterior mean", log_likelihood),
        *(row for row in others if row[0] not in _OF_THE_MAXIMUM),
        ("Chains", Styled(posterior.draws.shape[1], COUNT)),
        ("Warm-up of each", Styled(posterior.traces.warm_up, COUNT)),
        ("Iterations of each, after it", Styled(posterior.iterations, COUNT)),
        ("Highest R-hat", float(posterior.r_hats.max())),
        ("Smallest effective size", Styled(float(posterior.effective_sizes.min()), COUNT)),
    ]
    note = (
        "The fit is by hierarchical Bayes. Its log-likelihood is the population's, with each person's tastes averaged "
        "out over the draws. It is no maximum, so it lies a little below that of a fit by likelihood."
    )
    return replace(fit, rows=rows, notes=(note, _MIXED))


def traces_figure(traces: Traces, warnings: Sequence[Message] = ()) -> Figure:
    points, chains = traces.log_likelihoods.shape
    first = min(_FALSE_START // traces.spacing, points // 4)
    x = [k * traces.spacing for k in range(first, points)]
    return Figure(
        title=f"Traces of the {chains} chains",
        x_label="Iteration",
        y_label="Log-likelihood",
        series=[
            Series(kind="line", x=x, y=chain[first:].tolist(), colour=k, is_thin=True)
            for k, chain in enumerate(traces.log_likelihoods.T)
        ],
        x_marks=(traces.warm_up,) * traces.is_warmed_up,
        notes=(
            "The fit of everybody's answers at their own tastes. After the warm-up, which ends at the dotted line, "
            "chains that agree make one level band.",
        ),
        warnings=warnings,
    )
