"""One value under each mixing distribution: how far it rests on a shape that was only assumed."""

from dataclasses import replace

from ...data.dataset import Dataset
from ...formula.changes import parameters_in
from ...formula.kernel.evaluator import Runner
from ...model.edit.heterogeneity import set_distribution
from ...model.spec.model import LIKELIHOOD, with_method
from ...output.table import PERCENT, TEXT, Cell, Heading, Styled, Table, serious
from ..analyse import Analysis, analyse
from ..wtp.quantities import Quantity, Valuer
from ..wtp.tables import bounds

_SHAPES = {"Normal": "normal", "Lognormal": "lognormal", "Uniform": "uniform", "Triangular": "triangular"}


def random_terms_of(analysis: Analysis, quantity: Quantity) -> list[str]:
    """Return the random terms of a value whose shape can be swapped: its own, or else those of the cost."""
    model, held = analysis.model, parameters_in(node for _, node in quantity.by_class)
    plain = [n for n, term in model.random.items() if term.mean is None and term.mean_name(n) in held]
    return [name for name in plain if model.random[name].mean_name(name) not in parameters_in(quantity.money)] or plain


def under_each_distribution(analysis: Analysis, name: str, dataset: Dataset, runner: Runner) -> Table:
    """Fit the model again with each shape for a value's random terms, and with none."""
    model, quantity = analysis.model, next(one for one in analysis.quantities if one.name == name)
    terms, scope = random_terms_of(analysis, quantity), analysis.fit.likelihood.scope
    valuer, estimates = Valuer(model, analysis.fit.likelihood), analysis.fit.estimates
    is_negative = {term: valuer.of_node(term, scope.named(term)).mean.at(estimates.values) < 0 for term in terms}
    stale = {
        key for term in terms for key in (model.random[term].mean_name(term), model.random[term].spread_name(term))
    }
    plain = replace(model, parameters={key: entry for key, entry in model.parameters.items() if key not in stale})
    plain = with_method(plain, LIKELIHOOD)  # Bayes takes only two of the shapes
    rows: list[tuple[Cell, ...]] = []
    warnings = []
    for label, shape in {"The same for all": None, **_SHAPES}.items():
        changed = plain
        for term in terms:
            changed = set_distribution(
                changed, [term], "negative lognormal" if shape == "lognormal" and is_negative[term] else shape
            )
        quiet = replace(runner, monitor=runner.monitor.within(label))
        is_same = changed.random == model.random and not analysis.fit.posterior
        fitted = analysis if is_same else analyse(changed, dataset, quiet)
        result, found = fitted.result, next((one for one in fitted.values if one.name == name), None)
        own = (m for m in serious(result.messages) if m.level == "error" or name in m.subjects)
        warnings += [replace(m, cause=f"{label}: {m.cause}", subjects=(label,)) for m in own]
        if found is None or not result.converged:
            rows.append((label, "failed", *[None] * 6))
            continue
        spread, mean = found.distribution, "no mean" if found.estimate is None else found.estimate
        is_mean = found.quote.statistic == "mean"
        rows.append(
            (
                label,
                mean,
                *bounds(found.quote.interval if is_mean else None),
                spread.median if spread else found.estimate,
                spread.other_sign if spread else None,
                result.log_likelihood,
                Styled(result.bic, ".1f"),
            )
        )
    return Table(
        title=f"{quantity.label}, under each distribution",
        headings=(
            *(Heading("Distribution", TEXT), Heading("Mean"), Heading("95% from"), Heading("to"), Heading("Median")),
            *(Heading("Prefer the opposite", PERCENT), Heading("Log-likelihood", ".1f"), Heading("BIC", ".1f")),
        ),
        rows=rows,
        notes=(
            f"In {quantity.unit} {quantity.meaning}. If the means differ much, the value rests on the assumed shape.",
            *["Every row is fitted by maximum likelihood, and not by Bayes."] * bool(analysis.fit.posterior),
        ),
        warnings=(*(m for m in serious(analysis.result.messages) if not m.subjects), *warnings),
    )
