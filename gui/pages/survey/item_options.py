"""The options of a design of sets from a list of items."""

from collections.abc import Callable

from PySide6.QtWidgets import QWidget

from ....engine.data.dataset import code_of
from ....engine.model.edit.builder.items import with_sets
from ....engine.model.edit.design import design_of
from ....engine.model.spec.model import Model
from ....engine.survey.design.datasets import level_text
from ...widgets.basics import column, form, label, line_edit, row
from ...widgets.dialogs import typed_count
from ...widgets.text_box import TextBox
from ..shared.section import Recipe


class ItemOptions(QWidget):
    """`apply` makes an edit, and shows why if it is refused."""

    def __init__(self, apply: Callable[[str, Recipe], object]) -> None:
        super().__init__()
        self._apply = apply
        self.items = TextBox("Items", "One item on each line. A list can be pasted.", 16, self._set_items)
        self._listed = ""
        self.shown = line_edit("How many items a set shows. Four or five is usual.", self._set_shown)
        self.sets = line_edit("How many sets one person answers.", self._set_sets)
        self.blocks = line_edit("How many versions of the questionnaire there are.", self._set_blocks)
        self._advice = label("", "muted")
        fields = (("Items in a set", self.shown), ("Sets for each person", self.sets), ("Blocks", self.blocks))
        sizes = row(*(form(field) for field in fields), gap=16)
        column(label("Items, one on each line", "heading"), self.items, sizes, self._advice, on=self)

    def show_plan(self, plan: Model) -> None:
        design = design_of(plan)
        listed = "\n".join(map(level_text, design.items or ()))
        if listed != self._listed:  # a list that was refused stays, to be corrected
            self.items.setPlainText(listed)
        self._listed = listed
        for field, count in (
            (self.shown, design.shown),
            (self.sets, design.rows // design.blocks),
            (self.blocks, design.blocks),
        ):
            field.setText(str(count))
        each = design.rows // design.blocks * design.shown / len(design.items) if design.items else 0
        self._advice.setText(f"Each person sees each item about {each:.1f} times. Three is usual." * bool(each))

    def _set_items(self) -> None:
        items = [code_of(line.strip()) for line in self.items.toPlainText().splitlines() if line.strip()]
        self._apply("Change the items", lambda plan: with_sets(plan, items=items))

    def _set_shown(self, text: str) -> None:
        self._apply("Change the design", lambda plan: with_sets(plan, shown=typed_count(text)))

    def _set_sets(self, text: str) -> None:
        self._apply("Change the design", lambda plan: with_sets(plan, rows=typed_count(text) * design_of(plan).blocks))

    def _set_blocks(self, text: str) -> None:
        def change(plan: Model) -> Model:
            blocks, design = typed_count(text), design_of(plan)
            return with_sets(plan, blocks=blocks, rows=design.rows // design.blocks * blocks)

        self._apply("Change the design", change)
