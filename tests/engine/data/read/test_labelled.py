"""SPSS and Stata files are read in a child process."""

import sys

import pytest
from surveys import refusal

from worthwhile.engine.data.read import labelled, reading
from worthwhile.engine.data.read.table_file import read_table
from worthwhile.engine.progress import Cancelled, Monitor
from worthwhile.resources import FOLDER

CONTENT = (FOLDER / "selftest" / "table.sav").read_bytes()


def with_child(monkeypatch, *arguments):
    monkeypatch.setattr(labelled, "_child_command", lambda: [sys.executable, *arguments])


def test_a_crash_of_the_reader_is_a_refusal(monkeypatch):
    with_child(monkeypatch, "-c", "import os; os.kill(os.getpid(), 9)")
    message = refusal(read_table, CONTENT)
    assert message.code == "bad-table"
    assert "corrupted" in message.cause


def test_a_broken_installation_is_not_blamed_on_the_file(monkeypatch):
    with_child(monkeypatch, "-c", "import no_such_library")
    with pytest.raises(RuntimeError, match="no_such_library"):
        read_table(CONTENT)


def test_a_reader_that_hangs_can_be_stopped(monkeypatch):
    with_child(monkeypatch, "-c", "import time; time.sleep(600)")
    monitor = Monitor()
    monitor.cancel()
    with pytest.raises(Cancelled):
        read_table(CONTENT, monitor=monitor)


def test_the_program_itself_can_be_the_child_as_when_frozen(monkeypatch):
    with_child(monkeypatch, "-m", "worthwhile.main", "--read-labelled")
    assert read_table(CONTENT).columns["cost"].numbers.tolist() == [1.5, 2.25, 40]


def test_too_many_rows_are_refused(monkeypatch):
    for module in (labelled, reading):
        monkeypatch.setattr(module, "MAX_ROWS", 2)
    assert refusal(read_table, CONTENT).code == "too-large"
