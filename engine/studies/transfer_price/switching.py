"""Who switches as their choice gets worse: in the short run, while habit holds, and in the long run."""

import numpy as np

from ...analysis.analyse import Analysis
from ...analysis.wtp.enumeration import row_values
from ...analysis.wtp.quantities import Valuer
from ...arrays import Floats
from ...formula.graph import select, total
from ...formula.syntax import quote_name
from ...frozen import frozen
from ...model.answers.amount.utility_difference import has_rival, lead_of
from ...model.families import family_of
from ...model.likelihood.attribute_changes import AttributeChange, unit_change
from ...output.figure import Figure, Series
from ...output.table import PERCENT, Heading, Table
from ..context import StudyContext
from .models import Methods, unit_attribute

_POINTS = 41
_MAX_CURVES = 2
_CAUTION = (
    "A preference held before the choice is not habit, and stays in both runs. One survey cannot always tell the two "
    "apart, so the gap between the runs may be overstated."
)


@frozen
class Curves:
    """The share who switch when their own alternative gets worse by each of `changes`, and nothing else does."""

    changes: list[float]
    short_run: list[float]
    long_run: list[float]


def _curves(joint: Analysis, methods: Methods, change: AttributeChange) -> Curves | None:
    """Somebody stays while their lead, its error and their habit outweigh the loss. The lead is above 0 already."""

    likelihood, model, found = joint.fit.likelihood, joint.model, joint.fit.estimates.by_name
    sample, alternatives = likelihood.sample, likelihood.choice_sets[None].alternatives
    slopes = {name: nodes[0] for name, nodes in change.up.items()}
    scale = likelihood.scope.formula(model.structure.scale or "1", "the scale")
    stated = likelihood.scope.formula(quote_name(model.joint.stated) if model.joint.stated else "0", "[joint]")
    own = total(select(sample.chosen[name], slope, 0) for name, slope in slopes.items())
    nodes = (lead_of(alternatives), own * scale, scale, has_rival(alternatives), stated)
    lead, slope, scales, contested, is_stated = (row_values(node, sample.frame, found, {}) for node in nodes)
    rows = (contested == 1) & (np.abs(slope) > 0)
    if not (rows := rows & (is_stated == 0) if (rows & (is_stated == 0)).any() else rows).any():
        return None
    lead, slope, weights = lead[rows], np.abs(slope[rows]), sample.weights[sample.panel.owner][rows]
    habit = max(found[methods.names["habit"]], 0) / abs(found[methods.names["theta"]]) * scales[rows]
    error = family_of(model).error
    assert error is not None
    log_cdf = error.log_cdf

    def switching(change: float, held: Floats | float) -> float:
        loss = np.maximum(slope * change - held, 0)
        return float(np.average(-np.expm1(log_cdf(lead - loss) - log_cdf(lead)), weights=weights))

    reach = float(np.median((np.maximum(lead, 0) + habit + 2) / slope))
    decade = 10.0 ** np.floor(np.log10(reach))
    changes = np.linspace(0, next(k * decade for k in (1, 2, 4, 8, 16) if k * decade >= 0.8 * reach), _POINTS).tolist()
    return Curves(changes, [switching(x, habit) for x in changes], [switching(x, 0.0) for x in changes])


def write(joint: Analysis, methods: Methods, context: StudyContext) -> None:
    valuer = Valuer(joint.model, joint.fit.likelihood)
    unit, amounts = unit_attribute(valuer, methods.options.unit), (one for one in valuer.attributes if one.is_amount)
    first = sorted(amounts, key=lambda one: (one is not unit, not one.is_cost))[:_MAX_CURVES]
    curves = {
        one.name: found for one in first if (found := _curves(joint, methods, unit_change(valuer.utilities, one)))
    }
    if not curves:
        return
    context.figures["switching"] = curves
    context.note("habit-or-preference", _CAUTION)
    context.exhibits += [
        Figure(
            title=f"Who switches, against {name}",
            x_label=f"Own alternative worse in {name} by",
            y_label="Share who switch",
            series=[
                Series(kind="line", x=found.changes, y=found.short_run, label="Short run, with habit", colour=0),
                Series(kind="dashed", x=found.changes, y=found.long_run, label="Long run, without", colour=1),
            ],
        )
        for name, found in curves.items()
    ]
    titles = [title for name in curves for title in (f"{name} worse by", "Short run", "Long run")]
    columns = [column for found in curves.values() for column in (found.changes, found.short_run, found.long_run)]
    context.exhibits.append(
        Table(
            title="Share who switch",
            headings=[Heading(title, PERCENT if k % 3 else ",g") for k, title in enumerate(titles)],
            rows=[[column[k] for column in columns] for k in (5, 10, 20, 30, 40)],
            notes=("From the joint model, at today's marginal utilities. A habit below 0 counts as none.", _CAUTION),
        )
    )
