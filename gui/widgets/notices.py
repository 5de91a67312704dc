"""Messages, each with its icon, its remedy and perhaps a button that applies it."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QFrame, QLabel, QPushButton, QWidget

from ...engine.messages import Message
from ..theme import icon
from .basics import GAP, button, clear, column, label, row

Fix = tuple[str, Callable[[], object]]


def icon_label(name: str, size: int = 18) -> QLabel:
    made = QLabel()
    made.setPixmap(icon(name).pixmap(size, size))
    made.setAccessibleName(name)
    made.setFixedWidth(size)
    return made


def remark(text: str, code: str = "remark") -> Message:
    return Message(level="note", code=code, cause=text)


class Notice(QFrame):
    def __init__(self, message: Message, fix: Fix | None, answers: Sequence[Fix] = ()) -> None:
        super().__init__()
        self.message = message
        self.setProperty("role", "remark" if message.level == "note" else message.level)
        plain = message.plain
        words = label(plain.text)
        words.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        body = column(words, gap=GAP // 2)
        if fix:
            body.addLayout(row(button(message.reworded(fix[0]), plain.remedy or plain.cause, fix[1]), None))
        if answers:
            buttons = [button(words, "Answer the question so.", act) for words, act in answers]
            is_short = sum(len(words) + 6 for words, _ in answers) < 48
            for line in [buttons] if is_short else [[one] for one in buttons]:
                body.addLayout(row(*line, None))
        picture = icon_label(message.level)
        layout = row(picture, body, margin=GAP, on=self)
        layout.setAlignment(picture, Qt.AlignmentFlag.AlignTop)
        layout.setStretch(1, 1)


class Notices(QWidget):
    """Takes no room while it has nothing to say."""

    def __init__(self) -> None:
        super().__init__()
        self._layout = column(gap=GAP // 2, on=self)
        self.messages: tuple[Message, ...] = ()
        self.hide()

    def say(self, messages: Iterable[Message | None] | Message | None, fixes: Mapping[Any, Fix] | None = None) -> None:
        """`fixes` go by the messages themselves, or else by their codes."""
        found = tuple(filter(None, messages if isinstance(messages, Iterable) else [messages]))
        if found == self.messages:
            return
        self.messages = found
        clear(self._layout)
        for message in found:
            self._layout.addWidget(Notice(message, (fixes or {}).get(message) or (fixes or {}).get(message.code)))
        self.setVisible(bool(found))


class EmptyPane(QWidget):
    """Says what to do next, and has the button for it."""

    def __init__(self, text: str, action: QPushButton) -> None:
        super().__init__()
        self.words, self.action = label(text, "muted"), action
        self.words.setAlignment(Qt.AlignmentFlag.AlignCenter)
        column(None, self.words, row(None, action, None), None, gap=2 * GAP, margin=4 * GAP, on=self)
