"""Picking a column from a list that shows what each holds, and can be searched."""

from collections.abc import Callable, Iterable, Sequence

from PySide6.QtCore import QEvent, QObject, QPoint, Qt
from PySide6.QtGui import QKeyEvent
from PySide6.QtWidgets import QApplication, QFrame, QListWidget, QListWidgetItem, QWidget

from ...engine.data.dataset import MAX_LEVELS, Dataset
from ...engine.formula.syntax import names_in, quote_name
from ...engine.model.spec.model import Model
from ...engine.model.spec.names import is_estimated
from .basics import GAP, column, line_edit

Entry = tuple[str, Callable[[], object]]


def data_names(model: Model, dataset: Dataset) -> list[str]:
    """Return the derived columns, and then the table's own."""
    return [*(name for name in model.define if not is_estimated(model, quote_name(name))), *dataset.columns]


def trait_names(model: Model, dataset: Dataset) -> list[str]:
    """Return what could describe a person: no identifier or answer, nor words too many to be levels."""
    roles = (
        model.data.person,
        *(name for source in model.pick_formulas for name in list(names_in(source))[:1]),
        model.data.long.alternative,
        *model.data.long.situation,
    )
    unfit = {name for name, found in dataset.columns.items() if found.is_text and len(found.distinct) > MAX_LEVELS}
    unfit |= {role.strip("`") for role in roles if role}
    return [name for name in data_names(model, dataset) if name not in unfit]


def described(name: str, dataset: Dataset) -> str:
    found = dataset.columns.get(name)
    return f"{name}   ({'derived' if found is None else 'text' if found.is_text else 'number'})"


def column_options(names: Iterable[str], dataset: Dataset, nothing: str | None = None) -> list[tuple[str, str | None]]:
    return [*([(nothing, None)] if nothing else []), *((described(name, dataset), name) for name in names)]


class Picker(QFrame):
    def __init__(self, parent: QWidget, entries: Sequence[Entry], at: QPoint) -> None:
        super().__init__(parent.window(), Qt.WindowType.Popup)
        self.setObjectName("popup")
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self._entries = entries
        self._search, self.list = line_edit("Type to shorten the list.", hint="Search"), QListWidget()
        self.list.addItems([text for text, _ in entries])
        self.list.setCurrentRow(0)
        self.list.itemClicked.connect(self._pick)
        self._search.textChanged.connect(self._filter)
        self._search.installEventFilter(self)
        column(self._search, self.list, gap=GAP // 2, margin=GAP // 2, on=self)
        self.resize(max(240, min(self.list.sizeHintForColumn(0) + 40, 480)), min(60 + 26 * len(entries), 340))
        room = parent.screen().availableGeometry()
        self.move(min(at.x(), room.right() - self.width()), min(at.y(), room.bottom() - self.height()))
        self.show()
        self._search.setFocus()

    def _filter(self, text: str) -> None:
        shown = [k for k, (name, _) in enumerate(self._entries) if text.casefold() in name.casefold()]
        for k in range(self.list.count()):
            self.list.setRowHidden(k, k not in shown)
        self.list.setCurrentRow(shown[0] if shown else -1)

    def _pick(self, item: QListWidgetItem) -> None:
        run = self._entries[self.list.row(item)][1]
        self.close()
        run()

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if isinstance(event, QKeyEvent) and event.type() == QEvent.Type.KeyPress:
            if event.key() in (Qt.Key.Key_Up, Qt.Key.Key_Down, Qt.Key.Key_PageUp, Qt.Key.Key_PageDown):
                return QApplication.sendEvent(self.list, event)
            if event.key() in (Qt.Key.Key_Return, Qt.Key.Key_Enter) and self.list.currentRow() >= 0:
                self._pick(self.list.currentItem())
                return True
        return super().eventFilter(watched, event)
