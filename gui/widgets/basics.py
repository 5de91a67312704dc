"""Small widgets and layouts. Whatever shows a user's text shows it as typed."""

from collections.abc import Callable, Iterable, Sequence
from html import escape
from typing import Any

from PySide6.QtCore import QPoint, QSignalBlocker, Qt, QTimer
from PySide6.QtGui import QAction, QWheelEvent
from PySide6.QtWidgets import (
    QApplication,
    QBoxLayout,
    QCheckBox,
    QComboBox,
    QFormLayout,
    QHBoxLayout,
    QLabel,
    QLayout,
    QLineEdit,
    QMenu,
    QPushButton,
    QScrollArea,
    QSplitter,
    QVBoxLayout,
    QWidget,
)

from ..theme import icon

GAP = 8
Part = QWidget | QLayout | None  # None is a stretch


def tooltip(text: str) -> str:
    return f"<p>{escape(text)}</p>" if text else ""


def caption(text: str) -> str:
    """For a button, a tab or a menu, which would take & to mark a shortcut."""
    return text.replace("&", "&&")


def label(text: str = "", role: str = "", *, wrap: bool = True) -> QLabel:
    made = QLabel()
    made.setTextFormat(Qt.TextFormat.PlainText)
    made.setText(text)
    made.setWordWrap(wrap)
    made.setProperty("role", role)
    if wrap:
        made.setMinimumWidth(1)  # or one long word would widen the whole pane
    return made


def button(text: str, tip: str, clicked: Callable[[], object] | None = None, role: str = "") -> QPushButton:
    made = QPushButton(caption(text))
    made.setToolTip(tooltip(tip))
    made.setProperty("role", role)
    made.setAutoDefault(False)
    made.setCursor(Qt.CursorShape.PointingHandCursor)
    if clicked:
        made.clicked.connect(lambda: clicked())
    return made


def menu_button(text: str, tip: str, fill: Callable[[QMenu], object], role: str = "") -> QPushButton:
    """The menu is filled afresh each time that it opens."""
    made = button(f"{text} ▾", tip, role=role)
    made.clicked.connect(lambda: popup_menu(made, fill).popup(made.mapToGlobal(made.rect().bottomLeft())))
    return made


def popup_menu(parent: QWidget, fill: Callable[[QMenu], object]) -> QMenu:
    menu = QMenu(parent.window())
    menu.setToolTipsVisible(True)
    menu.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
    fill(menu)
    return menu


def action(menu: QMenu, text: str, tip: str, run: Callable[[], object], checked: bool | None = None) -> QAction:
    made = menu.addAction(caption(text))
    made.setToolTip(tooltip(tip))
    made.setCheckable(checked is not None)
    made.setChecked(bool(checked))
    made.triggered.connect(lambda: run())
    return made


def submenu(menu: QMenu, text: str) -> QMenu:
    made = QMenu(caption(text), menu)
    made.setToolTipsVisible(True)
    menu.addMenu(made)
    return made


def check_box(text: str, tip: str, toggled: Callable[[bool], object] | None = None, *, on: bool = False) -> QCheckBox:
    made = QCheckBox(caption(text))
    made.setToolTip(tooltip(tip))
    made.setChecked(on)
    if toggled:
        made.clicked.connect(lambda: toggled(made.isChecked()))
    return made


def line_edit(tip: str, edited: Callable[[str], object] | None = None, *, hint: str = "", text: str = "") -> QLineEdit:
    made = QLineEdit(text)
    made.setToolTip(tooltip(tip))
    made.setPlaceholderText(hint)
    if edited:
        made.editingFinished.connect(lambda: edited(made.text().strip()))
    return made


def finish_typing(window: QWidget) -> None:
    """A field hands over its text when it loses the focus, which a shortcut, a tab or a drop does not bring about."""
    if (field := QApplication.focusWidget()) and field.window() is window:
        field.clearFocus()
        field.setFocus()


class Choice(QComboBox):
    """A list of texts that stand for values. `picked` hears of the user's choices only."""

    def __init__(
        self, tip: str, picked: Callable[[Any], object] | None = None, options: Iterable[tuple[str, Any]] = ()
    ) -> None:
        super().__init__()
        self._values: list[Any] = []
        self.setToolTip(tooltip(tip))
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        self.setMinimumContentsLength(8)
        self.setMaxVisibleItems(16)
        self.offer(options)
        if picked:
            self.activated.connect(lambda: picked(self.value))

    def offer(self, options: Iterable[tuple[str, Any]], value: Any = None) -> None:
        pairs = list(options)
        with QSignalBlocker(self):
            self.clear()
            self._values = [value for _, value in pairs]
            self.addItems([text for text, _ in pairs])
        self.show_value(value)

    def show_value(self, value: Any) -> None:
        """A value that is not on offer, such as one from a model file, is added, so that what is shown is true."""
        if value is not None and value not in self._values:
            self._values.append(value)
            self.addItem(str(value))
        self.setCurrentIndex(self._values.index(value) if value in self._values else 0)

    @property
    def value(self) -> Any:
        return self._values[self.currentIndex()] if self._values else None

    def wheelEvent(self, event: QWheelEvent) -> None:
        event.ignore()  # scrolling past a list must not change the model


