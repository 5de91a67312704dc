"""How well does the model predict people whom it has not seen?"""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

from ..analysis.compare.predictions import Predictions, groups_to_leave_out, holdout_result
from ..analysis.wtp.intervals import chi_squared_p
from ..messages import Message, counted
from ..model.spec.model import Model
from ..model.spec.study_options import Validation
from ..output.figure import COLOURS, Figure, Series
from ..output.table import COUNT, P_VALUE, PERCENT, TEXT, Cell, Heading, Table, serious
from .context import StudyContext, StudyResult


def run(model: Model, options: Validation, context: StudyContext) -> None:
    if (analysis := context.starting_point(model)) is None:
        return
    found = holdout_result(
        analysis.fit, groups_to_leave_out(analysis.fit, options.folds, options.holdback), context.runner
    )
    kinds = {kind: one for kind, one in (("choices", found.choices), ("answers", found.answers)) if one}
    figures: dict[str, Any] = {
        "split": f"{options.holdback:.0%} held back" if options.holdback else f"{options.folds} folds",
        "people": found.people,
        "rows": found.rows,
        "log_likelihood": found.log_likelihood,
        "mean_log_likelihood": found.log_likelihood / found.weighted_rows,
        "mean_in_sample": found.in_sample / found.weighted_rows,
        "hit_rate": found.choices.hit_rate if found.choices else None,
        "counts": {kind: _counts(one) for kind, one in kinds.items()},
    }
    context.figures |= figures
    hits = (
        f"the likeliest alternative is chosen {found.choices.hit_rate:.1%} of the time, and " if found.choices else ""
    )
    context.summary.append(
        f"Among {counted(found.people, 'person', 'people')} left out of the fit, {hits}the log-likelihood for each row "
        f"is {figures['mean_log_likelihood']:.4f}, against {figures['mean_in_sample']:.4f} when they are in it."
    )
    context.exhibits.append(_scores_table({model.name: figures}))
    for kind, one in kinds.items():
        context.exhibits += _exhibits(kind, one)


def scores_together(findings: Mapping[str, StudyResult]) -> Table:
    """Set several models' validations in one table, with all their warnings."""
    done = {name: found for name, found in findings.items() if found.figures}
    warnings: list[Message] = []
    for name, found in done.items():
        warnings += [replace(m, cause=f"In '{name}': {m.cause}") for m in serious(found.messages)]
    table = _scores_table({name: found.figures for name, found in done.items()})
    return replace(table, title="Validation, model by model", warnings=warnings)


def _scores_table(figures: Mapping[str, Mapping[str, Any]]) -> Table:
    columns = {
        "split": Heading("Split", TEXT),
        "people": Heading("People", COUNT),
        "log_likelihood": Heading("Log-likelihood", ".2f"),
        "mean_log_likelihood": Heading("Per row", ".4f"),
        "mean_in_sample": Heading("In sample", ".4f"),
        "hit_rate": Heading("Hit rate", PERCENT),
    }
    return Table(
        title="Validation",
        headings=(Heading("Model", TEXT), *columns.values()),
        rows=[(name, *(found[key] for key in columns)) for name, found in figures.items()],
        notes=(
            "Of the people left out, each predicted from a fit to the others. Higher is better, among models of the "
            "same rows. 'In sample' is the same people's log-likelihood per row under the fit to everybody; a wide gap "
            "means overfitting. The hit rate is how often the likeliest alternative was chosen.",
        ),
    )


def _counts(found: Predictions) -> dict[str, Any]:
    degrees = int((found.expected > 0).sum()) - 1
    return {
        "observed": dict(zip(found.outcomes, found.observed.tolist(), strict=True)),
        "expected": dict(zip(found.outcomes, found.expected.tolist(), strict=True)),
        "chi_squared": found.chi_squared,
        "degrees_of_freedom": degrees,
        "p": chi_squared_p(found.chi_squared, degrees) if degrees > 0 else math.nan,
    }


def _exhibits(kind: str, found: Predictions) -> Iterator[Table | Figure]:
    counts = _counts(found)
    pairs = zip(found.outcomes, found.observed.tolist(), found.expected.tolist(), strict=True)
    rows: list[Sequence[Cell]] = [(name, a, b, (a - b) ** 2 / b if b > 0 else None, None) for name, a, b in pairs]
    rows.append(("All", float(found.observed.sum()), float(found.expected.sum()), counts["chi_squared"], counts["p"]))
    yield Table(
        title=f"Predicted and observed {kind}",
        headings=(
            Heading("Alternative" if kind == "choices" else "Answer", TEXT),
            *(Heading("Observed", ",.1f"), Heading("Predicted", ",.1f"), Heading("χ²", ".2f"), Heading("p", P_VALUE)),
        ),
        rows=rows,
        notes=(
            f"Counts among the people left out; χ² has {counted(counts['degrees_of_freedom'], 'degree')} of freedom. "
            f"It treats a person's {kind} as independent, and over folds constants alone bring it near 0. So use it to "
            "compare, not to reject.",
            *["Answers that people round heap up on the edge of a band, and that raises it too."] * (kind == "answers"),
        ),
    )
    series = [Series(kind="dashed", x=[0, 100], y=[0, 100], colour=len(COLOURS) - 1)]
    for k, name in enumerate(found.outcomes):
        x, y = ([100 * share for share in side] for side in found.calibration(k))
        series += [Series(kind="points", x=x, y=y, label=name, colour=k)] if x else []
    yield Figure(
        title=f"Calibration of the {kind}",
        x_label="Predicted chance (%)",
        y_label="Observed share (%)",
        series=series,
        notes=("Each point is a group of like predictions. Those of a sound model lie along the broken line.",),
    )
