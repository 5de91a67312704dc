"""Text for reportlab, which has no fallback from one font to the next: each run is given a font that can show it."""

from contextlib import suppress
from functools import cache
from html import escape
from itertools import groupby

from reportlab.pdfbase import pdfmetrics
from reportlab.pdfbase.cidfonts import UnicodeCIDFont
from reportlab.pdfbase.ttfonts import TTFError, TTFont

from ..fonts import REGULAR, bundled, characters_in, fonts_with
from ..report import legible

# PDF readers supply these themselves. Each goes with a code page that has the same characters.
_READERS_FONTS = {"shift_jis": "HeiseiKakuGo-W5", "gbk": "STSong-Light", "euc_kr": "HYGothic-Medium"}


@cache
def _embedded(path: str) -> str | None:
    with suppress(TTFError):  # PostScript outlines, or a licence that forbids embedding
        name = f"font{len(pdfmetrics.getRegisteredFontNames())}"
        pdfmetrics.registerFont(TTFont(name, path))
        return name
    return None


@cache
def font(face: str) -> str:
    pdfmetrics.registerFont(TTFont(face, bundled(face)))
    return face


@cache
def _font_for(character: str, face: str) -> str | None:
    for own in (face, REGULAR):
        if character.isspace() or ord(character) in characters_in(bundled(own)):
            return font(own)
    if found := next(filter(None, map(_embedded, fonts_with(character))), None):
        return found
    for code_page, name in _READERS_FONTS.items():
        if character.encode(code_page, errors="ignore"):
            pdfmetrics.registerFont(UnicodeCIDFont(name))
            return name
    return None


def can_set(character: str) -> bool:
    return _font_for(character, REGULAR) is not None


def runs(text: str, face: str) -> list[tuple[str, str]]:
    return [(name, "".join(run)) for name, run in groupby(legible(text), lambda c: _font_for(c, face) or font(face))]


def width_of(text: str, face: str, size: float) -> float:
    return sum(pdfmetrics.stringWidth(run, name, size) for name, run in runs(text, face))


def markup(text: str, face: str) -> str:
    return "".join(f'<font name="{name}">{escape(run, quote=False)}</font>' for name, run in runs(text, face))
