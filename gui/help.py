"""The manual, shown offline."""

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QDialog, QTextBrowser, QWidget

from ..resources import FOLDER
from .widgets.basics import GAP, column


class HelpWindow(QDialog):
    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent)
        self.setWindowTitle("Worthwhile help")
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self.resize(760, 620)
        self.browser = QTextBrowser()
        self.browser.setOpenLinks(False)
        self.browser.anchorClicked.connect(lambda link: self.show_topic(link.fileName().removesuffix(".md")))
        column(self.browser, on=self)

    def show_topic(self, topic: str) -> None:
        if (path := FOLDER / "help" / f"{topic}.md").is_file():
            self.browser.setMarkdown(path.read_text("utf-8"))
            self.browser.document().setDocumentMargin(3 * GAP)


def show_help(page: QWidget, topic: str) -> None:
    window = page.window().findChild(HelpWindow) or HelpWindow(page.window())
    window.show_topic(topic)
    window.show()
    window.raise_()
