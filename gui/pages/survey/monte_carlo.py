"""The Survey page's last tab: test a method on this survey, by simulating it many times."""

import re
from collections.abc import Callable
from dataclasses import replace

from ....engine.analysis.analyse import analyse, same_result
from ....engine.analysis.wtp.intervals import METHODS
from ....engine.formula.kernel.evaluator import Runner
from ....engine.messages import InputError, Message
from ....engine.model.spec.records import updated
from ....engine.model.spec.study_options import Study
from ....engine.progress import Monitor, Progress
from ....engine.project.outcomes import MONTE_CARLO, StudyRun
from ....engine.studies import run_study
from ....engine.studies.context import StudyResult
from ....engine.survey.monte_carlo.presets import PRESETS, own_plan
from ....engine.survey.monte_carlo.run import run_monte_carlo, still_holds, with_checksums
from ....engine.survey.simulate.resizing import sizes_around
from ...state.document import Document
from ...state.jobs import Jobs
from ...widgets.basics import GAP, Choice, button, column, form, holding, label, line_edit, row, scrolling, side_by_side
from ...widgets.dialogs import Ticks, typed_count
from ...widgets.exhibits import Exhibits
from ...widgets.notices import EmptyPane, Notices
from ..shared.model_tabs import ModelTabs
from ..shared.results import OUT_OF_DATE
from ..shared.section import Section
from .simulate import TRUTHS

_TYPED = "typed"
_SIZES = (
    ("as in the survey", ()),
    ("from a quarter to four times", (0.25, 0.5, 1, 2, 4)),
    ("these numbers:", _TYPED),
)
_USUAL = ("fieller", "simulated")


def typed_sizes(text: str) -> tuple[int, ...]:
    """A comma parts two numbers, unless it marks the thousands of one such as 1,500 or 20,000."""
    words = re.findall(r"(?:\d,\d{3}|\d+,000)(?!\d)|[^\s,;]+", text)
    if not (words and all(sizes := tuple(map(typed_count, words)))):
        raise InputError("bad-value", "Each number of people must be above 0.", remedy="Type them as 100 200 400.")
    return sizes


