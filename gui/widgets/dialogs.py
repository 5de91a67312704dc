"""Dialogs. None blocks: each hands its answer to a function, and shows a refusal beside its own fields."""

import math
import re
from collections.abc import Callable, Iterable, Mapping
from itertools import pairwise
from pathlib import Path
from typing import TypeVar

from PySide6.QtCore import QSize, Qt
from PySide6.QtGui import QKeyEvent
from PySide6.QtWidgets import QDialog, QFileDialog, QListWidget, QListWidgetItem, QPushButton, QWidget

from ...engine.data.dataset import number_in
from ...engine.data.read.reading import ENDINGS
from ...engine.files import require_not_input
from ...engine.messages import InputError
from ..state.document import Document
from ..state.jobs import jobs_of, of_main_window
from .basics import GAP, add_field, button, column, form, label, line_edit, row, tooltip
from .notices import Notices

TABLE_ENDINGS = " ".join(f"*{ending}" for ending in (*ENDINGS, ".RData", ".Rdata", ".Rda", ".Rds", ".RDS"))
TABLE_FILES = f"Tables ({TABLE_ENDINGS});;All files (*)"

Field = TypeVar("Field", bound=QWidget)


class FormDialog(QDialog):
    def __init__(
        self, parent: QWidget, title: str, intro: str = "", confirm: str = "OK", *, can_cancel: bool = True
    ) -> None:
        super().__init__(parent.window())
        self.setWindowTitle(title)
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self.setMinimumWidth(480)
        self.fields, self.notices, self.extra = form(), Notices(), column()
        self._apply: Callable[[], object] = lambda: None
        self.ok = button(confirm, "", self._confirm, "primary")
        self.ok.setDefault(True)
        self.buttons = row(None, *([button("Cancel", "", self.reject)] if can_cancel else []), self.ok)
        opening = [label(intro, "muted")] if intro else []
        self.body = column(
            *opening, self.fields, self.extra, self.notices, None, self.buttons, gap=GAP + 4, margin=2 * GAP, on=self
        )

    def add(self, text: str, widget: Field) -> Field:
        add_field(self.fields, text, widget)
        return widget

    def run(self, apply: Callable[[], object]) -> None:
        """Show the dialog. If `apply` raises an InputError, it stays open with the message."""
        self._apply = apply
        self.open()
        self._focus_first_field()

    def _focus_first_field(self) -> None:
        """The buttons are made before the fields, so Qt would start with them, and Tab would too."""
        buttons = [
            made for k in range(self.buttons.count()) if (item := self.buttons.itemAt(k)) and (made := item.widget())
        ]
        fields, widget = [], self.nextInFocusChain()
        while widget and widget is not self:
            is_reached = widget.focusPolicy() & Qt.FocusPolicy.TabFocus and not widget.focusProxy()
            if is_reached and widget not in buttons and widget.window() is self:
                fields.append(widget)
            widget = widget.nextInFocusChain()
        for before, after in pairwise([*fields[-1:], *buttons]):
            self.setTabOrder(before, after)
        usable = (field for field in fields if field.isVisible() and field.isEnabled())
        if first := next((field for field in usable if not isinstance(field, QPushButton)), None):
            first.setFocus(Qt.FocusReason.TabFocusReason)

    def _confirm(self) -> None:
        try:
            self._apply()
        except InputError as error:
            self.notices.say(error.message)
            self.adjustSize()
        else:
            self.accept()


