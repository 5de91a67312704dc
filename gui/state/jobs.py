"""The one job runner. Work runs on a thread of its own, gets frozen values, and touches no widget."""

import gc
import threading
import time
import traceback
from collections import deque
from collections.abc import Callable
from typing import Any, TypeVar

from PySide6.QtCore import QObject, QTimer, Signal
from PySide6.QtWidgets import QWidget

from ...engine.messages import InputError, Message, unexpected
from ...engine.progress import Cancelled, Monitor, Progress, TimeLeft

_POLL_MILLISECONDS = 25
_POLLS_BETWEEN_COLLECTIONS = 40
_REST = 4

Outcome = TypeVar("Outcome")


class _Job:
    def __init__(
        self,
        title: str,
        work: Callable[[Monitor], Any],
        done: Callable[[Any], object],
        failed: Callable[[Message], object],
        progressed: Callable[[list[Progress]], object],
        stopped: Callable[[], object],
    ) -> None:
        self.title, self.progressed, self.stopped = title, progressed, stopped
        self.events: deque[Progress] = deque()
        self.monitor = Monitor(self.events.append)
        self.latest = Progress(title)
        self.quiet_until = 0.0
        self.time_left, self.can_finish_early = TimeLeft(), False
        self.finish: Callable[[], object] = stopped

        def run() -> None:
            try:
                outcome = work(self.monitor)
            except Cancelled:
                return
            except BaseException as error:  # a library's panic in Rust is no Exception
                if not isinstance(error, InputError):
                    traceback.print_exc()
                message = error.message if isinstance(error, InputError) else unexpected(error)
                self.finish = lambda: failed(message)
            else:
                self.finish = lambda: done(outcome)

        self.thread = threading.Thread(target=run, name=title, daemon=True)


class Jobs(QObject):
    """At most one job runs under each key: a new one cancels the old. All callbacks come on the GUI thread.

    While any thread runs, garbage is collected here instead of wherever Python happens to be: a widget that was
    destroyed on a worker's thread would bring the program down.
    """

    changed = Signal()
    started = Signal()  # of a job that has a title
    failed = Signal(Message)
    faulted = Signal(Message)  # a failure that no check foresaw, whoever else hears of it

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self._running: dict[str, _Job] = {}
        self._leaving: list[_Job] = []
        self._polls = 0
        self._timer = QTimer(self, interval=_POLL_MILLISECONDS)
        self._timer.timeout.connect(self._poll)

    def start(
        self,
        key: str,
        title: str,
        work: Callable[[Monitor], Outcome],
        done: Callable[[Outcome], object],
        *,
        failed: Callable[[Message], object] | None = None,
        progressed: Callable[[list[Progress]], object] = lambda _: None,
        stopped: Callable[[], object] = lambda: None,
    ) -> None:
        def fail(message: Message) -> None:
            (failed or self.failed.emit)(message)
            if message.details:
                self.faulted.emit(message)

        self.cancel(key)
        gc.disable()
        self._running[key] = job = _Job(title, work, done, fail, progressed, stopped)
        job.thread.start()
        self._timer.start()
        self.changed.emit()
        if title:
            self.started.emit()

    def is_running(self, key: str | None = None) -> bool:
        return key in self._running if key else bool(self._running)

    @property
    def status(self) -> tuple[str, Progress, str] | None:
        """The title and the progress of the newest job that has a title, and in words the time that it has left."""
        job = next((job for job in reversed(self._running.values()) if job.title), None)
        return (job.title, job.latest, job.time_left.words(job.latest)) if job else None

    def let_finish_early(self, key: str) -> None:
        """From now on the job has something to keep."""
        if job := self._running.get(key):
            job.can_finish_early = True

    def stop(self, key: str) -> None:
        """Let a job end with what it has, if it can. Otherwise, or if it is stopped again, cancel it."""
        if (job := self._running.get(key)) and job.can_finish_early and not job.monitor.should_finish:
            job.monitor.finish_early()
        else:
            self.cancel(key)

    def stop_all(self) -> None:
        for key in list(self._running):
            self.stop(key)

    def cancel(self, key: str) -> None:
        if job := self._running.pop(key, None):
            job.monitor.cancel()
            self._leaving.append(job)
            self._deliver(job)
            job.stopped()
            self.changed.emit()

    def cancel_all(self) -> None:
        for key in list(self._running):
            self.cancel(key)

    def wait(self, seconds: float) -> bool:
        """Give cancelled jobs time to end, and say whether all have."""
        for job in self._leaving:
            job.thread.join(seconds)
        self._poll()
        return not self._leaving

    @staticmethod
    def _deliver(job: _Job) -> None:
        if events := [job.events.popleft() for _ in range(len(job.events))]:
            job.latest = events[-1]
            started = time.monotonic()
            job.progressed(events)
            # A costly redraw earns a longer rest, so that the window has most of its time for the user.
            job.quiet_until = started + _REST * (time.monotonic() - started)

    def _poll(self) -> None:
        for key, job in list(self._running.items()):
            ended = not job.thread.is_alive()
            if ended or time.monotonic() >= job.quiet_until:
                self._deliver(job)
            if ended and self._running.get(key) is job:
                del self._running[key]
                job.finish()
        self._leaving = [job for job in self._leaving if job.thread.is_alive()]
        self._polls += 1
        if not (self._running or self._leaving):
            self._timer.stop()
            gc.enable()
        elif self._polls % _POLLS_BETWEEN_COLLECTIONS == 0:
            gc.collect(1)
        self.changed.emit()


_Part = TypeVar("_Part", bound=QObject)


def of_main_window(widget: QWidget, kind: type[_Part]) -> _Part:
    """Return the one object of a kind that belongs to the main window that a widget is in."""
    while parent := widget.parentWidget():
        widget = parent
    (found,) = widget.findChildren(kind)
    return found


def jobs_of(widget: QWidget) -> Jobs:
    return of_main_window(widget, Jobs)
