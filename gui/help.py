"""The manual, shown offline."""

from pathlib import Path
from typing import Any

from PySide6.QtCore import QSignalBlocker, Qt, QUrl
from PySide6.QtGui import QColor, QImage, QTextCursor, QTextTable
from PySide6.QtWidgets import QDialog, QListWidget, QTextBrowser, QWidget

from ..resources import FOLDER
from .theme import colours
from .widgets.basics import GAP, row

_MANUAL, _REFERENCE = FOLDER / "help", FOLDER.parent / "docs"
_ORDER = ("start", "data", "model", "values", "studies", "compare", "forecast", "report", "survey", "warnings")
TOPICS: dict[str, Path] = {
    **{topic: _MANUAL / f"{topic}.md" for topic in _ORDER},
    **{topic: _REFERENCE / f"{topic}.md" for topic in ("methods", "model-files", "commands", "limits", "upgrading")},
}
_PICTURE_WIDTH = 720


class _Browser(QTextBrowser):
    def loadResource(self, kind: int, name: QUrl | str) -> Any:
        picture, ratio = QImage(str(_MANUAL / QUrl(name).fileName())), self.devicePixelRatio()
        if not picture.isNull():
            picture = picture.scaledToWidth(int(_PICTURE_WIDTH * ratio), Qt.TransformationMode.SmoothTransformation)
            picture.setDevicePixelRatio(ratio)
        return picture

    def show_page(self, path: Path) -> None:
        """Markdown comes out with no room around its headings and in its tables, so that is added."""
        self.setMarkdown(path.read_text("utf-8"))
        document = self.document()
        document.setDocumentMargin(3 * GAP)
        for frame in document.rootFrame().childFrames():
            if isinstance(frame, QTextTable):
                style = frame.format()
                style.setCellPadding(GAP / 2)
                style.setBorderCollapse(True)
                style.setBorderBrush(QColor(colours().rule))
                style.setBottomMargin(GAP)
                frame.setFormat(style)
        for block in map(document.findBlockByNumber, range(1, document.blockCount())):
            if (spacing := block.blockFormat()).headingLevel():
                spacing.setTopMargin(2 * GAP)
                QTextCursor(block).setBlockFormat(spacing)


class HelpWindow(QDialog):
    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent)
        self.setWindowTitle("Worthwhile help")
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self.resize(_PICTURE_WIDTH + 280, 660)
        self.contents, self.browser = QListWidget(), _Browser()
        self.contents.setObjectName("rail")
        self.contents.setAccessibleName("Contents")
        self.contents.setFixedWidth(200)
        self.contents.setWordWrap(True)
        self.contents.setSpacing(GAP // 2)
        self.contents.addItems([path.read_text("utf-8").partition("\n")[0].lstrip("# ") for path in TOPICS.values()])
        self.contents.currentRowChanged.connect(lambda index: self.show_topic(list(TOPICS)[index]))
        self.browser.setOpenLinks(False)
        self.browser.anchorClicked.connect(lambda link: self.show_topic(link.fileName().removesuffix(".md")))
        row(self.contents, self.browser, gap=0, on=self)

    def show_topic(self, topic: str) -> None:
        if topic in TOPICS:
            with QSignalBlocker(self.contents):
                self.contents.setCurrentRow(list(TOPICS).index(topic))
            self.browser.show_page(TOPICS[topic])


def show_help(page: QWidget, topic: str) -> None:
    window = page.window().findChild(HelpWindow) or HelpWindow(page.window())
    window.show_topic(topic)
    window.show()
    window.raise_()
