"""The Studies page: one study's options on the left, its findings on the right."""

from dataclasses import dataclass, replace
from functools import partial

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QMenu

from ....engine.analysis.analyse import same_result
from ....engine.formula.kernel.evaluator import Runner
from ....engine.messages import Message
from ....engine.model.spec.model import Model
from ....engine.model.spec.records import updated
from ....engine.progress import Progress
from ....engine.project.outcomes import StudyRun
from ....engine.studies import run_study
from ....engine.studies.context import StudyResult
from ....engine.survey.monte_carlo.presets import PRESETS
from ...state.document import Document
from ...state.jobs import Jobs
from ...widgets.basics import (
    GAP,
    Choice,
    action,
    button,
    clear,
    column,
    finish_typing,
    form,
    holding,
    label,
    menu_button,
    row,
    scrolling,
    side_by_side,
)
from ...widgets.exhibits import Exhibits
from ...widgets.notices import EmptyPane, Notices, remark
from ...widgets.picker import Picker
from ..shared.model_tabs import ModelTabs
from ..shared.results import OUT_OF_DATE
from ..shared.section import Section, page_heading
from .form import StudyForm
from .forms import FORMS, likely_study

_MAX_SPELLED_OUT = 6  # models in a row of buttons


@dataclass
class _Run:
    model: Model
    findings: StudyResult | None = None
    ending: Message | None = None
    is_running: bool = True


