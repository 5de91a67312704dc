"""What a fit says of its latent attitudes: each one's paths, as a table and as a diagram."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Literal, NamedTuple

from ..formula.derivatives import gradient
from ..formula.graph import PARAMETER, ZERO, Node
from ..formula.syntax import quote_name
from ..model.binding.scope import Context, Scope
from ..model.edit.builder.lines import coefficient_words
from ..model.spec.coefficients import behind, indicators, moved_by
from ..model.spec.terms import split_utility
from ..output.figure import Figure, Label, Series
from ..output.table import P_VALUE, TEXT, Heading, Table, serious, shown
from .analyse import Analysis, derived_figure
from .result import Estimate, PosteriorEstimate
from .tables import ATTITUDES, t_ratio
from .wtp.intervals import two_sided_p
from .wtp.quantities import Valuer

TRAIT, INDICATOR, MOVES = "explains it", "shows it", "is moved by it"
_STEP = 0.5  # between the boxes of a column
_MAX_LETTERS = 24


class Path(NamedTuple):
    label: str
    role: str
    found: Estimate  # without an estimate where it differs between people or classes


def _slopes(analysis: Analysis, attitude: str, latent: str | None) -> Iterator[tuple[str, str, Node]]:
    model, likelihood = analysis.model, analysis.fit.likelihood
    scope, context, words = likelihood.scope, Context(None, latent), coefficient_words(model)
    term = scope.named(attitude, context)
    for part in split_utility(model, model.random[attitude].mean or ""):
        if part.coefficient and part.expression != "1":
            label = part.expression.replace("`", "").replace("'", "").replace(" == ", ": ").strip("()")
            yield label, TRAIT, scope.named(part.coefficient, context)
    for name in indicators(model)[attitude]:
        centre = scope.formula(model.named_answers[name].centre or "0", name, context)
        yield name, INDICATOR, gradient(centre, [term])[0]
    shifts = {name: moved for name in model.define if (moved := moved_by(model, name)) and moved.attitude == attitude}
    for name, moved in shifts.items():
        label = next((words[one] for one in behind(model, name)[::-1] if one in words), name)
        yield label + " (log of its size)" * moved.keeps_sign, MOVES, scope.named(moved.shift, context)
    bases = {name: quote_name(moved.base) for name, moved in shifts.items()}
    unshifted = Scope(replace(model, define={**model.define, **bases}), likelihood.sample.frame.dataset.columns)
    for name, alternative in model.alternatives.items():
        utility = unshifted.formula(alternative.total, name, Context(name, latent))
        if (slope := gradient(utility, [term])[0]) is not ZERO:
            yield f"utility of {name}", MOVES, slope


def paths_of(analysis: Analysis, attitude: str) -> list[Path]:
    valuer = Valuer(analysis.model, analysis.fit.likelihood)
    by_class: dict[tuple[str, str], set[Node]] = {}
    for latent in analysis.model.latent_classes:
        for label, role, node in _slopes(analysis, attitude, latent):
            by_class.setdefault((label, role), set()).add(node)
    paths = []
    for (label, role), (node, *others) in by_class.items():
        found = Estimate(None, None, None)
        if not (others or node.level & ~PARAMETER):
            found = derived_figure(valuer.of_node(label, node), analysis.fit.estimates)
        paths.append(Path(label, role, found))
    return paths


def _evidence(found: Estimate) -> tuple[float | None, float | None]:
    """Return the credible interval, or else t and p."""
    if isinstance(found, PosteriorEstimate):
        return found.credible_interval or (None, None)
    return t_ratio(found), two_sided_p(t_ratio(found))


def _is_clear(found: Estimate) -> bool:
    if isinstance(found, PosteriorEstimate):
        low, high = _evidence(found)
        return (low or 0) * (high or 0) > 0
    return two_sided_p(t_ratio(found)) < 0.05


def attitude_tables(analysis: Analysis) -> Iterator[Table]:
    doubts = (Heading("Robust error"), Heading("t", ".2f"), Heading("p", P_VALUE))
    if analysis.fit.posterior:
        doubts = (Heading("Posterior sd"), Heading("95% credible from"), Heading("to"))
    for attitude in indicators(analysis.model):
        yield Table(
            title=f"{ATTITUDES}: estimates for {attitude}",
            headings=(Heading("Path", TEXT), Heading("Role", TEXT), Heading("Estimate"), *doubts),
            rows=[
                (label, role, found.estimate, found.robust_se, *_evidence(found))
                for label, role, found in paths_of(analysis, attitude)
            ],
            notes=("What a unit of a trait adds to the attitude, and what a unit of the attitude adds to the rest.",),
            warnings=serious(analysis.result.messages),
        )


def path_figures(analysis: Analysis) -> Iterator[Figure]:
    """Draw the traits on the left of each attitude, and its indicators and what it moves on the right."""
    clear = "a 95% credible interval without 0" if analysis.fit.posterior else "p < 0.05"
    for attitude in indicators(analysis.model):
        paths = paths_of(analysis, attitude)
        left = [path for path in paths if path.role == TRAIT]
        right = [path for path in paths if path.role != TRAIT]
        middle, centre = (max(len(left), len(right)) - 1) * _STEP / 2, float(bool(left))
        labels, links = [Label(centre, middle, attitude, attitude)], []
        for side, column in ((-1, left), (1, right)):
            for position, path in enumerate(column):
                x, y = centre + side, middle + ((len(column) - 1) / 2 - position) * _STEP
                labels.append(Label(x, y, _box_text(path), path.label))
                bend = centre + side * (0.3 if path.role == MOVES else 0.4)
                kind: Literal["dashed", "link"] = "dashed" if path.role == MOVES else "link"
                links.append(Series(kind=kind, x=(centre, bend, bend, x), y=(middle, middle, y, y)))
        yield Figure(
            title=f"{ATTITUDES}: paths of {attitude}",
            x_label="",
            y_label="",
            series=links,
            labels=labels,
            notes=(
                "Read from left to right: traits explain the attitude, which shows in its indicators and (dashed) "
                f"moves the choice. A star marks {clear}.",
            ),
            warnings=serious(analysis.result.messages),
        )


def _box_text(path: Path) -> str:
    label = path.label if len(path.label) <= _MAX_LETTERS else f"{path.label[: _MAX_LETTERS - 1]}…"
    if path.found.estimate is None:
        return label
    figure = shown(path.found.estimate, "+.2f" if abs(path.found.estimate) >= 0.01 else "+.1g")
    return f"{label}   {figure}" + "*" * _is_clear(path.found)
