"""The options of the study of bids and payment cards."""

from collections.abc import Callable
from functools import partial

from ....engine.data.dataset import spelled
from ....engine.messages import InputError
from ....engine.model.spec.names import reachable
from ....engine.model.spec.records import formulas_in
from ....engine.model.spec.study_options import Bids
from ....engine.studies.bids.study import SHIFT
from ...state.document import Document
from ...widgets.basics import button, check_box, column, form, label, line_edit, row
from ...widgets.dialogs import Ticks, typed_positive
from ...widgets.notices import Fix
from ...widgets.picker import trait_names
from ..shared.question import QuestionDialog, QuestionPanel
from .form import StudyForm


class BidsForm(StudyForm):
    kind, title = "bids", "Bids and payment cards"
    purpose = (
        "What would people pay, by their yes or no to one or two bids, or by a card? Sets an estimate that assumes no "
        "shape (Turnbull's) beside five distributions, and tests whether a second bid shifts the answer."
    )

    def __init__(self, document: Document) -> None:
        super().__init__(document)
        self.question, self._own = QuestionPanel(document), label()
        self._ask = button("Set the question…", "Say which columns hold the bids and the answers.", self._set, "link")
        self.traits = Ticks("What may move the value.", lambda: self.change(traits=tuple(self.traits.ticked)))
        tip = "In the truncated mean, a higher value counts as this much."
        self.ceiling = line_edit(tip, self._set_ceiling, hint="the highest bid")
        tip = "Less precise, but free of any pull from the first bid on the second answer."
        self.first_only = check_box("Use only the answers to the first bid", tip, partial(self.switch, "first_only"))
        fields = form(("Traits", self.traits), ("Truncate at", self.ceiling))
        column(self.question, self._own, row(self._ask, None), fields, self.first_only, self.notices, on=self)

    @property
    def study(self) -> Bids:
        return self.model.outputs.study if isinstance(self.model.outputs.study, Bids) else Bids()

    def refresh(self) -> None:
        model, study = self.model, self.study
        is_the_models = bool(model.response) and not study.between
        self.question.setVisible(is_the_models)
        self._ask.setVisible(not is_the_models)
        self._own.setVisible(bool(study.between))
        self._own.setText(f"The value lies between {' and '.join(study.between)}.")
        asked = reachable(model, [*study.between, *formulas_in(model.response and model.response.question)])
        names = [name for name in trait_names(model, self.document.dataset) if name not in asked]
        self.traits.offer(dict.fromkeys([*names, *study.traits]), study.traits)
        self.ceiling.setText(spelled(study.ceiling) if study.ceiling else "")
        self.first_only.setChecked(study.first_only)

    def _set(self) -> None:
        QuestionDialog(self).accepted.connect(lambda: self.change(between=()))

    def _set_ceiling(self, text: str) -> None:
        try:
            ceiling = typed_positive(text) or None
        except InputError as error:
            self.notices.say(error.message)
        else:
            if ceiling != self.study.ceiling:
                self.change(ceiling=ceiling)

    def fixes(self, run: Callable[[], object]) -> dict[str, Fix]:
        def use_first() -> None:
            self.change(first_only=True)
            run()

        return {SHIFT: ("Use the first answers alone", use_first)}
