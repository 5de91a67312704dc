import re
import socket
import subprocess
import sys
from pathlib import Path

import pytest

from worthwhile.engine import cli
from worthwhile.engine.data.read import reading, table_file
from worthwhile.engine.formula.kernel.evaluator import Runner
from worthwhile.engine.model.answers import ANSWERS, kind_of
from worthwhile.engine.model.answers.picks.kinds import LATER_PICKS, kinds_in
from worthwhile.engine.model.families import FAMILIES, family_of
from worthwhile.engine.model.spec.model import BAYES, LIKELIHOOD
from worthwhile.engine.progress import Monitor
from worthwhile.engine.project.examples import EXAMPLES_FOLDER
from worthwhile.engine.studies import STUDIES
from worthwhile.gui.selftest import models, studies, tables
from worthwhile.gui.selftest import run as selftest
from worthwhile.gui.selftest.surveys import model_files, model_of


def started(*arguments, before=""):
    script = f"import sys\n{before}\nfrom worthwhile.main import main\nsys.exit(main())"
    return subprocess.run([sys.executable, "-c", script, *arguments], capture_output=True, text=True, check=False)


def test_reading_reporting_and_the_window_pass_and_use_no_socket():
    first_checks = """
from worthwhile.gui.selftest.run import PARTS
def first(count, part):
    return lambda scratch: (check for k, check in enumerate(part(scratch)) if k < count)
PARTS.update(tables=first(2, PARTS["tables"]), reports=first(1, PARTS["reports"]), window=first(2, PARTS["window"]))
"""
    done = started("selftest", "tables", "reports", "window", before=first_checks)
    assert done.returncode == 0, done.stdout + done.stderr
    for title in ("Read a .dta table", "Write a client report", "Estimate an example in it", "Stay off the network"):
        assert f"ok      {title}" in done.stdout


@pytest.mark.slow
def test_the_whole_of_it_passes():
    done = started("selftest")
    assert done.returncode == 0, done.stdout + done.stderr


@pytest.mark.parametrize("part", ["models", "commands"])
def test_a_part_passes(part, tmp_path):
    for _, check in selftest.PARTS[part](tmp_path):
        check()


def test_it_covers_every_family_answer_pick_and_method():
    found = [model_of(name) for name in model_files()]
    assert {family_of(model).name for model in found} == set(FAMILIES)
    assert {kind_of(answer).record for model in found for answer in model.answers} == {one.record for one in ANSWERS}
    assert {kind.name for model in found for kind in kinds_in(model)} == {kind.name for kind in LATER_PICKS}
    assert {model.estimation.method for model in found} == {BAYES, LIKELIHOOD}


def test_it_covers_every_study():
    assert set(studies.CASES) == set(STUDIES)


def test_it_covers_every_reader():
    # No free library writes SAS's own files. The library that reads them reads its transport files too.
    contents = tables.samples().values()
    inside = (table_file._source(content, reading.AUTOMATIC, Monitor()).kind for content in contents)
    assert {*map(reading.format_of, contents), *inside, "SAS"} == {*reading._SIGNATURES, "text"}


def test_it_covers_every_command():
    source = "".join(path.read_text("utf-8") for path in Path(selftest.__file__).parent.glob("*.py"))
    assert set(re.findall(r'(?:printed_by|figures_from)\(\s*"(\w+)"', source)) == set(cli.COMMANDS)


def test_a_wrong_figure_fails_it(monkeypatch, capsys):
    monkeypatch.setattr(models, "model_files", lambda: ["logit"])
    monkeypatch.setattr(models, "model_of", lambda _: model_of("logit", parameters={"b_time": -0.9, "b_cost": -0.4}))
    monkeypatch.setitem(selftest.PARTS, "models", lambda scratch: [next(models.model_checks(scratch))])
    assert selftest.run(["models"]) == 1
    assert "of -0.9." in capsys.readouterr().out


def test_even_making_a_socket_fails_it(monkeypatch, capsys):
    monkeypatch.setitem(selftest.PARTS, "tables", lambda _: [("Make one", lambda: socket.socket().close())])
    assert selftest.run(["tables"]) == 1
    assert "FAILED  Stay off the network" in capsys.readouterr().out


@pytest.mark.slow
def test_falling_back_to_the_interpreter_fails_it(monkeypatch, capsys):
    monkeypatch.setattr(models, "Runner", lambda: Runner(compiled=False))
    assert selftest.run(["examples"]) == 1
    assert "slow interpreter" in capsys.readouterr().out


def test_an_unknown_part_is_refused(capsys):
    with pytest.raises(SystemExit, match="2"):
        selftest.run(["windows"])
    assert "choose from examples" in capsys.readouterr().err


def test_a_command_works_without_a_console():
    model = EXAMPLES_FOLDER / "travel_mode.toml"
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
