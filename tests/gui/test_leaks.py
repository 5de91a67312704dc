"""The fixture that fails a test which leaves a widget or a timer behind, and the leaks that it has found."""

from pathlib import Path

from clicking import settle, visible
from PySide6.QtWidgets import QApplication

from worthwhile.engine.messages import InputError
from worthwhile.engine.output.figure import Figure
from worthwhile.gui.pages.model.builder import Utilities
from worthwhile.gui.pages.shared.results import ResultsPane
from worthwhile.gui.widgets.basics import Fold
from worthwhile.gui.widgets.exhibits import Exhibits

LEAKING = """
from PySide6.QtCore import QTimer
from PySide6.QtWidgets import QLabel

kept = []

def test_widget():
    kept.append(QLabel())

def test_timer():
    kept.append(QTimer(interval=60_000))
    kept[-1].start()

def test_single_shot():
    QTimer.singleShot(50_000, print)

def test_tidy(qtbot):
    qtbot.addWidget(label := QLabel())
    QTimer(label).start(60_000)
    QTimer.singleShot(60_000, label, print)
"""


def test_a_leaked_widget_or_timer_fails_its_own_test_and_no_other(pytester):
    pytester.makeconftest(Path(__file__).with_name("conftest.py").read_text("utf-8"))
    pytester.makepyfile(LEAKING)
    outcome = pytester.runpytest_inprocess("-p", "no:cacheprovider")
    outcome.assert_outcomes(passed=4, errors=3)
    outcome.stdout.fnmatch_lines(["*Left behind*QLabel*", "*Left behind*60000 ms*", "*Left behind*50000 ms*"])


def test_plots_that_are_replaced_leave_no_widgets(qtbot):
    qtbot.addWidget(exhibits := Exhibits())
    counts = []
    for title in "ABC":
        exhibits.show_all([Figure(title=title, x_label="", y_label="", series=())])
        settle()
        settle()
        counts.append(len(QApplication.allWidgets()))
    assert len(set(counts)) == 1


def test_a_refused_edit_is_shown_in_the_window_and_not_in_one_of_its_own(modeller):
    def refuse(_):
        raise InputError("bad-value", "That cannot be done.")

    window = modeller.window
    for fold in visible(window, Fold):
        fold.set_open(True)
    for kind in (Utilities, ResultsPane):
        (section,) = window.findChildren(kind)
        section.apply("Edit", refuse)
        assert section.notices.window() is window
        assert section.notices.isVisibleTo(section)
