"""The Compare page's work: estimating whichever models need it, then testing them or studying each."""

from collections.abc import Mapping
from dataclasses import replace

from PySide6.QtCore import QObject, Signal

from ...engine.analysis.analyse import Analysis, analyse, same_result, valued
from ...engine.analysis.compare.pairs import PairTest, pair_tests
from ...engine.formula.kernel.evaluator import Runner
from ...engine.messages import InputError, Message
from ...engine.model.spec.model import Model
from ...engine.model.spec.records import updated
from ...engine.model.spec.study_options import Study, study_key
from ...engine.progress import Monitor, Progress
from ...engine.project.outcomes import StudyRun
from ...engine.studies import run_study
from ..widgets.notices import remark
from .document import Document
from .jobs import Jobs

_JOB = "compare"
Comparison = tuple[dict[str, Analysis], list[PairTest]]


def _same_figures(a: Model, b: Model) -> bool:
    return same_result(a, replace(b, name=a.name))


class Comparer(QObject):
    """`chosen` are models by their names, with their places in the project."""

    changed = Signal()

    def __init__(self, document: Document, jobs: Jobs) -> None:
        super().__init__(document)
        self._document, self._jobs = document, jobs
        self._comparison: Comparison | None = None
        self._asked: dict[str, tuple[int, Model]] = {}
        self._troubles: dict[str, list[Message]] = {}
        document.opened.connect(self._forget)
        document.changed.connect(self._forget_troubles)

    def _forget(self) -> None:
        self.cancel()
        self._comparison = None

    def _forget_troubles(self) -> None:
        self._troubles = {}

    @property
    def is_running(self) -> bool:
        return self._jobs.is_running(_JOB)

    def cancel(self) -> None:
        self._jobs.cancel(_JOB)

    def troubles(self, question: str) -> list[Message]:
        """Return what kept the latest run from answering in full."""
        return self._troubles.get(question, [])

    def fits(self, model: Model, index: int) -> bool:
        return _same_figures(model, self._document.project.models[index])

    def latest(self, chosen: Mapping[str, int]) -> Comparison | None:
        """Return the latest comparison, without any models that have been unticked since."""
        if self._comparison is None:
            return None
        identities = {self._document.state.identities[index] for index in chosen.values()}
        analyses = {name: one for name, one in self._comparison[0].items() if self._asked[name][0] in identities}
        tests = [test for test in self._comparison[1] if {test.first, test.second} <= analyses.keys()]
        return (analyses, tests) if analyses else None

    def is_current(self, chosen: Mapping[str, int]) -> bool:
        identities, asked = self._document.state.identities, self._asked
        return all(
            name in asked and asked[name][0] == identities[index] and self.fits(asked[name][1], index)
            for name, index in chosen.items()
        )

    def run(self, chosen: Mapping[str, int], study: Study | None) -> None:
        self.cancel()
        document, project = self._document, self._document.project
        asked = {name: (document.state.identities[k], project.models[k]) for name, k in chosen.items()}
        known = {name: document.fit_of(index) for name, index in chosen.items()}
        question = study.kind if study else "models"
        self._troubles[question] = []

        def answer(name: str, runner: Runner) -> Analysis:
            (identity, model), found = asked[name], known[name]
            dataset = project.dataset(model)
            if found is None or not _same_figures(found.model, model):
                quiet = Runner(monitor=runner.monitor.within(f"Estimating {name}"))
                found = valued(model, found.fit, quiet) if found else analyse(model, dataset, quiet)
                runner.monitor.report(Progress(f"Estimated {name}", partial=(identity, found)))
            if study:
                model = updated(model, study=study)
                run = StudyRun(model, run_study(model, dataset, runner, found))
                runner.monitor.report(Progress(f"Finished {name}", partial=(identity, run)))
            return found

        def work(monitor: Monitor) -> Comparison:
            runner, analyses = Runner(monitor=monitor), {}
            for name, (identity, _) in asked.items():
                try:
                    analyses[name] = answer(name, runner)
                except InputError as error:  # the other models still get their answers
                    refusal = replace(error.message, cause=f"'{name}' is left out. {error.message.cause}")
                    monitor.report(Progress(f"Left out {name}", partial=(identity, refusal)))
            return analyses, [] if study else pair_tests(analyses, runner)

        def progressed(events: list[Progress]) -> None:
            for identity, found in (event.partial for event in events if isinstance(event.partial, tuple)):
                if isinstance(found, Analysis):
                    document.record(identity, found)
                elif isinstance(found, StudyRun):
                    document.record_study(identity, study_key(study) if study else question, found)
                else:
                    end(found)

        def end(outcome: Comparison | Message) -> None:
            if isinstance(outcome, Message):
                self._troubles.setdefault(question, []).append(outcome)
            elif study is None:
                self._comparison, self._asked = outcome, asked
            self.changed.emit()

        def stopped() -> None:
            end(remark("The comparison was stopped. What it had finished is kept."))

        self._jobs.start(_JOB, "Comparing", work, end, failed=end, progressed=progressed, stopped=stopped)
        self.changed.emit()
