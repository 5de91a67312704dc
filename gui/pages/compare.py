"""The Compare page: the models and the question on the left, the answer on the right."""

from collections.abc import Mapping

from ...engine.analysis.analyse import Analysis
from ...engine.analysis.compare.tables import comparison_exhibits, distinct_names, messages_of, value_label, value_names
from ...engine.messages import Message, listing
from ...engine.model.spec.study_options import Jackknife, Segments, Study, Validation, study_key
from ...engine.output.figure import Figure
from ...engine.output.report import warned
from ...engine.output.table import Table
from ...engine.studies.validation import scores_together
from ..state.comparer import Comparer
from ..state.document import Document
from ..state.jobs import Jobs
from ..widgets.basics import GAP, Choice, button, column, form, holding, label, named, row, scrolling, side_by_side
from ..widgets.dialogs import Ticks
from ..widgets.exhibits import Exhibits
from ..widgets.notices import EmptyPane, Notices, remark
from ..widgets.number_choice import split_choice
from .shared.conditions import segment_columns
from .shared.results import OUT_OF_DATE
from .shared.section import Section, page_heading

_MODELS = "models"
_QUESTIONS = {
    _MODELS: ("Which model is better?", "Sets the models side by side, and tests each against each."),
    "segments": ("Do segments differ?", "Fits a model to each segment, and tests for equal tastes and equal scale."),
    "validation": ("Does it predict new people?", "Fits a model without some of the people, and predicts them."),
    "jackknife": ("Do the errors hold?", "The jackknife: leaves people out in turn, and sees how far estimates move."),
}
_Shown = tuple[str, list[Message], list[Table | Figure]]


