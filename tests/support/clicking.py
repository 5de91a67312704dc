"""Working the window as a user does: with the mouse and the keyboard, reading only what is shown."""

from PySide6.QtCore import QEvent, QObject, Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import (
    QAbstractButton,
    QApplication,
    QCheckBox,
    QDialog,
    QFileDialog,
    QLabel,
    QMenu,
    QTabBar,
    QWidget,
)

from worthwhile.gui.widgets.exhibits import TableView
from worthwhile.gui.widgets.notices import Notice
from worthwhile.gui.widgets.picker import Picker

LEFT = Qt.MouseButton.LeftButton


def settle():
    QApplication.processEvents()
    QApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)
    QApplication.processEvents()


def visible(parent, kind):
    settle()
    return [widget for widget in parent.findChildren(kind) if widget.isVisible()]


def number(text):
    return float(text.replace("\N{MINUS SIGN}", "-").replace(",", ""))


class Counter(QObject):
    """An event goes up through every parent that ignores it, so each counts only once."""

    def __init__(self):
        super().__init__()
        self.seen = {QEvent.Type.MouseButtonPress: set(), QEvent.Type.KeyPress: set()}

    def eventFilter(self, _, event):  # noqa: N802
        if event.type() in self.seen:
            self.seen[event.type()].add(event.timestamp())
        return False


