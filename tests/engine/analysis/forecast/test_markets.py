"""Markets against shares worked out here in plain numpy."""

import json
from dataclasses import replace

import numpy as np
import pytest
from markets import KINDS, MARKET, PRODUCTS, TERMS, changed, fit, markets, phones, result, shares, simulator, survey
from scipy.special import logsumexp, softmax
from surveys import MODES, TRUTH, analysed, answered, columns, refusal, tables, write_csv

from worthwhile.engine import cli
from worthwhile.engine.analysis.forecast.run import forecast
from worthwhile.engine.analysis.forecast.tables import forecast_exhibits
from worthwhile.engine.data.dataset import from_frame
from worthwhile.engine.formula.kernel.evaluator import Runner
from worthwhile.engine.model.edit.utilities import remove_alternative, rename_alternative
from worthwhile.engine.model.file.reader import model_from_tables, parse_model
from worthwhile.engine.model.file.writer import model_text
from worthwhile.engine.model.spec.model import Copy, Forecast, Market, Scenario
from worthwhile.engine.model.spec.records import updated
from worthwhile.engine.output.table import Table
from worthwhile.engine.progress import Monitor

NODES, WEIGHTS = np.polynomial.hermite_e.hermegauss(60)
WEIGHTS = WEIGHTS / WEIGHTS.sum()


def terms(b, level):
    brand = b["b_smart"] * (level["brand"] == "=Smart*") + b["b_luxe"] * (level["brand"] == "Luxe")
    return np.array([brand, b["b_size"] * level["size"], b["b_price"] * level["price"]])


def utilities(b):
    """The two places in the question give a product the mean of their constants."""
    return np.array([*(b["asc_b"] / 2 + terms(b, one).sum() for one in PRODUCTS.values()), b["asc_none"]])


def by_hand(kind, b):
    if kind == "traits":
        own = (b | {"b_price": b["b_price"] + b["b_rich"] * income} for income in survey()["income"])
        return np.mean([softmax(utilities(one)) for one in own], axis=0)
    if kind == "nested":
        v = utilities(b)
        phone, none = softmax([0.6 * logsumexp(v[:3] / 0.6), v[3]])
        return [*(phone * softmax(v[:3] / 0.6)), none]
    if kind == "mixed":
        return WEIGHTS @ [softmax(utilities(b | {"b_luxe": b["b_luxe_mean"] + b["b_luxe_sd"] * z})) for z in NODES]
    if kind == "classes":
        return softmax([0, b["member"]]) @ [softmax(utilities(b | {"b_luxe": b[c]})) for c in ("keen", "cool")]
    if kind == "regret":
        t = np.array([*(terms(b, one) for one in PRODUCTS.values()), np.zeros(3)])
        regret = np.logaddexp(0, t[None] - t[:, None]).sum(axis=(1, 2))
        return softmax(np.array([b["asc_b"] / 2] * 3 + [b["asc_none"]]) - regret)
    return softmax(utilities(b))


@pytest.mark.parametrize("kind", KINDS)
def test_shares_and_intervals_equal_those_by_hand(kind):
    estimates, found = fit(kind).fit.estimates, result(fit(kind))
    assert fit(kind).result.converged
    assert shares(found.shares) == pytest.approx(
        by_hand(kind, estimates.by_name), abs=1e-4 if kind == "mixed" else 1e-9
    )

    def log_odds(values):
        share = by_hand(kind, dict(zip(estimates.names, values, strict=True)))[0]
        return np.log(share / (1 - share))

    centre = log_odds(estimates.values)
    slopes = (
        np.array([log_odds(estimates.values + step) - centre for step in 1e-7 * np.eye(len(estimates.names))]) / 1e-7
    )
    ends = centre + 1.959964 * np.array([-1, 1]) * np.sqrt(slopes @ estimates.robust @ slopes)
    assert found.shares["ours"][1:] == pytest.approx(1 / (1 + np.exp(-ends)), abs=3e-4)


def test_the_same_model_in_money_and_with_another_base_gives_the_same_shares():
    brand = "b_smart * (brand_{0} != 'Luxe') + b_luxe * (brand_{0} == 'Plain')"
    content = phones(f"b_price * (price_{{0}} - size_{{0}} * b_size - ({brand}))", more={"b_price": -0.1})
    content["alternatives"]["a"]["utility"] += " + asc_none"
    content["alternatives"]["none"]["utility"] = "0"
    assert shares(result(analysed(content, survey())).shares) == pytest.approx(
        shares(result(fit("logit")).shares), abs=1e-6
    )


def test_named_alternatives_are_not_averaged_and_a_product_can_name_its_own():
    table = answered()
    table["time_bus"], table["cost_bus"] = table["time_bus"] + 60, table["cost_bus"] / 4
    table["time_rail"], table["cost_rail"] = np.full(len(table["id"]), 40.0), np.full(len(table["id"]), 6.0)
    analysis = analysed(tables(), answered(table=table))
    b, trip = analysis.fit.estimates.by_name, {"time_car": 40, "cost_car": 6}
    found = result(analysis, {"products": {"first": trip, **{mode: {**trip, "like": mode} for mode in MODES[1:]}}})
    assert shares(found.shares) == pytest.approx(softmax([0, b["asc_bus"], b["asc_rail"]]))
    assert [message.subjects for message in found.messages] == [("bus",), ("bus",)]  # its time, and its cost


