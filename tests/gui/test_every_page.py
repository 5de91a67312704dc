"""What holds on every page and tab, and in every list and dialog."""

import pytest
from clicking import LEFT, settle, visible
from PySide6.QtCore import Qt
from PySide6.QtGui import QColor
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QAbstractButton, QApplication, QComboBox, QLineEdit, QScrollArea, QTabBar

from worthwhile.gui import theme
from worthwhile.gui.help import HelpWindow
from worthwhile.gui.pages.registry import TITLES
from worthwhile.gui.widgets.basics import Choice, Fold
from worthwhile.gui.widgets.dialogs import ask_name
from worthwhile.gui.widgets.notices import Notice


def faults(user):
    for fold in visible(user.window, Fold):
        fold.set_open(True)
    user.wait()
    if (user.window.width(), user.window.height()) != (1366, 768):
        yield "the window has grown"
    if any(area.horizontalScrollBar().isVisible() for area in visible(user.window, QScrollArea)):
        yield "it scrolls sideways"
    yield from (one.message.text for one in visible(user.window, Notice) if one.message.level == "error")
    for control in (one for kind in (QAbstractButton, QComboBox, QLineEdit) for one in visible(user.window, kind)):
        parent = control.parent()
        is_part = parent.inherits("QAbstractScrollArea") or isinstance(parent, QTabBar)
        if not (control.toolTip() or parent.toolTip() or is_part):
            yield f"no tooltip on {control.accessibleName() or getattr(control, 'text', control.objectName)()!r}"


def tabs_in_turn(user, outer=()):
    """Click through every tab, and every tab within one, but for the tabs of the models. Yield the way to each."""
    bars = [bar for bar in visible(user.window, QTabBar) if bar not in outer and bar.accessibleName() != "Models"]
    if not bars:
        yield ()
        return
    bar = bars[0]
    for k in (k for k in range(bar.count()) if bar.isTabVisible(k) and bar.isTabEnabled(k)):
        QTest.mouseClick(bar, LEFT, pos=bar.tabRect(k).center())
        assert bar.currentIndex() == k, f"the tab '{bar.tabText(k)}' is out of reach"
        user.wait()
        yield from ((bar.tabText(k), *way) for way in tabs_in_turn(user, (*outer, bar)))


def test_the_pages_of_the_widest_model_fit_the_screen_and_explain_themselves(user):
    user.example("Revealed and stated")
    for page in ("Data", "Model"):
        user.go(page)
        assert [(way, fault) for way in tabs_in_turn(user) for fault in faults(user)] == [], page


def test_every_page_and_tab_fits_the_screen_and_explains_itself(modeller):
    user, found = modeller, {}
    user.estimate()
    for page in TITLES:
        user.go(page)
        user.wait()
        found |= {(page, *way): list(faults(user)) for way in tabs_in_turn(user)}
        user.click("Help")
        manual = user.window.findChild(HelpWindow)
        assert len(manual.browser.toPlainText()) > 500, page
        manual.close()
    assert {("Data", "Table"), ("Survey", "Test a method")} <= found.keys()
    assert {way: own for way, own in found.items() if own} == {}


def luminance(colour):
    channels = (c / 12.92 if c <= 0.04045 else ((c + 0.055) / 1.055) ** 2.4 for c in colour.getRgbF()[:3])
    return sum(weight * c for weight, c in zip((0.2126, 0.7152, 0.0722), channels, strict=True)) + 0.05


@pytest.mark.parametrize("palette", [theme.LIGHT, theme.DARK], ids=["light", "dark"])
def test_the_highlighted_row_of_a_list_can_be_read(qapp, qtbot, palette):
    theme.apply_theme(qapp, palette)
    try:
        choice = Choice("", options=[("██████", 1), ("other", 2)])
        choice.setStyleSheet(theme.style_sheet())
        qtbot.addWidget(choice)
        choice.resize(300, 30)
        choice.show()
        choice.showPopup()
        settle()
        row, picture = choice.view().visualRect(choice.view().currentIndex()), choice.view().viewport().grab().toImage()
        ink, paper = (QColor(picture.pixel(x, row.center().y())) for x in (row.left() + 40, picture.width() - 20))
        choice.hidePopup()
    finally:
        theme.apply_theme(qapp, theme.LIGHT)
    assert paper != QColor(palette.paper)
    darker, lighter = sorted(map(luminance, (ink, paper)))
    assert lighter / darker >= 4.5


def test_a_dialog_for_a_name_takes_what_is_typed_at_once(user):
    names = []
    ask_name(user.window, "Rename", "Model 1", names.append)
    user.wait(lambda: QApplication.activeWindow() is user.front)
    QTest.keyClicks(QApplication.focusWidget(), "Patients over 60")
    QTest.keyClick(QApplication.focusWidget(), Qt.Key.Key_Return)
    assert names == ["Patients over 60"]
