"""The running program, as the desktop sees it."""

import sys
from pathlib import Path

from PySide6.QtCore import QEvent, Signal
from PySide6.QtGui import QFileOpenEvent
from PySide6.QtWidgets import QApplication


class Application(QApplication):
    file_opened = Signal(Path)

    def __init__(self) -> None:
        super().__init__(sys.argv[:1])
        self.setOrganizationName("Worthwhile")
        self.setApplicationName("Worthwhile")

    def event(self, event: QEvent) -> bool:
        """macOS hands over a file that is double-clicked as an event, not as an argument."""
        if isinstance(event, QFileOpenEvent) and event.file():
            self.file_opened.emit(Path(event.file()))
            return True
        return super().event(event)
