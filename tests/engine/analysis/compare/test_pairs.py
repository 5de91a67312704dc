"""Which test two models get, its figures, and how often it rejects."""

import numpy as np
import pytest
from scipy import stats
from surveys import MODES, TRUTH, analysed, answered, columns, tables

from worthwhile.engine.analysis.compare.pairs import pair_test
from worthwhile.engine.analysis.compare.tables import comparison_exhibits
from worthwhile.engine.formula.kernel.evaluator import Runner
from worthwhile.engine.model.likelihood.probabilities import probabilities

TERM = "b_time * time_{0} + b_cost * cost_{0}"
INCOME = tables(TERM + " + b_rich * income * cost_{0}", {**TRUTH, "b_rich": 0.0})
LOG_COST = tables("b_time * time_{0} + b_cost * log(cost_{0})")
MIXED = tables(parameters={"b_cost": 0.0}, random={"b_time": {"distribution": "normal"}}, estimation={"draws": 64})
NESTED = tables(
    parameters={**TRUTH, "theta": {"start": 0.8, "lower": 0.05, "upper": 1}},
    nests={"public": {"members": ["bus", "rail"], "logsum": "theta"}},
)
SURVEY = answered()


def between(first, second, table=SURVEY):
    return pair_test(("a", "b"), analysed(first, table).fit, analysed(second, table).fit, Runner())


def test_the_likelihood_ratio_is_twice_the_gain_whichever_comes_first():
    narrow, wide = (analysed(content, SURVEY).result.log_likelihood for content in (tables(), INCOME))
    found = between(INCOME, tables())
    assert (found.kind, found.first, found.degrees_of_freedom, found.on_boundary) == ("likelihood-ratio", "b", 1, False)
    assert found.statistic == pytest.approx(2 * (wide - narrow))
    assert found.p == pytest.approx(stats.chi2.sf(2 * (wide - narrow), 1))


def test_nesting_is_found_under_other_names_and_in_another_space():
    specific = tables("t_{0} * time_{0} + c * cost_{0}", dict.fromkeys(["c", *(f"t_{m}" for m in MODES)], 0.0))
    wtp_space = tables("scale * (vtt * time_{0} + cost_{0})", {"scale": {"start": -0.1}, "vtt": {"start": 0.1}})
    found = between(wtp_space, specific)
    assert (found.kind, found.degrees_of_freedom) == ("likelihood-ratio", 2)
    assert between(wtp_space, tables()).kind == "equivalent"


def test_having_fewer_of_the_same_names_is_not_nesting():
    assert between(LOG_COST, INCOME).kind == "vuong"


@pytest.mark.parametrize(
    ("content", "truth"),
    [(MIXED, {**TRUTH, "b_time_mean": -0.05, "b_time_sd": 0.02}), (NESTED, {**TRUTH, "theta": 0.8})],
)
def test_a_spread_of_zero_and_a_theta_of_one_halve_p(content, truth):
    found = between(tables(), content, answered(content, truth))
    assert (found.kind, found.degrees_of_freedom, found.on_boundary) == ("likelihood-ratio", 1, True)
    assert found.statistic > 0.5
    assert found.p == pytest.approx(stats.chi2.sf(found.statistic, 1) / 2)


def test_one_mixed_logit_is_found_within_another_despite_their_draws():
    wider = {**MIXED, **tables(parameters={}, random={"b_cost": {"distribution": "normal"}, **MIXED["random"]})}
    truth = {**TRUTH, "b_time_mean": -0.05, "b_time_sd": 0.04, "b_cost_mean": -0.25, "b_cost_sd": 0.25}
    found = between(MIXED, wider, answered(wider, truth))
    assert (found.kind, found.on_boundary, found.preferred) == ("likelihood-ratio", True, "b")


def test_more_classes_get_no_p():
    classes = {"x": {"define": {"b_time": "t1"}}, "y": {"membership": "m", "define": {"b_time": "t2"}}}
    content = tables(parameters=dict.fromkeys(["b_cost", "t1", "t2", "m"], 0.0), classes=classes)
    found = between(tables(), content, answered(content, {**TRUTH, "t1": -0.01, "t2": -0.15, "m": 0.0}))
    assert (found.kind, found.p, found.robust_p) == ("likelihood-ratio", None, None)
    assert "classes" in found.reason


def test_vuong_by_hand():
    def by_person(content):
        fit = analysed(content, SURVEY).fit
        chances = probabilities(fit.likelihood, fit.estimates.by_name)
        return np.bincount(SURVEY["id"], np.log(chances[SURVEY["choice"].astype(int) - 1, np.arange(1800)]))

    gaps, found = by_person(INCOME) - by_person(LOG_COST), between(LOG_COST, INCOME)
    assert found.statistic == pytest.approx((gaps.sum() - 1) / (gaps.std() * np.sqrt(300)))
    assert found.preferred == "b"


@pytest.mark.parametrize(
    ("data", "reason"),
    [
        ({"keep": "worker == 1"}, "rows differ"),
        ({"weight": "income"}, "weights differ"),
        ({"person": "worker"}, "person column"),
        ({"choice": "other"}, "choices in their rows differ"),
    ],
)
def test_models_of_other_answers_are_refused(data, reason):
    table = {**SURVEY, "other": answered(seed=5)["choice"]}
    assert reason in between(tables(), tables(data=data), table).reason
    fits = comparison_exhibits({"a": analysed(tables(), table), "b": analysed(tables(data=data), table)})[0]
    assert "cannot be ranked" in fits.lead


def test_the_size_of_the_weights_changes_no_verdict():
    small, large = (
        between(*({**c, "data": {**c["data"], "weight": w}} for c in (tables(), INCOME)))
        for w in ("income", "1000 * income")
    )
    assert small.p is None
    assert small.robust_p == pytest.approx(large.robust_p, rel=1e-3)


@pytest.mark.slow
def test_size_and_power_where_everybody_repeats_their_answers():
    def rejections(b_rich, runs):
        found = []
        for seed in range(runs):
            table = answered(INCOME, {**TRUTH, "b_rich": b_rich}, columns(200, 2, seed), seed)
            found.append(between(tables(), INCOME, {name: np.repeat(cells, 4) for name, cells in table.items()}))
        return np.mean([t.p < 0.05 for t in found]), np.mean([t.robust_p < 0.05 for t in found])

    plain, robust = rejections(0.0, 24)
    assert plain > 0.2
    assert robust <= 0.125
    assert rejections(-0.15, 6)[1] > 0.8


def test_warnings_go_with_every_exhibit():
    broken = tables(TERM + " + twin * cost_{0}", {**TRUTH, "twin": 0.0}, values={"time": {"formula": "b_time"}})
    exhibits = comparison_exhibits({"good": analysed(tables(), SURVEY), "bad": analysed(broken, SURVEY)})
    assert len(exhibits) == 5
    assert all(any(m.cause.startswith("In 'bad'") for m in one.warnings) for one in exhibits)
    assert "must not be used" in exhibits[1].rows[0][-1]


def test_a_value_is_plotted_beside_its_two_sides():
    sides = {f"time_{side}": {"formula": "b_time / b_cost"} for side in ("pay", "accept")}
    fits = {
        "one": analysed(tables(values={"time": sides["time_pay"]}), SURVEY),
        "two": analysed(tables(values=sides), SURVEY),
    }
    (plot,) = (found for found in comparison_exhibits(fits, []) if hasattr(found, "y_names"))
    assert plot.y_names == ["one", "two, to pay", "two, to accept"]
