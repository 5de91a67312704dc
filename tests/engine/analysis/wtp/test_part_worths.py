"""Importance, packages, other units and the words for a value, against figures worked out here."""

import numpy as np
import pytest
from surveys import MODES, PRICED, TRUTH, analysed, answered, codes, columns, fitted, refusal, tables

from worthwhile.engine.analysis.wtp.part_worths import part_worth_figure, values_table
from worthwhile.engine.model.file.reader import model_from_tables, parse_model
from worthwhile.engine.model.file.writer import model_text

SEAT = " + b_soft * (seat_{0} == 2) + b_bed * (seat_{0} == 3)"
TERMS, WORTHS = "b_time * time_{0} + b_cost * cost_{0}" + SEAT, {**TRUTH, "b_soft": 0.5, "b_bed": -0.4}
DECLARED = {
    "time": {"columns": [f"time_{m}" for m in MODES], "label": "Journey", "unit": "minute", "better": "less"},
    "seat": {
        "columns": [f"seat_{m}" for m in MODES],
        "label": "Seat",
        "levels": [1, 2, 3],
        "level_labels": ["Hard", "Soft", "Bed"],
    },
}
PACKAGE = {"better": {"from": {"time": 60, "seat": "Bed"}, "to": {"time": 40, "seat": 2}}}


def content(terms=TERMS, parameters=WORTHS, **sections):
    return tables(terms, parameters, **{"attributes": DECLARED, "wtp": PRICED | {"currency": "pounds"}, **sections})


@pytest.fixture(scope="module")
def table():
    rng = np.random.default_rng(5)
    return answered(content(), WORTHS, columns() | {f"seat_{m}": rng.integers(1, 4, 1800) * 1.0 for m in MODES})


def slopes(result):
    return {name: found.estimate for name, found in result.parameters.items()}


def ranges(b):
    worths = [0, b["b_soft"], b["b_bed"]]
    return np.array([59 * np.abs(b["b_time"]), 10 * np.abs(b["b_cost"]), np.ptp(worths) + 0 * b["b_time"]])


def test_importance_is_a_share_of_the_ranges_and_its_interval_is_that_of_drawing_the_coefficients(table):
    analysis = analysed(content(), table)
    found, estimates = analysis.result.importance, analysis.fit.estimates
    assert [one.estimate for one in found.values()] == pytest.approx(
        ranges(estimates.by_name) / ranges(estimates.by_name).sum()
    )
    drawn = np.random.default_rng(0).multivariate_normal(estimates.values, estimates.robust, 2000)
    shares = [(own := ranges(dict(zip(estimates.names, theta, strict=True))))[2] / own.sum() for theta in drawn]
    assert found["seat"].interval == pytest.approx(np.quantile(shares, [0.025, 0.975]), abs=0.004)


def test_with_random_tastes_importance_is_the_mean_over_people(table):
    mixed = content(
        parameters={k: v for k, v in WORTHS.items() if k != "b_time"},
        random={"b_time": {"sd": 0.04}},
        estimation={"draws": 32},
    )
    result = fitted(mixed, table)
    b = slopes(result)
    own = ranges(
        b
        | {
            "b_time": b["b_time_mean"] + 0.04 * np.random.default_rng(0).normal(size=200_000),
            "b_cost": np.full(200_000, b["b_cost"]),
        }
    )
    assert result.importance["time"].estimate == pytest.approx((own[0] / own.sum(axis=0)).mean(), abs=0.002)


def test_a_package_is_worth_its_changes_together(table):
    result = fitted(content(packages=PACKAGE), table)
    b = slopes(result)
    assert result.values["better"].estimate == pytest.approx(
        (20 * b["b_time"] + b["b_bed"] - b["b_soft"]) / b["b_cost"]
    )
    assert result.values["better"].quote.method == "fieller"


@pytest.mark.parametrize("way", [1, -1])
def test_under_a_logarithmic_cost_a_package_is_exact(table, way):
    sides = [{"time": 60, "cost": 5}, {"time": 30, "cost": 5}][::way]
    curved = content(
        TERMS.replace("cost_{0}", "log(cost_{0})"), packages={"p": dict(zip(("from", "to"), sides, strict=True))}
    )
    result = fitted(curved, table)
    b = slopes(result)
    assert result.values["p"].estimate == pytest.approx(5 * np.expm1(way * 30 * b["b_time"] / b["b_cost"]))


@pytest.mark.parametrize(("to", "code"), [({"seat": 2.5}, "unknown-level"), ({"saet": 2}, "unknown-name")])
def test_a_package_takes_only_attributes_and_their_levels(table, to, code):
    assert refusal(fitted, content(packages={"p": {"to": to}}), table).code == code


def test_packages_survive_being_saved():
    model = model_from_tables(content(packages=PACKAGE))
    assert parse_model(model_text(model).encode()) == model


def test_values_can_be_given_in_minutes_where_there_is_no_price(table):
    result = fitted(content(wtp={"against": DECLARED["time"]["columns"]}), table)
    b, found = slopes(result), result.values["seat_Soft"]
    assert (found.estimate, found.unit, codes(result)) == (
        pytest.approx(-b["b_soft"] / b["b_time"]),
        "minutes of Journey",
        [],
    )


def test_the_table_and_the_chart_put_each_level_under_its_attribute(table):
    analysis = analysed(content(wtp=PRICED | {"currency": "pounds", "units": {"time": {"more": False}}}), table)
    shown, values = values_table(analysis.values, 0.95, ()), analysis.result.values
    assert [row[0].strip() for row in shown.rows] == ["Journey", "Seat", "Hard", "Soft", "Bed"]
    assert shown.rows[0][-1] == f"£{values['time'].estimate:.2f} for one minute less"
    assert shown.rows[-1][-1] == f"£{-values['seat_Bed'].estimate:.2f} less for Bed than for Hard"
    points = [x for series in part_worth_figure(analysis.values, 0.95, ()).series for x in series.x]
    low, high = np.quantile([table[f"time_{mode}"] for mode in MODES], (0.25, 0.75), method="nearest")
    assert points == pytest.approx(
        [(low - high) * values["time"].estimate, 0, values["seat_Soft"].estimate, values["seat_Bed"].estimate]
    )


def test_amounts_of_one_unit_are_plotted_as_the_table_gives_them(table):
    waits = {f"wait_{mode}": table[f"seat_{mode}"] for mode in MODES}
    terms = "b_time * time_{0} + b_cost * cost_{0} + b_wait * wait_{0}"
    analysis = analysed(tables(terms, {**TRUTH, "b_wait": 0.0}, wtp=PRICED), table | waits)
    points = [x for series in part_worth_figure(analysis.values, 0.95, ()).series for x in series.x]
    assert points == [found.estimate for found in analysis.values]
