"""Take the README's picture, or with a folder as argument one of every page.

xvfb-run -s "-screen 0 1366x768x24" .venv/bin/python packaging/screenshots.py [FOLDER [dark]]
"""

import sys
import tempfile
import time
from pathlib import Path

from PySide6.QtCore import QSettings
from PySide6.QtWidgets import QApplication, QScrollArea

from worthwhile.engine.project.examples import examples
from worthwhile.gui import theme
from worthwhile.gui.window import MainWindow


def take(window: MainWindow, path: Path) -> None:
    quiet = 0
    while quiet < 20:
        QApplication.processEvents()
        time.sleep(0.01)
        quiet = 0 if window.jobs.is_running() else quiet + 1
    window.grab().save(str(path))


def every_page(window: MainWindow, folder: Path) -> None:
    take(window, folder / "start.png")
    for key, example in examples().items():
        window.document.undo_stack.setClean()
        window.go("Start")
        window.files.open_example(example)
        take(window, folder / f"{key}-model.png")
        window.go("Data")
        take(window, folder / f"{key}-data.png")
        window.go("Values")
        tabs = window.pages.values.view.tabs
        for index in range(tabs.count()):
            tabs.setCurrentIndex(index)
            take(window, folder / f"{key}-{tabs.tabText(index).lower()}.png")
        window.go("Studies")
        if window.document.model.study:
            window.pages.studies.run()
        take(window, folder / f"{key}-studies.png")
        (bar,) = (area.verticalScrollBar() for area in window.pages.studies.findChildren(QScrollArea, "paper"))
        for page, top in enumerate(range(bar.pageStep(), bar.maximum() + bar.pageStep(), bar.pageStep()), start=2):
            bar.setValue(top)
            take(window, folder / f"{key}-studies-{page}.png")
    window.document.undo_stack.setClean()
    window.files.open_example(examples()["cars"])
    take(window, folder / "tree.png")
    window.document.select(1)
    window.pages.model.folds[window.pages.model.utilities].set_open(False)
    window.pages.model.folds[window.pages.model.tree].header.click()
    window.estimator.estimate()
    take(window, folder / "tree.png")
    window.go("Published")
    window.pages.published.empty.action.click()
    take(window, folder / "published.png")


if __name__ == "__main__":
    application = QApplication([])
    theme.apply_theme(application, theme.DARK if "dark" in sys.argv[2:] else theme.LIGHT)
    with tempfile.TemporaryDirectory() as scratch:
        main = MainWindow(QSettings(str(Path(scratch) / "settings.ini"), QSettings.Format.IniFormat))
        main.resize(1366, 768)
        main.show()
        if sys.argv[1:]:
            every_page(main, Path(sys.argv[1]))
        else:
            main.files.open_example(examples()["travel_mode"])
            take(main, Path(__file__).parents[1] / "docs" / "window.png")
