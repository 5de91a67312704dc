"""Guessing the code page of text that is not in Unicode."""

import re
from collections import Counter

ENCODINGS = {
    "utf-8": "Unicode (UTF-8)",
    "utf-16": "Unicode (UTF-16)",
    "cp1252": "Western European (Windows)",
    "mac_roman": "Western European (Mac)",
    "cp850": "Western European (DOS)",
    "cp1250": "Central European",
    "cp1257": "Baltic",
    "cp1254": "Turkish",
    "cp1251": "Cyrillic",
    "cp1253": "Greek",
    "cp1255": "Hebrew",
    "cp1256": "Arabic",
    "cp874": "Thai",
    "cp932": "Japanese",
    "gb18030": "Chinese, simplified",
    "big5": "Chinese, traditional",
    "cp949": "Korean",
}
_LATIN = ("cp1252", "cp1250", "mac_roman", "cp850")
_WITHIN = "’´–—·×\N{NO-BREAK SPACE}"  # the signs that may stand between letters, before a word, and after one
_BEFORE = f"{_WITHIN}€£¥°‘“„«¿¡•§±©½¼"
_AFTER = f"{_WITHIN}€£¥°²‘“”»®™©…"
_UNIT = re.compile(r"(?i)(?<![^\W\d_])([cdk]?m|ft|in|yd)³|(?<=[\dn.])[ºª]|º(?=[cf]\b)|µ")
_MIN_GAIN = 0.1  # of the letters and signs beyond ASCII, which another code page must mend to be preferred
_SAMPLE = 1_000_000


def code_page(content: bytes) -> str:
    """Statistics say little about a few accents among numbers, so those are judged by whether they spell words."""
    first = re.search(rb"[\x80-\xff]", content)
    start = max(first.start() - 100, 0) if first else 0
    cells = Counter(cell for cell in re.split(rb'[,;\t\r\n"]', content[start : start + _SAMPLE]) if not cell.isascii())
    sample = b"\n".join(cells)
    runs = re.findall(rb"[\x80-\xff]+", sample)
    if 2 * sum(len(run) for run in runs if len(run) > 2) > sum(map(len, runs)):
        from charset_normalizer import from_bytes

        if best := from_bytes(sample, cp_isolation=list(ENCODINGS)).best():
            return best.encoding
    odd = {
        encoding: sum(count * _oddities(cell.decode(encoding, errors="replace")) for cell, count in cells.items())
        for encoding in _LATIN
    }
    total = sum(count * sum(byte > 127 for byte in cell) for cell, count in cells.items())
    likeliest = min(_LATIN, key=odd.__getitem__)
    return likeliest if odd["cp1252"] - odd[likeliest] > _MIN_GAIN * total else "cp1252"


def _oddities(cell: str) -> int:
    """Count signs where a word would have a letter, letters where a number would have a sign, and capitals among
    small letters."""
    count, text = 0, _UNIT.sub(" ", cell)
    for before, letter, after in zip(f" {text}", text, f"{text[1:]} ", strict=False):
        follows, leads = before.isalpha(), after.isalpha()
        if letter.isascii():
            continue
        if letter.isalpha():
            is_capital = letter.isupper() and follows and (before.islower() or after.islower())
            is_by_number = not (follows or leads) and (before.isdigit() or after.isdigit())
            count += is_capital or is_by_number or letter in "ˆªºƒ"
        elif follows or leads:
            is_initial = after.islower() and (letter in "£¥" or (letter == "¿" and "?" not in text))
            count += is_initial or letter not in (_WITHIN if follows and leads else _AFTER if follows else _BEFORE)
        else:
            count += letter == "\N{REPLACEMENT CHARACTER}" or "\u2500" <= letter <= "\u25ff"
    return count
