"""Starting the window."""

import os
import sys
import traceback
from contextlib import suppress
from pathlib import Path
from types import TracebackType

from ..engine.messages import InputError, unexpected
from ..resources import FOLDER

_SIZE = (1366, 768)


def _refuse(text: str) -> int:
    print(f"error [no-window]: {text}", file=sys.stderr)
    return 2


def launch(file: str | None) -> int:
    screens = ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM")
    if sys.platform == "linux" and not any(map(os.environ.get, screens)):
        return _refuse("There is no screen to open the window on. See 'worthwhile --help' for the commands.")
    try:
        from PySide6.QtCore import QSettings, QStandardPaths

        from . import theme
        from .application import Application
        from .window import MainWindow
    except ImportError as error:
        packages = " ".join((FOLDER / "debian-packages.txt").read_text("ascii").split())
        return _refuse(f"Qt cannot start ({error}). On Debian or Ubuntu: sudo apt-get install {packages}")

    path = Path(file).absolute() if file else None
    with suppress(OSError):
        # Started from a menu, it would otherwise offer to save files in the root, or among its own.
        if os.getcwd() in (os.sep, os.path.dirname(sys.executable)):
            os.chdir(os.path.expanduser("~"))
    application = Application()
    theme.apply_theme(application, theme.DARK if theme.system_is_dark() else theme.LIGHT)
    own_folder = QStandardPaths.writableLocation(QStandardPaths.StandardLocation.AppLocalDataLocation)
    window = MainWindow(QSettings(), Path(own_folder) / "recovery")

    def report(kind: type[BaseException], error: BaseException, trace: TracebackType | None) -> None:
        traceback.print_exception(kind, error, trace)
        if isinstance(error, InputError):
            window.show_failure(error.message)
        else:
            window.show_fault(unexpected(error))

    sys.excepthook = report
    room = window.screen().availableGeometry()
    window.resize(min(_SIZE[0], room.width()), min(_SIZE[1], room.height()))
    if room.width() <= _SIZE[0] or room.height() <= _SIZE[1]:
        window.showMaximized()
    else:
        window.show()
    application.file_opened.connect(window.files.open)
    if path:
        window.files.open(path)
    return application.exec()
