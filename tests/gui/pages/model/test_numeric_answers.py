"""Valuation surveys, simulated from a known willingness to pay, from the table to the mean by clicks."""

import numpy as np
import pytest
from surveys import write_csv

from worthwhile.engine import estimate
from worthwhile.engine.model.edit.joint import inertia_row
from worthwhile.gui.widgets.dialogs import Ticks
from worthwhile.main import main

PEOPLE, SPREAD = 1500, 15
CARD = np.array([0, 5, 10, 20, 30, 45, 60, 80])


@pytest.fixture
def people():
    rng = np.random.default_rng(3)
    income, region = rng.integers(1, 8, PEOPLE), rng.choice(["north", "south"], PEOPLE)
    mean = 12 + 4 * income + 6 * (region == "south")
    return {"income": income, "region": region}, mean + SPREAD * rng.normal(size=PEOPLE), mean.mean()


def bids(wtp):
    first = np.random.default_rng(4).choice([10, 20, 30, 50], PEOPLE)
    second = np.where(wtp > first, 2 * first, first / 2)
    return first, second, wtp > first, wtp > second


def add_terms(user, *names):
    for name in names:
        user.click("+ Term")
        user.pick(name)


def assert_recovers(user, mean):
    user.estimate()
    found = user.window.document.analysis.result
    assert found.converged
    error = found.values["mean_wtp"].robust_se
    assert error < 1
    assert user.read("Willingness to pay", "Mean") == pytest.approx(mean, abs=3 * error)
    assert found.parameters["sigma"].estimate == pytest.approx(SPREAD, rel=0.1)


def test_a_payment_card_gives_the_mean(user, people, tmp_path):
    traits, wtp, mean = people
    ticked = CARD[np.maximum(np.searchsorted(CARD, wtp) - 1, 0)]
    user.open(write_csv(tmp_path / "card.csv", {"q7": ticked, **traits}))
    assert "look like the amount ticked on a payment card" in user.words()
    user.click("Yes")
    user.click("Confirm")
    user.click("Set the question")
    user.choose("Asked as", "Payment card: the amount")
    user.choose("Amount ticked", "q7")
    user.click("OK")
    assert "0, 5, 10, 20, 30, 45, 60, 80" in user.words()
    add_terms(user, "income", "region")
    assert_recovers(user, mean)
    user.cell("Terms of the mean", "income", "")
    assert list(user.window.document.model.parameters) == ["constant", "sigma", "b_region_south"]
    assert "mean_wtp" in user.window.document.model.outputs.values
    user.click("Remove the answer")
    left = user.window.document.model
    assert (left.response, left.parameters, left.define, left.outputs.values) == (None, {}, {}, {})


def test_two_bids_are_recognised_and_dont_know_is_not_a_no(user, people, tmp_path):
    traits, wtp, mean = people
    first, second, *answers = bids(wtp)
    one, two = (np.where(answer, "yes", "no").astype(object) for answer in answers)
    one[:300], two[300:320] = "unsure", ""
    table = {"bid1": first, "bid2": second, "answer1": one, "answer2": two, **traits}
    user.open(write_csv(tmp_path / "bids.csv", table))
    assert "1,180 of 1,500 rows have an answer" in user.words()
    user.click("Set the question")
    user.click("Rows with an empty")
    user.click("OK")
    assert "'unsure' is not an answer" in user.words()
    user.click("Cancel")
    user.click("Confirm")
    add_terms(user, "income", "region")
    assert_recovers(user, mean)


def test_amounts_that_pile_up_at_both_ends(user, people, tmp_path):
    traits, wtp, mean = people
    user.open(write_csv(tmp_path / "open.csv", {"wtp": np.clip(wtp, 0, 35), **traits}))
    user.click("Confirm")
    user.choose("Lower limit", "Answers pile up at 0")
    user.choose("Upper limit", "Answers pile up at 35")
    add_terms(user, "income", "region")
    assert_recovers(user, mean)


@pytest.mark.parametrize("kind", ["single", "paired", "band"])
def test_the_command_proposes_a_model_that_gives_the_mean(kind, people, tmp_path, capsys, monkeypatch):
    _, wtp, mean = people
    first, _, one, two = bids(wtp)
    pairs = np.char.add(np.where(one, "y", "n"), np.where(two, "y", "n"))
    tables = {
        "single": {"bid": first, "accept": one.astype(int)},
        "paired": {"bid1": first, "bidh": 2 * first, "bidl": first / 2, "answers": pairs},
        "band": {"wtp_low": 10 * np.floor(wtp / 10), "wtp_high": 10 * np.ceil(wtp / 10)},
    }
    monkeypatch.setattr("sys.argv", ["worthwhile", "propose", str(write_csv(tmp_path / "survey.csv", tables[kind]))])
    assert main() == 0
    (tmp_path / "model.toml").write_text(capsys.readouterr().out)
    assert estimate(tmp_path / "model.toml").values["mean_wtp"].estimate == pytest.approx(mean, abs=2)


def test_an_answer_beside_a_choice_comes_off_again(modeller):
    user, before = modeller, modeller.window.document.model
    user.click("Numeric answer")
    user.click("Add a numeric answer")
    user.click("OK")
    assert "'Amount' has no column" in user.words()
    user.choose("Amount", "time")
    user.click("OK")
    user.click("Its error is correlated")
    assert "needs a probit" in user.words()
    user.click("More")
    user.type("Lead", "0.5")
    user.click("+ Own coefficient")
    user.menu("b_time")
    response = user.window.document.model.response
    assert (response.link.lead, response.link.coefficients) == ("0.5", {"b_time": "b_time_answer"})
    user.click("Remove the answer")
    assert user.window.document.model == before


def test_a_correlation_corrects_for_who_answered(user, people, tmp_path):
    traits, wtp, mean = people
    rng = np.random.default_rng(5)
    error, near = (
        (wtp - 12 - 4 * traits["income"] - 6 * (traits["region"] == "south")) / SPREAD,
        rng.normal(size=PEOPLE),
    )
    joins = 1 + near + 0.6 * error + 0.8 * rng.normal(size=PEOPLE) > 0
    table = {"choice": np.where(joins, "join", "stay"), "near_join": near, "near_stay": 0 * near, **traits}
    user.open(write_csv(tmp_path / "club.csv", {**table, "wtp": np.where(joins, wtp.astype(str), "")}))
    user.click("Confirm")
    user.click("Numeric answer")
    user.click("Add a numeric answer")
    user.click("OK")
    add_terms(user, "income", "region")
    user.click("Its error is correlated")
    assert_recovers(user, mean)
    assert user.read("Coefficients", "rho") == pytest.approx(0.6, abs=0.2)


def test_inertia_is_a_tick(user, tmp_path):
    table = {"id": [1, 1, 2, 2], "sp": [0, 1, 0, 1], "choice": ["car", "bus", "bus", "bus"]}
    user.open(write_csv(tmp_path / "both.csv", table))
    user.click("Confirm")
    user.click("Revealed and stated")
    user.click("A column marks")
    user.tick(user.front.findChild(Ticks), "1")
    user.click("OK")
    for is_wanted in (True, False):
        user.click("Inertia")
        assert (inertia_row(user.window.document.model) is not None) == is_wanted