class User:
    def __init__(self, window, wait_until):
        self.window, self._wait_until = window, wait_until

    def wait(self, condition=None):
        """Wait for the condition, or else until no job is running."""
        self._wait_until(condition or (lambda: not self.window.jobs.is_running()), timeout=120_000)
        settle()

    @property
    def front(self):
        """The dialog that is open, or else the window."""
        return (visible(self.window, QDialog) or [self.window])[-1]

    def click(self, text, within=None):
        """Click the button or tick box whose words begin so."""
        buttons = visible(within or self.front, QAbstractButton)
        found = [b for b in buttons if (b.text().replace("&", "") or b.accessibleName()).startswith(text)]
        assert found, f"no '{text}' among {[b.text() for b in buttons]}"
        target = min(found, key=lambda b: len(b.text()))
        assert target.isEnabled()
        spot = target.rect().center()
        spot.setX(8 if isinstance(target, QCheckBox) else spot.x())
        QTest.mouseClick(target, LEFT, pos=spot)
        settle()

    def go(self, page):
        rail = self.window.rail
        self.click_item(rail, rail.findItems(page, Qt.MatchFlag.MatchExactly)[0])

    def tab(self, text):
        bar, index = next(
            (bar, k) for bar in visible(self.front, QTabBar) for k in range(bar.count()) if bar.tabText(k) == text
        )
        QTest.mouseClick(bar, LEFT, pos=bar.tabRect(index).center())
        settle()

    def click_item(self, view, item):
        view.scrollToItem(item)
        QTest.mouseClick(view.viewport(), LEFT, pos=view.visualItemRect(item).center())
        settle()

    def field(self, name):
        return next(widget for widget in visible(self.front, QWidget) if widget.accessibleName() == name)

    def tick(self, ticks, text):
        ticks = self.field(ticks) if isinstance(ticks, str) else ticks
        self.click_item(ticks, ticks.findItems(text, Qt.MatchFlag.MatchExactly)[0])

    def choose(self, choice, text):
        choice = self.field(choice) if isinstance(choice, str) else choice
        texts = [choice.itemText(k) for k in range(choice.count())]
        wanted = min((item for item in texts if item.startswith(text)), key=len)
        choice.showPopup()
        choice.view().setCurrentIndex(choice.model().index(texts.index(wanted), 0))
        QTest.keyClick(choice.view(), Qt.Key.Key_Enter)
        settle()

    def type(self, field, text, *, enter=True):
        field = self.field(field) if isinstance(field, str) else field
        field = field.focusProxy() or field
        field.setFocus()
        field.selectAll()
        QTest.keyClick(field, Qt.Key.Key_Delete)
        QTest.keyClicks(field, text)
        if enter:
            QTest.keyClick(field, Qt.Key.Key_Return)
        settle()

    def cell(self, records, row, heading):
        """Click the cell in the row whose first cell begins so."""
        records = self.field(records) if isinstance(records, str) else records
        firsts = [records.item(k, 0).text() for k in range(records.rowCount())]
        headings = [records.horizontalHeaderItem(k).text() for k in range(records.columnCount())]
        wanted = min((first for first in firsts if first.startswith(row)), key=lambda first: len(first.split()[0]))
        self.click_item(records, records.item(firsts.index(wanted), headings.index(heading)))
        return records

    def type_in_cell(self, records, row, heading, text):
        records = self.cell(records, row, heading)
        self.type(records.indexWidget(records.currentIndex()), text)

    def pick(self, text):
        """Click an entry of the list that a cell has opened."""
        (picker,) = visible(self.window, Picker)
        self.click_item(picker.list, picker.list.findItems(text, Qt.MatchFlag.MatchStartsWith)[0])

    def menu(self, *path):
        """Click through the menu that is open."""
        menu = visible(self.window, QMenu)[0]
        for text in path:
            found = [a for a in menu.actions() if a.text().replace("&", "").startswith(text)]
            assert found, f"no '{text}' among {[a.text() for a in menu.actions()]}"
            QTest.mouseClick(menu, LEFT, pos=menu.actionGeometry(found[0]).center())
            if text is not path[-1]:  # a submenu opens only after a pause
                self._wait_until(lambda parent=menu: bool(visible(parent, QMenu)))
                (menu,) = visible(menu, QMenu)
        settle()

    def main_menu(self, title, text):
        bar = self.window.menuBar()
        (entry,) = [action for action in bar.actions() if action.text().replace("&", "") == title]
        QTest.mouseClick(bar, LEFT, pos=bar.actionGeometry(entry).center())
        self.menu(text)

    def term(self, row, *path):
        self.cell("Terms by alternatives", row, "Attribute")
        self.menu(*path)

    def pick_file(self, path):
        dialog = visible(self.window, QFileDialog)[-1]
        self.type(dialog.findChild(QWidget, "fileNameEdit"), str(path))
        self.wait()

    def open(self, path):
        self.go("Start")
        self.click("Open a survey")
        self.pick_file(path)

    def example(self, title):
        self.go("Start")
        self.click(title)
        self.wait()

    def estimate(self):
        self.click("Estimate")
        self.wait()

    def words(self):
        return "\n".join(label.text() for label in visible(self.front, QLabel))

    def codes(self):
        """Return the codes of the messages that are shown, on their own or under a table."""
        messages = [notice.message for notice in visible(self.front, Notice)]
        messages += [message for view in visible(self.front, TableView) for message in view.table.warnings]
        return [message.code for message in messages]

    def table(self, title):
        """Return what a table shows, as {first cell: {heading: text}}. Tabs of results are opened to find it."""

        def shown():
            return next((v.grid for v in visible(self.window, TableView) if v.table.title.startswith(title)), None)

        bars = [bar for bar in visible(self.window, QTabBar) if bar.accessibleName() == "Results"]
        for bar, k in [(one, k) for one in bars for k in range(one.count()) if one.isTabVisible(k)]:
            if shown() is None:
                QTest.mouseClick(bar, LEFT, pos=bar.tabRect(k).center())
        grid = shown()
        assert grid is not None, f"no table '{title}'"
        headings = [grid.horizontalHeaderItem(k).text().strip() for k in range(grid.columnCount())]
        rows = ([grid.item(r, k).text().strip() for k in range(grid.columnCount())] for r in range(grid.rowCount()))
        return {cells[0].removesuffix(" †"): dict(zip(headings, cells, strict=True)) for cells in rows}

    def read(self, title, row, heading="Estimate"):
        return number(self.table(title)[row][heading])

    def log_likelihood(self):
        return self.read("Fit", "Log-likelihood", "Value")
