"""What every section of a client report works from, and what each gives back."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ....analysis.analyse import Analysis, measured
from ....analysis.plain_words import with_labels, words_of
from ....analysis.result import Importance
from ....analysis.wtp.attributes.importance import importance, shown_amounts
from ....analysis.wtp.inference import ValueResult
from ....analysis.wtp.quantities import Valuer
from ....analysis.wtp.tables import is_void
from ....arrays import Floats
from ....frozen import frozen
from ....messages import Message
from ....model.likelihood.attribute_names import shared_stem
from ....model.likelihood.attributes import BoundAttribute
from ....model.spec.model import Model
from ....output.report import Block
from ....output.table import serious
from ..gather import ReportedModel, analyses_of
from ..preferred import preferred
from ..results import all_messages
from .wording import readable

_BIASED = "biased-method"


class Section(NamedTuple):
    """What a section has to say, if anything. `findings` are its sentences for the first page, best first."""

    blocks: Sequence[Block] = ()
    findings: Sequence[str] = ()


@frozen(eq=False)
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
    def model(self) -> Model:
        return self.analysis.model if self.analysis else self.reported.model

    @property
    def usable(self) -> Analysis | None:
        return self.analysis if self.analysis and self.analysis.result.converged else None

    @property
    def confidence(self) -> float:
        return self.analysis.options.confidence if self.analysis else 0.95

    def in_plain_words(self, message: Message) -> str:
        """Return a message's cause, without the names of parameters or of a study's own models."""
        cause = with_labels([message], self.words)[0].plain.cause
        for kind, run in self.reported.studies.items():
            for name, fit in run.findings.models.items():
                opening = f"From the {kind} study. In the model '{name}': "
                cause = cause.replace(opening, "" if fit is self.analysis else "In another model that was tried: ")
            cause = cause.removeprefix(f"From the {kind} study. ")
        for name in self.analysis.result.parameters if self.analysis else ():  # those that stand for no attribute
            cause = cause.replace(f"'{name}'", "one of the model's own terms")
        return re.sub(r" \(t = [^)]*\)", "", cause).replace("θ", "substitution figure")

    @cached_property
    def words(self) -> dict[str, str]:
        """What this report calls the parameters, the columns, the scenarios and the typed values."""
        outputs = self.model.outputs
        fits = (fit for run in self.reported.studies.values() for fit in run.findings.models.values())
        typed = (name for fit in fits for name in fit.model.outputs.values)
        words = words_of(self.analysis.model) if self.analysis else {}
        words |= {name: readable(name) for name in (*outputs.scenarios, *outputs.markets, *outputs.values, *typed)}
        words |= {name: value.label for name, value in outputs.values.items() if value.label}
        for attribute in (one for one in (self.valuer.attributes if self.valuer else ()) if not one.declared):
            for name, variable in attribute.variables.items():
                if variable.op == "column":
                    words[variable.value[0]] = self.label(attribute) + f", {readable(name)}" * (
                        len(attribute.columns) > 1
                    )
        return words

    @cached_property
    def warnings(self) -> tuple[Message, ...]:
        """Every warning and error of the model, its studies and its forecasts.

        A method that a study fits only to show its bias gives no figure here, so its warning is left out.
        """
        is_biased = any(one.code == _BIASED for one in (self.analysis.result.messages if self.analysis else ()))
        return serious(one for one in all_messages(self.reported) if is_biased or one.code != _BIASED)

    @cached_property
    def valuer(self) -> Valuer | None:
        return Valuer(measured(self.analysis.model), self.analysis.fit.likelihood) if self.analysis else None

    def label(self, attribute: BoundAttribute) -> str:
        """An attribute that nobody has declared may have got its name from a parameter. Its columns then name it."""
        is_parameter = not attribute.declared and attribute.label in (*self.model.parameters, *self.model.random)
        return readable(shared_stem(attribute.columns) if is_parameter and attribute.columns else attribute.label)

    @cached_property
    def amounts(self) -> dict[str, Floats]:
        """By each attribute's label, its number in every option that was shown and in which it counts."""
        valuer = self.valuer
        return {self.label(one): shown_amounts(valuer, one) for one in valuer.attributes} if valuer else {}

    def is_yes_or_no(self, label: str) -> bool:
        return np.array_equal(np.unique(self.amounts.get(label, ())), [0, 1])

    @cached_property
    def importance(self) -> list[Importance]:
        """The attributes, most important first. It is worked out here for a model that did not ask for it."""
        found: Mapping[str, Importance] = self.usable.result.importance if self.usable else {}
        if not found and self.usable and self.valuer:
            found = importance(self.valuer, self.usable.fit.estimates, self.confidence)
        labels = {one.name: self.label(one) for one in self.valuer.attributes} if self.valuer else {}
        named = (replace(one, label=labels.get(name, one.label)) for name, one in found.items())
        return sorted(named, key=lambda one: -one.estimate)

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
