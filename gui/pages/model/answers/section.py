"""The Model page's list of attitudes, and of ratings and scores."""

from functools import partial

from .....engine.model.edit.answers import named
from .....engine.model.edit.answers.attitudes import attitude_of, without_attitude
from .....engine.model.spec.answers import NamedAnswer, OrderedAnswer
from .....engine.model.spec.coefficients import indicators
from ....state.document import Document
from ....widgets.basics import Fold, button, column, row
from ....widgets.records import Cell, Records, remover
from ...shared.answer_dialog import AnswerDialog
from ...shared.section import Section
from .attitude_dialog import AttitudeDialog
from .forms import AnswerFormulas


def _as_typed(words: str) -> str:
    return f"{words} is written in a way that only its formulas can show. Click to see them."


class AnswersSection(Section):
    def __init__(self, document: Document) -> None:
        super().__init__(document)
        self.attitudes, self.answers = Records("Attitudes"), Records("Ratings and scores")
        tip = "Let an unseen attitude, which shows in the answers to some statements, move people's tastes."
        attitude = button("Add an attitude…", tip, lambda: AttitudeDialog(self), "link")
        tip = "Explain a rating, a strength of preference or a score as well."
        answer = button("Add a rating or a score…", tip, lambda: AnswerDialog(self), "link")
        self.formulas = AnswerFormulas(document)
        self._more = Fold("Their formulas", "Every part of each answer, as a formula.", self.formulas)
        column(self.attitudes, self.answers, row(attitude, answer, None), self.notices, self._more, on=self)

    def refresh(self) -> None:
        model, attitudes = self.model, indicators(self.model)
        cells = [self._attitude(name, own) for name, own in attitudes.items()]
        self.attitudes.show_cells(("Attitude", "Indicators", "Explained by", "Moves", ""), cells)
        self.attitudes.setVisible(bool(cells))
        shown = {name for own in attitudes.values() for name in own}
        cells = [self._answer(answer) for name, answer in model.named_answers.items() if name not in shown]
        self.answers.show_cells(("Answer", "Taken as", "Explained by", ""), cells)
        self.answers.setVisible(bool(cells))
        self._more.setVisible(bool(model.named_answers))

    def _show_formulas(self, name: str) -> None:
        self._more.set_open(True)
        self.formulas.answer.show_value(name)
        self.formulas.refresh()

    def _attitude(self, name: str, own: list[str]) -> tuple[Cell, ...]:
        attitude = attitude_of(self.model, name, self.document.dataset)
        traits = named.columns_behind(self.model, self.model.random[name].mean)
        moves = (", ".join(attitude.moves) or "nothing") if attitude else "as typed"
        tip = "Click to change it." if attitude else _as_typed("This attitude")
        opened = partial(AttitudeDialog, self, attitude) if attitude else partial(self._show_formulas, own[0])
        texts = (name, ", ".join(own), ", ".join(traits) or "nothing", moves)
        remove = partial(self.apply, f"Remove {name}", partial(without_attitude, name=name))
        return (
            *(Cell(text, tip, clicked=opened) for text in texts),
            remover("Remove it, with its indicators.", remove),
        )

    def _answer(self, answer: NamedAnswer) -> tuple[Cell, ...]:
        is_plain = named.asked_of(answer, self.document.dataset) is not None
        tip = "Click to change it." if is_plain else _as_typed("This answer")
        opened = partial(AnswerDialog, self, answer.name) if is_plain else partial(self._show_formulas, answer.name)
        kind = f"{len(answer.levels)} levels, {answer.link}" if isinstance(answer, OrderedAnswer) else "a number"
        columns = ", ".join(named.columns_behind(self.model, answer.centre)) or "no column"
        texts = (answer.name, kind, "the utilities" if answer.compares_alternatives else columns)
        remove = partial(self.apply, f"Remove {answer.name}", partial(named.without_answer, name=answer.name))
        return (*(Cell(text, tip, clicked=opened) for text in texts), remover("Take it out of the model.", remove))
