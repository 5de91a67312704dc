"""The start page: open a file, a recent one, or an example."""

from functools import partial
from pathlib import Path

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QLabel, QPushButton, QVBoxLayout, QWidget

from ...engine.project.examples import Example, examples
from ..help import show_help
from ..theme import program_icon
from ..widgets.basics import GAP, button, clear, column, holding, label, row, scrolling

_WIDTH = 900


class StartPage(QWidget):
    open_wanted = Signal()
    paste_wanted = Signal()
    published_wanted = Signal()
    design_wanted = Signal()
    file_picked = Signal(Path)
    example_picked = Signal(Example)

    def __init__(self) -> None:
        super().__init__()
        logo = QLabel()
        logo.setPixmap(program_icon().pixmap(56, 56))
        titles = column(
            label("Worthwhile", "display", wrap=False),
            label("From a choice survey to a willingness to pay that stands up to review.", "muted", wrap=False),
            gap=0,
        )
        help_button = button("Help", "Read how to get a first result.", lambda: show_help(self, "start"), "link")
        self.open_button = button(
            "Open a survey…", "Open a table, a model file or a project.", self.open_wanted.emit, "primary"
        )
        tip = "Read the cells that you copied from a spreadsheet, with their header."
        self.paste_button = button("Paste a table", tip, self.paste_wanted.emit)
        tip = "Work out values and intervals from a paper's estimates, with no data."
        self.published_button = button("Values from published results", tip, self.published_wanted.emit, "link")
        tip = "Find the choices that will tell you the most, and how many people to ask."
        self.design_button = button("Design a survey", tip, self.design_wanted.emit, "link")
        self._recent = column(gap=0)
        self.example_buttons = {key: self._card(example) for key, example in examples().items()}
        left = column(
            label("Your own survey", "heading"),
            label(
                "A table in CSV, Excel, OpenDocument, SPSS, Stata, SAS, R or Parquet. You can also drop a file here.",
                "muted",
            ),
            row(self.open_button, self.paste_button, None),
            column(row(self.design_button, None), row(self.published_button, None), gap=0),
            label(),
            label("Recent", "heading"),
            self._recent,
            None,
        )
        right = column(label("Examples", "heading"), *self.example_buttons.values(), None)
        halves = row(left, right, gap=6 * GAP)
        halves.setStretch(0, 2)
        halves.setStretch(1, 3)
        body = holding(column(row(logo, titles, None, help_button, gap=2 * GAP), halves, gap=4 * GAP))
        body.setFixedWidth(_WIDTH)
        column(scrolling(column(None, row(None, body, None), None, None, margin=2 * GAP)), on=self)

    def _card(self, example: Example) -> QPushButton:
        card = button("", "Open this example, and estimate it.", lambda: self.example_picked.emit(example), "card")
        card.setAccessibleName(example.title)
        words = (label(example.title, "heading", wrap=False), label(example.summary, "muted", wrap=False))
        layout: QVBoxLayout = column(*words, gap=2, margin=GAP + 4, on=card)
        for text in words:
            text.setAttribute(Qt.WidgetAttribute.WA_TransparentForMouseEvents)
        card.setFixedHeight(layout.sizeHint().height())
        return card

    def show_recent(self, paths: list[Path]) -> None:
        clear(self._recent)
        for path in paths:
            name = self.fontMetrics().elidedText(path.name, Qt.TextElideMode.ElideMiddle, _WIDTH // 3)
            self._recent.addWidget(button(name, str(path), partial(self.file_picked.emit, path), "link"))
        if not paths:
            self._recent.addWidget(label("Files that you open or save will be listed here.", "muted"))
