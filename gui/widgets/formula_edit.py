"""A field for a formula, with completion and the error underlined."""

import re
from collections.abc import Callable, Iterable
from dataclasses import replace

from PySide6.QtCore import QSize, QStringListModel, Qt, Signal
from PySide6.QtGui import QColor, QFocusEvent, QKeyEvent, QTextCharFormat, QTextCursor
from PySide6.QtWidgets import QCompleter, QTextEdit, QWidget

from ...engine.formula.lowering import FUNCTIONS
from ...engine.formula.syntax import quote_name
from ...engine.messages import InputError, Message
from ..theme import colours
from .basics import GAP, column, tooltip
from .notices import Fix, Notices

HERE = "this formula"  # what a check should call the text that it is given
_MAX_LINES = 8
_COMPLETER_KEYS = (Qt.Key.Key_Return, Qt.Key.Key_Enter, Qt.Key.Key_Tab, Qt.Key.Key_Escape)


def _qt_position(text: str, position: int) -> int:
    return len(text[:position].encode("utf-16-le", errors="replace")) // 2


class _Text(QTextEdit):
    finished = Signal()

    def __init__(self) -> None:
        super().__init__()
        self.setAcceptRichText(False)
        self.setTabChangesFocus(True)
        self.names = QStringListModel(self)
        self.completer = QCompleter(self.names, self)
        self.completer.setWidget(self)
        self.completer.setCaseSensitivity(Qt.CaseSensitivity.CaseInsensitive)
        self.completer.setFilterMode(Qt.MatchFlag.MatchContains)
        self.completer.activated.connect(self._complete)
        self.document().documentLayout().documentSizeChanged.connect(self._grow)
        self._grow()

    def _grow(self) -> None:
        line = self.fontMetrics().height()
        self.setFixedHeight(min(max(int(self.document().size().height()), line + 8), _MAX_LINES * line) + 3)

    def sizeHint(self) -> QSize:
        return QSize(200, self.height())

    def _word(self) -> str:
        cursor = self.textCursor()
        cursor.movePosition(QTextCursor.MoveOperation.Start, QTextCursor.MoveMode.KeepAnchor)
        found = re.search(r"`?[^\W\d][\w.]*$", cursor.selectedText())
        return found[0] if found else ""

    def _complete(self, name: str) -> None:
        cursor = self.textCursor()
        cursor.movePosition(QTextCursor.MoveOperation.Left, QTextCursor.MoveMode.KeepAnchor, len(self._word()))
        cursor.insertText(name)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        popup = self.completer.popup()
        assert popup is not None
        if popup.isVisible() and popup.currentIndex().isValid() and event.key() in _COMPLETER_KEYS:
            event.ignore()  # for the completer
        elif event.key() in (Qt.Key.Key_Return, Qt.Key.Key_Enter):
            popup.hide()
            self.finished.emit()
        else:
            super().keyPressEvent(event)
            word = self._word() if event.text().isprintable() and event.text() else ""
            self.completer.setCompletionPrefix(word.lstrip("`"))
            if len(word) < 2 or not self.completer.completionCount() or word in self.names.stringList():
                popup.hide()
            else:
                place = self.cursorRect()
                place.setWidth(popup.sizeHintForColumn(0) + 4 * GAP)
                self.completer.complete(place)

    def focusOutEvent(self, event: QFocusEvent) -> None:
        super().focusOutEvent(event)
        if event.reason() != Qt.FocusReason.PopupFocusReason:
            self.finished.emit()


class FormulaEdit(QWidget):
    """`check` raises an InputError for a faulty formula. `edited` gets the text on Enter, or on leaving the field."""

    def __init__(
        self,
        tip: str,
        check: Callable[[str], object],
        edited: Callable[[str], object] = lambda _: None,
        add_parameter: Callable[[str], object] | None = None,
    ) -> None:
        super().__init__()
        self._check, self._edited, self._add_parameter, self._stored = check, edited, add_parameter, ""
        self.field, self.notices = _Text(), Notices()
        self.setToolTip(tooltip(tip))
        self.setFocusProxy(self.field)
        column(self.field, self.notices, gap=GAP // 2, on=self)
        self.field.textChanged.connect(self._changed)
        self.field.finished.connect(self.commit)

    @property
    def text(self) -> str:
        return self.field.toPlainText().strip()

    def show_formula(self, text: str, names: Iterable[str] | None = None) -> None:
        """What the user is in the midst of typing stays, unless the stored formula itself has changed."""
        if names is not None:
            self.field.names.setStringList([*map(quote_name, names), *(f"{function}(" for function in FUNCTIONS)])
        if text != self._stored or not self.field.hasFocus():
            self._stored = text
            if text != self.field.toPlainText():
                self.field.setPlainText(text)
        self._changed()

    def commit(self) -> None:
        if self.text != self._stored.strip():
            self._stored = self.text
            self._edited(self.text)

    def fault(self) -> Message | None:
        try:
            if self.text:
                self._check(self.field.toPlainText())
        except InputError as error:
            return error.message
        return None

    def _changed(self) -> None:
        text, fault = self.field.toPlainText(), self.fault()
        marks, fixes = [], {}
        if fault and fault.span and fault.formula == HERE:
            mark = QTextEdit.ExtraSelection()
            cursor, style = self.field.textCursor(), QTextCharFormat()
            cursor.setPosition(_qt_position(text, fault.span[0]))
            cursor.setPosition(_qt_position(text, fault.span[1]), QTextCursor.MoveMode.KeepAnchor)
            style.setUnderlineStyle(QTextCharFormat.UnderlineStyle.WaveUnderline)
            style.setUnderlineColor(QColor(colours().error))
            style.setBackground(QColor(colours().error_tint))
            mark.cursor, mark.format = cursor, style
            marks.append(mark)
            if self._add_parameter and (name := text[slice(*fault.span)].strip("() ")).isidentifier():
                fixes["unknown-name"] = self._adding(name)
            fault = replace(fault, place="")
        self.field.setExtraSelections(marks)
        self.notices.say(fault, fixes)

    def _adding(self, name: str) -> Fix:
        def add() -> None:
            self.commit()
            if self._add_parameter:
                self._add_parameter(name)

        return f"Add {name} as a parameter", add
