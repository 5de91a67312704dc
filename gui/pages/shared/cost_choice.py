"""The list from which the cost attribute is picked."""

from collections.abc import Sequence

from ....engine.model.edit.attributes import with_cost
from ....engine.model.likelihood.attributes import BoundAttribute
from ...widgets.basics import Choice
from .section import Section


class CostChoice(Choice):
    def __init__(self, section: Section) -> None:
        super().__init__(
            "The attribute that is money. Every other attribute is valued against it.",
            lambda columns: section.apply("Pick the cost", lambda model: with_cost(model, columns)),
        )

    def show_attributes(self, attributes: Sequence[BoundAttribute]) -> None:
        amounts = [one for one in attributes if one.is_amount]
        cost = next((one.columns for one in amounts if one.is_cost), ())
        self.offer([("(none)", ()), *((one.label, one.columns) for one in amounts)], cost)
