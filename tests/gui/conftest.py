import pytest
from clicking import User, settle
from leaks import Watch
from PySide6.QtCore import QSettings, Qt
from PySide6.QtWidgets import QApplication
from surveys import MODES, answered, write_csv

from worthwhile.gui import theme
from worthwhile.gui.window import MainWindow


@pytest.fixture(scope="session", autouse=True)
def _themed(qapp):
    QApplication.setAttribute(Qt.ApplicationAttribute.AA_DontUseNativeDialogs)
    theme.apply_theme(qapp, theme.LIGHT)
    yield
    qapp.clipboard().clear()  # offscreen, Qt frees a copied table after Python has ended, and crashes


@pytest.fixture(autouse=True)
def _without_leaks(_themed, monkeypatch):
    """Fail a test that leaves a widget or a running timer behind."""
    watch = Watch(monkeypatch)
    yield
    if left := watch.leaks():
        pytest.fail(f"Left behind: {left}", pytrace=False)


@pytest.fixture
def user(qtbot, tmp_path):
    window = MainWindow(QSettings(str(tmp_path / "settings.ini"), QSettings.Format.IniFormat))
    window.resize(1366, 768)
    window.show()
    qtbot.waitExposed(window)
    failures = []
    window.jobs.faulted.connect(failures.append)
    yield User(window, qtbot.waitUntil)
    window.jobs.cancel_all()
    assert window.jobs.wait(20), "a job's thread outlived the window"
    assert not failures
    window.document.marker()()
    window.close()
    window.deleteLater()
    settle()


@pytest.fixture
def survey(tmp_path):
    """A simulated choice of car, bus or rail, with `surveys.TRUTH` behind it."""
    table = answered()
    table["choice"] = [MODES[int(code) - 1] for code in table["choice"]]
    return write_csv(tmp_path / "survey.csv", table)


@pytest.fixture
def modeller(user, survey):
    """A user who has opened that survey, and is on the Model page."""
    user.open(survey)
    user.click("Confirm")
    return user
