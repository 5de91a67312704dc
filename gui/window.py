"""The main window: the pages, the menus and the status bar."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

from PySide6.QtCore import QSettings, QSize, Qt, QTimer
from PySide6.QtGui import QAction, QCloseEvent, QDragEnterEvent, QDropEvent, QKeySequence
from PySide6.QtWidgets import (
    QListWidget,
    QListWidgetItem,
    QMainWindow,
    QMenu,
    QProgressBar,
    QStackedWidget,
)

from ..engine.messages import Message
from .help import show_help
from .pages.registry import NEED_A_MODEL, TITLES, Pages
from .state.document import Document
from .state.estimator import Estimator
from .state.files import Files
from .state.jobs import Jobs
from .state.recovery import Recovery
from .theme import icon, program_icon, style_sheet
from .widgets.basics import GAP, button, caption, column, finish_typing, holding, label, row
from .widgets.dialogs import FormDialog
from .widgets.fault import FaultDialog
from .widgets.notices import EmptyPane, Notices

_Keys = QKeySequence.StandardKey
_REMARKS_AT_ONCE = 3


class MainWindow(QMainWindow):
    def __init__(self, settings: QSettings, recovery_folder: Path | None = None) -> None:
        super().__init__()
        self.setStyleSheet(style_sheet())
        self.setWindowIcon(program_icon())
        self.setAcceptDrops(True)
        self._may_close = False
        self._shown_status: tuple[str, str, float | None, str] | None = None
        self.document, self.jobs = Document(self), Jobs(self)
        document, jobs = self.document, self.jobs
        self.estimator, self.files = Estimator(document, jobs), Files(self, document, jobs, settings)
        self.recovery = Recovery(document, jobs, recovery_folder)
        self.pages = Pages(document, self.estimator, jobs, self.files, self.go)
        opener = button("Open a survey…", "Open a table, a model file or a project.", self.files.ask_open, "primary")
        self._no_survey = EmptyPane("Open a survey file, or try an example from the Start page.", opener)
        self._stack, self.rail, self.notices = QStackedWidget(), QListWidget(), Notices()
        self._stack.addWidget(self._no_survey)
        self._build_rail()
        self.notices.setContentsMargins(GAP, GAP, GAP, GAP)
        self.setCentralWidget(holding(row(self.rail, column(self.notices, self._stack, gap=0), gap=0)))
        self._build_menus()
        self._build_status_bar()
        self._connect()
        self._refresh()
        QTimer.singleShot(0, self, self._offer_recovery)

    def _build_rail(self) -> None:
        self.rail.setObjectName("rail")
        self.rail.setAccessibleName("Pages")
        self.rail.setIconSize(QSize(18, 18))
        self.rail.setFocusPolicy(Qt.FocusPolicy.TabFocus)
        self.rail.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.rail.setFixedWidth(max(map(self.fontMetrics().horizontalAdvance, TITLES)) + 60)
        for name in TITLES:
            QListWidgetItem(icon(name), name, self.rail).setSizeHint(QSize(1, self.fontMetrics().height() + 22))
        self.rail.setCurrentRow(0)
        self.rail.currentRowChanged.connect(self._refresh)

    def _add_action(self, menu: QMenu, text: str, run: Callable[[], object], keys: _Keys | str = "") -> QAction:
        def finish_typing_and_run() -> None:
            finish_typing(self)
            run()

        made = menu.addAction(text)
        made.setShortcut(QKeySequence(keys))
        made.triggered.connect(finish_typing_and_run)
        return made

    def _build_menus(self) -> None:
        files, stack, add = self.files, self.document.undo_stack, self._add_action
        file, edit, go, manual = (self.menuBar().addMenu(name) for name in ("&File", "&Edit", "&Go", "&Help"))
        add(file, "&Open…", files.ask_open, _Keys.Open)
        add(file, "&Paste a table", files.paste, "Ctrl+Shift+V")
        file.addSeparator()
        add(file, "&Save project", files.save, _Keys.Save)
        add(file, "Save project &as…", files.ask_save, "Ctrl+Shift+S")
        file.addSeparator()
        add(file, "A&dd a model file…", files.ask_import)
        self._for_a_model = [add(file, "Save this &model as a file…", files.ask_save_model)]
        self._for_a_model.append(add(file, "&Load updated data…", files.ask_update))
        file.addSeparator()
        add(file, "&Quit", self.close, _Keys.Quit)
        self._undo, self._redo = add(edit, "&Undo", stack.undo, _Keys.Undo), add(edit, "&Redo", stack.redo, _Keys.Redo)
        self._redo.setShortcuts([QKeySequence("Ctrl+Y"), QKeySequence("Ctrl+Shift+Z")])
        for number, name in enumerate(TITLES, start=1):
            add(go, name, partial(self.go, name), f"Ctrl+{number % 10}")
        go.addSeparator()
        self._for_a_model.append(add(go, "&Estimate", self._estimate, "F5"))
        add(manual, "&Manual", lambda: show_help(self, "start"), _Keys.HelpContents)

    def _build_status_bar(self) -> None:
        self._doing, self._progress = label(wrap=False, role="muted"), QProgressBar()
        self._progress.setTextVisible(False)
        self._progress.setFixedWidth(140)
        stop = button("Stop", "Stop all the work that is under way.", self.jobs.stop_all, "link")
        self._busy = holding(row(self._doing, self._progress, stop))
        self.statusBar().addPermanentWidget(self._busy)
        self.statusBar().setSizeGripEnabled(False)
        self.statusBar().setFixedHeight(stop.sizeHint().height() + 4)
        self._busy.hide()

    def _connect(self) -> None:
        files = self.files
        files.table_opened.connect(self._show_table)
        files.project_opened.connect(self._show_project)
        files.example_opened.connect(self._estimate)
        files.saved.connect(self._saved)
        self.jobs.changed.connect(self._show_jobs)
        self.jobs.failed.connect(self.show_failure)
        self.jobs.faulted.connect(self.show_fault)
        self.recovery.failed.connect(self.show_failure)
        files.remarked.connect(self._show_remarks)
        self.document.changed.connect(self._refresh)
        self.document.opened.connect(self._dismiss)
        self.document.undo_stack.indexChanged.connect(self._refresh)
        self.document.safety_changed.connect(self._refresh)

    def go(self, page: str) -> None:
        self.rail.setCurrentRow(TITLES.index(page))

    def _refresh(self) -> None:
        document, stack, name = self.document, self.document.undo_stack, self.rail.currentItem().text()
        page = self._no_survey if name in NEED_A_MODEL and not document.has_model else self.pages[name]
        if self._stack.indexOf(page) < 0:
            self._stack.addWidget(page)
        self._stack.setCurrentWidget(page)
        self.setWindowTitle(f"{document.title or 'Untitled'}[*] – Worthwhile")
        self.setWindowModified(document.is_unsaved)
        for item, verb, step in ((self._undo, "&Undo", stack.undoText()), (self._redo, "&Redo", stack.redoText())):
            item.setText(f"{verb} {caption(step)}".strip())
            item.setEnabled(bool(step))
        for item in self._for_a_model:
            item.setEnabled(document.has_model)

    def _show_project(self) -> None:
        if self.document.project.plan and not self.document.has_model:
            self.pages.show_design()
        else:
            self.go("Model" if self.document.has_model else "Published")

    def _show_table(self, guesses: list[Message]) -> None:
        self.go("Data")
        self.pages.data.show_guesses(guesses)

    def _estimate(self) -> None:
        if self.rail.currentItem().text() not in ("Values", "Forecast"):
            self.go("Model")
        self.estimator.estimate()

    def _saved(self, words: str) -> None:
        self._dismiss()
        self._refresh()
        self.statusBar().showMessage(words, 10_000)

    def show_failure(self, message: Message) -> None:
        self.notices.say(message, {message.code: ("Dismiss", self._dismiss)})

    def _show_remarks(self, messages: list[Message]) -> None:
        """A few at a time, so that the page keeps its room."""
        if shown := messages[:_REMARKS_AT_ONCE]:
            rest = messages[_REMARKS_AT_ONCE:]
            onwards = (f"Next ({len(rest)} more)", lambda: self._show_remarks(rest))
            self.notices.say(shown, {shown[-1]: onwards if rest else ("Dismiss", self._dismiss)})

    def show_fault(self, message: Message) -> None:
        self.recovery.write()
        if not self.findChildren(FaultDialog):  # a fault in drawing comes again and again
            FaultDialog(self, message, self.files.save).open()

    def _offer_recovery(self) -> None:
        if not (copies := self.recovery.orphans()):
            return
        copy = copies[0]

        def forget() -> None:
            copy.discard()
            dialog.reject()
            self._offer_recovery()

        intro = f"Worthwhile was not closed properly. It kept a copy of the unsaved work on '{copy.title}'"
        intro += f", as it was on {copy.written:%d %B %Y at %H:%M}."
        dialog = FormDialog(self, "Recover your work?", intro, "Recover it", can_cancel=False)
        dialog.buttons.insertWidget(0, button("Delete the copy", "This cannot be undone.", forget))
        dialog.buttons.insertWidget(2, button("Later", "You will be asked again next time.", dialog.reject))
        dialog.run(lambda: self.files.recover(copy, self.recovery))

    def _dismiss(self) -> None:
        self.notices.say(None)

    def _show_jobs(self) -> None:
        status = self.jobs.status
        self._busy.setVisible(status is not None)
        if status and (status[0], status[1].stage, status[1].fraction, status[2]) != self._shown_status:
            title, progress, time_left = status
            self._shown_status = (title, progress.stage, progress.fraction, time_left)
            doing = title if title.startswith(progress.stage) else f"{title}: {progress.stage}"
            self._doing.setText(f"{doing}  ·  {time_left}" if time_left else doing)
            self._progress.setMaximum(0 if progress.fraction is None else 100)
            self._progress.setValue(round(100 * (progress.fraction or 0)))

    def dragEnterEvent(self, event: QDragEnterEvent) -> None:
        if any(url.isLocalFile() for url in event.mimeData().urls()):
            event.acceptProposedAction()

    def dropEvent(self, event: QDropEvent) -> None:
        finish_typing(self)
        self.files.open(Path(next(url for url in event.mimeData().urls() if url.isLocalFile()).toLocalFile()))

    def closeEvent(self, event: QCloseEvent) -> None:
        finish_typing(self)
        if self._may_close or not self.document.is_unsaved:
            while self.jobs.is_running():  # a stopped search goes back to judging the design before it
                self.jobs.cancel_all()
            self.recovery.discard()
            self.jobs.wait(60)  # a file that is being saved is finished
            event.accept()
        else:
            event.ignore()
            self.files.when_safe(self._close_anyway)

    def _close_anyway(self) -> None:
        self._may_close = True
        QTimer.singleShot(0, self, self.close)
