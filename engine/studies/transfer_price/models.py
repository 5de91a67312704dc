"""The methods of the transfer-price study, each written as a model with a response."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property

import numpy as np

from ...analysis.analyse import Analysis
from ...analysis.wtp.inference import ValueResult, point_estimate
from ...analysis.wtp.quantities import Valuer
from ...formula.changes import parameters_in
from ...formula.syntax import bracketed, literal, quote_name
from ...frozen import frozen
from ...messages import InputError, suggestion
from ...model.answers.amount.bands import typical_size
from ...model.answers.amount.distribution import LARGEST_CORRELATION
from ...model.edit.utilities import with_family
from ...model.families import LOGIT, PROBIT, family_of
from ...model.families.base import Family
from ...model.likelihood.attribute_changes import unit_change
from ...model.likelihood.attributes import BoundAttribute
from ...model.spec.model import Model, Parameter, Value
from ...model.spec.names import fresh, reachable
from ...model.spec.records import updated
from ...model.spec.study_options import TransferPrice
from ...model.spec.terms import constant_row, rows_of
from .answers import TransferAnswers

HABIT = "habit"
_LOGIT_PER_PROBIT = 1.65
_OWN = ("habit", "theta", "sigma", "rho", "selection", "power", "habit_direction", "theta_direction")


def utility_parameters(model: Model) -> list[str]:
    used = reachable(model, (alternative.total for alternative in model.alternatives.values()))
    return [name for name in model.parameters if name in used]


def unit_attribute(valuer: Valuer, unit: str) -> BoundAttribute | None:
    """Return the attribute in which the answer is measured: the one whose coefficient `unit` is."""
    if unit not in (known := utility_parameters(valuer.model)):
        remedy = suggestion(unit, known, "Name the coefficient of cost, or of time.")
        cause = f"'{unit}' is not a parameter of the utilities."
        raise InputError("unknown-name", cause, place="In [study] unit.", remedy=remedy)
    holders = (one for one in valuer.attributes if one.is_amount and unit in one.parameters)
    return min(holders, key=lambda one: len(one.parameters), default=None)  # in WTP space all hold the cost's


def unit_slope(analysis: Analysis, unit: str, factor: str = "1") -> ValueResult:
    """Return `factor` times the marginal utility of the answer's unit, on average over people."""
    valuer = Valuer(analysis.model, analysis.fit.likelihood)
    if attribute := unit_attribute(valuer, unit):
        name, slope = next(
            pair for pair in unit_change(valuer.utilities, attribute).up.items() if unit in parameters_in(pair[1])
        )
        quantity = valuer.of_slope(name, [valuer.utilities.scope.formula(factor, "the slope") * node for node in slope])
    else:
        quantity = valuer.quantity("slope", Value(formula=f"({factor}) * {quote_name(unit)}"))
    return point_estimate(quantity, analysis.fit.estimates)


