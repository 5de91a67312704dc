"""Opening and saving, and never losing unsaved work on the way."""

import threading
from collections.abc import Callable
from functools import partial
from pathlib import Path

from PySide6.QtCore import QObject, QSettings, Qt, Signal
from PySide6.QtWidgets import QApplication, QMessageBox, QWidget

from ...engine.data.read.reading import Reading
from ...engine.messages import InputError, Message, listing
from ...engine.model.edit.proposal.first_model import guess_notes
from ...engine.model.spec.names import slug
from ...engine.progress import Monitor
from ...engine.project.archive import Work, load_project, save_project
from ...engine.project.data_file import DataFile
from ...engine.project.examples import Example
from ...engine.project.opening import (
    MODEL_SUFFIX,
    is_table,
    merged,
    open_with_plan,
    project_for,
    save_model,
    with_updated_table,
)
from ...engine.project.project import SUFFIX, Project
from ..widgets.dialogs import TABLE_ENDINGS, TABLE_FILES, ask_for_file, ask_to_save
from .document import Document
from .jobs import Jobs
from .reading import read_and_settle
from .recovery import Copy, Recovery

_PROJECT_FILES, _MODEL_FILES = f"Projects (*{SUFFIX})", f"Model files (*{MODEL_SUFFIX})"
_ANY_FILES = f"Surveys, models and projects ({TABLE_ENDINGS} *{MODEL_SUFFIX} *{SUFFIX});;{TABLE_FILES}"
_RECENT_KEPT = 6


def _ready(project: Project, monitor: Monitor) -> Project:
    """Sort each column's values now, on the worker: the pages ask for them, and must not stall on a large table."""
    for model in project.models:
        for column in project.table(model, monitor).columns.values():
            monitor.check()
            _ = column.distinct, column.is_text
    return project


