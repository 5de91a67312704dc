"""What was set on the Values and Report pages, which belongs to no one model."""

from dataclasses import dataclass, replace

from ..analysis.wtp.inference import IntervalOptions


@dataclass(frozen=True, kw_only=True)
class IntervalChoices:
    options: IntervalOptions
    for_slow_fits: bool = False  # whether they were made while looking at a model that is slow to refit


@dataclass(frozen=True, kw_only=True)
class ReportChoices:
    """What is left out is listed, so that a model or a section that is added later is in."""

    title: str = ""
    preface: str | None = None  # None: where the data are from
    sections_left_out: tuple[str, ...] = ()
    models_left_out: tuple[int, ...] = ()  # by their positions in the project

    def without_model(self, index: int) -> "ReportChoices":
        return replace(self, models_left_out=tuple(k - (k > index) for k in self.models_left_out if k != index))
