"""Attitudes, ratings and bids, from a raw table to a result by clicking."""

import numpy as np
import pytest
from surveys import answered, columns, write_csv

RNG = np.random.default_rng(3)


def test_double_bids_go_from_the_raw_file_to_the_study(user, shared):
    user.open(shared / "data" / "albemarle.csv")
    user.click("Confirm")
    user.estimate()
    assert "amounts-below-zero" in user.codes()
    user.go("Studies")
    user.click("Run the study")
    user.wait()
    assert user.read("How well each fits", "Weibull", "Log-likelihood") == pytest.approx(-891.40)
    assert user.read("Willingness to pay", "Turnbull", "Mean") == pytest.approx(154.29)
    user.tick("Traits", "income")
    user.click("Use the first answers alone")
    user.wait()
    assert "first-bid-only" in user.codes()
    assert user.read("What moves the value", "income", "t") != 0


def test_an_attitude_is_added_changed_and_removed(user, tmp_path):
    attitude = np.repeat(RNG.normal(size=200), 3)
    table = answered(table=columns(people=200, each=3))
    for name, slope in (("green_ok", 2), ("cars_ok", -2), ("air_ok", 1.5)):
        table[name] = 1 + np.digitize(slope * attitude + np.repeat(RNG.logistic(size=200), 3), [-1.5, 0, 1.5])
    table["air_ok"][:30] = 9
    user.open(write_csv(tmp_path / "survey.csv", table))
    user.click("Confirm")
    document, before = user.window.document, user.window.document.model
    user.click("Attitudes and ratings")
    user.click("Add an attitude")
    user.tick("Indicators", "green_ok")
    user.click("Add")
    assert "at least two indicators" in user.words()
    for ticks, name in (("Indicators", "cars_ok"), ("Indicators", "air_ok"), ("Terms that it moves", "time")):
        user.tick(ticks, name)
    user.click("Add")
    user.estimate()
    user.tab("Attitudes")
    assert user.read("Attitudes: estimates for attitude", "cars_ok") == pytest.approx(-2, abs=0.8)
    assert document.model.named_answers["air_ok"].when == "not (air_ok == 9)"
    user.cell("Attitudes", "attitude", "Moves")
    user.tick("Terms that it moves", "time")
    user.tick("Traits that explain it", "worker")
    user.click("OK")
    assert (document.model.define, document.model.random["attitude"].mean) == ({}, "attitude_worker * worker")
    user.cell("Attitudes", "attitude", "")
    assert (document.model.parameters, document.model.answers, document.model.random) == (
        before.parameters,
        before.answers,
        {},
    )


def test_a_strength_of_preference_is_confirmed_and_valued_and_a_score_is_added(user, tmp_path):
    table = columns(modes=("A", "B"))
    lead = -0.05 * (table["time_B"] - table["time_A"]) - 0.25 * (table["cost_B"] - table["cost_A"])
    table["choice"] = 1 + np.digitize(lead + RNG.logistic(size=len(lead)), [-1.8, -0.4, 0.4, 1.8])
    table["score"] = np.repeat(RNG.normal(size=300), 6) + 2 * table["income"]
    user.open(write_csv(tmp_path / "pairs.csv", table))
    user.click("It is a choice")
    user.wait()
    assert user.window.document.model.rating is None
    user.choose("Layout", "Ratings")
    user.wait()
    user.click("5 levels")
    user.choose("Taken as", "Levels in order (probit)")
    user.click("OK")
    user.click("Confirm")
    user.click("Add a rating or a score")
    user.choose("Answer", "score")
    user.tick("Columns", "income")
    user.click("Add")
    user.estimate()
    model, result = user.window.document.model, user.window.document.analysis.result
    assert (model.rating.link, model.named_answers["score"].per) == ("probit", "person")
    assert user.read("Willingness to pay", "time") == pytest.approx(0.2, rel=0.15)
    assert result.parameters["score_income"].estimate == pytest.approx(2, abs=0.2)