def test_modes_that_were_shown_a_little_unlike_are_not_taken_for_places_in_the_question():
    table = columns()
    table |= {"time_bus": table["time_bus"] + 12, "cost_bus": table["cost_bus"] + 1}
    assert simulator(analysed(tables(), answered(table=table))).catalogue.kinds == [("car", "rail"), ("bus",)]


def test_a_utility_that_reads_a_rival_warns_unless_the_rival_stays_on_offer():
    content = tables(parameters={**TRUTH, "b_loss": 0})
    content["alternatives"]["bus"]["utility"] += " + b_loss * increase(time_bus, time_car)"
    analysis, bus = analysed(content, answered()), {"like": "bus", "time_bus": 30, "cost_bus": 5}
    for also, codes in ((["rail"], ["rival-as-surveyed"]), (["car"], [])):
        found = result(analysis, {"products": {"coach": bus}, "also": also})
        assert [message.code for message in found.messages] == codes


def test_a_person_counts_once_however_many_choices_they_made():
    table = survey()
    kept = (table["income"] > 1) | (np.arange(len(table["id"])) % 8 == 0)
    fewer = from_frame({name: values[kept] for name, values in table.items()})
    assert shares(result(fit("traits"), table=fewer).shares) == pytest.approx(shares(result(fit("traits")).shares))


def test_shares_by_segment_and_by_class():
    b, found = fit("traits").fit.estimates.by_name, result(fit("traits"), segment="income")
    assert shares(found.segments["3"]) == pytest.approx(
        softmax(utilities(b | {"b_price": b["b_price"] + 3 * b["b_rich"]}))
    )
    b, found = fit("classes").fit.estimates.by_name, result(fit("classes"))
    assert shares(found.classes["keen"]) == pytest.approx(softmax(utilities(b | {"b_luxe": b["keen"]})))


@pytest.mark.parametrize("kind", ["logit", "nested", "mixed"])
def test_a_calibrated_market_has_the_known_shares_and_its_copy_moves_from_them(kind):
    known = {"ours": 10, "theirs": 20, "cheap": 30, "none": 40}
    launch = {**MARKET, "products": {**PRODUCTS, "new": PRODUCTS["cheap"]}, "calibrated_to": "today"}
    given, made = markets(today={**MARKET, "shares": known}, launch=launch), simulator(fit(kind))
    today, later = (made.result(name, given, Monitor()) for name in given)
    assert shares(today.shares) == pytest.approx([0.1, 0.2, 0.3, 0.4])
    assert today.shares["ours"][1:] == pytest.approx((0.1, 0.1), abs=1e-4)
    assert sum(today.adjustments[name] for name in PRODUCTS) == pytest.approx(0, abs=1e-12) == later.adjustments["new"]
    odds = later.shares["cheap"].estimate / later.shares["new"].estimate
    assert np.log(odds) * (0.6 if kind == "nested" else 1) == pytest.approx(today.adjustments["cheap"])


def conditional_by_hand(kind, person):
    """Return a person's shares, with each taste weighted by how well it explains their choices."""
    b, table = fit(kind).fit.estimates.by_name, survey()
    tastes, prior = (
        (b["b_luxe_mean"] + b["b_luxe_sd"] * NODES, WEIGHTS)
        if kind == "mixed"
        else ([b["keen"], b["cool"]], softmax([0, b["member"]]))
    )
    weights = np.array(prior)
    for row in np.flatnonzero(table["id"] == person):
        shown = [{key: table[f"{key}_{side}"][row] for key in ("brand", "size", "price")} for side in "ab"]
        for k, taste in enumerate(tastes):
            first, second = (terms(b | {"b_luxe": taste}, one).sum() for one in shown)
            weights[k] *= softmax([first, second + b["asc_b"], b["asc_none"]])[int(table["choice"][row]) - 1]
    return weights / weights.sum() @ [softmax(utilities(b | {"b_luxe": taste})) for taste in tastes]


@pytest.mark.parametrize(("kind", "gap"), [("classes", 1e-9), ("mixed", 0.015)])
def test_people_in_another_table_have_their_own_tastes_and_strangers_have_everybodys(kind, gap):
    expected = [conditional_by_hand(kind, person) for person in range(8)]
    foe, *_, fan = np.argsort([one[0] for one in expected])
    assert expected[fan][0] - expected[foe][0] > 0.2
    other = {name: values[[0, 8, 16]] for name, values in survey().items()} | {"id": np.array([fan, foe, 9999])}
    made = simulator(fit(kind), from_frame(other), conditional=True, segment="id")
    found = made.result("m", markets(m=MARKET), Monitor())
    for person in (fan, foe):
        assert shares(found.segments[str(person)]) == pytest.approx(expected[person], abs=gap)
    assert shares(found.segments["9999"]) == pytest.approx(by_hand(kind, fit(kind).fit.estimates.by_name), abs=gap)
    assert "tastes-unknown" in [message.code for message in made.forecaster.messages]


