"""The Report page: what to put in on the left, how it will read on the right."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from PySide6.QtCore import Signal
from PySide6.QtGui import QShowEvent

from ....engine.analysis.wtp.inference import UNASKED
from ....engine.analysis.wtp.tables import percent
from ....engine.formula.kernel.evaluator import Runner
from ....engine.messages import InputError, Message, counted
from ....engine.model.spec.names import slug
from ....engine.output.report import Report
from ....engine.output.saving import FORMATS, save_report
from ....engine.output.table import serious
from ....engine.progress import Monitor, Progress
from ....engine.project.outcomes import Outcomes, StudyRun
from ....engine.project.report.contents import compose
from ....engine.project.report.gather import (
    ReportedModel,
    Request,
    gather,
    model_names,
    preface_of,
    provenance,
    saved_intervals,
    saved_request,
    usual_title,
)
from ....engine.project.report.sections import CLIENT, SECTIONS, TECHNICAL
from ...state.document import Document
from ...state.jobs import Jobs, Outcome
from ...widgets.basics import (
    GAP,
    Choice,
    Fold,
    button,
    column,
    form,
    holding,
    label,
    line_edit,
    row,
    scrolling,
    side_by_side,
)
from ...widgets.dialogs import FormDialog, Ticks, ask_to_save
from ...widgets.notices import EmptyPane, Notices, remark
from ..shared.section import Section, page_heading
from .house_style import HouseStyleForm
from .preview import Preview, Rendered, rendered
from .sections import SectionList

_FORMAT_TIPS = {
    ".docx": "Save a document that you can edit, with real tables and styles.",
    ".pptx": "Save slides with one finding to each, and charts that you can edit.",
    ".xlsx": "Save a workbook with a sheet for each section, and every digit.",
    ".pdf": "Save a document to send or print.",
    ".html": "Save one file that opens in any browser.",
}
_PREVIEW = "report preview"
_NO_UNIT, _GIVE_UNITS = "no-unit", "Give names and units"
_UNUSABLE = Message(level="warning", code="remark", cause="Some of its figures must not be used, and it says so.")


def _lacking(messages: Sequence[Message]) -> list[Message]:
    return [message for message in messages if message.code == _NO_UNIT]


class ReportPage(Section):
    page_wanted = Signal(str)

    def __init__(self, document: Document, jobs: Jobs) -> None:
        super().__init__(document)
        self._jobs = jobs
        self._reported: dict[int, ReportedModel] = {}  # by identity, so that ticking a box repeats no work
        self._previewed: object = None
        self._folder = Path.home()
        self.title = line_edit("The report's title.", lambda text: self._choose(title=text))
        tip = "A line under the title, such as the client's name or where the data are from."
        self.preface = line_edit(tip, self._set_preface, hint="client, source of the data")
        self.models = Ticks("The models to report. Any that has no current result is estimated.", self._ticked)
        styles = (("Client report: short, in plain words", CLIENT), ("Technical report: for a reviewer", TECHNICAL))
        self.style_choice = Choice("Whom the report is for.", lambda style: self._choose(style=style), styles)
        tip = "The one model that a client report is on. The preferred one is the usable fit with the lowest BIC."
        self.client_model = Choice(tip, lambda index: self._choose(client_model=index))
        self.sections = {style: SectionList(style, self._choose) for style in SECTIONS}
        self.house_style, self._to_do = HouseStyleForm(document), Notices()
        self._fields = form(
            ("Style", self.style_choice),
            ("Title", self.title),
            ("Under it", self.preface),
            ("Model", self.client_model),
            ("Models", self.models),
        )
        self._interval_words, self.outcome = label("", "note"), Notices()
        self.buttons = [
            button(f"{name}…", _FORMAT_TIPS[ending], partial(self._check_units, ending), "primary" * (name == "Word"))
            for ending, name in FORMATS.items()
        ]
        self.preview = Preview()
        self.empty = EmptyPane("", button("Show the preview", "Work out what the report needs.", self.invalidate))
        options = column(
            page_heading(self, "Report", "report"),
            self._fields,
            label("Sections", "heading"),
            *self.sections.values(),
            self._interval_words,
            Fold("Logo, colour and template", "Give the report your firm's look.", self.house_style),
            None,
            margin=2 * GAP,
        )
        actions = column(self.outcome, row(*self.buttons[:2]), row(*self.buttons[2:]), margin=GAP + 4)
        left = holding(column(scrolling(options), actions, gap=0), "panel")
        column(side_by_side(left, holding(column(self._to_do, self.empty, self.preview), "paper"), 390), on=self)
        document.opened.connect(self._start_afresh)
        self._start_afresh()

    def _start_afresh(self) -> None:
        self._reported, self._previewed = {}, None
        self.outcome.say(None)

    def showEvent(self, event: QShowEvent) -> None:
        super().showEvent(event)
        self.invalidate()  # a study may have changed on another page

    def _ticked(self) -> None:
        names = model_names(self.document.project)
        self._choose(models_left_out=tuple(k for k, name in enumerate(names) if name not in self.models.ticked))

    def _set_preface(self, text: str) -> None:
        self._choose(preface=None if text == provenance(self.document.project) else text)

    def _choose(self, **changes: Any) -> None:
        project = self.document.project
        for field in (self.title, self.preface):
            field.setModified(False)
        if (chosen := replace(project.report, **changes)) != project.report:
            self.document.edit_project("Change the report", replace(project, report=chosen))

    def _request(self) -> Request:
        """The fields are read too, since they hand over their text only when they lose the focus."""
        name, title, preface = self.document.title or self.model.name, self.title.text(), self.preface.text()
        project = self.document.project
        title = title.strip() or usual_title(name, project.report.style)
        return saved_request(project, name, UNASKED, project.report.style, title=title, preface=preface.strip())

    def refresh(self) -> None:
        document, names = self.document, model_names(self.document.project)
        chosen = document.project.report
        self.models.offer(names, [name for k, name in enumerate(names) if k not in chosen.models_left_out])
        self.style_choice.show_value(chosen.style)
        offered = [("The preferred one (lowest BIC)", None), *((name, k) for k, name in enumerate(names))]
        self.client_model.offer(offered, chosen.client_model if chosen.client_model in range(len(names)) else None)
        self._fields.setRowVisible(self.client_model, chosen.style == CLIENT and len(names) > 1)
        self._fields.setRowVisible(self.models, chosen.style == TECHNICAL)
        for style, sections in self.sections.items():
            sections.setVisible(style == chosen.style)
            sections.show_choices(chosen)
        self.house_style.refresh()
        for field, text in ((self.title, chosen.title), (self.preface, preface_of(document.project))):
            if field.text().strip() != text and not (field.hasFocus() and field.isModified()):
                field.setText(text)
                field.setCursorPosition(0)
        self.title.setPlaceholderText(usual_title(document.title or self.model.name, chosen.style))
        level = percent(saved_intervals(document.project, UNASKED).confidence)
        self._interval_words.setText(f"Values have {level} intervals, as set on the Values page.")
        self._show_preview()

    def _say(self, words: str, *, can_retry: bool = False) -> None:
        self._to_do.say(None)
        self.empty.words.setText(words)
        self.empty.action.setVisible(can_retry)
        self.empty.setVisible(bool(words))
        self.preview.setVisible(not words)

    def _inputs(self, request: Request) -> object:
        work = self.document.work
        runs = [
            run for index in request.models if index in work.outcomes for run in work.outcomes[index].studies.values()
        ]
        return request, work.project, runs

    def _show_preview(self) -> None:
        def unshown(words: str, *, can_retry: bool = False) -> None:
            self._previewed = None
            self._say(words, can_retry=can_retry)

        try:
            request = self._request()
        except InputError as error:
            self._jobs.cancel(_PREVIEW)
            unshown(error.message.text)
            return
        if self._inputs(request) == self._previewed:
            return

        def show(found: Rendered) -> None:
            self._say("")
            self._to_do.say(found.to_do, {_NO_UNIT: (_GIVE_UNITS, partial(self._go_to_units, found.to_do))})
            self.preview.show_report(found)

        self._start(
            _PREVIEW,
            "Preparing the report",
            request,
            partial(rendered, earlier=self.preview.drawn, ratio=self.devicePixelRatioF()),
            show,
            lambda message: unshown(message.text),
            lambda: unshown("The preview was stopped.", can_retry=True),
        )
        self._previewed = self._inputs(request)
        self._say("Preparing the report. Models and studies that have no current result are fitted first.")

    def _start(
        self,
        key: str,
        title: str,
        request: Request,
        finish: Callable[[Report, Monitor], Outcome],
        done: Callable[[Outcome], object],
        failed: Callable[[Message], object],
        stopped: Callable[[], object],
    ) -> None:
        self._jobs.cancel(key)  # first, so that what it has found is kept
        work, identities, earlier = self.document.work, self.document.state.identities, list(self._reported.values())
        before = {identities[index]: found.studies for index, found in work.outcomes.items()}

        def run(monitor: Monitor) -> Outcome:
            runner, models = Runner(monitor=monitor), []
            for index, reported in gather(work, request, runner, earlier):
                models.append(reported)
                monitor.report(Progress(reported.name, partial={identities[index]: reported}))
            return finish(compose(work.project, models, request, runner), monitor)

        self._jobs.start(key, title, run, done, failed=failed, progressed=partial(self._keep, before), stopped=stopped)

    def _keep(self, before: Mapping[int, Mapping[str, StudyRun]], events: list[Progress]) -> None:
        """What was fitted for the report is the other pages' result too, unless they have found a newer one."""
        document = self.document
        for identity, reported in (
            pair for event in events if isinstance(event.partial, dict) for pair in event.partial.items()
        ):
            if identity not in document.state.identities:
                continue
            self._reported[identity], index = reported, document.state.identities.index(identity)
            known = document.work.outcomes.get(index, Outcomes())
            if reported.plain and known.analysis is None:
                document.record(identity, reported.plain)
            for kind, run in reported.studies.items():
                if (old := known.studies.get(kind)) is not run and old is before.get(identity, {}).get(kind):
                    document.record_study(identity, kind, run)

    def _go_to_units(self, messages: Sequence[Message]) -> None:
        """The note has subjects where only typed values lack a unit."""
        is_typed = any(message.subjects for message in _lacking(messages))
        self.page_wanted.emit("Values" if is_typed else "Data")

    def _check_units(self, ending: str) -> None:
        if lacking := _lacking(self._to_do.messages):
            self._ask_about_units(lacking, partial(self._ask_to_save, ending, as_it_is=True))
        else:
            self._ask_to_save(ending, as_it_is=False)

    def _ask_about_units(self, lacking: Sequence[Message], save_as_it_is: Callable[[], None]) -> None:
        """Figures without units mean nothing to a client, so saving them takes a second click."""
        dialog = FormDialog(self, "The report is not ready to send", confirm=_GIVE_UNITS)
        dialog.notices.say(lacking)

        def save() -> None:
            dialog.reject()
            save_as_it_is()

        dialog.buttons.insertWidget(0, button("Save as it is", "Save a draft, with the table's own names.", save))
        dialog.run(partial(self._go_to_units, lacking))

    def _ask_to_save(self, ending: str, *, as_it_is: bool) -> None:
        try:
            request = self._request()
        except InputError as error:
            self.outcome.say(error.message)
            return
        folder = self.document.path.parent if self.document.path and self._folder == Path.home() else self._folder
        kinds, name = f"{FORMATS[ending]} (*{ending})", f"{slug(request.title)}{ending}"
        ask_to_save(self, "Save the report", kinds, partial(self._save, request, as_it_is=as_it_is), folder / name)

    def _save(self, request: Request, path: Path, *, as_it_is: bool) -> None:
        """What the report lacks may show only now, if the preview was not ready. Then nothing is written yet."""
        held_back: list[Message] = []

        def write(report: Report, monitor: Monitor) -> list[Message]:
            held_back.extend(() if as_it_is else _lacking(report.to_do))
            if held_back:
                return [remark(f"{path.name} is not saved yet.")]
            remarks = save_report(report, path, monitor)
            count = len(serious(report.messages))
            words = f"Saved {path.name}." + f" It carries {counted(count, 'warning')}." * bool(count)
            return [
                remark(words) if report.is_usable else replace(_UNUSABLE, cause=f"{words} {_UNUSABLE.cause}"),
                *_lacking(report.to_do),
                *remarks,
            ]

        def end(messages: list[Message]) -> None:
            self.outcome.say(messages)
            self.invalidate()
            if held_back:
                self._ask_about_units(held_back, partial(self._save, request, path, as_it_is=True))

        self._folder = path.parent
        self._jobs.cancel(_PREVIEW)  # which is finding out the same things; it follows when this is done
        stopped = partial(self.outcome.say, remark("Saving was stopped."))
        self._start(f"save {path}", f"Saving {path.name}", request, write, end, lambda message: end([message]), stopped)
        self.outcome.say(remark(f"Saving {path.name}…"))
        if self._previewed is None:
            self._say("The preview follows once the report is saved.", can_retry=True)
