"""The sections of one style of report: a tick for each, and the user's own text."""

from collections.abc import Callable
from functools import partial

from PySide6.QtWidgets import QPlainTextEdit, QWidget

from ....engine.project.report.sections import CLIENT, SECTIONS, TECHNICAL, is_required
from ....engine.project.settings import ReportChoices
from ...widgets.basics import button, check_box, column, row
from ...widgets.dialogs import FormDialog

_TIPS = {
    CLIENT: {
        "summary": "At most six sentences, for a reader who sees nothing else.",
        "importance": "A chart of each attribute's importance.",
        "values": "A chart and a table of what people would pay.",
        "groups": "The classes, the segments and the spread of tastes, if there are any.",
        "forecasts": "The markets and the scenarios from the Forecast page.",
        "warnings": "Every warning, and the limits of any survey. A client report always has this section.",
        "data": "The people, and the attributes with their levels.",
        "methods": "The method, in a paragraph.",
    },
    TECHNICAL: {
        "summary": "The findings in plain words, for a reader who sees nothing else.",
        "data": "The table, the rows left out and why, and the columns in use.",
        "model": "The utilities, and any random terms, nests or classes.",
        "estimates": "The coefficients and the fit. A workbook gets the covariance too.",
        "values": "Each willingness to pay, its intervals, and which to quote.",
        "comparison": "The ticked models side by side, if there are several.",
        "studies": "The studies that were run on a model, or that its file asks for. Any that is missing is run now.",
        "forecasts": "The markets and the scenarios from the Forecast page.",
        "warnings": "Every warning and note, with its remedy. Tables carry their warnings in any case.",
        "methods": "The methods that were used, with their references.",
        "reproduce": "The version, the seed, the data's checksum and the model files.",
    },
}


class SectionList(QWidget):
    """`choose` is given the fields of `ReportChoices` that the user has changed."""

    def __init__(self, style: str, choose: Callable[..., object]) -> None:
        super().__init__()
        self._style, self._choose, self._chosen = style, choose, ReportChoices()
        self._boxes, self._texts = {}, {}
        for key, title in SECTIONS[style].items():
            self._boxes[key] = check_box(title, _TIPS[style][key], partial(self._tick, key), on=True)
            self._boxes[key].setEnabled(not is_required(style, key))
            self._texts[key] = button("", "Open this section with words of your own.", partial(self._ask, key), "link")
            self._texts[key].setAccessibleName(f"Your text for {title}")
            self._texts[key].setFixedHeight(self.fontMetrics().height() + 8)
        column(*(row(self._boxes[key], None, self._texts[key]) for key in self._boxes), gap=0, on=self)

    def show_choices(self, chosen: ReportChoices) -> None:
        self._chosen = chosen
        for key, box in self._boxes.items():
            box.setChecked(key not in chosen.sections_left_out or is_required(self._style, key))
            self._texts[key].setText("Edit your text" if chosen.texts.get(key) else "Add text")

    def _tick(self, key: str, is_on: bool) -> None:
        others = tuple(other for other in self._chosen.sections_left_out if other != key)
        self._choose(sections_left_out=others if is_on else (*others, key))

    def _ask(self, key: str) -> None:
        intro = "Your words open the section. Each line becomes a paragraph."
        dialog, typed = FormDialog(self, SECTIONS[self._style][key], intro), QPlainTextEdit()
        typed.setPlainText(self._chosen.texts.get(key, ""))
        typed.setAccessibleName("Your text")
        typed.setTabChangesFocus(True)
        dialog.extra.addWidget(typed)

        def apply() -> None:
            texts = {**self._chosen.texts, key: typed.toPlainText().strip()}
            self._choose(texts={key: text for key, text in texts.items() if text})

        dialog.run(apply)
