"""The Model page's section for a numeric answer: an amount, a payment card, or bids."""

from functools import partial

import numpy as np
from PySide6.QtCore import Signal

from ....engine.formula.syntax import literal, quote_name
from ....engine.model.answers.amount.shapes import SHAPES
from ....engine.model.edit import responses
from ....engine.model.spec.answers import Response
from ....engine.model.spec.names import reachable
from ...state.document import Document
from ...widgets.basics import Choice, Fold, button, check_box, column, form, holding, label, row
from ...widgets.picker import Picker, data_names, described
from ...widgets.records import Cell, Records, remover
from ..shared.question import QuestionDialog, QuestionPanel
from ..shared.section import Section
from .response_formulas import ResponseFormulas

_FLOORS = {
    (None, None): "No limit",
    ("0", None): "Answers pile up at 0 (censored)",
    (None, "0"): "Only answers above 0 are in the table (truncated)",
}
_MEANING = (
    "The mean is that of the whole distribution, which goes on past any limit and below 0. "
    "A value of it is averaged over the people in the table."
)

_OF_THE_LOGARITHM = "The terms move the logarithm of the amount. Its mean is averaged over the people in the table."


class ResponseSection(Section):
    study_wanted = Signal()

    def __init__(self, document: Document) -> None:
        super().__init__(document)
        intro = label("Explain an amount: one that people named, ticked on a card, or said yes or no to.", "muted")
        add = button("Add a numeric answer…", "Say how the amount was asked for.", lambda: QuestionDialog(self))
        self._offer = holding(column(intro, row(add, None)))
        self.question = QuestionPanel(document)
        self.floor = Choice("Whether the amounts stop at 0. Other limits are under More.", self._set_floor)
        self.ceiling = Choice("Whether the largest amount stands for that much or more.", self._set_ceiling)
        self._limits = holding(form(("Lower limit", self.floor), ("Upper limit", self.ceiling)))
        shapes = [(shape.label, name) for name, shape in SHAPES.items()]
        self.shape = Choice("The last three keep every amount above 0.", self._set_shape, shapes)
        self.terms = Records("Terms of the mean", most_rows=30)
        tip = "Let the mean depend on a column, such as income. A column of words becomes categories."
        self.add_term = button("+ Term", tip, self._offer_columns, "link")
        tip = "For answers that only those who chose one way gave (a selection model). It makes the choice a probit."
        self.correlated = check_box("Its error is correlated with the choice's", tip, self._set_correlated)
        self.remove = button(
            "Remove the answer", "Take it out of the model, with its parameters.", self._remove, "link"
        )
        tip = "The mean can depend a great deal on the distribution. Set all five beside an estimate that assumes none."
        self.compare = button("Compare the distributions", tip, self.study_wanted.emit, "link")
        self.formulas, self._meaning = ResponseFormulas(document), label("", "muted")
        self._body = holding(
            column(
                self.question,
                form(("Distribution", self.shape)),
                row(self.compare, None),
                self._limits,
                self.terms,
                row(self.add_term, None, self.remove),
                self.correlated,
                self.notices,
                self._meaning,
                Fold("More", "Every part of the answer, as a formula.", self.formulas),
            )
        )
        column(self._offer, self._body, on=self)

    def refresh(self) -> None:
        model, response = self.model, self.model.response
        self._offer.setVisible(response is None)
        self._body.setVisible(response is not None)
        if response is None:
            return
        self._show_limits(response)
        self.compare.setVisible(bool(response.question.between) and not model.alternatives)
        self.shape.show_value(response.error.distribution)
        self._meaning.setText(_OF_THE_LOGARITHM if SHAPES[response.error.distribution].is_positive else _MEANING)
        cells = [
            (
                Cell("constant" if term.expression == "1" else term.expression, term.text),
                Cell(term.coefficient or "", is_faint=True),
                remover("Take it out of the mean.", partial(self._remove_term, position)),
            )
            for position, term in enumerate(responses.mean_terms(model))
        ]
        self.terms.show_cells(("Term of the mean", "Coefficient", ""), cells)
        self.correlated.setVisible(model.reads_choices)
        self.correlated.setChecked(bool(response.link.correlation))

    def _show_limits(self, response: Response) -> None:
        floor = (response.question.censored_below, response.question.truncated_below)
        self._limits.setVisible(bool(response.question.observed or any(floor) or response.question.censored_above))
        floors = _FLOORS if floor in _FLOORS else {**_FLOORS, floor: "As set under More"}
        self.floor.offer([(text, limits) for limits, text in floors.items()], floor)
        found = self.document.dataset.columns.get((response.question.observed or "").strip("`"))
        amounts = found.numbers[~np.isnan(found.numbers)] if found else np.empty(0)
        ceilings = dict.fromkeys([literal(amounts.max()) if amounts.size else None, response.question.censored_above])
        options = [(f"Answers pile up at {limit} (censored)", limit) for limit in ceilings if limit]
        self.ceiling.offer([("No limit", None), *options], response.question.censored_above)

    def _set_shape(self, distribution: str) -> None:
        self.apply("Change the distribution", partial(responses.set_shape, distribution=distribution))

    def _set_floor(self, limits: tuple[str | None, str | None]) -> None:
        change = partial(responses.change_response, censored_below=limits[0], truncated_below=limits[1])
        self.apply("Change the lower limit", change)

    def _set_ceiling(self, limit: str | None) -> None:
        self.apply("Change the upper limit", partial(responses.change_response, censored_above=limit))

    def _offer_columns(self) -> None:
        model, dataset = self.model, self.document.dataset
        assert model.response is not None
        present = [term.expression for term in responses.mean_terms(model)]
        answer = reachable(model, [model.response.question.observed, *model.response.question.between])
        # A bid may shift the mean (anchoring), so the question's columns are offered too, but last.
        names = sorted(data_names(model, dataset), key=answer.__contains__)
        options: list[tuple[str, str | None]] = [
            (described(name, dataset), name) for name in names if quote_name(name) not in present
        ]
        options += [("(a constant)", None)] * ("1" not in present)
        entries = [
            (text, partial(self.apply, "Add to the mean", partial(responses.add_to_mean, name=name, data=dataset)))
            for text, name in options
        ]
        Picker(self, entries, self.add_term.mapToGlobal(self.add_term.rect().bottomLeft()))

    def _remove_term(self, position: int) -> None:
        self.apply("Remove a term of the mean", partial(responses.remove_from_mean, position=position))

    def _set_correlated(self, is_on: bool) -> None:
        change = partial(responses.set_correlated, columns=self.document.columns, wanted=is_on)
        self.apply("Change the correlation", change)

    def _remove(self) -> None:
        self.apply("Remove the numeric answer", responses.without_response)
