"""Take the pictures of the manual and the README; or, with a folder as argument, one of every example on every page.

xvfb-run -s "-screen 0 1366x768x24" .venv/bin/python packaging/screenshots.py [FOLDER [dark]]

For double scale, give the screen twice the size and set QT_SCALE_FACTOR=2.
"""

import sys
import tempfile
import time
from pathlib import Path

from PySide6.QtCore import QSettings
from PySide6.QtGui import QImage, QPainter, QTextDocument
from PySide6.QtWidgets import QApplication, QMenu, QPushButton

from worthwhile.engine.project.examples import examples
from worthwhile.gui import theme
from worthwhile.gui.pages.registry import NEED_A_MODEL
from worthwhile.gui.window import MainWindow

MANUAL = Path(__file__).parents[1] / "resources" / "help"
# Each picture of the manual: its page, and the example that is open.
PICTURES = {
    "data": ("Data", "travel_mode"),
    "model": ("Model", "travel_mode"),
    "values": ("Values", "headphones"),
    "forecast": ("Forecast", "headphones"),
    "report": ("Report", "migraine"),
    "survey": ("Survey", "travel_mode"),
    "studies": ("Studies", "transfer"),
    "compare": ("Compare", "transfer"),
}
# The pictures of a table's two shapes: the example, the columns, and the rows that make one choice.
SHAPES = {
    "long": ("migraine", ("Person", "Question", "Option", "Chosen", "Days avoided", "How taken", "Cost"), 3),
    "wide": ("headphones", ("person", "choice", "brand_A", "price_A", "brand_B", "price_B", "brand_C", "price_C"), 1),
}
# The buttons that set each page to work.
STARTERS = {"Studies": ["Run the study"], "Compare": ["Compare"], "Published": ["Fill in"]}
DESIGNING = ["Start from", "Search"]


def settle(window: MainWindow) -> None:
    quiet = 0
    while quiet < 20:
        QApplication.processEvents()
        time.sleep(0.01)
        quiet = 0 if window.jobs.is_running() else quiet + 1


def open_example(window: MainWindow, key: str) -> None:
    window.document.marker()()
    window.go("Start")
    window.files.open_example(examples()[key])
    settle(window)


def take(window: MainWindow, page: str, path: Path) -> None:
    window.go(page)
    settle(window)
    starters = STARTERS.get(page, []) if page != "Studies" or window.document.model.outputs.study else []
    for words in DESIGNING if page == "Survey" and window.document.has_model else starters:
        found = (
            b for b in window.pages[page].findChildren(QPushButton) if b.isVisible() and b.text().startswith(words)
        )
        if starter := next(found, None):
            starter.click()
        if isinstance(menu := QApplication.activePopupWidget(), QMenu):
            menu.actions()[0].trigger()
            menu.close()
        settle(window)
    window.grab().save(str(path))


def draw_table(example: str, columns: tuple[str, ...], rows_in_a_choice: int, path: Path) -> None:
    """Draw the first rows of an example's table, with its first choice shaded."""
    (file,) = examples()[example].open().files.values()
    lines = ["".join(f'<th align="left">{name}</th>' for name in columns)]
    for row in range(max(2 * rows_in_a_choice, 4)):
        shade = "#d5eaf1" if row < rows_in_a_choice else "white"
        lines.append("".join(f'<td bgcolor="{shade}">{file.dataset.columns[name].cell(row)}</td>' for name in columns))
    grid = '<table width="100%" border="1" cellpadding="4" style="border-collapse: collapse; border-color: #c5ced3">'
    page = QTextDocument()
    page.setHtml(grid + "".join(f"<tr>{line}</tr>" for line in lines) + "</table>")
    page.setTextWidth(720)
    picture = QImage((page.size() * 2).toSize(), QImage.Format.Format_RGB32)
    picture.fill("white")
    picture.setDevicePixelRatio(2)
    with QPainter(picture) as painter:
        page.drawContents(painter)
    picture.save(str(path))


def manual(window: MainWindow) -> None:
    for name, shape in SHAPES.items():
        draw_table(*shape, MANUAL / f"{name}.png")
    for name, (page, example) in PICTURES.items():
        if window.document.title != examples()[example].title:
            open_example(window, example)
        take(window, page, MANUAL / f"{name}.png")


def every_page(window: MainWindow, folder: Path) -> None:
    for page in ("Start", "Data", "Survey", "Published"):
        take(window, page, folder / f"empty-{page.lower()}.png")
    for key in examples():
        open_example(window, key)
        for page in (*NEED_A_MODEL, "Survey"):
            take(window, page, folder / f"{key}-{page.lower()}.png")


if __name__ == "__main__":
    application = QApplication([])
    theme.apply_theme(application, theme.DARK if "dark" in sys.argv[2:] else theme.LIGHT)
    with tempfile.TemporaryDirectory() as scratch:
        main = MainWindow(QSettings(str(Path(scratch) / "settings.ini"), QSettings.Format.IniFormat))
        main.resize(1366, 768)
        main.show()
        every_page(main, Path(sys.argv[1])) if sys.argv[1:] else manual(main)
