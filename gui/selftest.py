"""`worthwhile selftest`: whether this copy of the program works on this computer."""

import argparse
import io
import os
import sys
import tempfile
import time
import traceback
from collections.abc import Callable, Iterator, Sequence
from contextlib import redirect_stderr, redirect_stdout
from dataclasses import replace
from functools import partial
from pathlib import Path

from ..engine import cli
from ..engine.analysis.analyse import analyse
from ..engine.data.read.delimited import LARGE_FILE
from ..engine.data.read.table_file import read_table
from ..engine.formula.kernel.evaluator import Runner
from ..engine.messages import Message
from ..engine.model.edit.builder.kinds import MIXED, with_kind
from ..engine.model.spec.model import BAYES, Estimation
from ..engine.output import drawing
from ..engine.output.figure import Figure, Series
from ..engine.output.saving import FORMATS
from ..engine.project.examples import EXAMPLES_FOLDER, Example, examples
from ..resources import FOLDER

Checks = Iterator[tuple[str, Callable[[], object]]]  # a check fails by raising

_PATIENCE_SECONDS = 120
_STARTS = {
    **dict.fromkeys((".docx", ".pptx", ".xlsx"), b"PK"),
    ".pdf": b"%PDF",
    ".html": b"<!doctype",
    ".png": b"\x89PNG",
    ".svg": b"<?xml",
}
# Between them, these load each library that is imported only when it is needed.
_COMMANDS = (
    ("propose", "travel_mode.csv"),
    ("compare", "pivot_symmetric.toml", "pivot_asymmetric.toml"),
    ("study", "transfer_choice.toml"),
)


class CheckError(Exception):
    pass


def _require(holds: object, otherwise: str) -> None:
    if not holds:
        raise CheckError(otherwise)


def _estimate(example: Example) -> None:
    runner, project = Runner(), example.open()
    _require(runner.compiled, "The compiled kernel cannot run here, so estimates fall back to the slow interpreter.")
    for model in project.models:
        result = analyse(model, project.table(model, runner.monitor), runner).result
        _require(result.converged, f"'{model.name}' did not converge.")


def _agree_with_interpreter() -> None:
    project, fits = examples()["travel_mode"].open(), []
    for runner in (Runner(compiled=True), Runner(compiled=False)):
        model = project.models[0]
        fits.append(analyse(model, project.table(model, runner.monitor), runner).result.log_likelihood)
    _require(abs(fits[0] - fits[1]) < 1e-6, f"The log-likelihoods differ: {fits[0]} and {fits[1]}.")


def _estimate_by_bayes() -> None:
    project = examples()["headphones"].open()
    table = project.table(project.models[0])
    mixed = with_kind(project.models[0], MIXED, table.columns)
    result = analyse(replace(mixed, estimation=Estimation(method=BAYES, iterations=40, draws=64)), table).result
    _require(any(value.intervals["credible"] for value in result.values.values()), "No value has a credible interval.")


def _examples(_: Path) -> Checks:
    for example in examples().values():
        yield f"Estimate '{example.title}' on the compiled kernel", partial(_estimate, example)
    if Runner().compiled:
        yield "The kernel agrees with the interpreter", _agree_with_interpreter
    yield "Estimate a model by Bayes", _estimate_by_bayes


def _read(path: Path) -> None:
    columns = read_table(path.read_bytes()).columns
    found = (columns["cost"].numbers.tolist(), columns["town"].cell(0))
    _require(found == ([1.5, 2.25, 40.0], "Zürich"), f"It was read as {found!a}.")


def _read_large() -> None:
    rows = LARGE_FILE // 5
    total = read_table(b"town,cost\n" + b"Bern,1.5\n" * rows).columns["cost"].numbers.sum()
    _require(total == 1.5 * rows, f"Its costs add up to {total}.")


def _tables(_: Path) -> Checks:
    for ending in (".csv", ".xlsx", ".xls", ".ods", ".sav", ".zsav", ".dta", ".xpt", ".rds", ".parquet", ".csv.xz"):
        yield f"Read a {ending} table", partial(_read, FOLDER / "selftest" / f"table{ending}")
    yield "Read a large .csv table", _read_large


def _command(*arguments: object) -> None:
    with redirect_stdout(io.StringIO()), redirect_stderr(io.StringIO()) as complaints:
        status = cli.run([str(argument) for argument in arguments])
    _require(status == 0, f"It ended with status {status}. {complaints.getvalue()}")


def _commands(_: Path) -> Checks:
    for name, *files in _COMMANDS:
        yield f"Run '{name}'", partial(_command, name, *(EXAMPLES_FOLDER / file for file in files))


def _require_format(content: bytes, ending: str) -> None:
    _require(content.lower().startswith(_STARTS[ending].lower()) and len(content) > 1000, f"It is no {ending} file.")


def _report(path: Path) -> None:
    _command("report", EXAMPLES_FOLDER / "travel_mode.toml", "--output", path, "--interval-draws", 2000)
    _require_format(path.read_bytes(), path.suffix)


def _plot(kind: str) -> None:
    line = Series(kind="line", x=[0, 1], y=[0, 1])
    _require_format(drawing.figure_bytes(Figure(title="A", x_label="x", y_label="y", series=(line,)), kind), f".{kind}")