class MonteCarloPane(Section):
    """`study_options` gives the options of a study of some kind, as the Studies page has them."""

    def __init__(self, document: Document, jobs: Jobs, study_options: Callable[[str], Study]) -> None:
        super().__init__(document)
        self._jobs, self._study_options = jobs, study_options
        self._live: StudyResult | None = None
        self._running_for: int | None = None
        self._followed = -1
        tests = [("Models of my own choice", None), *((preset.title, key) for key, preset in PRESETS.items())]
        self.test = Choice("A ready-made test takes its truth from a study's fit.", lambda _: self.refresh(), tests)
        self.fitted = Choice("The values that the answers are drawn from.", options=TRUTHS)
        self.models = Ticks("Each is fitted to every simulated survey.")
        self.surveys = line_edit("More surveys give smaller Monte Carlo errors.", text="200")
        self.sizes = Choice("The numbers of people to try.", lambda _: self.refresh(), _SIZES)
        self.numbers = line_edit("Numbers of people, with spaces between.", hint="100 200 400")
        self.intervals = Ticks("Beside the delta method. The last two refit the model, and are slow.")
        self.intervals.offer(
            [METHODS[method] for method in METHODS if method != "delta"], map(METHODS.__getitem__, _USUAL)
        )
        self._fields = form(
            *(("Test", self.test), ("Truth", self.fitted), ("Fit", self.models), ("Surveys", self.surveys)),
            *(("People", self.sizes), ("", self.numbers), ("Intervals", self.intervals)),
        )
        intro = label(
            "Takes this model as the truth, simulates the survey many times, and sees what each method finds.", "muted"
        )
        self.stop = button("Stop", "Keep what has been found so far.", lambda: jobs.cancel("trial"))
        start = button("Run the test", "Simulate and fit.", self.run, "primary")
        options = column(row(ModelTabs(document), None), intro, self._fields, self.notices, None, margin=2 * GAP)
        left = holding(column(scrolling(options), row(None, self.stop, start, margin=GAP + 4), gap=0), "panel")
        self.summary, self.messages, self.exhibits = label("", "heading"), Notices(), Exhibits()
        top = row(self.summary, self.exhibits.copier())
        top.setStretch(0, 1)
        self.empty = EmptyPane("", button("Run the test", "Simulate and fit.", self.run))
        self._area = scrolling(column(top, self.messages, self.exhibits, None, margin=2 * GAP), "paper")
        column(side_by_side(left, holding(column(self.empty, self._area), "paper"), 390), on=self)

    def refresh(self) -> None:
        document, model, is_own = self.document, self.model, self.test.value is None
        ticked = self.models.ticked if self._followed == document.identity else [model.name]
        self._followed = document.identity
        self.models.offer([one.name for one in document.project.models if one.data.file == model.data.file], ticked)
        for field, is_shown in (
            (self.fitted, is_own),
            (self.models, is_own),
            (self.numbers, self.sizes.value == _TYPED),
        ):
            self._fields.setRowVisible(field, is_shown)
        self._show()

    def _show(self) -> None:
        is_running, saved = self._running_for == self.document.identity, self.document.study(MONTE_CARLO)
        findings = self._live if is_running else saved.findings if saved else None
        models = self.document.project.models
        is_stale = saved and not is_running and not still_holds(saved.findings, saved.model, self.model, models)
        stale = (OUT_OF_DATE,) if is_stale else ()
        self.stop.setVisible(is_running)
        self.empty.words.setText(
            "Fitting the truth…" if is_running else "Is the method biased here? Do its intervals hold?"
        )
        self.empty.action.setVisible(not is_running)
        self.empty.setVisible(findings is None)
        self._area.setVisible(findings is not None)
        if findings:
            self.summary.setText(" ".join(findings.summary))
            self.messages.say(
                [*stale, *(findings.messages if not is_running else ())], {OUT_OF_DATE.code: ("Run it again", self.run)}
            )
            self.exhibits.show_all(findings.exhibits, stale)

    def run_preset(self, key: str) -> None:
        self.test.show_value(key)
        self.refresh()
        self.run()

    def _work(self) -> Callable[[Monitor], StudyResult]:
        """Read the options here, on the GUI thread. Fits that the window has already are used again."""
        document, project, model = self.document, self.document.project, self.model
        preset, wants_fit = PRESETS.get(self.test.value), self.fitted.value
        others = [one for one in project.models if one.name in self.models.ticked]
        replications, factors = typed_count(self.surveys.text()), self.sizes.value
        typed = typed_sizes(self.numbers.text()) if factors == _TYPED else ()
        intervals = ("delta", *(method for method, title in METHODS.items() if title in self.intervals.ticked))
        fit = document.analysis if document.is_up_to_date else None
        studied = updated(model, study=self._study_options(preset.study)) if preset and preset.study else None
        saved = document.study(preset.study) if preset and preset.study else None
        is_current = (
            saved and studied and same_result(saved.model, model) and saved.model.outputs.study == studied.outputs.study
        )

        def work(monitor: Monitor) -> StudyResult:
            dataset, quiet = project.dataset(model), Runner(monitor=monitor.within("Fitting the truth"))
            if preset and studied:
                plan = preset.make(
                    (saved.findings if saved and is_current else run_study(studied, dataset, quiet)).models
                )
            elif preset:
                plan = preset.make({model.name: fit or analyse(model, dataset, quiet)})
            else:
                plan = own_plan(model, (fit or analyse(model, dataset, quiet)) if wants_fit else None, others)
            sizes = typed or sizes_around(plan.truth, dataset, () if factors == _TYPED else factors)
            plan = replace(
                plan, replications=replications, sizes=sizes, intervals=intervals, seed=model.estimation.seed
            )
            return with_checksums(run_monte_carlo(plan, dataset, Runner(monitor=monitor)), () if preset else others)

        return work

    def run(self) -> None:
        self._jobs.cancel("trial")
        # A ready-made test does not judge the model's scenarios.
        scenarios = self.model.outputs.scenarios if self.test.value is None else {}
        identity, tested = self.document.identity, updated(self.model, study=None, markets={}, scenarios=scenarios)
        try:
            work = self._work()
        except InputError as error:
            self.notices.say(error.message)
            return

        def progressed(events: list[Progress]) -> None:
            if so_far := [event.partial for event in events if isinstance(event.partial, StudyResult)]:
                self._live = so_far[-1]
                self.invalidate()

        def end(outcome: StudyResult | Message | None) -> None:
            self._running_for = None
            if isinstance(outcome, StudyResult):
                self.document.record_study(identity, MONTE_CARLO, StudyRun(tested, outcome))
            self.invalidate()
            self.notices.say(outcome if isinstance(outcome, Message) else None)

        self._live, self._running_for = None, identity
        self.notices.say(None)
        self._jobs.start(
            "trial", "Testing the method", work, end, failed=end, progressed=progressed, stopped=lambda: end(self._live)
        )
        self.invalidate()
