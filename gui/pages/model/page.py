"""The Model page: the project's models and the builder on the left, the results on the right."""

from dataclasses import replace

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QMenu

from ....engine.messages import counted
from ....engine.model.edit.builder.kinds import CLASSES, MIXED, TREE, named_by_kind
from ....engine.model.families import family_of
from ....engine.model.spec.coefficients import money_unit, random_tastes
from ....engine.model.spec.model import Model
from ....engine.model.spec.names import require_free
from ....engine.project.opening import proposal_for
from ...state.document import Document
from ...state.estimator import Estimator
from ...state.jobs import Jobs
from ...widgets.basics import (
    GAP,
    Fold,
    action,
    button,
    column,
    holding,
    label,
    menu_button,
    row,
    scrolling,
    side_by_side,
)
from ...widgets.dialogs import ask_name
from ..shared.definitions import DefinitionsSection
from ..shared.model_tabs import ModelTabs
from ..shared.results import ResultsPane
from ..shared.section import Section, page_heading
from .answers.section import AnswersSection
from .builder import Builder, Utilities
from .heterogeneity import ClassesSection, ClassFormulas, MixedSection, RandomFormulas
from .kinds import FamilySection, KindBar
from .method import MethodAdvice
from .parameters import OptionsSection, ParametersSection
from .picks import PicksSection
from .response import ResponseSection
from .sources import SourcesSection
from .tree import NestFormulas, TreeSection


class ModelPage(Section):
    import_wanted = Signal()

    def __init__(self, document: Document, estimator: Estimator, jobs: Jobs) -> None:
        super().__init__(document)
        self._estimator, self._jobs = estimator, jobs
        self.models, self.builder, self.utilities = ModelTabs(document), Builder(document), Utilities(document)
        self.models.tabs.tabBarDoubleClicked.connect(lambda _: self._rename())
        self.models_button = menu_button("Models", "Add, rename or delete a model.", self._fill_models, "link")
        self.kind, self.family = KindBar(document), FamilySection(document)
        self.advice = MethodAdvice(document)
        self.picks = PicksSection(document)
        self.mixed, self.classes = MixedSection(document), ClassesSection(document)
        self._class_formulas, self._nest_formulas = ClassFormulas(document), NestFormulas(document)
        parts = (self.utilities, self._nest_formulas, self._class_formulas, RandomFormulas(document))
        self.formulas = holding(column(*parts))
        self.sources, self.options = SourcesSection(document, jobs), OptionsSection(document)
        self.parameters, self.definitions = ParametersSection(document), DefinitionsSection(document)
        self.tree, self.response = TreeSection(document, estimator), ResponseSection(document)
        self.answers = AnswersSection(document)
        self._led_by: object = None
        self.folds = {
            section: Fold(title, tip, section)
            for section, title, tip in (
                (self.answers, "Attitudes and ratings", "Add an attitude, a rating or a score to what is explained."),
                (self.formulas, "Formulas", "The same model, as formulas that can be edited."),
                (self.options, "More options", "WTP space, a scale, draws, starts and iterations."),
                (self.sources, "Revealed and stated choices", "Fit two kinds of data together."),
                (self.response, "Numeric answer", "An amount, a payment card or bids, alone or beside the choice."),
                (self.parameters, "Starts and bounds", "Every parameter: its name, start and bounds, or fixed value."),
                (self.definitions, "Definitions", "Derived columns, and other named formulas."),
            )
        }
        self.estimate_button = button("Estimate", "Estimate this model (F5).", estimator.estimate, "primary")
        self.cancel_button = button("Stop", "Stop. Chains past their warm-up keep what they have.", estimator.stop)
        self.results, self._notes = ResultsPane(document, estimator, jobs), label("", "muted")
        options = column(
            page_heading(self, "Model", "model"),
            self._notes,
            row(self.models, self.models_button, None),
            self.kind,
            self.builder,
            *(self.tree, self.mixed, self.classes, self.family, self.picks),
            *self.folds.values(),
            None,
            gap=GAP // 2 + 2,
            margin=2 * GAP,
        )
        actions = row(None, self.cancel_button, self.estimate_button, margin=GAP + 4)
        left = holding(column(scrolling(options), self.advice, actions, gap=0), "panel")
        column(side_by_side(left, holding(column(self.results), "paper"), 630), on=self)
        estimator.changed.connect(self.invalidate)
        self.kind.picked.connect(self.invalidate)

    def refresh(self) -> None:
        model, is_running = self.model, self._estimator.is_running
        self._notes.setText(self.document.project.notes)
        self._notes.setVisible(bool(self.document.project.notes))
        self.cancel_button.setVisible(is_running)
        self._show_what_applies()
        unusual = ["WTP space"] * bool(money_unit(model) and not random_tastes(model)) + ["scale"] * bool(
            model.structure.scale
        )
        for section, summary in (
            (self.sources, "joined" if model.joint.stated else ""),
            (self.response, "with the choice" if model.response and model.has_choice else ""),
            (self.answers, counted(len(model.named_answers), "answer") * bool(model.named_answers)),
            (self.definitions, str(len(model.define) or "")),
            (self.options, ", ".join(unusual)),
        ):
            self.folds[section].set_summary(summary)

    def _show_what_applies(self) -> None:
        """Only the options of the model's kind show. Without a choice, the numeric answer takes the table's place."""
        model, kinds = self.model, self.kind.kinds
        for part, applies in (
            (self.kind, model.has_choice),
            (self.builder, model.has_choice),
            (self.utilities, model.has_choice),
            (self.tree, TREE in kinds),
            (self.mixed, MIXED in kinds),
            (self.classes, CLASSES in kinds),
            (self.family, model.has_choice and family_of(model).settings),
            (self.picks, model.has_later_picks),
            (self._nest_formulas, model.nests),
            (self._class_formulas, model.classes),
            (self.folds[self.formulas], model.has_choice or model.random or model.classes),
            (self.folds[self.sources], model.has_choice or model.joint.stated),
        ):
            part.setVisible(bool(applies))
        leader = self.answers if model.named_answers else None if model.has_choice else self.response
        if leader is not None and leader is not self._led_by:
            self.folds[leader].set_open(True)
        self._led_by = leader

    def _fill_models(self, menu: QMenu) -> None:
        document = self.document
        action(menu, "Duplicate this model", "To try a variation, and keep this one.", self._duplicate)
        action(menu, "New model from the table", "Start again from the proposal.", self._propose)
        action(menu, "Add from a model file…", "Bring a saved model into this project.", self.import_wanted.emit)
        menu.addSeparator()
        action(menu, "Rename…", "", self._rename)
        action(menu, "Delete", "It can be undone.", document.remove_model).setEnabled(len(document.project.models) > 1)

    def _duplicate(self) -> None:
        self.document.add_model(f"Duplicate {self.model.name}", named_by_kind(self.model))

    def _propose(self) -> None:
        document = self.document
        project, blank = document.project, Model(data=self.model.data)

        def work(_: object) -> Model:
            return named_by_kind(proposal_for(blank, project.dataset(blank))[0])

        self._jobs.start(
            "propose",
            "Reading the layout",
            work,
            lambda model: document.add_model("Add a model", model),
        )

    def _rename(self) -> None:
        others = [model.name for model in self.document.project.models if model is not self.model]

        def rename(name: str) -> None:
            self.document.edit("Rename the model", replace(self.model, name=require_free(name, others)))

        ask_name(self, "Rename the model", self.model.name, rename)
