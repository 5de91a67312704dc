"""What the form of every study has in common."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, ClassVar

from ....engine.data.dataset import Dataset
from ....engine.formula.kernel.evaluator import Runner
from ....engine.model.spec.model import Model
from ....engine.model.spec.records import updated
from ....engine.model.spec.study_options import Study
from ....engine.studies.context import StudyResult
from ...widgets.notices import Fix
from ..shared.section import Section


class StudyForm(Section):
    kind: ClassVar[str]
    title: ClassVar[str]
    purpose: ClassVar[str]

    @property
    def study(self) -> Study:
        """The model's own options, or else the defaults."""
        raise NotImplementedError

    def change(self, **options: Any) -> None:
        self.apply("Change the study", lambda model: updated(model, study=replace(self.study, **options)))

    def prepare(self) -> None:
        """Put the options into the model, for a run."""
        self.change()

    def redescription(self, before: Study | None) -> Callable[[StudyResult, Dataset, Runner], StudyResult] | None:
        """Return what brings findings up to date without a new fit, if the options have changed only so far."""
        return None

    def offered_models(self, findings: StudyResult) -> dict[str, str]:
        """Return the models that get a button each, with its words. Without any, all are in one list."""
        return {}

    def as_named(self, model: Model) -> Model:
        """Return one of the study's models under the names typed here, which the findings may not have yet."""
        return model

    def switch(self, key: str, is_on: bool) -> None:
        self.change(**{key: is_on})

    def fixes(self, run: Callable[[], object]) -> dict[str, Fix]:
        """Return the buttons for the study's own messages, by code. `run` runs the study again."""
        return {}
