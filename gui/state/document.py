"""What the window is working on: the project, its undo stack, and the results so far."""

from collections.abc import Callable, Collection
from dataclasses import replace
from itertools import count
from pathlib import Path

from PySide6.QtCore import QObject, Signal
from PySide6.QtGui import QUndoCommand, QUndoStack

from ...engine.analysis.analyse import Analysis, same_fit, same_result
from ...engine.data.dataset import Dataset
from ...engine.frozen import frozen
from ...engine.messages import InputError, Message
from ...engine.model.edit.attributes import attributes_in
from ...engine.model.edit.builder.kinds import with_name_following
from ...engine.model.edit.proposal.questions import still_open
from ...engine.model.likelihood.attributes import BoundAttribute
from ...engine.model.spec.model import Model
from ...engine.model.spec.names import numbered
from ...engine.model.spec.study_options import Segments
from ...engine.project.archive import Work
from ...engine.project.outcomes import Outcomes, StudyRun
from ...engine.project.project import Project, file_keys
from ...engine.project.sharing import with_inheritance, with_shared_edit

_RESULTS_KEPT = 4  # for each model, so that undoing an edit brings its result back
_LONG_WAIT = 30  # seconds
_identities = count()


@frozen
class State:
    """`identities` follow the models through edits, so that results stay with them."""

    project: Project
    identities: tuple[int, ...] = ()
    current: int = 0


class _Step(QUndoCommand):
    def __init__(self, label: str, document: "Document", after: State) -> None:
        super().__init__(label)
        self._document, self._before, self._after = document, document.state, after

    def redo(self) -> None:
        self._document.show(self._after)

    def undo(self) -> None:
        self._document.show(self._before)