class ComparePage(Section):
    def __init__(self, document: Document, jobs: Jobs) -> None:
        super().__init__(document)
        self._comparer = comparer = Comparer(document, jobs)
        self._unticked: set[int] = set()  # identities, so that a new model starts ticked
        self.ticks = Ticks("The models to compare. Those without a result are estimated first.", self._ticked)
        self.ticks.setAccessibleName("Models")

        def choice(tip: str, options: list[tuple[str, object]] | None = None) -> Choice:
            return Choice(tip, lambda _: self.invalidate(), options or ())

        self.question = choice("What to find out.", [(title, key) for key, (title, _) in _QUESTIONS.items()])
        self.beside = choice("What stands beside each estimate.", [("t-ratios", False), ("Standard errors", True)])
        self.value = Choice("The value whose estimates and intervals are plotted.", self._plot)
        self._picked_value: str | None = None  # until there is one, the value that most models share is plotted
        self.segment = choice("The column that tells the segments apart. One with many numbers is cut into quarters.")
        self.split = split_choice(self._pick_split)
        self._split = Validation()
        self._is_new = True
        self.detailed = choice("The ticked model whose findings are shown in full.")
        self._fields = {
            self.beside: ("Estimates with", {_MODELS}),
            self.value: ("Value to plot", {_MODELS}),
            self.segment: ("Segment by", {"segments"}),
            self.split: ("Split the people", {"validation"}),
            self.detailed: ("Show", _QUESTIONS.keys() - {_MODELS}),
        }
        self._form = form(("Question", self.question), *((text, field) for field, (text, _) in self._fields.items()))
        self._purpose, self.summary = label("", "muted"), label("", "heading")
        self.run_button = button("Compare", "Answer the question for every ticked model.", self.run, "primary")
        self.cancel_button = button("Stop", "Stop. What is finished is kept.", comparer.cancel)
        self.messages, self.exhibits = Notices(), Exhibits()
        self._copy = self.exhibits.copier()
        self.empty = EmptyPane("", button("Compare", "Answer the question for every ticked model.", self.run))
        top = row(self.summary, self._copy)
        top.setStretch(0, 1)
        self._area = scrolling(column(top, self.messages, self.exhibits, None, margin=2 * GAP), "paper")
        heading = page_heading(self, "Compare", "compare")
        options = column(
            heading, label("Models", "heading"), self.ticks, self._form, self._purpose, None, margin=2 * GAP
        )
        actions = row(None, self.cancel_button, self.run_button, margin=GAP + 4)
        left = holding(column(scrolling(options), actions, gap=0), "panel")
        column(side_by_side(left, holding(column(self.empty, self._area), "paper"), 370), on=self)
        comparer.changed.connect(self.invalidate)
        document.analysed.connect(self.invalidate)
        document.opened.connect(lambda: setattr(self, "_is_new", True))

    @property
    def _all(self) -> dict[str, int]:
        return {name: k for k, name in enumerate(distinct_names(m.name for m in self.document.project.models))}

    @property
    def _chosen(self) -> dict[str, int]:
        identities = self.document.state.identities
        return {name: index for name, index in self._all.items() if identities[index] not in self._unticked}

    @property
    def _study(self) -> Study | None:
        studies: dict[str, Study] = {
            "segments": Segments(column=self.segment.value or ""),
            "validation": self._split,
            "jackknife": Jackknife(),
        }
        return studies.get(self.question.value)

    def _ticked(self) -> None:
        identities, ticked = self.document.state.identities, self.ticks.ticked
        self._unticked = {identities[index] for name, index in self._all.items() if name not in ticked}
        self.invalidate()

    def _pick_split(self, number: float) -> None:
        self._split = Validation(holdback=number) if number < 1 else Validation(folds=round(number))
        self.invalidate()

    def _take_up_options(self) -> None:
        """A project opens on the options that its findings were made with, or that a model file asks for."""
        document, models = self.document, self.document.project.models
        runs = [document.study_of(k, kind) for k in range(len(models)) for kind in _QUESTIONS]
        runs += (run for k in range(len(models)) for run in document.segmentations(k).values())
        for study in [*(run.model.outputs.study for run in runs if run), *(model.outputs.study for model in models)]:
            if isinstance(study, Validation):
                self._split = study
            elif isinstance(study, Segments):
                self.segment.offer(named(segment_columns(self.model, self.document.dataset)), study.column)
        if self.model.outputs.study and self.model.outputs.study.kind in _QUESTIONS:
            self.question.show_value(self.model.outputs.study.kind)

    def run(self) -> None:
        self._comparer.run(self._chosen, self._study)

    def refresh(self) -> None:
        if self._is_new:
            self._is_new = False
            self._take_up_options()
        self.split.show_number(self._split.holdback or self._split.folds)
        chosen, question, is_running = self._chosen, self.question.value, self._comparer.is_running
        self.ticks.offer(self._all, chosen)
        _offer(self.detailed, list(chosen), self.detailed.value)
        if question == "segments":
            _offer(self.segment, segment_columns(self.model, self.document.dataset), self.segment.value)
        for field, (_, questions) in self._fields.items():
            self._form.setRowVisible(field, question in questions)
        self._purpose.setText(_QUESTIONS[question][1])
        self.cancel_button.setVisible(is_running)
        for each in (self.run_button, self.empty.action):
            each.setEnabled(bool(chosen) and (question != "segments" or bool(self.segment.value)))
        summary, messages, exhibits = self._side_by_side(chosen) if question == _MODELS else self._findings(chosen)
        messages = [*self._comparer.troubles(question), *messages]
        summary = "Working…" if is_running else summary
        has_any = bool(summary or messages or exhibits)
        self.empty.words.setText("Press Compare to answer the question." if chosen else "Tick a model on the left.")
        self.empty.setVisible(not has_any)
        self._area.setVisible(has_any)
        self.summary.setText(summary)
        self._copy.setVisible(bool(exhibits))
        self.messages.say(messages, {OUT_OF_DATE.code: ("Compare again", self.run)})
        self.exhibits.show_all(exhibits)

    def _plot(self, value: str) -> None:
        self._picked_value = value
        self.invalidate()

    def _side_by_side(self, chosen: Mapping[str, int]) -> _Shown:
        latest = self._comparer.latest(chosen)
        labels = {name: value_label(latest[0], name) for name in value_names(latest[0])} if latest else {}
        if list(labels.values()) != [self.value.itemText(k) for k in range(self.value.count())]:
            picked = self._picked_value if self._picked_value in labels else None
            self.value.offer(((text, name) for name, text in labels.items()), picked)
        self._form.setRowVisible(self.value, self.value.count() > 0)
        if latest is None:
            return "", [], []
        analyses: Mapping[str, Analysis] = latest[0]
        stale = [] if self._comparer.is_current(chosen) else [OUT_OF_DATE]
        exhibits = comparison_exhibits(analyses, latest[1], value=self.value.value, errors=self.beside.value)
        alone = [remark("To compare models, tick more of them, or add one on the Model page.")] * (len(chosen) == 1)
        grave = [message for message in messages_of(analyses) if message.level != "note"]
        return "", [*stale, *alone, *grave], warned(exhibits, stale)

    def _findings(self, chosen: Mapping[str, int]) -> _Shown:
        document, kind = self.document, study_key(self._study) if self._study else _MODELS
        runs = {name: run for name, index in chosen.items() if (run := document.study_of(index, kind))}
        stale = {name for name, run in runs.items() if not self._comparer.fits(run.model, chosen[name])}
        exhibits: list[Table | Figure] = []
        if kind == "validation" and len(runs) > 1:
            together = scores_together({name: run.findings for name, run in runs.items()})
            exhibits += warned([together], [OUT_OF_DATE] * bool(stale))
        lacking = [name for name in chosen if not (name in runs and runs[name].findings.figures)] if exhibits else []
        words = f"The table leaves out {listing(lacking)}: not compared yet, or without a usable fit."
        gaps = [remark(words, "not-compared")] if lacking and not self._comparer.is_running else []
        if self.question.value == "segments" and (kept := document.segmentations(chosen.get(self.detailed.value, 0))):
            gaps += [remark(f"Segments by {listing(kept)} are kept, and are in the report.")] * (len(kept) > 1)
        if (run := runs.get(self.detailed.value)) is None:
            return "", gaps, exhibits
        old, findings = [OUT_OF_DATE] * (self.detailed.value in stale), run.findings
        exhibits += warned(findings.exhibits[len(exhibits) :], old)
        others = [remark("These findings are for other options than those on the left. Press Compare to renew them.")]
        summary = f"{self.detailed.value}: {' '.join(findings.summary)}" if findings.is_usable and not old else ""
        return summary, [*old, *gaps, *others * (run.model.outputs.study != self._study), *findings.messages], exhibits


def _offer(choice: Choice, names: list[str], wanted: str | None) -> None:
    if names != [choice.itemText(k) for k in range(choice.count())]:
        choice.offer(named(names), wanted if wanted in names else None)
