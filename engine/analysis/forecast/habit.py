"""The short run and the long run of a model with inertia or habit."""

import re
from typing import NamedTuple

from ...formula.syntax import bracketed, quote_name
from ...model.edit.joint import inertia_row
from ...model.spec.model import Model
from ...model.spec.records import updated
from ...model.spec.terms import Row, Term, replacing, rows_of

SHORT, LONG = "Short run", "Long run"


class OtherRun(NamedTuple):
    """The run that the fitted model does not give itself: another model, or the same with `habit` in utility."""

    label: str
    model: Model
    habit: str | None = None


def other_run(fitted: Model, model: Model, *, knows_today: bool) -> OtherRun | None:
    """Return the short or the long run, whichever the fitted model does not give itself.

    `model` is `fitted` as it is used for forecasts.
    """
    today = inertia_row(model)
    if today and model.joint.stated and knows_today:  # in the hybrid utility it is off, with all that is stated
        cells = {name: Term(term.coefficient, f"today({quote_name(name)})") for name, term in today.cells.items()}
        return OtherRun(SHORT, replacing(model, today, [Row(today.key, cells)]))
    if (response := fitted.response) and response.link.lead and response.error.mean.strip() != "0":
        return OtherRun(SHORT, model, f"max({bracketed(response.error.mean)} / {bracketed(response.link.lead)}, 0)")
    named = (row for row in rows_of(model) if row.kind == "constant" and re.search("inertia|habit", row.key))
    if not model.joint.stated and (row := (today if knows_today else None) or next(named, None)):
        return OtherRun(
            LONG,
            updated(
                replacing(model, row, []),
                parameters=model.parameters,
                random=model.random,
                correlate=model.structure.correlate,
            ),
        )
    return None
