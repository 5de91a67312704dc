"""Progress events and cancellation, for work that takes time."""

import math
import threading
import time
from collections.abc import Callable

from .frozen import frozen

_SECONDS_TO_TELL = 2


class Cancelled(Exception):  # noqa: N818 - not an error: the user asked for it
    """Raised inside a job once its monitor has been cancelled."""


@frozen
class Progress:
    stage: str
    log_likelihood: float | None = None
    fraction: float | None = None
    partial: object = None  # what the job has so far, for a live view


class TimeLeft:
    """Tells how long a job will still take, from its pace since its fraction last fell or was unknown."""

    def __init__(self, clock: Callable[[], float] = time.monotonic) -> None:
        self._clock, self._last = clock, 0.0
        self._start: tuple[float, float] | None = None  # a time, and the fraction then

    def words(self, progress: Progress) -> str:
        """Take in the latest event. Return such as "about 2 minutes left"; nothing if it is short, or unknown."""
        now, fraction = self._clock(), progress.fraction
        if fraction is None:
            self._start = None
            return ""
        if self._start is None or fraction < self._last:
            self._start = (now, fraction)
        taken, done, self._last = now - self._start[0], fraction - self._start[1], fraction
        if taken < _SECONDS_TO_TELL or done <= 0 or (seconds := taken / done * (1 - fraction)) < _SECONDS_TO_TELL:
            return ""
        if seconds < 90:
            return f"about {5 * math.ceil(seconds / 5)} seconds left"
        return f"about {round(seconds / 60)} minutes left"


class Monitor:
    """The one line between a job and whoever waits for it. `cancel` may be called from any thread."""

    def __init__(self, listener: Callable[[Progress], None] | None = None) -> None:
        self._listener = listener
        self._cancelled, self._finishing = threading.Event(), threading.Event()

    def cancel(self) -> None:
        self._cancelled.set()

    @property
    def cancelled(self) -> bool:
        return self._cancelled.is_set()

    def finish_early(self) -> None:
        """Ask a job that could go on for ever, such as a Markov chain, to end with what it has."""
        self._finishing.set()

    @property
    def should_finish(self) -> bool:
        return self._finishing.is_set()

    def check(self) -> None:
        if self.cancelled:
            raise Cancelled

    def report(self, progress: Progress) -> None:
        self.check()
        if self._listener:
            self._listener(progress)

    def within(self, stage: str, fraction: float | None = None) -> "Monitor":
        """Return a monitor for one part of the job: it shares the cancellation, and reports only as `stage`."""
        part = Monitor()
        part._cancelled, part._finishing = self._cancelled, self._finishing
        self.report(Progress(stage, fraction=fraction))
        return part
