"""A box for several lines of text."""

from collections.abc import Callable

from PySide6.QtGui import QFocusEvent
from PySide6.QtWidgets import QPlainTextEdit

from .basics import GAP, tooltip


class TextBox(QPlainTextEdit):
    """`finished` is called when it loses the focus."""

    def __init__(self, name: str, tip: str, lines: int, finished: Callable[[], object]) -> None:
        super().__init__()
        self._finished = finished
        self.setAccessibleName(name)
        self.setToolTip(tooltip(tip))
        self.setTabChangesFocus(True)
        self.setLineWrapMode(QPlainTextEdit.LineWrapMode.NoWrap)
        self.setFixedHeight(lines * self.fontMetrics().height() + 2 * GAP)

    def focusOutEvent(self, event: QFocusEvent) -> None:
        super().focusOutEvent(event)
        self._finished()
