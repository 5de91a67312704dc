"""The list from which the cost attribute is picked."""

from ....engine.model.edit.proposal import with_cost
from ....engine.model.spec.model import Model
from ....engine.model.spec.subjects import group_with, term_groups
from ...widgets.basics import Choice
from .section import Section


class CostChoice(Choice):
    def __init__(self, section: Section) -> None:
        super().__init__(
            "The attribute that is money. Every other attribute is valued against it.",
            lambda columns: section.apply("Pick the cost", lambda model: with_cost(model, columns)),
        )

    def show_model(self, model: Model) -> None:
        attributes = [found for found in term_groups(model) if not found.is_level]
        cost = group_with(attributes, model.outputs.wtp.cost)
        self.offer(
            [("(none)", ()), *((found.name, found.columns) for found in attributes)], cost.columns if cost else ()
        )
