"""What the frozen program leaves out, of all that PyInstaller finds."""

import re
import sys
from pathlib import Path

EXCLUDED_MODULES = (
    *("readline", "_gdbm", "_dbm"),  # these link to libraries under the GPL
    *("ssl", "_ssl", "ftplib", "smtplib", "xmlrpc", "http.server", "socketserver", "webbrowser", "PySide6.QtNetwork"),
    *("tkinter", "curses", "sqlite3", "setuptools", "pkg_resources", "pip", "PyInstaller", "pydoc_data"),
    *("PySide6.QtTest", "PySide6.QtUiTools", "PySide6.QtDBus", "pyqtgraph.opengl", "pyqtgraph.examples"),
    *("matplotlib.pyplot", "PIL._avif", "PIL._webp", "PIL._imagingcms", "PIL._imagingtk", "PIL.ImageQt"),
    *("scipy.stats", "scipy.integrate", "scipy.interpolate", "scipy.ndimage", "scipy.signal", "scipy.io"),
    *("pandas.tests", "xarray.tests", "rdata.tests", "pytest"),
)
# The first would have matplotlib list the computer's fonts anew at every start. The second serves nothing here.
EXCLUDED_HOOKS = ("pyi_rth_mplconfig", "pyi_rth_multiprocessing")

# Qt is kept by name, because some of its other modules are under the GPL alone.
_QT_LIBRARY = re.compile(r"(?:^|/)(?:lib)?Qt6?([A-Z]\w+)")
_QT_KEPT = {"Core", "Gui", "Widgets", "Svg", "DBus", "OpenGL", "OpenGLWidgets", "XcbQpa", "WaylandClient"}
_QT_PLUGINS_KEPT = re.compile(
    r"platforms/(lib)?q(xcb|wayland|windows|cocoa|offscreen)\.|qsvg|compose|ibus|xdgdesktopportal|xdg-shell|decoration"
)
_UNUSED = re.compile(
    r"^reportlab/fonts/"  # one of them is under the GPL
    r"|^PySide6/(Qt/)?translations/|opengl32sw|^pyqtgraph/colors/maps/CET|\.dist-info/(RECORD|direct_url)"
    r"|(^|/)(ucrtbase|api-ms-win-[\w-]+)\.dll$"  # Windows 10 always uses its own
    r"|^matplotlib/mpl-data/(sample_data|images|plot_directive|fonts/afm|fonts/ttf/(STIX|cm|DejaVuSerif))"
)
# Every Linux desktop has the other system libraries, and its own suit its drivers and fonts.
_SYSTEM_KEPT = re.compile(
    r"lib(python|ffi|crypto|bz2|lzma|expat|mpdec|xcb-(cursor|icccm|image|keysyms|render-util|util))"
)


def is_system_library(source: str, kind: str) -> bool:
    return sys.platform == "linux" and kind == "BINARY" and not Path(source).is_relative_to(sys.prefix)


def _is_wanted(name: str, source: str, kind: str) -> bool:
    if is_system_library(source, kind):
        return bool(_SYSTEM_KEPT.match(name))
    if name.startswith("PySide6/") and "/plugins/" in name:
        return bool(_QT_PLUGINS_KEPT.search(name))
    if name.startswith("PySide6/") and (library := _QT_LIBRARY.search(name.removeprefix("PySide6/Qt/"))):
        return library[1] in _QT_KEPT
    return not _UNUSED.search(name)


def wanted(entries: list[tuple[str, str, str]]) -> list[tuple[str, str, str]]:
    """Filter PyInstaller's (name, source, kind) entries. A link goes with what it points to."""

    def judged(name: str, source: str, kind: str) -> bool:
        names = (name, source) if kind == "SYMLINK" else (name,)
        return all(_is_wanted(Path(each).as_posix(), source, kind) for each in names)

    return [entry for entry in entries if judged(*entry)]
