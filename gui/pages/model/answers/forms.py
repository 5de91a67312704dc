"""The formulas of each kind of named answer, for what the lists cannot say. To add a kind, add its form to `FORMS`."""

from dataclasses import replace
from typing import Any, NamedTuple

from .....engine.model.edit.answers.named import with_answer
from .....engine.model.edit.responses import SPREAD
from .....engine.model.edit.utilities import set_parameter
from .....engine.model.spec.answers import NamedAnswer, NormalAnswer, OrderedAnswer
from .....engine.model.spec.model import Model, Parameter
from .....engine.model.spec.records import updated
from ....state.document import Document
from ....widgets.basics import Choice, column, form, named
from ....widgets.formula_edit import FormulaEdit
from ...shared.conditions import check_of_data
from ...shared.definitions import readable
from ...shared.section import Section


class Key(NamedTuple):
    title: str
    tip: str
    if_empty: Any = None
    is_data: bool = False
    new_parameter: Parameter = Parameter()


_SHARED = {
    "observed": Key("Read from", "The answer itself. An empty cell is no answer.", "0", is_data=True),
    "when": Key("Answered where", "1 in the rows that have an answer. Leave it empty for all.", is_data=True),
}
FORMS: dict[type[NamedAnswer], dict[str, Key]] = {
    OrderedAnswer: {
        "index": Key("Index", "What moves the answer up its scale. Empty, it is the second utility less the first."),
        "thresholds": Key("Thresholds", "One fewer than the levels, with ; between. Empty, they are estimated.", ()),
    },
    NormalAnswer: {
        "mean": Key("Mean", "What the answer is expected to be.", "0"),
        "sd": Key("Standard deviation", "How far answers spread around the mean.", "1", new_parameter=SPREAD),
    },
}
_KEYS = _SHARED | {name: key for keys in FORMS.values() for name, key in keys.items()}


class AnswerFormulas(Section):
    def __init__(self, document: Document) -> None:
        super().__init__(document)
        self.answer = Choice("Whose formulas are shown.", lambda _: self.refresh())
        self.editors = {name: self._editor(name, key) for name, key in _KEYS.items()}
        self._form = form(
            ("Formulas of", self.answer), *((_KEYS[name].title, one) for name, one in self.editors.items())
        )
        column(self._form, self.notices, on=self)

    def _editor(self, name: str, key: Key) -> FormulaEdit:
        is_list = key.if_empty == ()

        def check(text: str) -> None:
            for part in text.split(";") if is_list else [text]:
                if key.is_data:
                    check_of_data(self, part, text=name == "observed")
                else:
                    self.check_formula(part)

        def change(text: str, model: Model) -> Model:
            parts = tuple(readable(part.strip()) for part in text.split(";")) if text and is_list else ()
            value = (parts or readable(text)) if text else key.if_empty
            changed = with_answer(model, updated(model.named_answers[self.answer.value], **{name: value}))
            # A faulty text may have been meant to hold any of the coefficients, so they all stay.
            kept = replace(changed, parameters=model.parameters, define=model.define, random=model.random)
            return kept if editor.fault() else changed

        def edited(text: str) -> None:
            if self.document.has_model and self.answer.value in self.model.named_answers:
                self.apply(f"Edit {self.answer.value}", lambda model: change(text, model))

        def add(new: str) -> None:
            self.apply(f"Add {new}", lambda model: set_parameter(model, new, key.new_parameter))

        editor = FormulaEdit(key.tip, check, edited, None if key.is_data else add)
        return editor

    def refresh(self) -> None:
        answers, shown = self.model.named_answers, self.answer.value
        self.answer.offer(named(answers), shown if shown in answers else None)
        if (answer := answers.get(self.answer.value)) is None:
            return
        for name, editor in self.editors.items():
            is_own = name in _SHARED or name in FORMS[type(answer)]
            value = getattr(answer, name) if is_own else None
            text = "; ".join(value) if isinstance(value, tuple) else value or ""
            editor.show_formula(text, [*self.model.own_names, *self.document.columns])
            self._form.setRowVisible(editor, is_own)
