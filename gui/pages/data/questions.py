"""The questions that the proposal leaves open, each with its answers as buttons."""

from dataclasses import replace
from functools import partial

import numpy as np

from ....engine.data.detect.overlooked import weight_columns
from ....engine.formula.syntax import quote_name
from ....engine.messages import Message
from ....engine.model.edit.proposal.questions import GIVE_AMOUNTS, answered
from ....engine.model.spec.names import names_in_use
from ...state.document import Document
from ...widgets.basics import GAP, clear, column
from ...widgets.notices import Notice
from ..shared.section import Section
from .cost_amounts import ask_amounts


class QuestionsSection(Section):
    def __init__(self, document: Document) -> None:
        super().__init__(document)
        self._questions = column(gap=GAP // 2)
        self._shown: object = None
        column(self._questions, self.notices, gap=0, on=self)

    def refresh(self) -> None:
        doubts, weight = self.model.outputs.doubts, self._unused_weight()
        if self._shown == (doubts, weight):
            return
        self._shown = doubts, weight
        clear(self._questions)
        for key, doubt in doubts.items():
            answers = [(words, partial(self._answer, key, words)) for words in doubt.answers]
            answers = answers or [("It is right", partial(self._answer, key, ""))]
            self._questions.addWidget(Notice(replace(doubt.warning(key), remedy=""), None, answers))
        if weight:
            cause = f"'{weight}' looks like survey weights. Should the answers be weighted by it?"
            answers = [
                ("Weight by it", partial(self._weigh, quote_name(weight))),
                ("No weights", partial(self._weigh, "1")),
            ]
            self._questions.addWidget(
                Notice(Message(level="warning", code="weight-not-used", cause=cause), None, answers)
            )

    def _unused_weight(self) -> str | None:
        model, dataset = self.model, self.document.dataset
        if model.data.weight is not None:
            return None
        rows, person = np.arange(len(dataset)), dataset.columns.get(model.data.person or "")
        names = weight_columns(dataset, rows, person.levels[0] if person else rows)
        return next((name for name in names if name not in names_in_use(model)), None)

    def _weigh(self, formula: str) -> None:
        self.apply("Pick the weight", lambda model: model.with_data(weight=formula))

    def _answer(self, key: str, words: str) -> None:
        if self.model.outputs.doubts[key].answers.get(words) == GIVE_AMOUNTS:
            ask_amounts(self)
        else:
            self.apply("Answer a question", lambda model: answered(model, self.document.dataset, key, words))
