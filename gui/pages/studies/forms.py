"""The options of each study. To add a study, add its form to `FORMS`."""

from functools import partial

from ....engine.data.detect.name_hints import is_named_like_reference, likely_reference
from ....engine.model.edit import gains
from ....engine.model.spec.model import Model
from ....engine.model.spec.study_options import GainsAndLosses, Picks, Pooling, Trees
from ....engine.model.spec.subjects import term_groups
from ....engine.model.spec.terms import rows_of
from ....engine.studies.gains_losses.study import MAX_SEGMENTS, cost_names
from ....engine.studies.trees.study import is_slow
from ...state.document import Document
from ...widgets.basics import Choice, Fold, check_box, column, form, holding, named
from ...widgets.dialogs import Ticks
from ...widgets.notices import Notices, remark
from ...widgets.number_choice import holdback_choice
from ...widgets.records import Cell, Records, remover
from ..shared.conditions import ask_condition
from .bids_form import BidsForm
from .classes_form import ClassesForm
from .form import StudyForm
from .transfer_form import TransferForm
from .valuation_form import ValuationForm


class GainsAndLossesForm(StudyForm):
    kind, title = "gains-and-losses", "Gains and losses"
    purpose = (
        "Does getting worse weigh more than getting better? Fits the model as it is, and with each attribute split "
        "around a reference alternative, both without and with a panel."
    )

    def __init__(self, document: Document) -> None:
        super().__init__(document)
        self.reference = Choice("What people have now.", lambda name: self.change(reference=name))
        self.attributes = Ticks("The terms to split.", lambda: self.change(attributes=tuple(self.attributes.ticked)))
        self.costs = Ticks("Each gets its own table of values.", lambda: self.change(costs=tuple(self.costs.ticked)))
        self.switches = {
            key: check_box(text, tip, partial(self.switch, key))
            for key, text, tip in (
                ("from_zero", "Increases from zero count differently", "Such as a first toll on a free road."),
                ("inertia", "Add a constant for staying (inertia)", "Unless the constants already cover it."),
                ("powers", "Estimate a power for each side", "Lets large changes count less than in proportion."),
                ("drop_stayers", "Leave out those who always stayed", "People who chose the reference every time."),
            )
        }
        self.segment = Choice("Repeat the study for each value of this column.", lambda name: self.change(segment=name))
        self.ignored = Records("Who ignored an attribute")
        *shapes, stayers = self.switches.values()
        sample = holding(column(stayers, form(("Segments", self.segment)), self.ignored))
        self.sample = Fold("Sample", "Leave people out, switch attributes off, or split by segment.", sample)
        fields = form(("Reference", self.reference), ("Split", self.attributes), ("Costs", self.costs))
        column(fields, *shapes, self.sample, self.notices, on=self)

    @property
    def study(self) -> GainsAndLosses:
        study = self.model.outputs.study
        return (
            study
            if isinstance(study, GainsAndLosses)
            else GainsAndLosses(reference=likely_reference(self.model.alternatives))
        )

    def refresh(self) -> None:
        model, study, dataset = self.model, self.study, self.document.dataset
        self.reference.offer(named(model.alternatives), study.reference)
        labels = [row.label for row in rows_of(model) if gains.obstacle(model, row) is None]
        self.attributes.offer(dict.fromkeys([*labels, *study.attributes]), study.attributes or labels)
        quantities = [found.name for found in term_groups(model) if not found.is_level]
        self.costs.offer(dict.fromkeys([*quantities, *study.costs]), cost_names(model, study))
        for key, box in self.switches.items():
            box.setChecked(getattr(study, key))
        few = [name for name, found in dataset.columns.items() if 2 <= len(found.distinct) <= MAX_SEGMENTS]
        self.segment.offer(named(few, "(everybody together)"), study.segment)
        names = dict.fromkeys([*quantities, *study.ignored])
        self.ignored.show_cells(("Attribute", "Ignored by", ""), list(map(self._ignored_cells, names)))

    def _ignored_cells(self, name: str) -> tuple[Cell, ...]:
        ignored = self.study.ignored

        def ask() -> None:
            intro = f"These people said that they ignored {name}, so it is left out of their utilities."
            ask_condition(self, f"Who ignored {name}", intro, lambda test: self.change(ignored={**ignored, name: test}))

        def forget() -> None:
            self.change(ignored={key: test for key, test in ignored.items() if key != name})

        return (
            Cell(name),
            Cell(
                ignored.get(name, "nobody"),
                "Click to say who.",
                clicked=ask,
                has_arrow=True,
                is_faint=name not in ignored,
            ),
            remover("Nobody ignored it.", forget) if name in ignored else Cell(),
        )


class PoolingForm(StudyForm):
    kind, title = "pooling", "Pooling revealed and stated choices"
    purpose = (
        "Do the two sources agree, apart from their scale? Fits each alone, and tests the joint model against the "
        "pair. The sources are joined on the Model page."
    )

    @property
    def study(self) -> Pooling:
        return Pooling()

    def refresh(self) -> None:
        """It has no options to show."""


class PicksForm(StudyForm):
    kind, title = "picks", "Pooling later picks with the first"
    purpose = (
        "Are the later places of a ranking, the worst, or a follow-up answered with as much care as the first choice? "
        "Tests one scale for all against a scale for each. The picks are named on the Data page."
    )

    @property
    def study(self) -> Picks:
        return Picks()

    def refresh(self) -> None:
        """It has no options to show."""


_SLOW_SEARCH = (
    "The search fits this model dozens of times, which with random terms, attitudes or classes may take many minutes. "
    "It is quicker to find the tree on a plain logit, and then draw it in this model."
)


class TreesForm(StudyForm):
    kind, title = "trees", "Trees and elimination by aspects"
    purpose = (
        "Which alternatives do people see as alike, and do they weigh everything or eliminate? Fits every tree as "
        "nested logit and in three forms of elimination by aspects, and ranks them."
    )

    def __init__(self, document: Document) -> None:
        super().__init__(document)
        tip = "These people are left out of the fits, and their choices are then forecast."
        self.holdback = holdback_choice(tip, lambda share: self.change(holdback=share))
        self._slow = Notices()
        column(form(("Hold back", self.holdback)), self._slow, self.notices, on=self)

    @property
    def study(self) -> Trees:
        return self.model.outputs.study if isinstance(self.model.outputs.study, Trees) else Trees()

    def refresh(self) -> None:
        self.holdback.show_number(self.study.holdback)
        self._slow.say(remark(_SLOW_SEARCH) if is_slow(self.model) else None)


FORMS: tuple[type[StudyForm], ...] = (
    ClassesForm,
    GainsAndLossesForm,
    ValuationForm,
    TreesForm,
    PoolingForm,
    PicksForm,
    TransferForm,
    BidsForm,
)


def likely_study(model: Model) -> str:
    """Return the kind of study that suits a model which asks for none."""
    if model.response and not model.has_choice:
        return BidsForm.kind
    if model.joint.stated:
        return PoolingForm.kind
    if model.has_later_picks:
        return PicksForm.kind
    if any(map(is_named_like_reference, model.alternatives)):
        return GainsAndLossesForm.kind
    has_levels = any(attribute.levels for attribute in model.outputs.attributes.values())
    if model.data.person and (model.classes or model.random or has_levels):
        return ClassesForm.kind
    return TreesForm.kind if len(model.alternatives) > 2 else ValuationForm.kind
