import math
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats
from surveys import MODES, TRUTH, analysed, answered, codes, fitted, message, tables

from worthwhile.engine.analysis.analyse import analyse
from worthwhile.engine.data.dataset import from_frame
from worthwhile.engine.model.edit import joint, transformations
from worthwhile.engine.model.file.reader import model_from_tables
from worthwhile.engine.model.spec.model import Joint
from worthwhile.engine.model.spec.terms import rows_of

COST = {"cost": ["cost_car"]}
INTERACTED = "(b_time + b_worker * worker) * time_{0} + b_cost * cost_{0} / income"


@pytest.fixture
def table():
    return answered()


def estimates(result):
    return {name: found.estimate for name, found in result.parameters.items()}


def at_fixed_values(values, random, table, formula="b_time / b_cost", **sections):
    """Return the value of a model whose parameters are all held, so that the answer is known exactly."""
    content = tables(
        parameters={}, random=random, values={"v": {"formula": formula}}, estimation={"draws": 8}, **sections
    )
    content["parameters"] |= {name: {"fixed": value} for name, value in values.items()}
    return fitted(content, table)


def test_a_ratio_has_the_delta_error_and_the_units_asked_for(table):
    wtp = {**COST, "cost_per": 100, "currency": "euros", "units": {"time": {"per": 60, "name": "hour"}}}
    analysis = analysed(tables(wtp=wtp), table)
    (time, cost), covariance = analysis.fit.estimates.values[2:], analysis.fit.estimates.robust[2:, 2:]
    slopes = 0.6 * np.array([1 / cost, -time / cost**2])
    found = analysis.result.values["time"]
    assert (found.estimate, found.robust_se) == pytest.approx(
        (0.6 * time / cost, math.sqrt(slopes @ covariance @ slopes))
    )
    assert found.intervals["delta"] == pytest.approx(stats.norm.interval(0.95, found.estimate, found.robust_se))
    assert found.unit == "euros per hour"


def test_a_value_is_a_mean_over_each_persons_rows_and_then_over_weighted_people(table):
    term = "b_time * log(time_{0}) + b_cost * cost_{0}"
    content = tables(term, wtp=COST, data={"weight": "income", "keep": "worker or time_bus < 40"})
    result = fitted(content, table)
    kept = (table["worker"] == 1) | (table["time_bus"] < 40)
    people = np.unique(table["id"][kept])
    own = [np.mean(1 / table["time_rail"][kept & (table["id"] == person)]) for person in people]
    ratio = estimates(result)["b_time"] / estimates(result)["b_cost"]
    assert list(result.values) == ["time", *(f"time_{mode}" for mode in MODES)]
    assert result.values["time_rail"].estimate == pytest.approx(
        ratio * np.average(own, weights=table["income"][people * 6])
    )


def test_a_slope_counts_only_where_its_alternative_is_on_offer(table):
    table["has_bus"] = (table["worker"] == 1) | (table["choice"] == 2)
    table["time_bus"][~table["has_bus"]] = 0
    content = tables("b_time * log(time_{0}) + b_cost * cost_{0}", wtp=COST)
    content["alternatives"]["bus"]["available"] = "has_bus"
    assert 0.1 < fitted(content, table).values["time_bus"].estimate < 0.4


def test_those_who_pay_nothing_are_left_out_of_a_value_and_traits_get_none(table):
    content = tables("b_time * time_{0} + b_cost * cost_{0} * worker", {**TRUTH, "b_income": 0}, wtp=COST)
    content["alternatives"]["bus"]["utility"] += " + b_income * income"
    analysis = analysed(content, table)
    (found,) = analysis.values
    assert found.estimate == pytest.approx(estimates(analysis.result)["b_time"] / estimates(analysis.result)["b_cost"])
    assert "where the cost counts" in found.meaning


