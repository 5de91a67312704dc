"""The program is killed at the worst moments, and started again."""

import os
import re
import subprocess
import sys
import threading
from dataclasses import replace

import pytest
from clicking import User, settle
from PySide6.QtCore import QSettings

from worthwhile.engine.project.archive import Work, load_project, save_project
from worthwhile.engine.project.examples import examples
from worthwhile.gui.state import files as window_files
from worthwhile.gui.window import MainWindow

# The real entry point. Only the moment of the kill is arranged, and the copies' folder.
KILLED = """
import os, sys, threading, time
from dataclasses import replace
from pathlib import Path
from clicking import User
from PySide6.QtCore import QStandardPaths, QTimer
from PySide6.QtWidgets import QApplication
from worthwhile.gui import application, window
from worthwhile.gui.state import estimator, recovery
from worthwhile.main import main

folder, moment = Path(sys.argv[1]), sys.argv.pop()
sys.argv[1] = str(folder / "own" / "job.worthwhile")
QStandardPaths.writableLocation = lambda _: str(folder)
settings = window.QSettings(str(folder / "settings.ini"), window.QSettings.Format.IniFormat)
sys.modules["PySide6.QtCore"].QSettings = lambda: settings
copied, flush, write = threading.Event(), os.fsync, recovery.Copy.write
recovery.Copy.write = lambda *given: (write(*given), copied.set())
recovery._DELAY_MILLISECONDS = 100 if moment.endswith("copy") else 10**6  # so no timer comes to the rescue

def die(*_):
    copied.wait(0 if moment.endswith("copy") else 30)
    os.kill(os.getpid(), 9)

def die_in_writing(job, after=0):
    def fsync(descriptor):
        if threading.current_thread().name.startswith(job) and os.fstat(descriptor).st_size > after:
            os.ftruncate(descriptor, os.fstat(descriptor).st_size // 2)
            die()
        flush(descriptor)
    os.fsync = fsync

def wait_until(holds, timeout):
    while not holds():
        QApplication.processEvents()
        time.sleep(0.01)

def work():
    (shown,) = (one for one in QApplication.topLevelWidgets() if isinstance(one, window.MainWindow))
    user, document = User(shown, wait_until), shown.document
    sys.excepthook = lambda *error: (sys.__excepthook__(*error), os._exit(1))
    user.wait()
    if user.front is not shown:
        user.click("Later")
    if moment == "first copy":
        die_in_writing("Thread", after=1000)
    else:
        user.estimate()
        user.wait(lambda: copied.is_set() or not moment.endswith("copy"))
        user.wait()
        copied.clear()
    document.add_model("Add a model", replace(document.model, name="Nearly lost"))
    if moment == "later copy":
        die_in_writing("Thread", after=1000)
    elif moment == "run":
        estimator.analyse = die
        user.estimate()
    elif moment == "save":
        die_in_writing("Saving")
        user.main_menu("File", "Save project")
    elif moment == "report":
        user.go("Report")
        user.wait()
        user.choose("Style", "Technical")
        user.wait()
        die_in_writing(("Saving", "Writing"))
        user.click("HTML")
        user.front.setOption(user.front.Option.DontConfirmOverwrite)
        user.pick_file(folder / "own" / "report.html")
    user.wait()
    assert moment.endswith("copy"), "it is still alive"

run = application.Application.exec
application.Application.exec = lambda self: (QTimer.singleShot(0, work), run())
main()
"""


@pytest.fixture
def own(tmp_path):
    """The user's folder, with a project and a report."""
    (folder := tmp_path / "own").mkdir()
    save_project(Work(examples()["travel_mode"].open()), folder / "job.worthwhile")
    (folder / "report.html").write_text("Sent to the client")
    return folder


def kill(own, moment):
    before = {path: path.read_bytes() for path in own.glob("[!.]*")}
    environment = {**os.environ, "PYTHONPATH": os.pathsep.join(sys.path)}
    done = subprocess.run([sys.executable, "-c", KILLED, own.parent, moment], env=environment, timeout=180, check=False)
    assert done.returncode in (-9, 9)
    assert {path: path.read_bytes() for path in own.glob("[!.]*")} == before


@pytest.fixture
def start(qtbot, tmp_path):
    windows = []

    def started():
        windows.append(
            window := MainWindow(
                QSettings(str(tmp_path / "settings.ini"), QSettings.Format.IniFormat), tmp_path / "recovery"
            )
        )
        window.show()
        settle()
        return User(window, qtbot.waitUntil)

    yield started
    for window in windows:
        window.document.marker()()
        window.close()
        window.deleteLater()


@pytest.mark.parametrize(
    "moment", ["save", *(pytest.param(one, marks=pytest.mark.slow) for one in ("run", "report", "later copy"))]
)
def test_the_files_stay_whole_and_the_work_is_recovered(own, start, moment):
    kill(own, moment)
    assert len(list(own.glob("*.part"))) == (moment in ("save", "report"))
    user = start()
    assert re.search(r"'job', as it was on .* at \d\d:\d\d", user.words())
    user.click("Recover it")
    user.wait()
    document = user.window.document
    names = ["Mode choice"] + ["Nearly lost"] * (moment != "later copy")  # which was never written
    assert [model.name for model in document.project.models] == names
    assert document.fit_of(0).result.converged
    assert user.window.isWindowModified()
    assert user.window.recovery.orphans() == []
    for draft in own.glob("*.part") if sys.platform == "win32" else ():  # there, only its age gives it away
        os.utime(draft, (0, 0))
    user.main_menu("File", "Save project")
    user.pick_file(own / "again.worthwhile")
    assert [model.name for model in load_project(own / "again.worthwhile").project.models] == names
    assert sorted(path.name for path in own.iterdir()) == ["again.worthwhile", "job.worthwhile", "report.html"]
    assert list((own.parent / "recovery").iterdir()) == []


@pytest.mark.slow
def test_a_copy_that_was_never_finished_is_cleared_away(own, start):
    kill(own, "first copy")
    assert list(own.parent.glob("recovery/*/*.part"))
    user = start()
    assert user.front is user.window
    assert list((own.parent / "recovery").iterdir()) == []


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="a draft must be a minute old there")
def test_drafts_do_not_pile_up(own):
    for _ in range(2):
        kill(own, "save")
    assert len(list(own.glob("*.part"))) == 1


def test_the_copy_of_a_window_that_is_open_is_left_alone(own, start):
    first = start()
    first.open(own / "job.worthwhile")
    document = first.window.document
    document.edit("Rename", replace(document.model, name="Unsaved"))
    first.window.recovery.write()
    first.wait()
    (copy,) = own.parent.glob("recovery/*/work.zip")
    copy.unlink()  # as it is while the first copy is being written
    second = start()
    assert second.front is second.window
    assert copy.parent.is_dir()


def test_a_slow_save_does_not_replace_a_later_one(own, start, monkeypatch):
    user, path, overtaken = start(), own / "job.worthwhile", threading.Event()
    user.open(path)

    def save(work, path):
        if work.project.models[0].name == "Earlier":
            overtaken.wait(0.5)
        save_project(work, path)
        overtaken.set()

    monkeypatch.setattr(window_files, "save_project", save)
    for name in ("Earlier", "Later"):
        user.window.document.edit("Rename", replace(user.window.document.model, name=name))
        user.window.files.save()
    user.wait()
    assert user.window.jobs.wait(20)
    assert load_project(path).project.models[0].name == "Later"
