"""What the tree search asks of each fit: compliance, whether a threshold separates, and holdback forecasts."""

import numpy as np

from ...analysis.analyse import Analysis
from ...analysis.compare.predictions import predicted_choices
from ...analysis.wtp.enumeration import row_values
from ...arrays import Bools, Floats
from ...frozen import frozen
from ...model.binding.scope import Context
from ...model.likelihood.likelihood import Likelihood, likelihood_on
from ...model.likelihood.sample import Sample
from ...model.spec.terms import Row


def threshold_side(plain: Likelihood, row: Row, members: tuple[str, ...]) -> bool | None:
    """Return True if in every choice the nest's levels all lie below the others', False if above, else None."""
    sample = plain.sample

    def levels(names: list[str]) -> Floats:
        nodes = (plain.scope.formula(row.cells[name].expression, name, Context(name)) for name in names)
        pairs = zip(names, nodes, strict=True)
        return np.array(
            [np.where(sample.is_available(name), sample.frame.values(node), np.nan) for name, node in pairs]
        )

    outside = [name for name in row.cells if name not in members]
    if not outside or not row.cells.keys() >= set(members):
        return None
    ours, theirs = levels(list(members)), levels(outside)
    gaps = {True: np.fmin.reduce(theirs) - np.fmax.reduce(ours), False: np.fmin.reduce(ours) - np.fmax.reduce(theirs)}
    return next((side for side, gap in gaps.items() if (gap > 0).any() and not (gap <= 0).any()), None)


@frozen(eq=False)
class Compliance:
    """For each distinct row of the design: where it first stands in the table, and each nest's weights."""

    rows: list[int]
    members_weight: dict[str, Floats]  # u1 + u2
    link_weight: dict[str, Floats]  # u4

    @property
    def complies(self) -> Bools:
        return np.asarray(np.all([~(weight < 0) for weight in self.link_weight.values()], axis=0))


def compliance(analysis: Analysis) -> Compliance | None:
    """Nested logit is an elimination model where u4 = exp(constant + θ ln Σu) - Σu ≥ 0, with u = exp(V/θ).

    That is known only for nests of alternatives, with fixed tastes.
    """
    likelihood, model, values = analysis.fit.likelihood, analysis.model, analysis.fit.estimates.by_name
    if model.random or model.classes or any(set(nest.members) & model.nests.keys() for nest in model.nests.values()):
        return None
    frame = likelihood.sample.frame
    utility = {
        alternative.name: np.where(
            frame.values(alternative.available), row_values(alternative.utility, frame, values, {}), -np.inf
        )
        for alternative in likelihood.choice_sets[None].alternatives
    }
    by_file_order = np.argsort(frame.rows)
    firsts = np.unique(np.column_stack(list(utility.values()))[by_file_order], axis=0, return_index=True)[1]
    distinct = by_file_order[np.sort(firsts)]
    members_weight, link_weight = {}, {}
    with np.errstate(all="ignore"):
        for bound in likelihood.choice_sets[None].nests:
            theta, constant = (row_values(node, frame, values, {})[distinct] for node in (bound.logsum, bound.utility))
            logsum = np.logaddexp.reduce([utility[member][distinct] / theta for member in bound.members])
            members_weight[bound.name] = np.exp(logsum)
            link_weight[bound.name] = np.exp(logsum) * np.expm1(constant + (theta - 1) * logsum)
    return Compliance(frame.dataset.row_numbers[frame.rows[distinct]].tolist(), members_weight, link_weight)


@frozen
class Forecast:
    observed: list[float]
    expected: list[float]
    chi_squared: float
    mean_log_likelihood: float


def forecast(analysis: Analysis, held_back: Sample) -> Forecast:
    """Enumerate the shares of people whom the fit has not seen."""
    likelihood = likelihood_on(analysis.fit.likelihood.scope, held_back)
    found = predicted_choices(likelihood, analysis.fit.estimates.by_name)
    return Forecast(found.observed.tolist(), found.expected.tolist(), found.chi_squared, found.mean_log_likelihood)
