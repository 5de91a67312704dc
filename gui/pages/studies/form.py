"""What the form of every study has in common."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, ClassVar

from ....engine.model.spec.records import updated
from ....engine.model.spec.study_options import Study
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

    def switch(self, key: str, is_on: bool) -> None:
        self.change(**{key: is_on})

    def fixes(self, run: Callable[[], object]) -> dict[str, Fix]:
        """Return the buttons for the study's own messages, by code. `run` runs the study again."""
        return {}
