"""The model behind a design of sets from a list of items: an alternative for each item, and its best and worst."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from ....data.dataset import spelled_code
from ....formula.syntax import literal, quote_name
from ...spec.design import PERSON, Design, Level
from ...spec.model import Alternative, Model, Parameter
from ...spec.names import fresh, slug
from ...spec.records import updated
from .picks import WORST

BEST = "best"


def item_plan(design: Design, name: str = "Sets of items", priors: Mapping[str, float] | None = None) -> Model:
    """Return the model for a design's items. `priors` are their utilities, by name; the first item's is 0."""
    alternatives, parameters = dict[str, Alternative](), dict[str, Parameter]()
    for item in design.items or ():
        label, utility = spelled_code(item), "0"
        if alternatives:
            key = fresh(f"asc_{slug(label)}", parameters)
            parameters[key], utility = Parameter(start=(priors or {}).get(label, 0.0)), quote_name(key)
        available = " or ".join(f"{column} == {literal(item)}" for column in design.item_columns)
        code = None if isinstance(item, str) else item
        alternatives[label] = Alternative(utility=utility, code=code, available=available)
    model = updated(Model(name=name, alternatives=alternatives, parameters=parameters), design=design)
    return model.with_data(choice=BEST, worst=WORST, person=PERSON)


def with_sets(plan: Model, *, items: Sequence[Level] | None = None, **sizes: int) -> Model:
    """Change the items of such a model, or the `shown`, `rows` or `blocks` of its design. The priors stay."""
    design = plan.outputs.design or Design(rows=1)
    design = updated(design, items=design.items if items is None else tuple(items), **sizes)
    utilities = ((label, plan.parameters.get(one.utility.strip("`"))) for label, one in plan.alternatives.items())
    priors = {label: entry.start for label, entry in utilities if entry}
    return replace(item_plan(design, plan.name, priors), estimation=plan.estimation)
