"""A simulated survey of two unnamed phones or neither, and markets on it."""

from functools import cache

import numpy as np
from surveys import analysed, answered

from worthwhile.engine.analysis.forecast.forecaster import Forecaster
from worthwhile.engine.analysis.forecast.market.simulator import MarketSimulator
from worthwhile.engine.formula.kernel.evaluator import Runner
from worthwhile.engine.model.file.reader import model_from_tables
from worthwhile.engine.progress import Monitor

BRANDS = ("Plain", "=Smart*", "Luxe")
TERMS = (
    "b_smart * (brand_{0} == '=Smart*') + b_luxe * (brand_{0} == 'Luxe')",
    "b_size * size_{0}",
    "b_price * price_{0}",
)
UTILITY = " + ".join(TERMS)
TRUE = {"asc_b": -0.3, "asc_none": -0.5, "b_smart": 0.5, "b_luxe": 1.0, "b_size": 0.3, "b_price": -0.08}
PRODUCTS = {
    "ours": {"brand": "Luxe", "size": 5, "price": 30},
    "theirs": {"brand": "=Smart*", "size": 6, "price": 20},
    "cheap": {"brand": "Plain", "size": 4, "price": 10},
}
MARKET = {"products": PRODUCTS, "also": ["none"]}


def phones(utility=UTILITY, without=(), more=None, **sections):
    return {
        "data": {"choice": "choice", "person": "id"},
        "attributes": {
            "brand": {"columns": ["brand_a", "brand_b"], "label": "Brand", "levels": list(BRANDS)},
            "size": {"columns": ["size_a", "size_b"], "label": "Screen", "unit": "inch"},
            "price": {"columns": ["price_a", "price_b"], "label": "Price"},
        },
        "parameters": {**{name: 0 for name in TRUE if name not in without}, **(more or {})},
        "alternatives": {
            "a": {"code": 1, "utility": utility.format("a")},
            "b": {"code": 2, "utility": "asc_b + " + utility.format("b")},
            "none": {"code": 3, "utility": "asc_none"},
        },
        "wtp": {"cost": ["price_a", "price_b"], "currency": "£"},
        **sections,
    }


KINDS = {
    "logit": phones(),
    "traits": phones(" + ".join([*TERMS, "b_rich * price_{0} * income"]), more={"b_rich": 0}),
    "nested": phones(more={"theta": {"fixed": 0.6}}, nests={"phone": {"members": ["a", "b"], "logsum": "theta"}}),
    "mixed": phones(without=["b_luxe"], random={"b_luxe": "normal"}, estimation={"draws": 64}),
    "classes": phones(
        without=["b_luxe"],
        more={"keen": 2, "cool": 0, "member": 0},
        classes={
            "keen": {"define": {"b_luxe": "keen"}},
            "cool": {"membership": "member", "define": {"b_luxe": "cool"}},
        },
        estimation={"starts": 1},
    ),
    "regret": phones(
        model={"kind": "regret"},
        alternatives={
            "a": {"code": 1, "regret": [term.format("a") for term in TERMS]},
            "b": {"code": 2, "utility": "asc_b", "regret": [term.format("b") for term in TERMS]},
            "none": {"code": 3, "utility": "asc_none", "regret": [0, 0, 0]},
        },
    ),
}


@cache
def survey(people=250, each=8):
    """People differ widely in what they think of Luxe."""
    rng, rows = np.random.default_rng(3), people * each
    table = {"id": np.repeat(np.arange(people), each), "choice": np.ones(rows)}
    table |= {"income": np.repeat(rng.integers(1, 4, people), each)}
    for side in "ab":
        table[f"brand_{side}"] = rng.choice(BRANDS, rows).astype(object)
        table[f"size_{side}"] = rng.integers(4, 8, rows).astype(float)
        table[f"price_{side}"] = rng.choice([10.0, 20.0, 30.0, 40.0], rows)
    truth = {name: value for name, value in TRUE.items() if name != "b_luxe"}
    return answered(KINDS["mixed"], {**truth, "b_luxe_mean": 1.0, "b_luxe_sd": 2.0}, table)


@cache
def fit(kind):
    return analysed(KINDS[kind], survey())


def simulator(analysis, table=None, **options):
    forecast = model_from_tables({"forecast": options}).outputs.forecast
    return MarketSimulator(Forecaster(analysis, forecast, table, Runner()))


def markets(**given):
    return model_from_tables({"markets": given}).outputs.markets


def result(analysis, market=MARKET, table=None, **options):
    return simulator(analysis, table, **options).result("m", markets(m=market), Monitor())


def changed(product, market=MARKET, **levels):
    return {**market, "products": {**market["products"], product: {**market["products"][product], **levels}}}


def shares(bands):
    return [band.estimate for band in bands.values()]
