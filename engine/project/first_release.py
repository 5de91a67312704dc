"""Which of a model's figures release 0.1 gave otherwise. Its projects kept no values, so the kind of model must tell.

docs/upgrading.md lists the same kinds.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from ..analysis.analyse import Analysis
from ..analysis.wtp.quantities import Quantity, Valuer
from ..formula.derivatives import gradient
from ..formula.graph import ONE, leaves
from ..formula.syntax import quote_name
from ..messages import listing
from ..model.edit.attributes import habit_of
from ..model.likelihood.attributes import BoundAttribute
from ..model.likelihood.likelihood import Likelihood
from ..model.spec.names import reachable
from ..model.spec.terms import rows_of

_ASIDE_FROM_ONE = 1e-3


def has_scaled_weights(likelihood: Likelihood) -> bool:
    """Whether its weights average other than 1, which moved AIC, BIC and every test."""
    return abs(likelihood.sample.mean_weight - 1) > _ASIDE_FROM_ONE


def merged_people(likelihood: Likelihood) -> bool:
    """Whether some people's identifiers differ by letter case alone, which made them one person."""
    column = likelihood.sample.frame.dataset.columns.get(likelihood.model.data.person or "")
    labels = (column.as_written or column).labels if column else ()
    return len({label.casefold() for label in labels}) < len(labels)


def _is_rescaled(valuer: Valuer, attribute: BoundAttribute) -> bool:
    """Whether a definition puts it in another unit. Values were then in that unit, under the column's name."""
    model, frame = valuer.model, valuer.everybody.frame
    for alternative, variable in attribute.variables.items():
        for name in reachable(model, [model.alternatives[alternative].utility]).keys() & model.define.keys():
            if (node := valuer.utilities.node(quote_name(name), alternative)).is_data:
                slopes = frame.values(gradient(node, [variable])[0])[valuer.offered(alternative)]
                if not np.isin(slopes[np.isfinite(slopes)], (0, 1)).all():
                    return True
    return False


def _is_in_a_nest(valuer: Valuer, attribute: BoundAttribute) -> bool:
    own_terms = reachable(valuer.model, [nest.utility for nest in valuer.model.nests.values()])
    return not own_terms.keys().isdisjoint(attribute.columns)


def changed_values(valuer: Valuer, quantities: Sequence[Quantity]) -> Iterator[str]:
    """Yield a clause for each way in which the values were otherwise."""
    attributes = valuer.attributes if valuer.cost else []
    if rescaled := [one.label for one in attributes if _is_rescaled(valuer, one)]:
        yield f"values were in the unit that a definition gives to {listing(rescaled, 4)}, not in the column's"
    if nested := [one.label for one in attributes if _is_in_a_nest(valuer, one)]:
        yield f"values left out a nest's own term in {listing(nested, 4)}"
    offers = {
        one.name: np.array([valuer.offered(name) for name in one.variables]) for one in attributes if one.variables
    }
    uneven = {name for name, offered in offers.items() if (offered.any(axis=0) != offered[0]).any()}
    if means := [one.label for one in quantities if one.name in uneven and one.holds_data]:
        yield f"a mean over people, such as {listing(means[:1])}, was over those who were offered one alternative"
    parts = [one for one in quantities if one.is_part]
    if segments := [one.label for one in parts if one.part not in valuer.model.classes]:
        yield f"a segment's value, such as {listing(segments[:1])}, was missing or was a mean over everybody"
    if classes := [one.label for one in parts if len(one.by_class) == 1 and one.by_class[0][0] is not ONE]:
        yield f"a class's value, such as {listing(classes[:1])}, did not weight people by their chance of being in it"


def changed_by_estimates(analysis: Analysis) -> Iterator[str]:
    """As `changed_values`, for what only the estimates show."""
    spreads, estimates = analysis.fit.likelihood.scope.mixing.spreads, analysis.fit.estimates.by_name
    if turned := [name for name in spreads if estimates.get(name, 0) < 0]:
        yield f"{listing(turned, 4)}, a mean that is also a spread, had the wrong sign, as had its values"
    values = zip(analysis.quantities, analysis.result.values.values(), strict=True)
    if medians := [
        quantity.label
        for quantity, value in values
        if value.quote and value.quote.statistic == "median" and value.estimate is not None
    ]:
        yield f"the figure to quote for {listing(medians, 4)} was a mean that rests on a tail, not the median"


def changed_forecasts(valuer: Valuer) -> Iterator[str]:
    """As `changed_values`, for the forecasts that the model asks for."""
    model, cost = valuer.model, valuer.cost
    if not (model.outputs.scenarios or model.outputs.forecast.priced):
        return
    slopes = {effect.slope for effect in cost.effects.values() if effect.has_slope} if cost else set()
    columns = {column for one in valuer.attributes for column in one.columns}
    changed = {column for scenario in model.outputs.scenarios.values() for column in scenario.changes}
    if cost is None:
        yield "any surplus or revenue rested on a cost that was guessed from a name"
    elif (
        len(slopes) > 1
        or any(leaves(slope, "column") or leaves(slope, "matches") for slope in slopes)
        or _is_rescaled(valuer, cost)
        or (model.nests and model.structure.nesting != "normalised")
    ):
        yield "surplus and revenue took a unit of money to count the same in every alternative and for everybody"
    elif model.outputs.scenarios and not changed <= columns | set(model.define):
        yield "a change in a trait was given a surplus, which the data cannot tell"
    keys = [row.key for row in rows_of(model) if row.kind == "constant"]
    if not habit_of(model) and (taken := [key for key in keys if "habit" in key or "inertia" in key]):
        yield f"the long run left out {listing(taken[:1])}, which was taken for a habit"
