"""What every section of a client report works from, and what each gives back."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from ....analysis.analyse import Analysis, measured
from ....analysis.plain_words import in_plain_words
from ....analysis.result import Importance
from ....analysis.wtp.attributes.importance import importance
from ....analysis.wtp.inference import ValueResult
from ....analysis.wtp.quantities import Valuer
from ....analysis.wtp.tables import is_void
from ....messages import Message
from ....output.report import Block
from ....output.table import serious
from ..gather import ReportedModel, analyses_of
from ..preferred import preferred
from ..results import all_messages


class Section(NamedTuple):
    """What a section has to say, if anything. `findings` are its sentences for the first page, best first."""

    blocks: Sequence[Block] = ()
    findings: Sequence[str] = ()


@dataclass(frozen=True, eq=False)
class Subject:
    """The model that is reported. Where that is only the frame of a study, `analysis` is the study's preferred fit."""

    reported: ReportedModel
    analysis: Analysis | None
    rivals: Sequence[Analysis]  # the usable fits that it was preferred to

    @staticmethod
    def of(reported: ReportedModel, candidates: Sequence[ReportedModel]) -> "Subject":
        fits, chosen = analyses_of(candidates), reported.analysis
        if chosen is None:
            fits = {name: one for run in reported.studies.values() for name, one in run.findings.models.items()}
            chosen = fits.get(preferred(fits) or "")
        return Subject(reported, chosen, [one for one in fits.values() if one is not chosen and one.result.converged])

    @property
    def usable(self) -> Analysis | None:
        return self.analysis if self.analysis and self.analysis.result.converged else None

    @property
    def confidence(self) -> float:
        return self.analysis.options.confidence if self.analysis else 0.95

    def in_plain_words(self, message: Message) -> Message:
        return in_plain_words(message, self.analysis) if self.analysis else message

    @cached_property
    def warnings(self) -> tuple[Message, ...]:
        """Every warning and error of the model, its studies and its forecasts."""
        return serious(all_messages(self.reported))

    @cached_property
    def valuer(self) -> Valuer | None:
        return self.analysis and Valuer(measured(self.analysis.model), self.analysis.fit.likelihood)

    @cached_property
    def importance(self) -> list[Importance]:
        """The attributes, most important first. It is worked out here for a model that did not ask for it."""
        found: Mapping[str, Importance] = self.usable.result.importance if self.usable else {}
        if not found and self.usable and self.valuer:
            found = importance(self.valuer, self.usable.fit.estimates, self.confidence)
        return sorted(found.values(), key=lambda one: -one.estimate)

    @cached_property
    def values(self) -> list[ValueResult]:
        """Everybody's values that may be quoted. A typed one without a unit is left out if there are others."""
        if not (analysis := self.usable):
            return []
        wholes = [found for found, own in zip(analysis.values, analysis.quantities, strict=True) if not own.is_part]
        wholes = [found for found in wholes if found.wording or found.unit] or wholes
        return [
            found
            for found in wholes
            if found.quote.estimate is not None and not is_void(analysis.result.messages, found.name)
        ]