def named(names: Iterable[str], nothing: str | None = None) -> list[tuple[str, str | None]]:
    return [*([(nothing, None)] if nothing else []), *((name, name) for name in names)]


def _box(layout: QBoxLayout, parts: Sequence[Part], gap: int, margin: int) -> None:
    layout.setSpacing(gap)
    layout.setContentsMargins(margin, margin, margin, margin)
    for part in parts:
        if part is None:
            layout.addStretch(1)
        elif isinstance(part, QLayout):
            layout.addLayout(part)
        else:
            layout.addWidget(part)


def column(*parts: Part, gap: int = GAP, margin: int = 0, on: QWidget | None = None) -> QVBoxLayout:
    layout = QVBoxLayout(on) if on else QVBoxLayout()
    _box(layout, parts, gap, margin)
    return layout


def row(*parts: Part, gap: int = GAP, margin: int = 0, on: QWidget | None = None) -> QHBoxLayout:
    layout = QHBoxLayout(on) if on else QHBoxLayout()
    _box(layout, parts, gap, margin)
    return layout


def form(*fields: tuple[str, QWidget]) -> QFormLayout:
    layout = QFormLayout()
    layout.setContentsMargins(0, 0, 0, 0)
    layout.setHorizontalSpacing(2 * GAP)
    layout.setFieldGrowthPolicy(QFormLayout.FieldGrowthPolicy.AllNonFixedFieldsGrow)
    for text, widget in fields:
        add_field(layout, text, widget)
    return layout


def add_field(layout: QFormLayout, text: str, widget: QWidget) -> None:
    name = label(text, wrap=False)
    name.setToolTip(widget.toolTip())
    widget.setAccessibleName(text)
    layout.addRow(name, widget)


def holding(layout: QLayout, name: str = "") -> QWidget:
    made = QWidget()
    made.setObjectName(name)
    made.setLayout(layout)
    return made


def scrolling(layout: QLayout, name: str = "panel") -> QScrollArea:
    area = QScrollArea()
    area.setObjectName(name)
    area.setWidgetResizable(True)
    area.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAsNeeded)
    area.setFocusPolicy(Qt.FocusPolicy.NoFocus)
    area.setWidget(holding(layout, name))
    return area


def side_by_side(left: QWidget, right: QWidget, left_width: int) -> QSplitter:
    splitter = QSplitter()
    splitter.addWidget(left)
    splitter.addWidget(right)
    splitter.setChildrenCollapsible(False)
    splitter.setHandleWidth(1)
    splitter.setSizes([left_width, 1250 - left_width])
    return splitter


def clear(layout: QLayout) -> None:
    while layout.count() and (item := layout.takeAt(0)):
        if widget := item.widget():
            widget.hide()
            widget.deleteLater()
        elif inner := item.layout():
            clear(inner)


class Fold(QWidget):
    """A section that is closed until it is wanted."""

    def __init__(self, title: str, tip: str, body: QWidget, *, is_open: bool = False) -> None:
        super().__init__()
        self.body, self._title = body, title
        self.header = button(title, tip, self._toggle, "fold")
        column(self.header, body, gap=GAP // 2, on=self)
        self.set_open(is_open)

    def _toggle(self) -> None:
        self.set_open(self.body.isHidden())
        QTimer.singleShot(30, self, self._reveal)  # once the page has been laid out again

    def _reveal(self) -> None:
        area = self.parentWidget()
        while area and not isinstance(area, QScrollArea):
            area = area.parentWidget()
        if isinstance(area, QScrollArea) and (page := area.widget()):
            top = self.mapTo(page, QPoint()).y()
            for y in (top + self.height(), top):
                area.ensureVisible(0, y, 0, GAP)

    def set_open(self, is_open: bool) -> None:
        self.body.setVisible(is_open)
        self.header.setIcon(icon("open" if is_open else "closed"))

    def set_summary(self, summary: str) -> None:
        self.header.setText(caption(f"{self._title}  ·  {summary}" if summary else self._title))