@pytest.mark.parametrize(
    ("market", "code"),
    [
        (changed("ours", brand="Lux"), "unknown-level"),
        (changed("ours", brand=1.5), "unknown-level"),
        (changed("ours", size="large"), "bad-value"),
        (changed("ours", colour=1), "unknown-name"),
        (changed("ours", like="c"), "unknown-name"),
        (changed("ours", like="none"), "bad-value"),
        ({"products": {"ours": {"brand": "Luxe", "price": 10}}}, "missing-key"),
        ({**MARKET, "also": ["nothing"]}, "unknown-name"),
        ({"products": {"none": PRODUCTS["ours"]}, "also": ["none"]}, "ambiguous-name"),
        ({**MARKET, "shares": {"ours": 50, "theirs": 50}}, "missing-key"),
        ({**MARKET, "calibrated_to": "m"}, "unknown-name"),
    ],
)
def test_a_faulty_market_is_refused_with_its_place(market, code):
    message = refusal(result, fit("logit"), market)
    assert (message.code, "'m'" in message.place) == (code, True)


def forecast_of(analysis, **sections):
    asked = model_from_tables(sections).outputs
    model = updated(analysis.model, markets=asked.markets, scenarios=asked.scenarios)
    return forecast(model, analysis, None, Runner())


@pytest.mark.parametrize("declared", [True, False])
def test_a_scenario_can_give_a_category_only_its_levels(declared):
    content = phones(" + ".join([TERMS[0], "b_size * (size_{0} == 7)", TERMS[2]]))
    content["attributes"]["size"]["levels"] = [4, 5, 6, 7]
    analysis = analysed(content if declared else {**content, "attributes": {}}, survey())
    assert forecast_of(analysis, scenarios={"s": {"size_a": 7, "brand_b": "'Luxe'"}}).scenarios["s"]
    for scenario in (
        {"size_a": 6.5},
        {"size_a": "size_a + 1"},
        {"brand_b": "'Lux'"},
        {"add": {"c": {"like": "a", "changes": {"size_a": 3}}}},
    ):
        assert refusal(forecast_of, analysis, scenarios={"s": scenario}).code == "unknown-level"


def test_tables_use_the_labels_and_carry_the_warning_of_an_amount_beyond_the_survey():
    market = {**changed("ours", price=55), "focus": "ours"}
    found = forecast_of(fit("logit"), markets={"m": market}, scenarios={"s": {"price_a": 90, "brand_b": "'Luxe'"}})
    shown = [one for one in forecast_exhibits(found) if isinstance(one, Table)]
    words = " ".join(str(text) for one in shown for text in (one.title, *one.footnotes, *one.shown(), one.headings))
    assert "_" not in words
    assert "Price of a" in words
    for title in ("Shares: m", "ours at each price", "The best versions of ours"):
        assert "Price at 55" in next(one for one in shown if one.title == title).warning_lines[0]
    assert "price_a" in found.to_dict()["elasticities"]


def test_the_command_prints_markets_writes_a_simulator_and_keeps_every_key(tmp_path, capsys):
    write_csv(tmp_path / "phones.csv", survey())
    market = {**MARKET, "focus": "ours", "hold": ["brand"], "base_cost": 0, "costs": {"size": {"per_unit": 1.5}}}
    model = model_from_tables({**KINDS["classes"], "markets": {"m": market}})
    model = replace(model, data=replace(model.data, file="phones.csv"))
    assert parse_model(model_text(model).encode()) == model
    (tmp_path / "m.toml").write_text(model_text(model), encoding="utf-8")
    command = ["forecast", str(tmp_path / "m.toml"), "--json", "--conditional", "--simulator", str(tmp_path / "s.xlsx")]
    assert cli.run(command) == 0
    found = json.loads(capsys.readouterr().out)["markets"]["m"]
    assert list(found["shares"].values()) == pytest.approx(shares(result(fit("classes"), conditional=True).shares))
    assert found["share_intervals"]["ours"][0] < found["shares"]["ours"]
    assert found["focus"]["search"]["best"]["profit"]["levels"]["Brand"] == "Luxe"
    assert (tmp_path / "s.xlsx").stat().st_size
    assert cli.run([*command, "--market", "other"]) == 2


def test_markets_and_scenarios_follow_an_alternative_that_is_renamed_or_removed():
    def model_with(bus, rail):
        market = Market(products={"Ours": {"like": bus}}, also=rail, shares=dict.fromkeys(["Ours", *rail], 0.5))
        scenario = Scenario(remove=rail, add={"Tram": Copy(like=bus)})
        known = Forecast(shares={"car": 0.4, bus: 0.3, **dict.fromkeys(rail, 0.3)}, priced=bus)
        return updated(model_from_tables(tables()), markets={"M": market}, scenarios={"S": scenario}, forecast=known)

    model = rename_alternative(model_with("bus", ("rail",)), "bus", "coach", ())
    assert rename_alternative(model, "rail", "train", ()).outputs == model_with("coach", ("train",)).outputs
    assert remove_alternative(model, "rail").outputs == model_with("coach", ()).outputs
