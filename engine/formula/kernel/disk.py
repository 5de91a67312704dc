"""Machine code kept on disk, so that a model of the same form need not be compiled again.

What is read here is run. So the folder must be the user's own and closed to others, a file's name is the hash of all
that made it, and its content carries its own hash against damage. Any fault means only that the work is done again.
"""

import hashlib
import os
import stat
import sys
from contextlib import suppress
from pathlib import Path

_MAX_FILES = 300
_DIGEST = 32


def _folder() -> Path | None:
    """WORTHWHILE_CACHE names another folder, or with an empty value none."""
    if (chosen := os.environ.get("WORTHWHILE_CACHE")) == "":
        return None
    usual = {"win32": "AppData/Local", "darwin": "Library/Caches"}.get(sys.platform, ".cache")
    with suppress(OSError, RuntimeError):
        base = os.environ.get("LOCALAPPDATA" if sys.platform == "win32" else "XDG_CACHE_HOME") or Path.home() / usual
        folder = Path(chosen) if chosen else Path(base, "worthwhile", "kernels")
        if not folder.is_absolute():
            return None
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        found = folder.lstat()
        is_private = sys.platform == "win32" or (found.st_uid == os.getuid() and not found.st_mode & 0o077)
        return folder if is_private and stat.S_ISDIR(found.st_mode) else None
    return None


def _sealed(key: str, code: bytes) -> bytes:
    return hashlib.sha256(key.encode() + code).digest() + code


def key_of(*parts: str) -> str:
    return hashlib.sha256("\0".join(parts).encode()).hexdigest()


def fetch(key: str) -> bytes | None:
    with suppress(OSError):
        if folder := _folder():
            content = (folder / f"{key}.kernel").read_bytes()
            return content[_DIGEST:] if content == _sealed(key, content[_DIGEST:]) else None
    return None


def store(key: str, code: bytes) -> None:
    """Keep a compiled kernel on disk. A file that is half written, or written by two at once, fails its hash."""
    with suppress(OSError):
        if folder := _folder():
            (folder / f"{key}.kernel").write_bytes(_sealed(key, code))
            if len(kept := list(folder.glob("*.kernel"))) > _MAX_FILES:
                for old in sorted(kept, key=lambda path: path.stat().st_mtime)[: _MAX_FILES // 3]:
                    old.unlink()
