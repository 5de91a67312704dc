"""Reading and writing files, with errors that a user can act on."""

import codecs
import errno
import os
import shutil
import sys
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path
from typing import BinaryIO

from .messages import InputError, suggestion

_inputs: ContextVar[list[Path] | None] = ContextVar("inputs", default=None)
MAX_FILE_SIZE = 2 * 2**30
_PAUSES = (0.05, 0.2, 0.5)  # seconds
_DRAFT = ".worthwhile-{}.part"  # without the file's own name, which may be as long as a name can be
_IDLE, _ABANDONED = 60, 24 * 3600  # seconds since a draft was last written to
_FAILURES = {
    errno.ENOSPC: ("the disk is full", "Free some space, or choose another disk."),
    errno.EDQUOT: ("your share of the disk is full", "Free some space, or choose another disk."),
    errno.ENOENT: ("its folder does not exist", "Make the folder, or choose another."),
    errno.ENOTDIR: ("a part of its path is a file, not a folder", "Choose another folder."),
    errno.ENAMETOOLONG: ("its name is too long", "Choose a shorter one."),
    errno.EINVAL: ("its name is not one that a file can have there", "Choose another name."),
    errno.EROFS: ("the disk is read-only", "Choose another disk."),
    errno.EFBIG: ("it is larger than a file may be there", "Choose another disk."),
}


@contextmanager
def protecting_inputs() -> Iterator[None]:
    """Within this block, refuse to write over any file that has been read in it."""
    token = _inputs.set([])
    try:
        yield
    finally:
        _inputs.reset(token)


def require_not_input(path: Path, inputs: Iterable[Path] | None = None) -> None:
    """Refuse a path that leads, by any name or link, to one of `inputs`: by default, the protected files."""
    for known in (_inputs.get() or ()) if inputs is None else inputs:
        with suppress(OSError, ValueError):  # a file that does not exist is nobody's input
            if path.samefile(known):
                cause = f"Saving would replace {known.name}, which is one of the files that the work is read from."
                remedy = "Nothing was changed. Save under another name."
                raise InputError("overwrites-input", cause, place=f"At {path}.", remedy=remedy)


def read_bytes(path: Path) -> bytes:
    if (inputs := _inputs.get()) is not None:
        inputs.append(path)
    try:
        if path.stat().st_size > MAX_FILE_SIZE:
            cause = f"The file is larger than {MAX_FILE_SIZE >> 30} GB."
            remedy = "Save a copy with only the rows and columns that you need."
            raise InputError("too-large", cause, place=f"In {path}.", remedy=remedy)
        return path.read_bytes()
    except FileNotFoundError:
        beside = [other.name for other in path.parent.glob("*")] if os.path.isdir(path.parent) else []
        remedy = suggestion(path.name, beside, "Check its name and folder.")
        raise InputError(
            "file-not-found", "The file does not exist.", place=f"Looked for {path}.", remedy=remedy
        ) from None
    except (OSError, ValueError) as error:
        cause = f"The file cannot be read: {getattr(error, 'strerror', None) or error}."
        remedy = "Check that it is a file, and that no other program has locked it."
        raise InputError("unreadable-file", cause, place=f"In {path}.", remedy=remedy) from None


def _move(draft: Path, target: Path) -> None:
    """Windows refuses while another program has either file open, as a virus scanner has for a moment."""
    for pause in _PAUSES:
        with suppress(PermissionError):
            draft.replace(target)
            return
        time.sleep(pause)
    draft.replace(target)


def _lock(file: BinaryIO) -> bool:
    """Lock a draft until it is closed or this program dies, and say whether that could be done."""
    if sys.platform != "win32":
        import fcntl

        with suppress(OSError):
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            return True
    return False


def _clear_drafts(folder: Path) -> None:
    """Remove those of programs that were killed. An empty one may be about to be locked."""
    for left in folder.glob(_DRAFT.format("*")):
        with suppress(OSError):
            with left.open("r+b") as file:
                status = os.fstat(file.fileno())
                age = time.time() - status.st_mtime
                if sys.platform == "win32":  # which refuses to remove a file that its writer has open
                    is_abandoned = age > _IDLE
                else:
                    is_abandoned = age > _ABANDONED or ((status.st_size > 0 or age > _IDLE) and _lock(file))
            if is_abandoned:
                left.unlink()


def _flush_folder(folder: Path) -> None:
    """Make a file's new name outlast a power cut. Windows and some network disks cannot, and the save stands."""
    with suppress(OSError):
        handle = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(handle)
        finally:
            os.close(handle)


def _replace(target: Path, content: bytes) -> None:
    _clear_drafts(target.parent)  # first, as they may be what fills the disk
    draft = target.with_name(_DRAFT.format(os.urandom(8).hex()))
    try:
        with draft.open("xb") as file:
            is_locked = _lock(file)
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
            if not is_locked:  # Windows moves no file that is open
                file.close()
            if target.is_file():
                shutil.copymode(target, draft)
            _move(draft, target)
    finally:
        with suppress(OSError):
            draft.unlink()
    _flush_folder(target.parent)


def _not_saved(path: Path, cause: str, remedy: str) -> InputError:
    cause, remedy = f"The file cannot be saved: {cause}.", f"Nothing was changed. {remedy}"
    return InputError("cannot-write", cause, place=f"At {path}.", remedy=remedy)


def cannot_write(path: Path, error: OSError) -> InputError:
    """Say why the system refused to write at a path."""
    if not isinstance(error, PermissionError):
        unknown = (error.strerror or str(error), "Check the disk or the connection to it, or choose another folder.")
        return _not_saved(path, *_FAILURES.get(error.errno or 0, unknown))
    if os.path.isfile(path) and os.access(path.parent, os.W_OK):
        return _not_saved(path, "it is locked", "Close it in any program that has it open, or choose another name.")
    return _not_saved(path, "you may not write in its folder", "Choose another folder.")


def write_bytes(path: Path, content: bytes) -> None:
    """Replace the file whole or not at all."""
    require_not_input(path)
    try:
        target = Path(os.path.realpath(path))
        if target.exists() and not target.is_file():
            raise _not_saved(path, "a folder or a device has that name", "Choose another name.")
        if target.exists() and not os.access(target, os.W_OK):  # replacing it would pass over its being read-only
            raise _not_saved(path, "it is read-only", "Allow writing to it, or choose another name.")
        _replace(target, content)
    except OSError as error:
        raise cannot_write(path, error) from None
    except ValueError:
        raise _not_saved(path, *_FAILURES[errno.EINVAL]) from None


def encoding_of(content: bytes) -> str | None:
    """Return the Unicode encoding that the bytes are in, or None for an older code page."""
    for mark, encoding in (
        (codecs.BOM_UTF32_LE, "utf-32"),
        (codecs.BOM_UTF32_BE, "utf-32"),
        (codecs.BOM_UTF16_LE, "utf-16"),
        (codecs.BOM_UTF16_BE, "utf-16"),
    ):
        if content.startswith(mark):
            return encoding
    for start, encoding in ((1, "utf-16-le"), (0, "utf-16-be")):
        high_bytes = content[start:400:2]
        if 2 * high_bytes.count(0) > len(high_bytes):
            return encoding
    try:
        content.isascii() or content.decode("utf-8")
    except UnicodeDecodeError:
        return None
    return "utf-8-sig"
