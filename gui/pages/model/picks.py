"""How a model takes the picks after the first: best and worst in turn or as a pair, and their scales."""

from PySide6.QtCore import Signal

from ....engine.model.edit.builder.picks import later_stages, with_stage_scales
from ....engine.model.spec.records import updated
from ...state.document import Document
from ...widgets.basics import Choice, button, check_box, column, form, label, row
from ..shared.section import Section

_ORDERS = (("The best first, then the worst of the rest", "sequential"), ("Both at once, as a pair", "paired"))


class PicksSection(Section):
    test_wanted = Signal()

    def __init__(self, document: Document) -> None:
        super().__init__(document)
        tip = "How people are taken to pick. The two explain the same answers, so their fits can be compared."
        self.order = Choice(tip, self._pick_order, _ORDERS)
        self._fields = form(("Best and worst", self.order))
        tip = "Later picks are often made with less care. A scale below 1 lets them count for less."
        self.scales = check_box("A scale for each pick", tip, self._switch_scales)
        tip = "Test whether later picks may be pooled with the first choice, on the Studies page."
        self.test = button("Test the later picks", tip, self.test_wanted.emit, "link")
        column(label("Later picks", "heading"), self._fields, row(self.scales, None, self.test), self.notices, on=self)

    def refresh(self) -> None:
        model = self.model
        self._fields.setRowVisible(self.order, bool(model.choice.worst) and not model.is_ranked)
        self.order.show_value(model.structure.best_worst)
        self.scales.setChecked(len(model.structure.stage_scales) > 1)

    def _pick_order(self, order: str) -> None:
        self.apply("Change how best and worst are picked", lambda model: updated(model, best_worst=order))

    def _switch_scales(self, is_on: bool) -> None:
        dataset = self.document.dataset
        self.apply(
            "Give each pick a scale" if is_on else "Give all picks one scale",
            lambda model: with_stage_scales(model, later_stages(model, dataset) if is_on else (), dataset.columns),
        )
        self.invalidate()
