"""What was set on the Values and Report pages, which belongs to no one model."""

from collections.abc import Mapping
from dataclasses import field, replace
from typing import Literal

from ..analysis.wtp.inference import IntervalOptions
from ..frozen import frozen


@frozen(kw_only=True)
class IntervalChoices:
    options: IntervalOptions
    for_slow_fits: bool = False  # whether they were made while looking at a model that is slow to refit


@frozen(kw_only=True)
class ReportChoices:
    """What is left out is listed, so that a model or a section that is added later is in."""

    title: str = ""
    preface: str | None = None  # None: where the data are from
    sections_left_out: tuple[str, ...] = ()
    models_left_out: tuple[int, ...] = ()  # by their positions in the project
    style: Literal["client", "technical"] = "client"  # the Report page's; the command has its own default
    client_model: int | None = None  # None: the preferred one
    texts: Mapping[str, str] = field(default_factory=dict)  # the user's own words, which open a section

    def without_model(self, index: int) -> "ReportChoices":
        chosen = self.client_model
        return replace(
            self,
            models_left_out=tuple(k - (k > index) for k in self.models_left_out if k != index),
            client_model=None if chosen is None or chosen == index else chosen - (chosen > index),
        )