class StudiesPage(Section):
    finished = Signal()
    model_taken = Signal()
    monte_carlo_wanted = Signal(str)

    def __init__(self, document: Document, jobs: Jobs) -> None:
        super().__init__(document)
        self._jobs = jobs
        self._runs: dict[tuple[int, str], _Run] = {}
        self._followed = -1
        self.forms = {kind.kind: kind(document) for kind in FORMS}
        self.kind = Choice("The question to study.", lambda _: self.invalidate(), [(f.title, f.kind) for f in FORMS])
        self._purpose, self.summary = label("", "muted"), label("", "heading")
        self.run_button = button("Run the study", "Fit its models, and compare them.", self.run, "primary")
        self.cancel_button = button("Stop", "Stop the study.", lambda: jobs.cancel("study"))
        self.messages, self.exhibits = Notices(), Exhibits()
        self.take_button = button(
            "Take a model ▾", "Add one of the study's models to the project.", self._offer_models, "link"
        )
        self._offered: dict[str, str] = {}
        self._takers = row()
        self._links = holding(row(self.take_button, self._takers, None, self.exhibits.copier()))
        self.empty = EmptyPane(
            "Set the study's options on the left, then run it.", button("Run the study", "Fit its models.", self.run)
        )
        self._area = scrolling(
            column(self.summary, self._links, self.messages, self.exhibits, None, margin=2 * GAP), "paper"
        )
        options = column(
            page_heading(self, "Studies", "studies"),
            row(ModelTabs(document), None),
            form(("Study", self.kind)),
            self._purpose,
            *self.forms.values(),
            None,
            margin=2 * GAP,
        )
        tip = "Simulate this survey from a known truth, and see whether a method finds it."
        plan = menu_button("Test this method", tip, self._offer_presets, "link")
        actions = row(plan, None, self.cancel_button, self.run_button, margin=GAP + 4)
        left = holding(column(scrolling(options), actions, gap=0), "panel")
        column(side_by_side(left, holding(column(self.empty, self._area), "paper"), 390), on=self)
        document.opened.connect(self._start_afresh)

    def _start_afresh(self) -> None:
        self._runs, self._followed = {}, -1

    @property
    def form(self) -> StudyForm:
        return self.forms[self.kind.value]

    @property
    def _run(self) -> _Run | None:
        """The latest run in this window, or else the one that was saved with the project."""
        saved = self.document.study(self.kind.value)
        latest = self._runs.get((self.document.identity, self.kind.value))
        return latest or (_Run(saved.model, saved.findings, is_running=False) if saved else None)

    def refresh(self) -> None:
        if (
            self._followed != self.document.identity
            and self.model.outputs.study
            and self.model.outputs.study.kind in self.forms
        ):
            self.kind.show_value(self.model.outputs.study.kind)
        elif self._followed < 0:
            self.kind.show_value(likely_study(self.model))
        self._followed, run = self.document.identity, self._run
        self._purpose.setText(self.form.purpose)
        for each in self.forms.values():
            each.setVisible(each is self.form)
        self.empty.setVisible(run is None)
        self._area.setVisible(run is not None)
        self.cancel_button.setVisible(bool(run and run.is_running))
        if run is None:
            return
        findings = run.findings or StudyResult({}, (), (), {}, ())
        is_current = same_result(run.model, replace(self.model, name=run.model.name))
        stale = () if is_current and run.model.outputs.study == self.form.study else (OUT_OF_DATE,)
        if stale and is_current and not run.is_running and self._describe_again(run):
            return
        self._jobs.cancel("describe")
        is_trusted = findings.is_usable and not stale
        summary = "Fitting the models…" if run.is_running else " ".join(findings.summary) if is_trusted else ""
        self.summary.setText(summary)
        self.summary.setVisible(bool(summary))
        self._links.setVisible(bool(findings.models))
        self._show_takers(self.form.offered_models(findings))
        self.messages.say(
            [run.ending, *stale, *findings.messages],
            {OUT_OF_DATE.code: ("Run it again", self.run), **self.form.fixes(self.run)},
        )
        self.exhibits.show_all(findings.exhibits, stale)

    def _show_takers(self, offered: dict[str, str]) -> None:
        self.take_button.setVisible(not offered)
        if offered != self._offered:
            self._offered = offered
            clear(self._takers)
            if offered:
                self._takers.addWidget(label("Make a model of", "muted", wrap=False))
            for k, (name, title) in enumerate(offered.items()):
                text = title if len(offered) <= _MAX_SPELLED_OUT or k == len(offered) - 1 else title.split()[0]
                tip = f"Add the fit with {title} to the project, as a model."
                self._takers.addWidget(button(text, tip, partial(self._take, name), "link"))

    def _describe_again(self, run: _Run) -> bool:
        """Bring a finished run up to date with options that change no fit, and say whether that can be done."""
        redo, findings = self.form.redescription(run.model.outputs.study), run.findings
        if redo is None or findings is None or run.ending:
            return False
        project, model = self.document.project, updated(run.model, study=self.form.study)
        key = self.document.identity, self.kind.value

        def end(outcome: StudyResult | Message) -> None:
            if isinstance(outcome, StudyResult):
                self._runs[key] = _Run(model, outcome, is_running=False)
                self.document.record_study(*key, StudyRun(model, outcome))
            else:
                self._runs[key] = replace(run, ending=outcome)
            self.invalidate()

        self._jobs.start(
            "describe",
            "",
            lambda monitor: redo(findings, project.dataset(model), Runner(monitor=monitor)),
            end,
            failed=end,
        )
        return True

    def run_kind(self, kind: str) -> None:
        self._followed = self.document.identity
        self.kind.show_value(kind)
        self.run()

    def run(self) -> None:
        self._jobs.cancel("study")
        self._jobs.cancel("describe")
        finish_typing(self.window())
        self.form.prepare()
        project, model = self.document.project, self.model
        key = self.document.identity, self.kind.value
        run = self._runs[key] = _Run(model)

        def progressed(events: list[Progress]) -> None:
            if so_far := [event.partial for event in events if isinstance(event.partial, StudyResult)]:
                run.findings = so_far[-1]
                self.invalidate()

        def end(outcome: StudyResult | Message) -> None:
            run.is_running = False
            run.findings, run.ending = (outcome, None) if isinstance(outcome, StudyResult) else (run.findings, outcome)
            if isinstance(outcome, StudyResult):
                self.document.record_study(*key, StudyRun(model, outcome))
            self.invalidate()
            self.finished.emit()

        self._jobs.start(
            "study",
            "Running the study",
            lambda monitor: run_study(model, project.dataset(model), Runner(monitor=monitor)),
            end,
            failed=end,
            progressed=progressed,
            stopped=lambda: end(remark("The study was stopped. These are the models that it had fitted.")),
        )
        self.invalidate()

    def _offer_presets(self, menu: QMenu) -> None:
        for key, preset in PRESETS.items():
            if preset.study in (self.kind.value, None):
                action(menu, preset.title, "", partial(self.monte_carlo_wanted.emit, key))

    def _offer_models(self) -> None:
        models = self._run.findings.models if self._run and self._run.findings else {}
        under = self.take_button.mapToGlobal(self.take_button.rect().bottomLeft())
        Picker(self, [(name, partial(self._take, name)) for name in models], under)

    def _take(self, name: str) -> None:
        finish_typing(self.window())
        if self._run and self._run.findings:
            analysis = self._run.findings.models[name]
            self.document.add_model(f"Take {analysis.model.name}", self.form.as_named(analysis.model))
            self.document.record(self.document.identity, analysis)
            self.model_taken.emit()