def test_dummy_and_effects_coding_give_the_same_values(table):
    table |= {
        f"time_{mode}": np.array(["short", "medium", "long"])[(table[f"time_{mode}"] // 30).astype(int)]
        for mode in MODES
    }
    model, data = model_from_tables(tables(wtp=COST)), from_frame(table)
    term = next(row for row in rows_of(model) if row.label == "time")
    dummy, effects = (
        analyse(
            transformations.categories(model, term, ["short", "medium", "long"], "short", data.columns, effects=way),
            data,
        ).result
        for way in (False, True)
    )
    assert dummy.values["time_long"].estimate == pytest.approx(
        -estimates(dummy)["b_time_long"] / estimates(dummy)["b_cost"]
    )
    for name, found in dummy.values.items():
        assert (effects.values[name].estimate, effects.values[name].se) == pytest.approx(
            (found.estimate, found.se), rel=1e-5
        )


def test_a_piecewise_slope_is_not_lost_at_its_knot(table):
    model, data = model_from_tables(tables(wtp=COST)), from_frame(table)
    term = next(row for row in rows_of(model) if row.label == "cost")
    result = analyse(transformations.piecewise(model, term, [4, 8], data.columns), data).result
    assert result.values["time_car"].estimate == pytest.approx(0.2, rel=0.2)


def test_the_hybrid_utility_takes_revealed_coefficients_and_stated_only_ones(table):
    table |= {"wifi": (np.arange(1800) % 2) * table["worker"]}
    content = tables(parameters={**TRUTH, "b_wifi": 0}, wtp=COST)
    content["alternatives"]["rail"]["utility"] += " + b_wifi * wifi"
    data = from_frame(table)
    model = joint.set_stated(model_from_tables(content), "worker", data.columns)
    model = joint.share_coefficient(joint.share_coefficient(model, "b_time", "separate", ()), "b_wifi", "stated", ())
    result = analyse(model, data).result
    b = estimates(result)
    assert [result.values[name].estimate for name in ("time", "wifi")] == pytest.approx(
        [b["b_time_rp"] / b["b_cost"], b["b_wifi_sp"] / b["b_cost"]]
    )
    as_in_the_paper = analyse(replace(model, joint=Joint(stated="stated", scale_stated_only=True)), data).result
    assert as_in_the_paper.values["wifi"].estimate == pytest.approx(b["mu_stated"] * result.values["wifi"].estimate)


def test_a_ratio_of_correlated_lognormals_has_its_exact_mean_and_quantiles(table):
    random = dict.fromkeys(("b_time", "b_cost"), "negative lognormal")
    values = {
        "b_time_mean": -3,
        "b_cost_mean": -1,
        "chol_b_time_b_time": 1,
        "chol_b_cost_b_time": -1,
        "chol_b_cost_b_cost": 1.5,
    }
    found = at_fixed_values(values, random, table, model={"correlate": list(random)}).values["v"]
    law = stats.lognorm(2.5, scale=math.exp(-2))
    assert found.estimate == pytest.approx(law.mean(), rel=1e-12)
    shown = [found.distribution[key] for key in ("p5", "p25", "median", "p75", "p95")]
    assert shown == pytest.approx(law.ppf([0.05, 0.25, 0.5, 0.75, 0.95]), rel=0.01)


def test_a_normal_over_a_bounded_cost_has_a_mean_and_a_share_with_the_wrong_sign(table):
    values = {"b_time_mean": -0.05, "b_time_sd": 0.05, "b_cost_mean": -0.3, "b_cost_spread": 0.2}
    found = at_fixed_values(values, {"b_time": "normal", "b_cost": "uniform"}, table).values["v"]
    assert found.estimate == pytest.approx(0.05 * math.log(5) / 0.4, rel=1e-3)
    assert found.distribution["wrong_sign"] == pytest.approx(stats.norm.cdf(-1), abs=1e-3)


@pytest.mark.parametrize(
    ("distribution", "spread", "has_mean"),
    [
        ("normal", 0.001, False),
        ("uniform", 0.4, False),
        ("uniform", 0.3, False),
        ("triangular", 0.31, False),
        ("triangular", 0.3, True),
    ],
)
def test_there_is_no_mean_where_the_cost_has_density_at_zero(table, distribution, spread, has_mean):
    values = {"b_time": -0.05, "b_cost_mean": -0.3, f"b_cost_{'sd' if distribution == 'normal' else 'spread'}": spread}
    result = at_fixed_values(values, {"b_cost": distribution}, table)
    found = result.values["v"]
    assert (found.estimate is not None, "no-mean" not in codes(result)) == (has_mean, has_mean)
    assert found.distribution["median"] == pytest.approx(0.05 / 0.3, rel=0.3)


def test_in_wtp_space_a_normal_cost_cancels_out(table):
    values = {"b_cost_mean": -0.3, "b_cost_sd": 0.2, "w_mean": 0.2, "w_sd": 0.1}
    define = {"b_time": "b_cost * w + b_cost * 0.1 * worker"}
    result = at_fixed_values(
        values, {"b_cost": "normal", "w": "normal"}, table, "slope(car, time_car) / slope(car, cost_car)", define=define
    )
    assert result.values["v"].estimate == pytest.approx(0.2 + 0.1 * table["worker"].mean())


def test_classes_are_averaged_with_their_shares(table):
    classes = {"a": {"membership": "log(3)", "define": {"b_time": -0.1}}, "b": {"define": {"b_time": 0.02}}}
    found = at_fixed_values({"b_cost": -0.25}, {}, table, classes=classes).values["v"]
    assert (found.estimate, found.distribution["median"], found.distribution["wrong_sign"]) == pytest.approx(
        (0.28, 0.4, 0.25)
    )


def test_a_cost_that_attracts_is_warned_of(table):
    table |= {f"cost_{mode}": -table[f"cost_{mode}"] for mode in MODES}
    assert message(fitted(tables(wtp=COST), table), "wrong-sign").subjects == ("time",)


@pytest.mark.parametrize("formula", ["1 + b_time / b_cost", "abs(b_time / b_cost)", "b_time / abs(b_cost)"])
def test_a_weak_denominator_is_found_wherever_it_stands(formula):
    table = answered(truth={**TRUTH, "b_cost": -0.005})
    assert "unbounded-interval" in codes(fitted(tables(values={"v": {"formula": formula}}), table))


def test_a_slope_that_is_always_zero_is_pointed_out(table):
    assert codes(fitted(tables(values={"v": {"formula": "slope(car, time_bus) / b_cost"}}), table)) == ["zero-slope"]


@pytest.mark.parametrize(("formula", "factor"), [("abs(b_time)", -1), ("if(worker, b_time, 3 * b_time)", None)])
def test_a_long_lognormal_tail_is_not_lost_inside_a_function(table, formula, factor):
    values = {"b_time_mean": -9, "b_time_sd": 4, "b_cost": -0.25}
    found = at_fixed_values(values, {"b_time": "negative lognormal"}, table, formula).values["v"]
    assert found.estimate == pytest.approx(-math.exp(-1) * (factor or 3 - 2 * table["worker"].mean()))


def test_a_mean_that_simulation_cannot_pin_down_is_warned_of(table):
    values = {"b_time_mean": -9, "b_time_sd": 4, "b_cost": -0.25}
    result = at_fixed_values(values, {"b_time": "negative lognormal"}, table, "min(b_time, -0.01)")
    assert "v" in message(result, "simulation-error").subjects


def test_the_share_with_a_positive_coefficient_has_an_error():
    values = {"share": {"formula": "b_time > 0"}, "z": {"formula": "b_time_mean / b_time_sd"}}
    content = tables(parameters={"b_cost": 0}, random={"b_time": "normal"}, values=values, estimation={"draws": 128})
    share, z = fitted(content, answered(content, {**TRUTH, "b_time_mean": -0.04, "b_time_sd": 0.05})).values.values()
    assert share.estimate == pytest.approx(stats.norm.cdf(z.estimate), abs=1e-3)
    assert share.robust_se == pytest.approx(stats.norm.pdf(z.estimate) * z.robust_se, rel=0.05)
