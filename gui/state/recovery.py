"""A copy of unsaved work, kept up to date so that a crash loses at most a few seconds of it."""

import shutil
import threading
import uuid
from contextlib import suppress
from dataclasses import replace
from datetime import datetime
from functools import partial
from pathlib import Path

from PySide6.QtCore import QLockFile, QObject, QTimer, Signal

from ...engine.files import cannot_write, write_bytes
from ...engine.messages import Message
from ...engine.progress import Monitor
from ...engine.project.archive import Work, load_project, save_project
from .document import Document
from .jobs import Jobs

_DELAY_MILLISECONDS = 1500
_WORK, _TITLE = "work.zip", "title.txt"
_NAME = "[0-9a-f]" * 32  # of a copy's folder


class Copy:
    """A folder that one window writes to. Its lock names that window's process, and so ends with it."""

    def __init__(self, folder: Path) -> None:
        self.folder, self._lock = folder, QLockFile(str(folder.with_suffix(".lock")))
        self._lock.setStaleLockTime(0)
        self._writing = threading.Lock()

    def claim(self) -> bool:
        return self._lock.isLocked() or self._lock.tryLock(0)

    @property
    def title(self) -> str:
        with suppress(OSError):
            return (self.folder / _TITLE).read_text("utf-8", errors="replace")
        return "Untitled"

    @property
    def written(self) -> datetime | None:
        """When its work was last written; None if the first writing was never finished."""
        with suppress(FileNotFoundError, NotADirectoryError):
            return datetime.fromtimestamp((self.folder / _WORK).stat().st_mtime)
        return None

    def write(self, work: Work, title: str, monitor: Monitor) -> None:
        with self._writing:
            monitor.check()
            try:
                self.folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            except OSError as error:
                raise cannot_write(self.folder, error) from None
            write_bytes(self.folder / _TITLE, title.encode(errors="replace"))
            save_project(work, self.folder / _WORK, shelf=self.folder)

    def read(self, monitor: Monitor) -> Work:
        return load_project(self.folder / _WORK, monitor, shelf=self.folder)

    def discard(self) -> None:
        with self._writing:
            shutil.rmtree(self.folder, ignore_errors=True)
            self._lock.unlock()


class Recovery(QObject):
    failed = Signal(Message)

    def __init__(self, document: Document, jobs: Jobs, home: Path | None) -> None:
        """Without a `home` for the copies, none is kept."""
        super().__init__(document)
        self._document, self._jobs, self._home = document, jobs, home
        self._copy: Copy | None = None
        self._has_warned = False
        self._timer = QTimer(self, singleShot=True, interval=_DELAY_MILLISECONDS)
        self._timer.timeout.connect(self.write)
        if home:
            for signal in (document.changed, document.analysed, document.safety_changed):
                signal.connect(self._schedule)
            jobs.started.connect(self._write_early)

    def orphans(self) -> list[Copy]:
        """Return the copies of windows that are gone, the newest first. Those that hold no work are removed."""
        folders = {path.with_suffix("") for path in self._home.glob(f"{_NAME}*")} if self._home else set()
        others = (Copy(folder) for folder in folders if not self._copy or folder != self._copy.folder)
        found = {}
        for copy in filter(Copy.claim, others):
            with suppress(OSError):  # one that cannot be looked at now is kept
                if written := copy.written:
                    found[copy] = written
                else:
                    copy.discard()
        return sorted(found, key=found.__getitem__, reverse=True)

    def adopt(self, copy: Copy) -> None:
        """Go on writing to the copy that was recovered, so that at no moment is there none."""
        self.discard()
        self._copy = copy

    def discard(self) -> None:
        self._jobs.cancel("recovery")
        self._timer.stop()
        if self._copy:
            self._copy.discard()
            self._copy = None

    def _schedule(self) -> None:
        if not self._document.is_unsaved:
            self.discard()
        elif not self._timer.isActive():  # not started afresh, or steady editing would put it off for ever
            self._timer.start()

    def _write_early(self) -> None:
        """A program is most likely to die, or to be killed, in a long job. The edit before it should not wait."""
        if self._timer.isActive():
            self._timer.stop()
            self.write()

    def write(self) -> None:
        if not (self._home and self._document.is_unsaved):
            return
        if self._jobs.is_running("recovery"):
            self._timer.start()
            return
        with suppress(OSError):
            self._home.mkdir(parents=True, exist_ok=True)
        self._copy = copy = self._copy or Copy(self._home / uuid.uuid4().hex)
        copy.claim()
        work, title = self._document.work, self._document.title
        write = partial(copy.write, work, title)
        self._jobs.start("recovery", "", write, lambda _: None, failed=self._warn, stopped=self._timer.start)

    def _warn(self, message: Message) -> None:
        if not self._has_warned:
            self._has_warned = True
            cause = f"No copy of the unsaved work can be kept against a crash. {message.cause}"
            self.failed.emit(replace(message, level="warning", cause=cause, remedy="Save the project often."))