def _reports(scratch: Path) -> Checks:
    for ending, name in FORMATS.items():
        yield f"Write a report as {name}", partial(_report, scratch / f"Zürich report{ending}")
    for kind in drawing.FORMATS:
        yield f"Draw a plot as {kind.upper()}", partial(_plot, kind)


def _window(scratch: Path) -> Checks:
    os.environ["QT_QPA_PLATFORM"] = "offscreen"
    if sys.platform == "win32":  # offscreen, Qt does not look for the system's fonts
        os.environ.setdefault("QT_QPA_FONTDIR", os.path.expandvars(r"%SystemRoot%\Fonts"))
    from PySide6.QtCore import QSettings, qInstallMessageHandler

    from . import theme
    from .application import Application
    from .help import HelpWindow
    from .window import MainWindow

    qInstallMessageHandler(lambda _, __, text: None if "does not support" in text else print(text, file=sys.stderr))
    application = Application()
    theme.apply_theme(application, theme.LIGHT)
    window = MainWindow(QSettings(str(scratch / "settings.ini"), QSettings.Format.IniFormat))
    faults: list[str] = []

    def note(message: Message) -> None:
        faults.append(f"{message.text} {message.details}")

    def do(action: Callable[[], object]) -> None:
        """Qt hands an error in a slot to the hook, and goes on."""
        faults.clear()
        sys.excepthook = lambda _, error, __: faults.append("".join(traceback.format_exception(error)))
        action()
        deadline, quiet = time.monotonic() + _PATIENCE_SECONDS, 0
        while quiet < 10:
            application.processEvents()
            time.sleep(0.01)
            quiet = 0 if window.jobs.is_running() else quiet + 1
            _require(time.monotonic() < deadline, "It did not finish.")
        _require(not window.grab().isNull(), "Nothing was drawn.")
        _require(not faults, " ".join(faults))

    def open_example() -> None:
        do(partial(window.files.open_example, examples()["travel_mode"]))
        _require(window.document.analysis, "No result is shown.")

    def save_and_open() -> None:
        window.document.path = path = scratch / "Zürich.worthwhile"
        for action in (window.files.save, window.files.save, partial(application.file_opened.emit, path)):
            do(action)
        _require(path.is_file() and window.document.analysis, "The result was not kept.")

    def show_manual() -> None:
        manual = HelpWindow(window)
        manual.show_topic("start")
        _require(manual.browser.toPlainText(), "The manual is missing.")
        _require(not theme.program_icon().pixmap(32).isNull(), "The icon cannot be drawn.")

    window.jobs.failed.connect(note)
    window.jobs.faulted.connect(note)
    application.file_opened.connect(window.files.open)
    window.resize(1366, 768)
    yield "Open the window", partial(do, window.show)
    yield "Estimate an example in it", open_example
    for name in [window.rail.item(row).text() for row in range(window.rail.count())]:
        yield f"Show the {name} page", partial(do, partial(window.go, name))
    yield "Save the project, and open it again", save_and_open
    yield "Show the manual and the icon", show_manual
    window.jobs.cancel_all()
    window.jobs.wait(_PATIENCE_SECONDS)
    sys.excepthook = sys.__excepthook__
    qInstallMessageHandler(None)


PARTS = {"examples": _examples, "tables": _tables, "commands": _commands, "reports": _reports, "window": _window}


def _failure(title: str, error: Exception) -> bool:
    details = str(error) if isinstance(error, CheckError) else "".join(traceback.format_exception(error))
    print(f"FAILED  {title}\n{details.encode('ascii', 'backslashreplace').decode()}", flush=True)
    return False


def _passes(title: str, check: Callable[[], object]) -> bool:
    try:
        check()
    except Exception as error:
        return _failure(title, error)
    print(f"ok      {title}", flush=True)
    return True


def run(arguments: Sequence[str]) -> int:
    """Return 0 if every check passes, and 1 if not."""
    parser = argparse.ArgumentParser("worthwhile selftest", description="Check that the program works here.")
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"any of {', '.join(PARTS)}; default: all")
    parts = dict.fromkeys(parser.parse_args(arguments).parts or PARTS)
    if unknown := [part for part in parts if part not in PARTS]:
        parser.error(f"there is no part '{unknown[0]}'; choose from {', '.join(PARTS)}")
    sockets: set[str] = set()
    sys.addaudithook(lambda event, _: sockets.add(event) if event.startswith("socket.") else None)
    outcomes: list[bool] = []
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
        for part in parts:
            try:
                outcomes.extend(_passes(title, check) for title, check in PARTS[part](Path(scratch)))
            except Exception as error:
                outcomes.append(_failure(f"Prepare the {part}", error))
    sockets.discard("socket.gethostname")  # the computer's own name, which `platform` asks for on Windows
    outcomes.append(_passes("Stay off the network", lambda: _require(not sockets, f"Used: {sorted(sockets)}.")))
    failed = outcomes.count(False)
    print(f"{failed} of {len(outcomes)} checks FAILED." if failed else f"All {len(outcomes)} checks passed.")
    return 1 if failed else 0
