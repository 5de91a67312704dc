"""The choices over which a forecast is added up: the survey's own, or another table's."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from ...arrays import Floats, Ints
from ...data.dataset import Dataset
from ...formula.kernel.evaluator import Runner
from ...formula.syntax import quote_name
from ...frozen import frozen
from ...messages import InputError, Message
from ...model.binding.checks import require_known
from ...model.binding.frame import Frame
from ...model.binding.scope import Scope
from ...model.edit.joint import hybrid
from ...model.likelihood.sample import Sample, bind
from ...model.spec.model import Forecast, Model
from ...model.spec.source import DataSource
from ..analyse import Analysis
from ..wtp.segments import segment_masks
from .conditional import has_own_utilities, with_own_tastes

OTHER_TABLE = "In the table to forecast on"


@frozen(eq=False)
class Population:
    """`model` is the one to forecast with. Each row of `groups` has weights that sum to 1; the first is everybody."""

    model: Model
    frame: Frame
    groups: Floats
    segments: tuple[str, ...]
    knows_today: bool  # whether it is known what each person uses now
    messages: tuple[Message, ...]
    owner: Ints  # the person of each choice
    is_conditional: bool  # the frame supplies each person's own tastes

    @property
    def people(self) -> int:
        return len(np.unique(self.owner))

    @cached_property
    def by_person(self) -> Floats:
        """The groups' weights, where a person counts the same however many choices they made."""
        groups = self.groups / np.bincount(self.owner)[self.owner]
        return np.asarray(groups / groups.sum(axis=1)[:, None])


def population_of(analysis: Analysis, options: Forecast, table: Dataset | None, runner: Runner) -> Population:
    fitted, sample = analysis.fit.likelihood.model, analysis.fit.likelihood.sample
    if not fitted.counts_choices:
        cause = "A forecast gives the shares of alternatives, and this model is not fitted to choices."
        raise InputError(
            "bad-value",
            cause,
            remedy="Ratings and amounts do not say what is chosen. Use a model of choices, alone or with them.",
        )
    model, messages = hybrid(fitted).choices_only(), []
    if table is not None:
        sample = _bound(model, table)
    frame, owner = sample.frame, sample.panel.owner
    is_conditional = (options.conditional or (table is None and has_own_utilities(analysis.fit))) and bool(
        model.random or len(model.classes) > 1
    )
    if is_conditional:
        frame, said = with_own_tastes(frame, analysis.fit, runner)
        messages += said
    scope = Scope(model, frame.dataset.columns)
    if stated := fitted.joint.stated:
        cause = "The forecast uses the hybrid utility" + ", over the revealed choices" * (table is None)
        messages.append(Message(level="note", code="hybrid-utility", cause=f"{cause}."))
    if stated and table is None:
        revealed = frame.values(analysis.fit.likelihood.scope.formula(quote_name(stated), "[joint]")) == 0
        if revealed.any():
            frame, owner = frame.take(np.flatnonzero(revealed)), owner[revealed]
    weights = sample.weights[owner]
    if options.weight:
        node = scope.data_formula(options.weight, "the forecast's weight")
        require_known(frame, node, "the forecast's weight")
        if ((weights := frame.values(node)) < 0).any() or not weights.any():
            cause = "A weight of the forecast is negative, or all are 0."
            raise InputError("bad-weight", cause, place="In [forecast] weight.", remedy="Correct the weights.")
    masks = segment_masks(frame, scope, options.segment) if options.segment else {}
    masks = {label: mask for label, mask in masks.items() if weights[mask].any()}
    groups = np.array([weights, *(weights * mask for mask in masks.values())])
    groups = groups / groups.sum(axis=1)[:, None]
    return Population(model, frame, groups, tuple(masks), table is None, tuple(messages), owner, is_conditional)


def _bound(model: Model, table: Dataset) -> Sample:
    """Another table has the survey's layout, but needs no answers, and is not filtered or weighted as that is."""
    data = model.data
    person = data.person if data.person in table.columns else None
    try:
        return bind(
            Scope(replace(model, data=DataSource(long=data.long, person=person)), table.columns), table, answered=False
        )
    except InputError as error:
        raise error.within(OTHER_TABLE) from None
