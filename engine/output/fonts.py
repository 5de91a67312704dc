"""The fonts of plots and PDFs: DejaVu, which comes with matplotlib, and the computer's own for what that lacks."""

import threading
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path

REGULAR, BOLD, MONO = "DejaVuSans", "DejaVuSans-Bold", "DejaVuSansMono"
# Plain faces that cover much, on Linux, Windows and macOS.
_PREFERRED = ("droidsansfallback", "notosanscjk-regular", "yugothr", "msyh.", "malgun.", "arial unicode", "notosans")

drawing_lock = threading.RLock()  # matplotlib's settings and fonts belong to the whole process


def bundled(face: str) -> str:
    import matplotlib

    return str(Path(matplotlib.get_data_path(), "fonts", "ttf", f"{face}.ttf"))


@cache
def characters_in(path: str) -> frozenset[int]:
    from matplotlib.ft2font import FT2Font

    with drawing_lock, suppress(OSError, RuntimeError):
        font = FT2Font(path)
        return frozenset(font.get_charmap() if font.scalable else ())
    return frozenset()


@cache
def _installed() -> list[str]:
    from matplotlib.font_manager import findSystemFonts

    def rank(path: str) -> tuple[int, bool, str]:
        name = Path(path).name.lower()
        place = next((k for k, start in enumerate(_PREFERRED) if name.startswith(start)), len(_PREFERRED))
        return place, any(word in name for word in ("bold", "italic", "oblique")), name

    return sorted((path for path in findSystemFonts() if "lastresort" not in path.lower()), key=rank)


def fonts_with(character: str) -> Iterator[str]:
    """Yield the files of the computer's fonts that have a character, best first."""
    return (path for path in _installed() if ord(character) in characters_in(path))


def fallbacks(text: str) -> dict[str, str | None]:
    """Return a font file, if there is one, for each character that DejaVu lacks."""
    own = characters_in(bundled(REGULAR))
    return {c: next(fonts_with(c), None) for c in dict.fromkeys(text) if c.isprintable() and ord(c) not in own}


@cache
def font_family(path: str) -> str:
    """Make a font known to matplotlib, whose own list may be older than the font."""
    from matplotlib import font_manager

    font_manager.fontManager.addfont(path)
    return str(font_manager.get_font(path).family_name)
