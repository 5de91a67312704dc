"""The firm's logo, colour and Word template."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from PySide6.QtCore import Qt
from PySide6.QtGui import QColor, QPixmap
from PySide6.QtWidgets import QColorDialog, QLabel, QWidget

from ....engine.files import read_bytes
from ....engine.messages import InputError
from ....engine.output.house_style import ACCENT, as_colour, as_logo, as_template
from ...state.document import Document
from ...widgets.basics import button, column, form, holding, label, line_edit, row
from ...widgets.dialogs import ask_for_file
from ...widgets.notices import Notices

_LOGO_SIZE = (90, 26)


class HouseStyleForm(QWidget):
    def __init__(self, document: Document) -> None:
        super().__init__()
        self._document, self._notices = document, Notices()
        self._logo, self._template = QLabel(), label("In use", "muted", wrap=False)
        self._remove = {
            key: button("Remove", f"Do without the {key}.", partial(self._change, **{key: b""}), "link")
            for key in ("logo", "template")
        }
        tip = "The colour of the headings and the charts, as on the web. Empty: Worthwhile's own."
        self.colour = line_edit(tip, lambda text: self._set("colour", lambda: as_colour(text)), hint=f"#{ACCENT}")
        self.colour.setAccessibleName("Colour")
        logo = partial(self._ask, "logo", "Pictures (*.png *.jpg *.jpeg *.gif *.bmp)", as_logo)
        template = partial(self._ask, "template", "Word (*.docx *.dotx)", as_template)
        tip = "Take a Word report's fonts, styles, margins, header and footer from one of your firm's documents."
        rows = {
            "Logo": row(
                button("Choose a logo…", "Put a picture above the title.", logo), self._logo, self._remove["logo"], None
            ),
            "Colour": row(self.colour, button("Pick…", "Pick the colour from a palette.", self._ask_for_colour)),
            "Word": row(button("Choose a template…", tip, template), self._template, self._remove["template"], None),
        }
        fields = form()
        for text, parts in rows.items():
            fields.addRow(label(text, wrap=False), holding(parts))
        column(fields, self._notices, on=self)

    def refresh(self) -> None:
        style, picture = self._document.project.house_style, QPixmap()
        if style.logo and picture.loadFromData(style.logo):
            smooth = Qt.TransformationMode.SmoothTransformation
            self._logo.setPixmap(picture.scaled(*_LOGO_SIZE, Qt.AspectRatioMode.KeepAspectRatio, smooth))
        for key, shown, content in (("logo", self._logo, style.logo), ("template", self._template, style.template)):
            shown.setVisible(bool(content))
            self._remove[key].setVisible(bool(content))
        if not (self.colour.hasFocus() and self.colour.isModified()):
            self.colour.setText("" if style.colour == ACCENT else f"#{style.colour}")

    def _change(self, **changes: Any) -> None:
        project = self._document.project
        self._notices.say(None)
        if (style := replace(project.house_style, **changes)) != project.house_style:
            self._document.edit_project("Change the report's look", replace(project, house_style=style))

    def _set(self, key: str, checked: Callable[[], object]) -> None:
        try:
            self._change(**{key: checked()})
        except InputError as error:
            self._notices.say(error.message)
        self.colour.setModified(False)

    def _ask(self, key: str, kinds: str, checked: Callable[[bytes], bytes]) -> None:
        def picked(path: Path) -> None:
            self._set(key, lambda: checked(read_bytes(path)))

        ask_for_file(self, f"Choose a {key}", kinds, picked)

    def _ask_for_colour(self) -> None:
        dialog = QColorDialog(QColor(f"#{self._document.project.house_style.colour}"), self)
        dialog.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        dialog.colorSelected.connect(lambda colour: self._change(colour=as_colour(colour.name())))
        dialog.open()