class Ticks(QListWidget):
    """A list in which any number of names can be ticked, by a click anywhere on them."""

    def __init__(self, tip: str, changed: Callable[[], object] = lambda: None) -> None:
        super().__init__()
        self.setToolTip(tooltip(tip))
        self.setSelectionMode(QListWidget.SelectionMode.NoSelection)
        self._changed = changed
        self.itemClicked.connect(self._toggle)

    def offer(self, names: Iterable[str], ticked: Iterable[str] = ()) -> "Ticks":
        """The same names keep their items, and with them the keyboard's place and the scrolling."""
        wanted, on = list(names), set(ticked)
        if wanted != [self.item(k).text() for k in range(self.count())]:
            self.clear()
            self.addItems(wanted)
        for k, name in enumerate(wanted):
            item = self.item(k)
            item.setSizeHint(QSize(1, self.fontMetrics().height() + 6))
            item.setFlags(Qt.ItemFlag.ItemIsEnabled)
            item.setCheckState(Qt.CheckState.Checked if name in on else Qt.CheckState.Unchecked)
        self.setFixedHeight(min(max(self.count(), 1), 7) * (self.fontMetrics().height() + 6) + 6)
        return self

    def _toggle(self, item: QListWidgetItem) -> None:
        is_on = item.checkState() == Qt.CheckState.Checked
        item.setCheckState(Qt.CheckState.Unchecked if is_on else Qt.CheckState.Checked)
        self._changed()

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() == Qt.Key.Key_Space and self.currentItem():
            self._toggle(self.currentItem())
        else:
            super().keyPressEvent(event)

    @property
    def ticked(self) -> list[str]:
        items = (self.item(k) for k in range(self.count()))
        return [item.text() for item in items if item.checkState() == Qt.CheckState.Checked]


def typed_number(text: str, default: float | None = None) -> float:
    """Read a number as a user types it, with a point or a comma for decimals."""
    text = text.strip().replace("\N{MINUS SIGN}", "-")
    if not text and default is not None:
        return default
    number = number_in(text if re.fullmatch(r"-?[1-9]\d{0,2},\d{3}", text) else text.replace(",", "."))
    if math.isnan(number):
        raise InputError(
            "bad-value", f"'{text}' is not a number.", remedy="Type it with no unit or thousands separator."
        )
    return number


def typed_positive(text: str) -> float:
    """An empty field gives 0."""
    if (number := typed_number(text, 0.0)) < 0:
        raise InputError("bad-value", f"{text} is below 0.", remedy="Type a number above 0, or leave it empty.")
    return number


def with_typed_share(shares: Mapping[str, float], name: str, text: str) -> dict[str, float]:
    return {key: share for key, share in {**shares, name: typed_positive(text.removesuffix("%"))}.items() if share}


def typed_count(text: str) -> int:
    digits = re.sub(r"[,.' ](?=\d{3}(\D|$))", "", text.strip())
    if not re.fullmatch(r"[0-9]{1,18}", digits):
        raise InputError("bad-value", f"'{text}' is not a whole number.", remedy="Type digits only.")
    return int(digits)


def ask_name(parent: QWidget, title: str, name: str, apply: Callable[[str], object]) -> None:
    dialog = FormDialog(parent, title)
    typed = dialog.add("Name", line_edit("The new name.", text=name))
    typed.selectAll()
    dialog.run(lambda: apply(typed.text().strip()))


def _file_dialog(parent: QWidget, title: str, kinds: str, folder: Path | None = None) -> QFileDialog:
    dialog = QFileDialog(parent.window(), title, str(folder or ""), kinds)
    dialog.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
    return dialog


def ask_for_file(
    parent: QWidget, title: str, kinds: str, picked: Callable[[Path], object], *, folder: Path | None = None
) -> None:
    """Ask for a file to open."""
    dialog = _file_dialog(parent, title, kinds, folder)
    dialog.setFileMode(QFileDialog.FileMode.ExistingFile)
    dialog.accepted.connect(lambda: picked(Path(dialog.selectedFiles()[0])))
    dialog.open()


def ask_to_save(parent: QWidget, title: str, kinds: str, picked: Callable[[Path], object], suggested: Path) -> None:
    """Ask where to save a file, and refuse a table that the project reads. The suggested ending is never left off,
    as it decides how the file is opened."""
    folder = suggested.parent if suggested.is_absolute() else None  # Windows takes only a name from selectFile
    dialog, ending = _file_dialog(parent, title, kinds, folder), suggested.suffix
    dialog.setAcceptMode(QFileDialog.AcceptMode.AcceptSave)
    dialog.setDefaultSuffix(ending.lstrip("."))
    dialog.selectFile(str(suggested))

    def accept() -> None:
        path = Path(dialog.selectedFiles()[0])
        path = path if path.suffix.lower() == ending.lower() else path.with_name(path.name + ending)
        try:
            require_not_input(path, of_main_window(parent, Document).project.input_paths)
        except InputError as error:
            jobs_of(parent).failed.emit(error.message)
        else:
            picked(path)

    dialog.accepted.connect(accept)
    dialog.open()