@frozen(eq=False)
class Methods:
    """`heard` is the choice model on the rows that can have an answer, with what those say nothing of held fixed."""

    choice: Analysis
    heard: Model
    replies: TransferAnswers
    options: TransferPrice
    answer_unit: str

    @cached_property
    def names(self) -> dict[str, str]:
        taken = {*self.choice.model.own_names, *self.choice.fit.likelihood.sample.frame.dataset.columns}
        return {name: fresh(name, taken) for name in _OWN}

    @cached_property
    def per_utility(self) -> float:
        """How many of the answer's units make one of the choice model's utility."""
        return 1 / abs(unit_slope(self.choice, self.options.unit).estimate or 1.0)

    @property
    def is_binary(self) -> bool:
        return len(self.heard.alternatives) == 2

    @cached_property
    def _habit_is_a_constant(self) -> list[str]:
        """Where one side was asked, the answers alone cannot tell habit from these constants."""
        constants = reachable(self.heard, map(quote_name, constant_row(self.heard).coefficients))
        estimated = [name for name in constants if not self.heard.parameters.get(name, Parameter(fixed=True)).fixed]
        return estimated if len(self.replies.sides) == 1 else []

    def _coefficients(self, model: Model) -> list[str]:
        return [name for row in rows_of(model) for name in row.coefficients if name in model.parameters]

    def _rescale(self, family: Family) -> float:
        """Return the size of a family's coefficients, against those of the choice model."""
        sizes = {LOGIT: _LOGIT_PER_PROBIT, PROBIT: 1.0}
        return sizes[family] / sizes[family_of(self.choice.model)]

    def _written(self, base: Model, times: float, own: Mapping[str, Parameter], **keys: object) -> Model:
        """Add the response, and start the coefficients at `times` those of the choice model."""
        names, fitted, linear = self.names, self.choice.fit.estimates.by_name, self._coefficients(base)
        parameters = dict(base.parameters)
        for name, entry in base.parameters.items():
            start = float(f"{fitted.get(name, entry.start) * (times if name in linear else 1):.4g}")
            if not entry.fixed and entry.lower <= start <= entry.upper:
                parameters[name] = replace(entry, start=start)
        spread = float(f"{np.nanstd(self.replies.amounts):.2g}")
        own = {**own, "sigma": Parameter(start=spread, lower=1e-4 * spread)}
        parameters |= {names[name]: entry for name, entry in own.items()}
        values = dict(base.outputs.values)
        if "habit" in own and not own["habit"].fixed:
            values[HABIT] = Value(formula=names["habit"], unit=self.answer_unit)
        mean = names["habit"] if "habit" in own else "0"
        response = updated(self.replies.response, mean=mean, sd=names["sigma"], **keys)
        return updated(base, parameters=parameters, values=values).with_response(response)

    def _habit(self) -> dict[str, Parameter]:
        return {"habit": Parameter(fixed=bool(self._habit_is_a_constant))}

    def _regression(self, own: Mapping[str, Parameter], family: Family | None = None, **keys: object) -> Model:
        """The utilities' coefficients come out in the answer's unit, unless a fixed one pins their scale."""
        base = with_family(self.heard, family) if family else self.heard
        keys |= {"answers_only": True, "unit": None if self.is_binary else quote_name(self.options.unit)}
        if any((entry := base.parameters[name]).fixed and entry.start for name in self._coefficients(base)):
            own = {**own, "theta": Parameter(start=self.per_utility)}
            return self._written(base, 1, own, lead=self.names["theta"], **keys)
        return self._written(base, self.per_utility, own, lead="1", **keys)

    def naive(self) -> Model:
        """Sign reversal with a habit term is this very model: multiply each of its rows by ±1."""
        return self._regression(self._habit(), censored_below=None)

    def sign_reversal(self) -> Model:
        return self._regression({}, censored_below=None)

    def tobit(self) -> Model:
        """Whoever gave no amount still showed, by choosing, that it is above 0."""
        response = self.replies.response
        low, high = response.question.between or (response.question.observed,) * 2
        between = (f"if({response.question.when}, {low}, 1e-300)", f"if({response.question.when}, {high}, inf)")
        contested = " and ".join(f"offered({quote_name(name)})" for name in self.heard.alternatives)
        return self._regression({}, observed=None, between=between, when=contested)

    def truncated(self) -> Model:
        response = self.replies.response
        top = response.question.between[1] if response.question.between else response.question.observed
        when = f"{response.question.when} and {bracketed(top or '')} > 0"
        return self._regression({}, censored_below=None, truncated_below="0", when=when)

    def selection(self, family: Family) -> Model:
        own = {**self._habit(), "selection": Parameter()}
        return self._regression(own, family, selection=self.names["selection"])

    def expected_difference(self, *, tied: bool) -> Model:
        """With `tied`, the answer's unit sets λ, which the curve of E alone may be too weak to do."""
        times = self._rescale(LOGIT)
        own = {"habit": Parameter()} | ({} if tied else {"theta": Parameter(start=self.per_utility / times)})
        size = self.per_utility * self.choice.fit.estimates.by_name.get(self.options.unit, 1.0)
        factor = f"{size:.6g} / {quote_name(self.options.unit)}" if tied else self.names["theta"]
        return self._written(with_family(self.heard, LOGIT), times, own, expected_lead=factor, answers_only=True)

    def joint(self) -> Model:
        family = PROBIT if self.is_binary else LOGIT
        own = {
            "habit": Parameter(),
            "theta": Parameter(start=float(f"{self.per_utility / self._rescale(family):.4g}")),
            "rho": Parameter(start=0.5, lower=-LARGEST_CORRELATION, upper=LARGEST_CORRELATION),
        }
        keys = {"lead": self.names["theta"], "lead_correlation": self.names["rho"]}
        return self._written(with_family(self.choice.model, family), self._rescale(family), own, **keys)

    def free(self, joint: Analysis) -> Model:
        """Give the answers their own copy of every coefficient that they speak of, but the unit's: θ is its copy."""
        model, fitted = joint.model, joint.fit.estimates.by_name
        held = {self.options.unit, *self._habit_is_a_constant}
        freed = [n for n in utility_parameters(self.heard) if n not in held and not self.heard.parameters[n].fixed]
        copies = {name: fresh(f"{name}_answer", model.own_names) for name in freed}
        own = {copy: replace(model.parameters[name], start=fitted[name]) for name, copy in copies.items()}
        return _varied(model, own, coefficients={name: quote_name(copy) for name, copy in copies.items()})

    def by_direction(self, joint: Model) -> Model:
        habit, theta, shift, tilt = (self.names[name] for name in ("habit", "theta", *_OWN[-2:]))
        test = f"({bracketed(self.options.direction or '')} != 0)"
        own = {shift: Parameter(), tilt: Parameter()}
        return _varied(joint, own, mean=f"{habit} + {shift} * {test}", lead=f"{theta} + {tilt} * {test}")

    def by_size(self, joint: Analysis) -> Model:
        habit, power, answers = self.names["habit"], self.names["power"], joint.fit.likelihood.numeric
        typical = literal(answers.bands.typical if answers else typical_size(self.replies.amounts))
        unraised = f"if({habit} < 0, -1, 1) * {typical} * (abs({habit}) / {typical})^(1 / {power})"
        model = _varied(joint.model, {power: Parameter(start=1, lower=0.05, upper=5)}, power=power)
        return updated(model, values={**model.outputs.values, HABIT: Value(formula=unraised, unit=self.answer_unit)})


def _varied(model: Model, own: Mapping[str, Parameter], **keys: object) -> Model:
    assert model.response is not None
    response = updated(model.response, **keys)
    return replace(model, parameters={**model.parameters, **own}).with_response(response)