class Document(QObject):
    changed = Signal()
    opened = Signal()
    analysed = Signal()
    safety_changed = Signal()  # of `is_unsaved`

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self.undo_stack = QUndoStack(self)
        self.state = State(Project(files={}, models=()))
        self.path: Path | None = None  # the project file, once there is one
        self.title = ""
        self._analyses: dict[int, list[Analysis]] = {}
        self._studies: dict[int, dict[str, StudyRun]] = {}
        self._attributes: tuple[object, list[BoundAttribute]] | None = None  # with what they were found from
        self._findings_made = self._findings_saved = 0
        self.undo_stack.cleanChanged.connect(self.safety_changed)

    def open(self, work: Work, title: str, path: Path | None = None) -> None:
        identities = tuple(next(_identities) for _ in work.project.models)
        self.title, self.path, self.state = title, path, State(work.project, identities)
        self._analyses = {identities[k]: [found.analysis] for k, found in work.outcomes.items() if found.analysis}
        self._studies = {identities[k]: dict(found.studies) for k, found in work.outcomes.items()}
        self._findings_saved = self._findings_made
        self.undo_stack.clear()
        self.opened.emit()
        self.changed.emit()

    @property
    def work(self) -> Work:
        """The project with the results that fit it as it stands, and its studies."""
        project, outcomes = self.project, {}
        in_use = {key for model in project.models for key in file_keys(model)}
        for index, identity in enumerate(self.state.identities):
            runs = self._studies.get(identity, {})
            studies = {kind: run for kind, run in runs.items() if in_use.issuperset(file_keys(run.model))}
            if (analysis := self.fit_of(index)) or studies:
                outcomes[index] = Outcomes(analysis, studies)
        return Work(project, outcomes)

    @property
    def is_unsaved(self) -> bool:
        return not self.undo_stack.isClean() or self._findings_saved != self._findings_made

    def marker(self) -> Callable[[], None]:
        """Return what to call once `work`, as it is now, is saved. What has changed meanwhile stays unsaved."""
        project, made = self.project, self._findings_made

        def mark() -> None:
            self._findings_saved = made
            if self.project is project:
                self.undo_stack.setClean()
            self.safety_changed.emit()

        return mark

    def _found(self, seconds: float) -> None:
        """Looking at an example is no work to save; a result in a saved project is, and so is a long wait."""
        self._findings_made += bool(self.path or seconds > _LONG_WAIT)
        self.analysed.emit()
        self.safety_changed.emit()

    def show(self, state: State) -> None:
        self.state = state
        self.changed.emit()

    @property
    def project(self) -> Project:
        return self.state.project

    @property
    def has_model(self) -> bool:
        return bool(self.project.models)

    @property
    def model(self) -> Model:
        return self.project.models[self.state.current]

    @property
    def identity(self) -> int:
        return self.state.identities[self.state.current] if self.has_model else -1

    @property
    def dataset(self) -> Dataset:
        """The current model's table; only its first, for as long as a second one does not fit under it."""
        try:
            return self.project.dataset(self.model)
        except InputError:
            return self.project.table(self.model)

    @property
    def columns(self) -> Collection[str]:
        return self.dataset.columns

    @property
    def attributes(self) -> list[BoundAttribute]:
        """The current model's attributes. Before it is fitted, a trait of the person may still be among them."""
        fitted = self.fit_of(self.state.current)
        key = (self.model, self.dataset, fitted.fit.likelihood.sample if fitted else None)
        if self._attributes is None or self._attributes[0] != key:
            self._attributes = key, attributes_in(*key)
        return self._attributes[1]

    @property
    def cost(self) -> BoundAttribute | None:
        return next((one for one in self.attributes if one.is_cost), None)

    def select(self, index: int) -> None:
        if index != self.state.current and 0 <= index < len(self.project.models):
            self.show(replace(self.state, current=index))

    def edit(self, label: str, model: Model, project: Project | None = None) -> None:
        """Put a model in the current one's place, as one step that can be undone."""
        if project is not None or model != self.model:
            others = [other.name for other in self.project.models if other is not self.model]
            model = with_name_following(self.model, still_open(self.model, model), others)
            self.edit_project(label, (project or self.project).with_model(self.state.current, model))

    def edit_shared(self, label: str, model: Model) -> None:
        """Edit the current model's markets or scenarios, and with them those of the survey's other models."""
        if model != self.model:
            self.edit_project(label, with_shared_edit(self.project, self.state.current, model))

    def attempt(self, label: str, recipe: Callable[[Model], Model]) -> Message | None:
        """Apply a recipe to the current model, or return why it refuses."""
        try:
            self.edit(label, recipe(self.model))
        except InputError as error:
            return error.message
        return None

    def edit_project(self, label: str, project: Project) -> None:
        """Models may have been added at the end; the last of those becomes the current one."""
        added = tuple(next(_identities) for _ in project.models[len(self.state.identities) :])
        project = with_inheritance(project, len(self.state.identities)) if added else project
        current = len(project.models) - 1 if added else self.state.current
        self.undo_stack.push(_Step(label, self, State(project, self.state.identities + added, current)))

    def unused_name(self, wanted: str) -> str:
        return numbered(wanted, [model.name for model in self.project.models])

    def add_model(self, label: str, model: Model) -> None:
        named = replace(model, name=self.unused_name(model.name))
        self.edit_project(label, replace(self.project, models=(*self.project.models, named)))

    def remove_model(self) -> None:
        state, k = self.state, self.state.current
        project = state.project.without_model(k)
        after = State(project, state.identities[:k] + state.identities[k + 1 :], max(k - 1, 0))
        self.undo_stack.push(_Step(f"Delete {self.model.name}", self, after))

    def record(self, identity: int, analysis: Analysis) -> None:
        others = [old for old in self._analyses.get(identity, []) if not same_fit(old.model, analysis.model)]
        self._analyses[identity] = [analysis, *others][:_RESULTS_KEPT]
        self._found(analysis.result.seconds)

    def record_study(self, identity: int, kind: str, run: StudyRun) -> None:
        self._studies.setdefault(identity, {})[kind] = run
        self._found(sum(analysis.result.seconds for analysis in run.findings.models.values()))

    def study(self, kind: str) -> StudyRun | None:
        return self._studies.get(self.identity, {}).get(kind)

    def study_of(self, index: int, kind: str) -> StudyRun | None:
        return self._studies.get(self.state.identities[index], {}).get(kind)

    def segmentations(self, index: int) -> dict[str, StudyRun]:
        """Return a model's studies of segments, by their columns."""
        runs = self._studies.get(self.state.identities[index], {}).values()
        return {study.column: run for run in runs if isinstance(study := run.model.outputs.study, Segments)}

    def fit_of(self, index: int) -> Analysis | None:
        """Return the result that fits a model as it stands."""
        kept = self._analyses.get(self.state.identities[index], [])
        return next((found for found in kept if same_fit(found.model, self.project.models[index])), None)

    @property
    def analysis(self) -> Analysis | None:
        """The current model's result: one that fits it as it stands if there is one, else the newest."""
        kept = self._analyses.get(self.identity, [])
        return next((found for found in kept if same_fit(found.model, self.model)), kept[0] if kept else None)

    @property
    def is_fitted(self) -> bool:
        return self.analysis is not None and same_fit(self.analysis.model, self.model)

    @property
    def is_up_to_date(self) -> bool:
        return self.analysis is not None and same_result(self.analysis.model, self.model)
