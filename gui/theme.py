"""The one palette, in light and dark, and the icons drawn in it."""

from dataclasses import asdict
from functools import cache
from string import Template

from PySide6.QtCore import QByteArray, Qt
from PySide6.QtGui import QColor, QFont, QGuiApplication, QIcon, QPainter, QPalette, QPixmap
from PySide6.QtSvg import QSvgRenderer
from PySide6.QtWidgets import QApplication

from ..engine.frozen import frozen
from ..engine.output.figure import COLOURS
from ..resources import FOLDER


@frozen(kw_only=True)
class Palette:
    window: str
    paper: str
    rail: str
    text: str
    muted: str
    disabled: str
    rule: str
    edge: str
    accent: str
    on_accent: str
    tint: str
    warning: str
    warning_tint: str
    error: str
    error_tint: str
    series: tuple[str, ...]


LIGHT = Palette(
    window="#f6f8f9",
    paper="#ffffff",
    rail="#edf1f3",
    text="#1b262c",
    muted="#566670",
    disabled="#98a4ab",
    rule="#dde3e7",
    edge="#bcc7cd",
    accent="#0b6b8a",
    on_accent="#ffffff",
    tint="#e0eff4",
    warning="#8a5200",
    warning_tint="#fdf2dc",
    error="#b3261e",
    error_tint="#fce9e7",
    series=COLOURS,
)
DARK = Palette(
    window="#1c2226",
    paper="#14191c",
    rail="#232b30",
    text="#e6ebee",
    muted="#a3b1b9",
    disabled="#66737a",
    rule="#323c42",
    edge="#4b5860",
    accent="#62c1e0",
    on_accent="#0c1d24",
    tint="#1d3843",
    warning="#f0b95a",
    warning_tint="#3a2e15",
    error="#f59a93",
    error_tint="#41211f",
    series=("#56b4e9", "#e69f00", "#2fc79b", "#cc79a7", "#f0e442", "#d55e00"),
)

# Outlines on a grid of 20 by 20.
_ICONS = {
    "Start": "M3 10l7-6.5 7 6.5M5 8.5V16.5h10V8.5",
    "Data": "M3 4h14v12H3zM3 8h14M3 12h14M8 4v12",
    "Model": "M3 6h14M3 14h14M7 3.5v5M13 11.5v5",
    "Values": "M3 6v8M17 6v8M3 10h14M10.5 10a1.75 1.75 0 1 1 0-.1z",
    "Studies": "M3 17h14M5.5 14V9M10 14V4M14.5 14v-3",
    "Forecast": "M3 15l4.5-5 3.5 3 6-7.5M13 5.5h4v4",
    "Compare": "M10 3v14M3 6.5h5M5 13.5h3M12 6.5h3M12 13.5h5",
    "Report": "M4.5 2.5h11v15h-11zM7.5 6h5M7.5 14.5v-2.5M10 14.5v-5M12.5 14.5v-3.5",
    "Survey": "M4.5 4h11v13.5h-11zM7.5 2.5h5v3h-5zM7.3 11l2 2 3.5-4",
    "Published": "M5 2.5h7l3.5 3.5v11.5H5zM8 9.5h4.5M8 13h4.5",
    "error": "M17.5 10a7.5 7.5 0 1 1 0-.1zM7.3 7.3l5.4 5.4M12.7 7.3l-5.4 5.4",
    "warning": "M10 3l8 14H2zM10 8.5v3.5M10 14.4v.1",
    "note": "M17.5 10a7.5 7.5 0 1 1 0-.1zM10 9.5V14M10 6.4v.1",
    "done": "M17.5 10a7.5 7.5 0 1 1 0-.1zM6.5 10.3l2.4 2.4 4.6-5",
    "closed": "M8 5.5l4.5 4.5L8 14.5",
    "open": "M5.5 8l4.5 4.5L14.5 8",
}
_current = [LIGHT]


def colours() -> Palette:
    return _current[0]


def system_is_dark() -> bool:
    return QGuiApplication.styleHints().colorScheme() == Qt.ColorScheme.Dark


def apply_theme(application: QApplication, palette: Palette) -> None:
    _current[0] = palette
    application.setStyle("Fusion")
    native, role = QPalette(QColor(palette.window)), QPalette.ColorRole
    for roles, colour in (
        ((role.Window,), palette.window),
        ((role.Base, role.Button), palette.paper),
        ((role.Text, role.WindowText, role.ButtonText), palette.text),
        ((role.Highlight, role.Link, role.Accent), palette.accent),
        ((role.HighlightedText,), palette.on_accent),
        ((role.PlaceholderText,), palette.muted),
    ):
        for each in roles:
            native.setColor(each, QColor(colour))
    application.setPalette(native)
    for window in application.topLevelWidgets():
        if window.parent() is None:
            window.setStyleSheet(style_sheet())


def style_sheet() -> str:
    """Return the style sheet for a window.

    On the whole application it would be applied anew at each step of putting a page together, which is slow.
    """
    size = QApplication.font().pointSizeF()
    sizes = {"small": size - 1, "title": size + 4, "display": size + 14}
    return Template((FOLDER / "style.qss").read_text("utf-8")).safe_substitute(asdict(colours()) | sizes)


def icon(name: str, colour: str | None = None) -> QIcon:
    palette = colours()
    own = {"error": palette.error, "warning": palette.warning, "note": palette.accent, "done": palette.accent}
    return _drawn(name, colour or own.get(name, palette.muted))


@cache
def _drawn(name: str, colour: str) -> QIcon:
    drawing = (
        f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 20 20"><path d="{_ICONS[name]}" fill="none" '
        f'stroke="{colour}" stroke-width="1.6" stroke-linecap="round" stroke-linejoin="round"/></svg>'
    )
    picture = QPixmap(80, 80)
    picture.fill(Qt.GlobalColor.transparent)
    painter = QPainter(picture)
    QSvgRenderer(QByteArray(drawing.encode())).render(painter)
    painter.end()
    drawn = QIcon(picture)
    drawn.addPixmap(picture, QIcon.Mode.Selected)
    return drawn


def program_icon() -> QIcon:
    return QIcon(str(FOLDER / "icon.svg"))


def with_even_digits(font: QFont) -> QFont:
    even = QFont(font)
    even.setFeature(QFont.Tag("tnum"), 1)
    return even
