"""Checks of the window, which is opened offscreen."""

import os
import sys
import time
import traceback
from collections.abc import Callable
from functools import partial
from pathlib import Path

from ...engine.messages import Message
from ...engine.project.examples import examples
from .checks import Checks, require

_PATIENCE_SECONDS = 120


def window_checks(scratch: Path) -> Checks:
    os.environ["QT_QPA_PLATFORM"] = "offscreen"
    if sys.platform == "win32":  # offscreen, Qt does not look for the system's fonts
        os.environ.setdefault("QT_QPA_FONTDIR", os.path.expandvars(r"%SystemRoot%\Fonts"))
    from PySide6.QtCore import QSettings, qInstallMessageHandler

    from .. import theme
    from ..application import Application
    from ..help import HelpWindow
    from ..window import MainWindow

    qInstallMessageHandler(lambda _, __, text: None if "does not support" in text else print(text, file=sys.stderr))
    application = Application()
    theme.apply_theme(application, theme.LIGHT)
    window = MainWindow(QSettings(str(scratch / "settings.ini"), QSettings.Format.IniFormat))
    faults: list[str] = []

    def note(message: Message) -> None:
        faults.append(f"{message.text} {message.details}")

    def do(action: Callable[[], object]) -> None:
        """Qt hands an error in a slot to the hook, and goes on."""
        faults.clear()
        sys.excepthook = lambda _, error, __: faults.append("".join(traceback.format_exception(error)))
        action()
        deadline, quiet = time.monotonic() + _PATIENCE_SECONDS, 0
        while quiet < 10:
            application.processEvents()
            time.sleep(0.01)
            quiet = 0 if window.jobs.is_running() else quiet + 1
            require(time.monotonic() < deadline, "It did not finish.")
        require(not window.grab().isNull(), "Nothing was drawn.")
        require(not faults, " ".join(faults))

    def open_example() -> None:
        do(partial(window.files.open_example, examples()["travel_mode"]))
        require(window.document.analysis, "No result is shown.")

    def save_and_open() -> None:
        window.document.path = path = scratch / "Zürich.worthwhile"
        for action in (window.files.save, window.files.save, partial(application.file_opened.emit, path)):
            do(action)
        require(path.is_file() and window.document.analysis, "The result was not kept.")

    def show_manual() -> None:
        manual = HelpWindow(window)
        manual.show_topic("start")
        require(manual.browser.toPlainText(), "The manual is missing.")
        require(not theme.program_icon().pixmap(32).isNull(), "The icon cannot be drawn.")

    window.jobs.failed.connect(note)
    window.jobs.faulted.connect(note)
    application.file_opened.connect(window.files.open)
    window.resize(1366, 768)
    yield "Open the window", partial(do, window.show)
    yield "Estimate an example in it", open_example
    for name in [window.rail.item(row).text() for row in range(window.rail.count())]:
        yield f"Show the {name} page", partial(do, partial(window.go, name))
    yield "Save the project, and open it again", save_and_open
    yield "Show the manual and the icon", show_manual
    window.jobs.cancel_all()
    window.jobs.wait(_PATIENCE_SECONDS)
    sys.excepthook = sys.__excepthook__
    qInstallMessageHandler(None)
