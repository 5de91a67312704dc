"""Every key of a numeric answer as a formula, for what the lists cannot say."""

from dataclasses import replace
from functools import partial

from PySide6.QtWidgets import QMenu

from ....engine.model.edit.responses import CORRELATION, SPREAD, change_response, set_own, with_own
from ....engine.model.edit.utilities import set_parameter
from ....engine.model.spec.answers import Response
from ....engine.model.spec.model import Model, Parameter
from ....engine.model.spec.names import reachable
from ....engine.model.spec.records import by_key
from ...state.document import Document
from ...widgets.basics import action, check_box, column, form, menu_button, row
from ...widgets.formula_edit import FormulaEdit
from ...widgets.records import Cell, Records, remover
from ..shared.definitions import readable
from ..shared.section import Section

_ENDS = ("low", "high")
_LEAD = "The lead is how far the chosen alternative's utility is ahead of the rest."
_OF_DATA = {
    "observed": ("Exact answer", "The answer itself. Filling this in clears the two ends."),
    "low": ("At least", "The lower end of the answer's band; -inf if it is open. It clears the exact answer."),
    "high": ("At most", "The upper end of the answer's band; inf if it is open. It clears the exact answer."),
    "when": ("Answered where", "1 in the rows that have an answer. Leave it empty for all."),
    "censored_below": ("Censored below", "An answer at this limit means this much or less."),
    "censored_above": ("Censored above", "An answer at this limit means this much or more."),
    "truncated_below": ("Truncated below", "People whose answer would be below this are not in the table."),
}
_OF_THE_ANSWER = {
    "mean": ("Mean", "What the answer is expected to be."),
    "sd": ("Standard deviation", "How far answers spread around the mean."),
    "power": ("Power", "The answers are raised to this power before they are taken to be normal."),
}
_OF_THE_CHOICE = {
    "correlation": ("Correlation", "With the error in a probit's first utility less its second."),
    "lead_correlation": ("Lead's correlation", f"With the error in the lead. {_LEAD}"),
    "lead": ("Lead", f"This times the lead is added to the mean. {_LEAD}"),
    "expected_lead": ("Expected lead", f"This times the lead's expectation, given the choice, is added. {_LEAD}"),
    "selection": ("Selection", "This times the expected error, from a first fit to the choices, is added to the mean."),
    "unit": ("Unit", "The parameter that sets the scale of the logsum against that first fit."),
}
_NEW = {"sd": SPREAD, "power": SPREAD, "correlation": CORRELATION, "lead_correlation": CORRELATION}


def _with_formula(key: str, text: str, model: Model) -> Model:
    if model.response is None:
        return model
    if key in _ENDS:
        low, high = model.response.question.between or ("-inf", "inf")
        ends = (readable(text or "-inf"), high) if key == "low" else (low, readable(text or "inf"))
        return change_response(model, observed=None, between=ends)
    if key == "observed" and text:
        return change_response(model, observed=readable(text), between=())
    return change_response(model, **{key: readable(text) if text else by_key(Response())[key]})


class ResponseFormulas(Section):
    def __init__(self, document: Document) -> None:
        super().__init__(document)
        fields = _OF_DATA | _OF_THE_ANSWER | _OF_THE_CHOICE
        self.editors = {key: self._editor(key, tip) for key, (_, tip) in fields.items()}
        tip = "The choices then only say which alternative leads, and are not themselves explained."
        self.answers_only = check_box("Fit the answers only", tip, self._set_answers_only)
        self.own = Records("The answer's own coefficients")
        tip = "Let something else stand for a parameter of the utilities, in the answer's lead."
        self.add_own = menu_button("+ Own coefficient", tip, self._fill_own, "link")
        self._form = form(*((text, self.editors[key]) for key, (text, _) in fields.items()), ("", self.answers_only))
        column(self._form, self.own, row(self.add_own, None), self.notices, on=self)

    def _editor(self, key: str, tip: str) -> FormulaEdit:
        def edited(text: str) -> None:
            def change(model: Model) -> Model:
                changed = _with_formula(key, text, model)
                # A faulty text may have been meant to hold any of the coefficients, so they all stay.
                return replace(changed, parameters=model.parameters, define=model.define) if editor.fault() else changed

            if self.document.has_model:
                self.apply("Edit the numeric answer", change)

        def add(name: str) -> None:
            self.apply(f"Add {name}", lambda model: set_parameter(model, name, _NEW.get(key, Parameter())))

        is_data = key in _OF_DATA
        editor = FormulaEdit(
            tip, self.check_data_formula if is_data else self.check_formula, edited, None if is_data else add
        )
        return editor

    def refresh(self) -> None:
        model = self.model
        if (response := model.response) is None:
            return
        texts = {**by_key(response), **dict(zip(_ENDS, response.question.between or ("", ""), strict=True))}
        for key, editor in self.editors.items():
            editor.show_formula(texts[key] or "", [*model.own_names, *self.document.columns])
            self._form.setRowVisible(editor, model.reads_choices or key not in _OF_THE_CHOICE or bool(texts[key]))
        self.answers_only.setChecked(response.link.answers_only)
        self._form.setRowVisible(self.answers_only, model.reads_choices or response.link.answers_only)
        self.add_own.setVisible(model.reads_choices)
        cells = [
            (
                Cell(name),
                Cell(source, "Click to edit it.", typed=partial(self._set_own, name)),
                remover(f"Use {name} itself again.", partial(self._set_own, name, "")),
            )
            for name, source in response.link.coefficients.items()
        ]
        self.own.show_cells(("In the utilities", "In the answer", ""), cells)
        self.own.setVisible(bool(cells))

    def _set_answers_only(self, is_on: bool) -> None:
        self.apply("Change what is fitted", lambda model: change_response(model, answers_only=is_on))

    def _set_own(self, name: str, text: str) -> None:
        self.apply(f"Change {name} in the answer", lambda model: set_own(model, name, text and readable(text)))

    def _fill_own(self, menu: QMenu) -> None:
        model, columns = self.model, self.document.columns
        for name in reachable(model, [alternative.total for alternative in model.alternatives.values()]):
            if name in model.parameters and model.response and name not in model.response.link.coefficients:
                add = partial(self.apply, f"Free {name} in the answer", partial(with_own, name=name, columns=columns))
                action(menu, name, "Give the answer a coefficient of its own.", add)
