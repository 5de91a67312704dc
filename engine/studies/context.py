"""What every study works on: somewhere to fit its models, and to put what it finds."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from ..analysis.analyse import Analysis, analyse
from ..analysis.compare.tables import side_by_side
from ..analysis.wtp.intervals import chi_squared_p
from ..data.dataset import Dataset
from ..formula.kernel.evaluator import Runner
from ..frozen import frozen
from ..messages import Message, counted, worst_first
from ..model.spec.model import Model
from ..output.figure import Figure
from ..output.table import COUNT, P_VALUE, TEXT, Heading, Table, serious
from ..progress import Progress


@frozen(eq=False)
class StudyResult:
    models: Mapping[str, Analysis]
    summary: Sequence[str]  # a few plain sentences
    exhibits: Sequence[Table | Figure]
    figures: Mapping[str, Any]  # the study's own numbers, for JSON
    messages: Sequence[Message]

    @property
    def is_usable(self) -> bool:
        return not any(message.level == "error" for message in self.messages)

    def to_dict(self) -> dict[str, Any]:
        models = {name: analysis.result.to_dict() for name, analysis in self.models.items()}
        return {"models": models, "summary": list(self.summary), **self.figures, "messages": list(self.messages)}


@dataclass
class StudyContext:
    dataset: Dataset
    runner: Runner
    fitted: Analysis | None = None  # the result of the model that is studied, if it has one
    models: dict[str, Analysis] = field(default_factory=dict)
    summary: list[str] = field(default_factory=list)
    exhibits: list[Table | Figure] = field(default_factory=list)
    figures: dict[str, Any] = field(default_factory=dict)
    messages: list[Message] = field(default_factory=list)
    confined: set[str] = field(default_factory=set)  # the codes of warnings that go only where their subjects are
    caveats: list[str] = field(default_factory=list)  # said after the summary, and under every exhibit

    def fit(self, name: str, model: Model, hints: Mapping[str, float] | None = None) -> Analysis:
        """Fit one of the study's models. Its messages become the study's, under its name."""
        runner = replace(self.runner, monitor=self.runner.monitor.within(f"Fitting {name}"))
        self.models[name] = analysis = analyse(replace(model, name=name), self.dataset, runner, hints=hints)
        self.adopt_messages(analysis)
        self.publish(f"Fitted {name}")
        return analysis

    def starting_point(self, model: Model) -> Analysis | None:
        """Return the model's own result, or None if that must not be used. Its messages become the study's."""
        runner = replace(self.runner, monitor=self.runner.monitor.within(f"Fitting {model.name}"))
        analysis = self.fitted or analyse(model, self.dataset, runner)
        self.messages += analysis.result.messages
        return analysis if analysis.result.converged else None

    def publish(self, stage: str) -> None:
        """Report what there is so far, with the models side by side."""
        warnings = serious(self.messages)
        table = [replace(side_by_side("Models so far", self.models), warnings=warnings)] if self.models else []
        found = self.findings()
        self.runner.monitor.report(
            Progress(stage, partial=replace(found, summary=(), exhibits=[*found.exhibits, *table]))
        )

    def adopt_messages(self, analysis: Analysis) -> None:
        for message in analysis.result.messages:
            named = replace(message, cause=f"In the model '{analysis.result.name}': {message.cause}")
            self.messages.append(message if message in analysis.fit.likelihood.messages else named)

    def note(self, code: str, cause: str, remedy: str = "") -> None:
        self.messages.append(Message(level="note", code=code, cause=cause, remedy=remedy))

    def findings(self) -> StudyResult:
        """Every exhibit carries every warning that is not confined: each rests on several of the fits."""
        messages = worst_first(self.messages)
        exhibits = []
        for exhibit in self.exhibits:
            shown = {row[0] for row in exhibit.rows} if isinstance(exhibit, Table) else set(exhibit.y_names)
            apt = (m for m in messages if m.code not in self.confined or shown.intersection(m.subjects))
            exhibits.append(replace(exhibit, notes=(*exhibit.notes, *self.caveats), warnings=serious(apt)))
        return StudyResult(dict(self.models), (*self.summary, *self.caveats), exhibits, dict(self.figures), messages)


@frozen
class RatioTest:
    """A likelihood-ratio test."""

    statistic: float
    degrees_of_freedom: int
    p: float

    @staticmethod
    def of(restricted: float, free: float, degrees: int) -> "RatioTest":
        """Return the test between two log-likelihoods, whose weights are scaled to average 1."""
        statistic = max(2 * (free - restricted), 0.0)
        return RatioTest(statistic, degrees, chi_squared_p(statistic, degrees) if degrees > 0 else math.nan)

    @property
    def words(self) -> str:
        p = "p < 0.001" if self.p < 0.001 else f"p = {self.p:.3f}"
        return f"χ² = {self.statistic:.2f} on {counted(self.degrees_of_freedom, 'degree')} of freedom, {p}"


def tests_table(title: str, tests: Mapping[str, RatioTest], notes: Sequence[str]) -> Table:
    return Table(
        title=title,
        headings=(
            Heading("Test", TEXT),
            Heading("χ²", ".2f"),
            Heading("Degrees of freedom", COUNT),
            Heading("p", P_VALUE),
        ),
        rows=[(name, test.statistic, test.degrees_of_freedom, test.p) for name, test in tests.items()],
        notes=notes,
    )
