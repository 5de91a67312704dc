"""What one product could do, against whole markets that are edited and worked out again."""

from itertools import product

import numpy as np
import pytest
from markets import BRANDS, MARKET, TERMS, changed, fit, markets, phones, result, simulator, survey
from surveys import analysed, refusal

from worthwhile.engine.analysis.forecast.market.focus import level_shares, price_curve
from worthwhile.engine.analysis.forecast.market.search import search
from worthwhile.engine.analysis.forecast.market.variants import Variants
from worthwhile.engine.progress import Monitor

COSTS = {"base_cost": 2, "costs": {"brand": {"Luxe": 14, "=Smart*": 1}, "size": {"per_unit": 1}}}


def variants(analysis, **keys):
    return Variants(simulator(analysis), "m", markets(m={**MARKET, **keys}), Monitor())


def ours(analysis, **levels):
    return result(analysis, changed("ours", **levels)).shares["ours"]


@pytest.mark.parametrize("kind", ["logit", "mixed", "regret"])
def test_each_level_has_the_share_of_the_edited_market_and_its_price_gives_the_share_back(kind):
    found = {one.level: one for one in level_shares(variants(fit(kind)))}
    assert list(found) == [*BRANDS, "4", "5", "6", "7"]
    for words, level in (("Plain", {"brand": "Plain"}), ("7", {"size": 7})):
        assert found[words].share == pytest.approx(ours(fit(kind), **level), abs=1e-3)
        assert found[words].share.estimate == pytest.approx(ours(fit(kind), **level).estimate)
        repriced = ours(fit(kind), **level, price=30 + found[words].worth.estimate)
        assert repriced.estimate == pytest.approx(ours(fit(kind)).estimate)


def test_in_a_logit_a_level_is_worth_its_willingness_to_pay_with_the_same_interval():
    estimates = fit("logit").fit.estimates
    b, names = estimates.by_name, list(estimates.names)
    slopes = np.zeros(len(names))
    slopes[[names.index("b_size"), names.index("b_price")]] = -1 / b["b_price"], b["b_size"] / b["b_price"] ** 2
    value, margin = -b["b_size"] / b["b_price"], 1.959964 * np.sqrt(slopes @ estimates.robust @ slopes)
    (inch,) = (one for one in level_shares(variants(fit("logit"))) if one.level == "6")
    assert inch.worth == pytest.approx((value, value - margin, value + margin), rel=1e-3)


def test_under_the_logarithm_of_price_a_loss_is_made_up_by_a_price_above_zero():
    content = phones(" + ".join([*TERMS[:2], "b_price * log(price_{0})"]))
    analysis = analysed(content, survey())
    b, found = analysis.fit.estimates.by_name, level_shares(variants(analysis, **changed("ours", size=20, price=12)))
    (small,) = (one for one in found if one.level == "4")
    assert 12 + small.worth.estimate == pytest.approx(12 * np.exp(16 * b["b_size"] / b["b_price"]), rel=1e-5)
    assert small.is_outside


def test_the_curve_covers_the_surveys_prices_with_revenue_and_profit():
    curve = {point.price: point for point in price_curve(variants(fit("classes"), **COSTS))}
    share = ours(fit("classes"), price=25)
    assert (min(curve), max(curve)) == (10, 40)
    assert curve[25].share == pytest.approx(share)
    assert (curve[25].revenue.estimate, curve[25].profit.estimate) == pytest.approx(
        (25 * share.estimate, 4 * share.estimate)
    )


@pytest.mark.parametrize("kind", ["logit", pytest.param("classes", marks=pytest.mark.slow)])
def test_the_search_finds_the_same_best_product_as_trying_them_all(kind):
    made, tried = simulator(fit(kind)), {}
    made.forecaster.varied = []  # no intervals
    for brand, size, price in product(BRANDS, range(4, 8), range(10, 41)):
        market = markets(m=changed("ours", brand=brand, size=size, price=price))
        share = made.result("m", market, Monitor()).shares["ours"].estimate
        cost = 2 + COSTS["costs"]["brand"].get(brand, 0) + size
        tried[brand, str(size), f"£{price}.00"] = {
            "share": share,
            "revenue": share * price,
            "profit": share * (price - cost),
        }
    for limit, is_complete in ((10**9, True), (0, False)):
        found = search(variants(fit(kind), **COSTS), limit)
        assert (found.variants, found.is_complete) == (len(tried), is_complete)
        for goal in ("share", "revenue", "profit"):
            assert tuple(found.best[goal].levels.values()) == max(tried, key=lambda levels: tried[levels][goal])
    assert found.best["profit"].levels["Brand"] != found.best["revenue"].levels["Brand"]


@pytest.mark.parametrize(
    ("keys", "code"),
    [
        ({"focus": "mine"}, "unknown-name"),
        ({"costs": {"brand": {"Lux": 1}}}, "unknown-level"),
        ({"costs": {"size": {"5": 1}}}, "bad-value"),
        ({"costs": {"colour": {"red": 1}}}, "unknown-name"),
    ],
)
def test_a_faulty_focus_or_cost_is_refused(keys, code):
    assert refusal(variants, fit("logit"), **keys).code == code