class Files(QObject):
    table_opened = Signal(list)  # with the guesses to confirm
    project_opened = Signal()
    example_opened = Signal()
    recent_changed = Signal()
    saved = Signal(str)
    remarked = Signal(list)  # messages about a file that was opened all the same

    def __init__(self, window: QWidget, document: Document, jobs: Jobs, settings: QSettings) -> None:
        super().__init__(window)
        self._window, self._document, self._jobs, self._settings = window, document, jobs, settings
        self._last_save: threading.Event | None = None  # set when it has ended

    @property
    def recent(self) -> list[Path]:
        stored = self._settings.value("recent") or []
        return [Path(name) for name in (stored if isinstance(stored, list) else [stored])]

    def _remember(self, path: Path) -> None:
        paths = dict.fromkeys([path.resolve(), *self.recent])
        self._settings.setValue("recent", [str(known) for known in paths][:_RECENT_KEPT])
        self.recent_changed.emit()

    def _suggested(self, name: str) -> Path:
        return (self.recent[0].parent if self.recent else Path.home()) / name

    def when_safe(self, proceed: Callable[[], object]) -> None:
        """Go on at once if nothing is unsaved; otherwise ask first."""
        if not self._document.is_unsaved:
            proceed()
            return
        kinds = QMessageBox.StandardButton
        text = "The project has changes or results that are not saved."
        box = QMessageBox(
            QMessageBox.Icon.Question,
            "Save the project?",
            text,
            kinds.Save | kinds.Discard | kinds.Cancel,
            self._window,
        )
        box.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        box.button(kinds.Save).clicked.connect(lambda: self.save(proceed))
        box.button(kinds.Discard).clicked.connect(lambda: proceed())
        box.open()

    def ask_open(self) -> None:
        ask_for_file(self._window, "Open", _ANY_FILES, self.open, folder=self._suggested(""))

    def open(self, path: Path) -> None:
        if path.suffix.lower() == SUFFIX:
            self._open_work(path.stem, lambda monitor: load_project(path, monitor), path)
            return

        if is_table(path):
            self._open_table(path.name, partial(DataFile.at, path))
            return

        def done(project: Project) -> None:
            self._replace(project, path.stem, None)
            self._remember(path)
            self.project_opened.emit()

        self.when_safe(
            lambda: self._jobs.start("open", f"Opening {path.name}", lambda m: _ready(open_with_plan(path, m), m), done)
        )

    def paste(self) -> None:
        if content := QApplication.clipboard().text().encode(errors="replace"):
            self._open_table("Pasted table.csv", lambda monitor: DataFile.of(content, monitor))
        else:
            remedy = "Copy the cells in your spreadsheet, with their header, and paste again."
            self._jobs.failed.emit(InputError("bad-table", "The clipboard holds no text.", remedy=remedy).message)

    def _open_table(self, name: str, read: Callable[[Monitor], DataFile]) -> None:
        self.when_safe(lambda: read_and_settle(self._window, name, read, partial(self._propose_for, name)))

    def _propose_for(self, name: str, file: DataFile, reading: Reading) -> None:
        def work(monitor: Monitor) -> tuple[Project, list[Message]]:
            project, layout = project_for(name, file, reading)
            return _ready(project, monitor), [*guess_notes(layout)]

        def done(found: tuple[Project, list[Message]]) -> None:
            self._replace(found[0], Path(name).stem, None)
            if file.path:
                self._remember(file.path)
            self.table_opened.emit(found[1])

        self._jobs.start("open", f"Opening {name}", work, done)

    def _open_work(
        self, title: str, read: Callable[[Monitor], Work], path: Path | None, then: Callable[[], object] = lambda: None
    ) -> None:
        def work(monitor: Monitor) -> Work:
            found = read(monitor)
            _ready(found.project, monitor)
            return found

        def done(found: Work) -> None:
            self._jobs.cancel_all()
            self._document.open(found, title, path)
            if path:
                self._remember(path)
            then()
            self.project_opened.emit()
            self.remarked.emit(list(found.messages))

        self.when_safe(lambda: self._jobs.start("open", f"Opening {title}", work, done))

    def recover(self, copy: Copy, recovery: Recovery) -> None:
        """It opens as unsaved work without a file, so that saving asks where, and replaces nothing unasked."""

        def keep() -> None:
            self._document.undo_stack.resetClean()
            recovery.adopt(copy)

        self._open_work(copy.title, copy.read, None, keep)

    def ask_update(self) -> None:
        document = self._document

        def read(path: Path) -> None:
            project, key = document.project, document.model.data.file or ""
            reading = document.model.data.reading

            def work(monitor: Monitor) -> tuple[Project, list[Message]]:
                updated, messages = with_updated_table(project, key, path.name, DataFile.read(path, monitor, reading))
                return _ready(updated, monitor), messages

            def done(found: tuple[Project, list[Message]]) -> None:
                if document.project is not project:  # it was edited meanwhile
                    read(path)
                elif found[0].models == project.models:
                    self.saved.emit(f"{path.name} is the table that the models have already.")
                else:
                    document.edit_project(f"Load {path.name}", found[0])
                    self.saved.emit(f"The models now use {path.name}. Estimate them again.")
                    self.remarked.emit(found[1])

            self._jobs.start("open", f"Opening {path.name}", work, done)

        ask_for_file(self._window, "Load updated data", TABLE_FILES, read, folder=self._suggested(""))

    def open_example(self, example: Example) -> None:
        def done(project: Project) -> None:
            self._replace(project, example.title, None)
            self.example_opened.emit()

        self.when_safe(lambda: self._jobs.start("open", f"Opening {example.title}", example.open, done))

    def _replace(self, project: Project, title: str, path: Path | None) -> None:
        self._jobs.cancel_all()
        self._document.open(Work(project), title, path)

    def ask_import(self) -> None:
        def read(path: Path) -> None:
            self._jobs.start("open", f"Opening {path.name}", lambda m: _ready(open_with_plan(path, m), m), add)

        def add(other: Project) -> None:
            self._document.edit_project("Add a model", merged(self._document.project, other))

        ask_for_file(self._window, "Add a model", _MODEL_FILES, read, folder=self._suggested(""))

    def save(self, then: Callable[[], object] = lambda: None) -> None:
        if self._document.path:
            self._save_to(self._document.path, then)
        else:
            self.ask_save(then)

    def ask_save(self, then: Callable[[], object] = lambda: None) -> None:
        suggested = self._document.path or self._suggested(f"{self._document.title or 'project'}{SUFFIX}")
        ask_to_save(self._window, "Save the project", _PROJECT_FILES, lambda p: self._save_to(p, then), suggested)

    def _save_to(self, path: Path, then: Callable[[], object]) -> None:
        document, work, mark_saved = self._document, self._document.work, self._document.marker()
        earlier, ended = self._last_save, threading.Event()
        self._last_save = ended

        def save(_: Monitor) -> None:
            """A save cannot be cancelled, so on a slow disk an earlier one might end last, and replace this one."""
            try:
                if earlier:
                    earlier.wait()
                save_project(work, path)
            finally:
                ended.set()

        def done(_: None) -> None:
            document.path, document.title = path, path.stem
            self._remember(path)
            self.saved.emit(f"Saved {path.name}.")
            mark_saved()
            if not document.is_unsaved:  # or it was edited meanwhile, and is not safe yet
                then()

        self._jobs.start("save", f"Saving {path.name}", save, done)

    def ask_save_model(self) -> None:
        project, model = self._document.project, self._document.model

        def save(path: Path) -> None:
            def done(tables: list[Path]) -> None:
                beside = (
                    f" Its table was saved beside it, as {listing(table.name for table in tables)}." if tables else ""
                )
                self._remember(path)
                self.saved.emit(f"Saved {path.name}.{beside}")

            self._jobs.start("save model", f"Saving {path.name}", lambda _: save_model(project, model, path), done)

        ask_to_save(
            self._window, "Save the model file", _MODEL_FILES, save, self._suggested(slug(model.name) + MODEL_SUFFIX)
        )
