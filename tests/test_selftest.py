import socket
import subprocess
import sys

import pytest

from worthwhile.engine.formula.kernel.evaluator import Runner
from worthwhile.gui import selftest


def started(*arguments, before=""):
    script = f"import sys\n{before}\nfrom worthwhile.main import main\nsys.exit(main())"
    return subprocess.run([sys.executable, "-c", script, *arguments], capture_output=True, text=True, check=False)


def test_reading_reporting_and_the_window_pass_and_use_no_socket():
    first_checks = """
from worthwhile.gui.selftest import PARTS
def first(count, part):
    return lambda scratch: (check for k, check in enumerate(part(scratch)) if k < count)
PARTS.update(tables=first(5, PARTS["tables"]), reports=first(1, PARTS["reports"]), window=first(2, PARTS["window"]))
"""
    done = started("selftest", "tables", "reports", "window", before=first_checks)
    assert done.returncode == 0, done.stdout + done.stderr
    for title in ("Read a .sav table", "Write a report as Word", "Estimate an example in it", "Stay off the network"):
        assert f"ok      {title}" in done.stdout


def test_even_making_a_socket_fails_it(monkeypatch, capsys):
    monkeypatch.setitem(selftest.PARTS, "tables", lambda _: [("Make one", lambda: socket.socket().close())])
    assert selftest.run(["tables"]) == 1
    assert "FAILED  Stay off the network" in capsys.readouterr().out


@pytest.mark.slow
def test_falling_back_to_the_interpreter_fails_it(monkeypatch, capsys):
    monkeypatch.setattr(selftest, "Runner", lambda: Runner(compiled=False))
    assert selftest.run(["examples"]) == 1
    assert "slow interpreter" in capsys.readouterr().out


def test_an_unknown_part_is_refused(capsys):
    with pytest.raises(SystemExit, match="2"):
        selftest.run(["windows"])
    assert "choose from examples" in capsys.readouterr().err


def test_a_command_works_without_a_console():
    model = selftest.EXAMPLES_FOLDER / "travel_mode.toml"
    assert started("estimate", model, before="sys.stdout = sys.stderr = None").returncode == 0


def test_a_file_that_macos_sends_as_an_event_is_opened():
    script = """
from PySide6.QtGui import QFileOpenEvent
from worthwhile.gui.application import Application
application = Application()
application.file_opened.connect(lambda path: print(path.name))
application.sendEvent(application, QFileOpenEvent("/surveys/a b.worthwhile"))
"""
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "a b.worthwhile\n"
