"""The estimates that are printed are those that give the printed log-likelihood, whatever signs were turned."""

import pytest
from surveys import TRUTH, analysed, answered, columns, tables

from worthwhile.engine.analysis.analyse import analyse
from worthwhile.engine.api import load_inputs
from worthwhile.engine.model.spec.model import DISTRIBUTIONS, Parameter, Wtp
from worthwhile.engine.model.spec.records import updated
from worthwhile.engine.project.examples import EXAMPLES_FOLDER, examples


def assert_estimates_give_the_log_likelihood(analysis):
    model, result = analysis.model, analysis.result
    held = {name: Parameter(start=found.estimate, fixed=True) for name, found in result.parameters.items()}
    model = updated(model, parameters={**model.parameters, **held}, values={}, wtp=Wtp())
    again = analyse(model, analysis.fit.likelihood.sample.frame.dataset).result
    assert not again.parameters
    assert again.log_likelihood == pytest.approx(result.log_likelihood, abs=0.2 if model.random else 1e-6)


@pytest.mark.parametrize("name", [name for example in examples().values() for name in example.models])
@pytest.mark.slow
def test_an_example(name):
    model, dataset = load_inputs(EXAMPLES_FOLDER / name, draws=256)
    assert_estimates_give_the_log_likelihood(analyse(model, dataset))


@pytest.fixture(scope="module")
def survey():
    content = tables(
        parameters={}, random={"b_time": "normal", "b_cost": "normal"}, model={"correlate": ["b_time", "b_cost"]}
    )
    truth = TRUTH | {"b_time_mean": -0.05, "b_cost_mean": -0.25}
    truth |= {"chol_b_time_b_time": 0.03, "chol_b_cost_b_time": 0.12, "chol_b_cost_b_cost": 0.1}
    return answered(content, truth, columns(people=200))


def term(distribution, spread, mean=None):
    key = "spread" if distribution in ("uniform", "triangular") else "sd"
    return {"distribution": distribution, key: spread, **({"mean": mean} if mean else {})}


BOTH = {"correlate": ["b_time", "b_cost"]}
KINDS = {
    **{
        distribution: ({"b_time": term(distribution, "s")}, {"b_cost": 0, "s": -0.02}, {})
        for distribution in DISTRIBUTIONS
        if distribution != "lognormal"
    },
    "lognormal": ({"b_time": term("lognormal", "s")}, {"b_cost": 0, "s": -0.3}, {"sign": "-"}),
    "the spread is the mean": ({"b_time": term("triangular", "m", "m")}, {"b_cost": 0, "m": -0.05}, {}),
    "the spread is a share of the mean": ({"b_time": term("normal", "m / 2", "m")}, {"b_cost": 0, "m": -0.05}, {}),
    "the spread is another coefficient": ({"b_time": term("uniform", "b_cost / 5")}, {"b_cost": -0.2}, {}),
    "a formula": ({"b_time": term("normal", "s * income")}, {"b_cost": 0, "s": -0.01}, {}),
    "correlated": (
        {"b_time": "normal", "b_cost": "normal"},
        {"chol_b_time_b_time": -0.03, "chol_b_cost_b_cost": -0.1},
        BOTH,
    ),
    "correlated, with their own spreads": (
        {"b_time": term("normal", "s"), "b_cost": term("normal", "t")},
        {"s": -0.03, "t": 0.1},
        BOTH,
    ),
    "correlated, with one spread": (
        {"b_time": term("negative lognormal", "s"), "b_cost": term("negative lognormal", "s")},
        {"s": -0.5},
        BOTH,
    ),
    "correlated, with a fixed entry": (
        {"b_time": "normal", "b_cost": "normal"},
        {"chol_b_time_b_time": -0.03, "chol_b_cost_b_time": {"fixed": -0.12}},
        BOTH,
    ),
}


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.slow
def test_a_kind_of_random_term_from_a_negative_spread(kind, survey):
    random, starts, options = KINDS[kind]
    options = dict(options)
    content = tables(
        options.pop("sign", "") + "b_time * time_{0} + b_cost * cost_{0}", {}, random=random, model=options
    )
    content["parameters"] |= starts
    analysis = analysed({**content, "estimation": {"draws": 256}}, survey)
    assert_estimates_give_the_log_likelihood(analysis)
    found = analysis.result.parameters
    assert all(found[name].estimate > 0 for name in ("s", "t") if name in found)
    assert "m" not in found or found["m"].estimate < 0
