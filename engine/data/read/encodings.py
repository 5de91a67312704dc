"""Guessing the code page of text that is not in Unicode."""

import re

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
_SIGNS = "€£¥°µ²–—‘’“”\N{NO-BREAK SPACE}"
_SAMPLE = 1_000_000


def code_page(content: bytes) -> str:
    """Statistics say little about a few accents among numbers, so those are judged by whether they spell words."""
    first = re.search(rb"[\x80-\xff]", content)
    start = max(first.start() - 100, 0) if first else 0
    cells = dict.fromkeys(re.split(rb'[,;\t\r\n"]', content[start : start + _SAMPLE]))
    sample = b"\n".join(cell for cell in cells if not cell.isascii())
    runs = re.findall(rb"[\x80-\xff]+", sample)
    if 2 * sum(len(run) for run in runs if len(run) > 2) > sum(map(len, runs)):
        from charset_normalizer import from_bytes

        if best := from_bytes(sample, cp_isolation=list(ENCODINGS)).best():
            return best.encoding
    return min(_LATIN, key=lambda encoding: _oddities(sample.decode(encoding, errors="replace")))


def _oddities(text: str) -> int:
    """Count rare signs, signs inside a word, and capitals among small letters."""
    count = 0
    for before, letter, after in zip(f" {text}", text, f"{text[1:]} ", strict=False):
        if letter.isascii():
            continue
        if letter.isalpha():
            count += (
                letter.isupper() and before.isalpha() and (before.islower() or after.islower())
            ) or letter in "ˆªºƒ"
        else:
            count += letter not in _SIGNS or (before.isalpha() and after.isalpha() and letter not in "’–\u00a0")
    return count
