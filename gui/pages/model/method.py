"""How a mixed model is estimated: by likelihood or by Bayes, and advice where the likelihood would be slow."""

from functools import partial

from ....engine.model.edit.builder.method import slow_by_likelihood
from ....engine.model.spec.model import BAYES, LIKELIHOOD, with_method
from ...state.document import Document
from ...widgets.basics import GAP, Choice, column, form
from ..shared.section import Section


class MethodSection(Section):
    def __init__(self, document: Document) -> None:
        super().__init__(document)
        tip = "Bayes gives each person's utilities and credible intervals, and suits many correlated tastes."
        methods = (("By likelihood", LIKELIHOOD), ("By Bayes (hierarchical)", BAYES))
        self.method = Choice(tip, self._pick, methods)
        column(form(("Estimate it", self.method)), self.notices, on=self)

    def refresh(self) -> None:
        self.method.show_value(self.model.estimation.method)

    def _pick(self, method: str) -> None:
        self.apply("Change the method", partial(with_method, method=method))


class MethodAdvice(Section):
    """It stands over the Estimate button, so that it is seen before the wait."""

    def __init__(self, document: Document) -> None:
        super().__init__(document)
        self._around = column(self.notices, on=self)

    def refresh(self) -> None:
        advice = None if self.document.is_fitted else slow_by_likelihood(self.model, self.document.dataset)
        switch = partial(self.apply, "Change the method", partial(with_method, method=BAYES))
        self.notices.say(advice, {advice: ("Use Bayes", switch)} if advice else {})
        self._around.setContentsMargins(2 * GAP, GAP * bool(advice), 2 * GAP, 0)
