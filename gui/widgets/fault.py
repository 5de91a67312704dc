"""The dialog for a fault of the program's own."""

import platform
from collections.abc import Callable
from importlib.metadata import version

from PySide6.QtGui import QGuiApplication
from PySide6.QtWidgets import QPlainTextEdit, QWidget

from ...engine.messages import Message
from .basics import button
from .dialogs import FormDialog


class FaultDialog(FormDialog):
    def __init__(self, parent: QWidget, message: Message, save: Callable[[], object]) -> None:
        intro = f"{message.cause} Your work is still open, and can be saved. Please report this, with the details."
        super().__init__(parent, "Something went wrong", intro, "Close", can_cancel=False)
        text = f"Worthwhile {version('worthwhile')}, {platform.platform()}\n\n{message.details}"
        details = QPlainTextEdit(readOnly=True, plainText=text)
        details.setAccessibleName("Details")
        details.setMinimumSize(620, 220)
        self.extra.addWidget(details)

        def close_and_save() -> None:
            self.accept()
            save()

        copy = button(
            "Copy the details", "For a report of the fault.", lambda: QGuiApplication.clipboard().setText(text)
        )
        self.buttons.insertWidget(0, copy)
        self.buttons.insertWidget(1, button("Save the project", "Save the work as it stands.", close_and_save))
