"""A report as it will read: its HTML, on white whatever the theme."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from PySide6.QtCore import Qt, QUrl
from PySide6.QtGui import QImage, QTextDocument
from PySide6.QtWidgets import QTextBrowser

from ....engine.messages import Message
from ....engine.output.drawing import figure_bytes
from ....engine.output.figure import Figure
from ....engine.output.formats.html import page
from ....engine.output.report import Report
from ....engine.progress import Monitor
from ...theme import LIGHT
from ...widgets.basics import GAP

_PICTURE_WIDTH = 680
Drawn = list[tuple[tuple[Figure, str], QImage]]  # each figure, with its colour, and its picture


class Rendered(NamedTuple):
    html: str
    drawn: Drawn
    to_do: Sequence[Message]


def rendered(report: Report, monitor: Monitor, earlier: Drawn, ratio: float) -> Rendered:
    """Return the page and its pictures. This is the slow part, for a worker; `earlier` pictures are used again."""
    drawn: Drawn = []

    def source(figure: Figure) -> str:
        untitled = replace(figure, title=""), report.style.colour  # its number may change
        picture = next((picture for other, picture in earlier if other == untitled), None)
        if picture is None:
            whole = QImage.fromData(figure_bytes(figure, "png", bare=True, colour=report.style.colour))
            picture = whole.scaledToWidth(round(ratio * _PICTURE_WIDTH), Qt.TransformationMode.SmoothTransformation)
            picture.setDevicePixelRatio(ratio)
        drawn.append((untitled, picture))
        return f"plot:{len(drawn)}"

    return Rendered(page(report, monitor, source), drawn, report.to_do)


class Preview(QTextBrowser):
    def __init__(self) -> None:
        super().__init__()
        self.drawn: Drawn = []
        self.setAccessibleName("Preview of the report")
        self.setOpenLinks(False)
        self.anchorClicked.connect(lambda link: self.scrollToAnchor(link.fragment()))
        self.setStyleSheet(f"QTextBrowser {{ background: {LIGHT.paper}; color: {LIGHT.text}; border: none; }}")

    def show_report(self, shown: Rendered) -> None:
        html, drawn, _ = shown
        self.drawn, place, document = drawn, self.verticalScrollBar().value(), self.document()
        document.clear()
        document.setDocumentMargin(3 * GAP)
        for number, (_, picture) in enumerate(drawn, start=1):
            document.addResource(QTextDocument.ResourceType.ImageResource, QUrl(f"plot:{number}"), picture)
        self.setHtml(html)
        self.verticalScrollBar().setValue(place)
