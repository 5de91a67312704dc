"""What pages and their parts have in common."""

from collections.abc import Callable
from functools import cached_property

from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QHBoxLayout, QWidget

from ....engine.formula.graph import Node
from ....engine.messages import InputError
from ....engine.model.binding.scope import Context, Scope
from ....engine.model.spec.model import Model
from ...help import show_help
from ...state.document import Document
from ...widgets.basics import button, label, row
from ...widgets.formula_edit import HERE
from ...widgets.notices import Notices

Recipe = Callable[[Model], Model]


class Section(QWidget):
    """Shows part of the current model. It is brought up to date whenever that changes, if it can be seen."""

    def __init__(self, document: Document) -> None:
        super().__init__()
        self.document = document
        self._is_stale = True
        document.changed.connect(self._document_changed)

    @cached_property
    def notices(self) -> Notices:
        """Where a refused edit is shown. A section that makes edits puts it in its layout."""
        return Notices()

    def refresh(self) -> None:
        raise NotImplementedError

    def _document_changed(self) -> None:
        if "notices" in vars(self):
            self.notices.say(None)
        self.invalidate()

    def invalidate(self) -> None:
        self._is_stale = not (self.isVisible() and self.document.has_model)
        if not self._is_stale:
            self.refresh()

    def showEvent(self, event: QShowEvent) -> None:
        super().showEvent(event)
        if self._is_stale:
            self.invalidate()

    @property
    def model(self) -> Model:
        return self.document.model

    def apply(self, step: str, recipe: Recipe) -> None:
        """Make an edit that can be undone, or show beside the fields why it cannot be made."""
        try:
            self.document.edit(step, recipe(self.model))
        except InputError as error:
            self.refresh()
            self.notices.say(error.message)

    def check_formula(self, text: str, alternative: str | None = None) -> Node:
        context = Context(alternative, next(iter(self.model.classes), None))
        return Scope(self.model, self.document.columns).formula(text, HERE, context)

    def check_data_formula(self, text: str) -> Node:
        return Scope(self.model, self.document.columns).data_formula(text, HERE)


def page_heading(page: QWidget, title: str, topic: str) -> QHBoxLayout:
    help_button = button("Help", "Read about this page.", lambda: show_help(page, topic), "link")
    return row(label(title, "title", wrap=False), None, help_button)
