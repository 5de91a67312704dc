"""The options of the transfer-price study."""

import math
import re
from collections.abc import Callable
from dataclasses import replace
from functools import partial

from ....engine.data.dataset import number_in, spelled
from ....engine.data.detect.name_hints import looks_like_cost
from ....engine.formula.syntax import names_in, quote_name
from ....engine.model.spec.model import Model
from ....engine.model.spec.names import reachable
from ....engine.model.spec.records import updated
from ....engine.model.spec.study_options import TransferPrice
from ....engine.model.spec.subjects import term_groups
from ....engine.model.spec.terms import level_test
from ....engine.studies.transfer_price.answers import heaping_step
from ....engine.studies.transfer_price.models import utility_parameters
from ...state.document import Document
from ...widgets.basics import Choice, Fold, check_box, column, form, holding, line_edit
from ...widgets.dialogs import typed_positive, with_typed_share
from ...widgets.notices import Fix
from ...widgets.picker import data_names
from ...widgets.records import Cell, Records
from ..shared.conditions import A_FORMULA, ASK, ask_condition, ask_formula
from .form import StudyForm

_ANSWER = re.compile(r"transfer|switch|answer|^tp|wtp|amount", re.IGNORECASE)
_NEVER = re.compile(r"\bnever\b|(would ?n.t|not) (switch|change)", re.IGNORECASE)
_MAX_WORDS = 6
_CONDITIONS = {
    "never": ("Never switch", "nobody", "Those who would not switch at any price. Their answer is above the ceiling."),
    "asked": ("Answers count for", "everybody", "In the other rows only the choice counts, whatever the answer is."),
    "direction": ("Other direction", "no row", "Rows that were asked about a better rival, not a worse choice."),
}


def _column_in(answer: str) -> str:
    return next(iter(names_in(answer)), "")


