"""The models of the bids study: the value under each distribution, and with a shift at the second bid."""

from dataclasses import replace

import numpy as np

from ...arrays import Bools, Floats
from ...data.dataset import Dataset
from ...formula.syntax import bracketed, literal, quote_name
from ...frozen import frozen
from ...messages import InputError
from ...model.answers.amount.shapes import SHAPES
from ...model.edit import responses
from ...model.likelihood.likelihood import Likelihood, build_likelihood
from ...model.spec.answers import AskedAmount, OrderedAnswer
from ...model.spec.model import Model, Outputs, Parameter, Value
from ...model.spec.names import is_estimated, reachable
from ...model.spec.records import updated
from ...model.spec.study_options import Bids
from ...model.spec.terms import Term, sum_text


@frozen(eq=False)
class AnsweredBands:
    """The bands of the rows that count, and the model of a normal value that read them."""

    likelihood: Likelihood
    rows: Bools

    @staticmethod
    def of(model: Model, dataset: Dataset) -> "AnsweredBands":
        likelihood = build_likelihood(model, dataset)
        assert likelihood.numeric is not None
        sample = likelihood.sample
        return AnsweredBands(likelihood, likelihood.numeric.bands.rows & (sample.weights[sample.panel.owner] > 0))

    def values(self, formula: str) -> Floats:
        return self.likelihood.sample.frame.values(self.likelihood.scope.data_formula(formula, "[study]"))[self.rows]

    @property
    def ends(self) -> tuple[Floats, Floats]:
        assert self.likelihood.numeric is not None
        bands, frame = self.likelihood.numeric.bands, self.likelihood.sample.frame
        return frame.values(bands.low)[self.rows], frame.values(bands.high)[self.rows]

    @property
    def weights(self) -> Floats:
        return self.likelihood.sample.weights[self.likelihood.sample.panel.owner][self.rows]

    @property
    def amounts(self) -> Floats:
        """Every amount that ends a band, rising."""
        ends = np.unique(np.concatenate(self.ends))
        return ends[np.isfinite(ends)]

    def first_bid(self) -> str | None:
        """Return the formula of the first of two bids, if the bands came from two.

        It ends each band of a yes and a no, and lies outside each band of two like answers. Its name plays no part.
        """
        model, (low, high) = self.likelihood.model, self.ends
        assert model.response is not None
        is_open, columns = (low <= 0) | np.isinf(high), self.likelihood.sample.frame.dataset.columns
        names = reachable(model, model.response.question.between) if is_open.any() and not is_open.all() else {}
        for name in (name for name in names if name in columns or name in model.define):
            try:
                bid = self.values(quote_name(name))
            except InputError:  # a definition that is a text
                continue
            if np.where(is_open, (bid < low) | (bid > high), (bid == low) | (bid == high)).all():
                return quote_name(name)
        return None


def base_model(model: Model, options: Bids, dataset: Dataset) -> Model:
    """Return the model of a normal value, on the studied model's rows and with its weights."""
    if not (options.between or model.response):
        remedy = 'Add between = ["low", "high"] under [study], or set the question on the Studies page.'
        raise InputError("missing-key", "The study does not know where the bids and the answers are.", remedy=remedy)
    if model.data.is_long:
        cause = "The study of bids needs a row for each answer, and this table has one for each alternative."
        raise InputError("bad-value", cause, remedy="Put the bids in a table of their own.")
    question = (
        model.response.question if model.response and not options.between else AskedAmount(between=options.between)
    )
    if question.truncated_below:
        cause = "The answers are truncated, so they say nothing of the whole distribution without an assumed shape."
        raise InputError("bad-value", cause, remedy="Estimate the model as it is, on the Model page.")
    derived = {name: source for name, source in model.define.items() if not is_estimated(model, quote_name(name))}
    bare = Model(data=model.data, define=derived, estimation=model.estimation, outputs=Outputs())
    bare = responses.change_response(responses.with_response(bare, dataset.columns), question=question)
    for trait in options.traits:
        bare = responses.add_to_mean(bare, trait, dataset)
    return bare


def _sides(model: Model) -> tuple[str, str]:
    assert model.response is not None
    low, high = map(bracketed, model.response.question.between)
    return low, high


def with_first_answers(model: Model, bid: str) -> Model:
    accepted = f"{_sides(model)[0]} >= {bid}"
    return responses.change_response(model, between=(f"if({accepted}, {bid}, -inf)", f"if({accepted}, inf, {bid})"))


def shaped(bands: AnsweredBands, distribution: str, unit: str) -> Model:
    """Return the model with this distribution. Its mean is over everybody, and its median is at the average traits."""
    shape, terms = SHAPES[distribution], responses.mean_terms(bands.likelihood.model)
    model = responses.change_response(bands.likelihood.model, distribution=distribution)
    assert model.response is not None
    averages = (float(f"{np.average(bands.values(term.expression), weights=bands.weights):.9g}") for term in terms)
    typical = sum_text(Term(term.coefficient, literal(mean)) for term, mean in zip(terms, averages, strict=True))
    amounts, scale = bands.amounts, model.response.error.sd
    amounts = np.log(amounts[amounts > 0]) if shape.is_positive else amounts
    constant = {terms[0].coefficient or "": Parameter(start=float(np.median(amounts)))} if amounts.size else {}
    values = {
        "mean": Value(formula=responses.mean_formula(model.response), unit=unit),
        responses.MEDIAN: Value(formula=shape.median(typical, scale), unit=unit),
    }
    return updated(model, values=values, parameters={**model.parameters, **constant})


def with_shift(model: Model, bid: str, estimates: dict[str, float], dataset: Dataset) -> tuple[Model, str]:
    """Return the model in which the value has moved when the second bid is answered, and the name of that shift.

    The two answers are one on a scale of four, whose thresholds are the bids. That of the bid not asked plays no part.
    """
    assert model.response is not None
    error, (low, high) = model.response.error, _sides(model)
    shape, started = (
        SHAPES[error.distribution],
        {n: replace(p, start=estimates[n]) for n, p in model.parameters.items()},
    )
    model, shift = responses.with_parameter(replace(model, parameters=started), "shift", Parameter(), dataset.columns)
    scaled, first = "log({})" if shape.is_positive else "({})", f"({low} >= {bid})"
    is_bounded = f"if({first}, {low} > {bid}, {high} == {bid})"  # by a yes to the second bid
    second_bid = f"if({is_bounded}, {low}, {high})"
    middle, second = f"{scaled.format(bid)} / {error.sd}", f"({scaled.format(second_bid)} - {shift}) / {error.sd}"
    answer = OrderedAnswer(
        name="answers",
        observed=f"2 * {first} + {is_bounded}",
        when=model.response.question.when if model.response else None,
        levels=(0.0, 1.0, 2.0, 3.0),
        index=f"{error.mean} / {error.sd}",
        link=shape.link,
        thresholds=(f"if({first}, {middle} - 1, {second})", middle, f"if({first}, {second}, {middle} + 1)"),
    )
    return updated(model, answers=(answer,), values={}), shift
