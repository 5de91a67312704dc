"""The options of the valuation study."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

from ....engine.data.dataset import spelled
from ....engine.data.detect.name_hints import looks_like_cost, looks_like_time
from ....engine.formula.syntax import quote_name
from ....engine.messages import InputError
from ....engine.model.edit.proposal.attributes import known_attributes
from ....engine.model.spec.model import Model
from ....engine.model.spec.records import updated
from ....engine.model.spec.study_options import Valuation
from ...state.document import Document
from ...widgets.basics import Choice, button, check_box, column, form, holding, row
from ...widgets.dialogs import typed_number
from ...widgets.notices import Fix
from ...widgets.number_choice import NumberChoice, cost_unit_choice
from ...widgets.picker import Picker, data_names
from ...widgets.records import Cell, Records, remover
from .form import StudyForm

_TIME_UNITS = (("unit of its columns", 1.0), ("hour (they are in minutes)", 60.0))


class ValuationForm(StudyForm):
    kind, title = "valuation", "Value of time: utility or valuation"
    purpose = (
        "For choices between a slow, cheap option and a fast, dear one. Fits eight models that differ in where the "
        "error is put, and shows how far the value depends on that."
    )

    def __init__(self, document: Document) -> None:
        super().__init__(document)
        self.columns = {
            (key, k): Choice(f"The {which} option's {key}.", partial(self._pick, key, k))
            for key in ("time", "cost")
            for k, which in enumerate(("first", "second"))
        }
        self.time_per = NumberChoice(
            "The unit for which the value is given.",
            lambda per: self.change(time_per=per),
            _TIME_UNITS,
            "Units of the columns in it",
            words=lambda per: f"{spelled(per)} units of its columns",
        )
        self.cost_per = cost_unit_choice(lambda per: self.change(cost_per=per))
        self.switches = {
            key: check_box(text, tip, partial(self.switch, key))
            for key, text, tip in (
                ("more", "More of the attribute is better", "For comfort, say, in the place of time."),
                ("equal_only", "Keep only pairs that are otherwise equal", "The models know of no other attribute."),
                ("boxcox", "Also fit a Box-Cox", "Between linear and logarithmic."),
                ("scale_power", "Also let the scale vary with the time gap", "A power of -1 is random valuation."),
            )
        }
        self.covariates = Records("Covariates")
        self._add = button(
            "+ Covariate", "A positive trait, such as income, with which the value varies.", self._offer, "link"
        )
        pairs = (
            (key.capitalize(), holding(row(self.columns[key, 0], self.columns[key, 1]))) for key in ("time", "cost")
        )
        fields = form(*pairs, ("Value per", self.time_per), ("Cost is in", self.cost_per))
        column(fields, self.covariates, row(self._add, None), *self.switches.values(), self.notices, on=self)

    @property
    def study(self) -> Valuation:
        if isinstance(self.model.outputs.study, Valuation):
            return self.model.outputs.study
        dataset = self.document.dataset
        pairs = {
            name: tuple(map(quote_name, c.values()))
            for name, c in known_attributes(self.model, dataset).items()
            if len(c) == 2
        }
        first_column = (quote_name(next(iter(dataset.columns))),) * 2
        cost = next((pair for name, pair in pairs.items() if looks_like_cost(name)), first_column)
        others = sorted((name for name in pairs if pairs[name] != cost), key=lambda name: not looks_like_time(name))
        return Valuation(time=pairs[others[0]] if others else first_column, cost=cost)

    def fixes(self, run: Callable[[], object]) -> dict[str, Fix]:
        def keep_equal() -> None:
            self.change(equal_only=True)
            run()

        return {"other-attributes-differ": ("Keep only the pairs that are otherwise equal", keep_equal)}

    def refresh(self) -> None:
        study, names = self.study, data_names(self.model, self.document.dataset)
        for (key, k), choice in self.columns.items():
            choice.offer([(name, quote_name(name)) for name in names], getattr(study, key)[k])
        self.time_per.show_number(study.time_per)
        self.cost_per.show_number(study.cost_per)
        for key, box in self.switches.items():
            box.setChecked(getattr(study, key))
        cells = [
            (
                Cell(name),
                Cell(
                    at if isinstance(at, str) else spelled(at),
                    "Where the value is quoted.",
                    typed=partial(self._refer, name),
                ),
                remover(
                    f"Remove {name}.",
                    partial(self.change, covariates={k: v for k, v in study.covariates.items() if k != name}),
                ),
            )
            for name, at in study.covariates.items()
        ]
        self.covariates.show_cells(("Covariate", "Reference value", ""), cells)
        self.covariates.setVisible(bool(cells))

    def _pick(self, key: str, k: int, formula: str) -> None:
        self.change(
            **{key: tuple(formula if index == k else old for index, old in enumerate(getattr(self.study, key)))}
        )

    def _offer(self) -> None:
        entries = [(name, partial(self._refer, name, "")) for name in data_names(self.model, self.document.dataset)]
        Picker(self, entries, self._add.mapToGlobal(self._add.rect().bottomLeft()))

    def _refer(self, name: str, text: str) -> None:
        def change(model: Model) -> Model:
            at: float | str = "median" if text in ("", "median") else typed_number(text)
            if not isinstance(at, str) and at <= 0:
                raise InputError(
                    "bad-value", f"The reference value is {text}.", remedy="Give one above 0, or 'median'."
                )
            return updated(model, study=replace(self.study, covariates={**self.study.covariates, name: at}))

        self.apply("Change the study", change)
