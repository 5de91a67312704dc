"""Finding the widgets and timers that a test of the window leaves behind."""

import gc
from collections import Counter

import shiboken6
from clicking import settle
from PySide6.QtCore import QTimer
from PySide6.QtWidgets import QApplication


class Watch:
    """Notes every timer that Python starts. Those that belong to a widget end with it."""

    def __init__(self, monkeypatch):
        self._timers = {}
        start, single_shot = QTimer.start, QTimer.singleShot

        def started(timer, *interval):
            self._timers[id(timer)] = timer
            start(timer, *interval)

        def shot(interval, *rest):
            if len(rest) > 1:  # it names the object that it ends with
                single_shot(interval, *rest)
            else:
                timer = QTimer(singleShot=True)
                timer.timeout.connect(*rest)
                started(timer, interval)

        monkeypatch.setattr(QTimer, "start", started)
        monkeypatch.setattr(QTimer, "singleShot", staticmethod(shot))

    def leaks(self):
        """Return what is left, in words, and clear it away so that no later test is blamed or slowed."""
        settle()
        settle()  # what goes when another widget has gone
        timers = [timer for timer in self._timers.values() if shiboken6.isValid(timer) and timer.isActive()]
        found = [f"a timer of {timer.interval()} ms" for timer in timers]
        found += [type(widget).__name__ for widget in QApplication.topLevelWidgets() if widget.parent() is None]
        found += ["the garbage collector switched off"] * (not gc.isenabled())
        for timer in timers:
            timer.stop()
        for widget in QApplication.topLevelWidgets():
            widget.deleteLater()
        settle()
        gc.enable()
        return dict(Counter(found))