class TransferForm(StudyForm):
    kind, title = "transfer-price", "Transfer prices"
    purpose = (
        "For surveys that ask how much dearer or slower a choice would have to be before people switched. Fits every "
        "way of using those answers, and separates habit from preference."
    )

    def __init__(self, document: Document) -> None:
        super().__init__(document)
        self.answer = Choice("The column with each transfer price.", self._pick_answer)
        self.unit = Choice("The attribute in whose unit the answer is given.", lambda name: self.change(unit=name))
        self.conditions = {key: Choice(tip, partial(self._pick, key)) for key, (_, _, tip) in _CONDITIONS.items()}
        self.ceiling = line_edit(
            "What 'never' is known to exceed.", partial(self._type, "ceiling", None), hint="the largest answer"
        )
        self.bands = line_edit(
            "Read each answer as a band of this width.", partial(self._type, "bands", 0.0), hint="no; they are exact"
        )
        self.switches = {
            key: check_box(text, tip, partial(self.switch, key))
            for key, text, tip in (
                ("size", "Test whether large changes count less", "Estimates a power on the answers."),
                ("inertia", "Add inertia to the stated choices", "For the alternative that the person uses today."),
            )
        }
        self.shares = Records("Population shares")
        never, asked, direction = ((_CONDITIONS[key][0], choice) for key, choice in self.conditions.items())
        fields = form(
            *(("Answer", self.answer), ("Measured in", self.unit), never),
            *(("Ceiling", self.ceiling), ("Rounded to", self.bands), asked, direction),
        )
        tip = "If people were sampled by what they chose, type each alternative's share of the population."
        sample = Fold("Choice-based sample", tip, holding(column(self.shares)))
        column(fields, *self.switches.values(), sample, self.notices, on=self)

    @property
    def study(self) -> TransferPrice:
        model, dataset = self.model, self.document.dataset
        if isinstance(model.outputs.study, TransferPrice):
            return model.outputs.study
        used = reachable(model, [model.choice.choice, *(entry.total for entry in model.alternatives.values())])
        spare = [name for name, found in dataset.columns.items() if name not in used and not found.is_text]
        answer = quote_name(next(filter(_ANSWER.search, spare), next(reversed(spare or list(dataset.columns)))))
        unit = next((name for _, name in self._units()), "")
        if (
            (response := model.response)
            and response.question.observed
            and response.question.observed in map(quote_name, spare)
        ):
            answer = response.question.observed
            if (ceiling := number_in(response.question.censored_above or "")) > 0:
                return TransferPrice(answer=answer, unit=unit, never=f"{answer} >= {spelled(ceiling)}", ceiling=ceiling)
        return TransferPrice(answer=answer, unit=unit, never=self._likely_never(answer))

    def _units(self) -> list[tuple[str, str]]:
        """Each attribute with its coefficient, costs first, and then the other parameters."""
        model, parameters = self.model, utility_parameters(self.model)
        quantities = [found for found in term_groups(model) if not found.is_level]
        quantities.sort(
            key=lambda found: not (set(found.columns) & set(model.outputs.wtp.cost) or looks_like_cost(found.name))
        )
        pairs = {name: found.name for found in quantities for name in found.rows[0].coefficients if name in parameters}
        return [(f"{label} ({name})", name) for name, label in pairs.items()] + [
            (name, name) for name in parameters if name not in pairs
        ]

    def _words(self, answer: str) -> dict[str, str]:
        """Return each word, or code, in the answer's column, with the test for it."""
        name = _column_in(answer)
        if (found := self.document.dataset.columns.get(name)) is None:
            return {}
        words = {found.worded(level): level for level in found.distinct}
        odd = [word for word in words if math.isnan(number_in(word)) or re.fullmatch(r"-?99+|-1", word)]
        return {word: level_test(name, words[word])[1:-1] for word in odd[:_MAX_WORDS]}

    def _likely_never(self, answer: str) -> str | None:
        return " or ".join(test for word, test in self._words(answer).items() if _NEVER.search(word)) or None

    def refresh(self) -> None:
        model, study = self.model, self.study
        columns = [(name, quote_name(name)) for name in data_names(model, self.document.dataset)]
        self.answer.offer([*columns, A_FORMULA], study.answer)
        self.unit.offer(self._units(), study.unit)
        for key, choice in self.conditions.items():
            likely = [(test, test) for test in self._words(study.answer).values()] if key == "never" else []
            choice.offer([(_CONDITIONS[key][1], None), *likely, ("where…", ASK)], getattr(study, key))
        self.ceiling.setText(spelled(study.ceiling) if study.ceiling else "")
        self.bands.setText(spelled(study.bands) if study.bands else "")
        for key, box in self.switches.items():
            box.setChecked(getattr(study, key))
        self.switches["inertia"].setVisible(bool(model.joint.stated or study.inertia))
        tip = "In per cent or as a fraction. Leave all empty for a random sample."
        cells = [
            (Cell(name), Cell(spelled(share) if share else "", tip, typed=partial(self._share, name)))
            for name, share in (dict.fromkeys(model.alternatives, 0.0) | dict(study.shares)).items()
        ]
        self.shares.show_cells(("Alternative", "Share of the population"), cells)

    def fixes(self, run: Callable[[], object]) -> dict[str, Fix]:
        def as_bands() -> None:
            found = self.document.dataset.columns.get(_column_in(self.study.answer))
            if found and (step := heaping_step(found.numbers[abs(found.numbers) > 0])):
                self.change(bands=step)
                run()
            else:
                self.bands.setFocus()

        return {
            "heaped-answers": ("Read the answers as bands", as_bands),
            "answers-in-words": ("Say which means 'never'", self.conditions["never"].showPopup),
        }

    def _pick_answer(self, source: str | None) -> None:
        if source == ASK:
            intro = "The transfer price, in the unit of its attribute."
            ask_formula(self, "Answer", intro, self.study.answer, self._pick_answer)
        elif source:
            # A test of the old column's words says nothing of the new one.
            is_kept = self.study.never not in (None, *self._words(self.study.answer).values())
            self.change(answer=source, never=self.study.never if is_kept else self._likely_never(source))

    def _pick(self, key: str, test: str | None) -> None:
        if test != ASK:
            self.change(**{key: test})
            return
        self.refresh()
        title, _, intro = _CONDITIONS[key]
        ask_condition(self, title, intro, lambda formula: self.change(**{key: formula}))

    def _type(self, key: str, empty: float | None, text: str) -> None:
        def change(model: Model) -> Model:
            return updated(model, study=replace(self.study, **{key: typed_positive(text) or empty}))  # type: ignore[arg-type]

        self.apply("Change the study", change)

    def _share(self, name: str, text: str) -> None:
        def change(model: Model) -> Model:
            return updated(model, study=replace(self.study, shares=with_typed_share(self.study.shares, name, text)))

        self.apply("Change the study", change)
