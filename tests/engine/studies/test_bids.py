"""The study of bids: against an outside figure, closed forms, and simulated people."""

import math
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from scipy import integrate, stats
from surveys import assert_recovered, refusal

from worthwhile.engine.analysis.analyse import analyse
from worthwhile.engine.data.dataset import from_frame
from worthwhile.engine.formula.kernel.evaluator import Runner
from worthwhile.engine.model.file.reader import model_from_tables
from worthwhile.engine.studies import run_study
from worthwhile.engine.survey.simulate.simulator import simulate_answers

RNG = np.random.default_rng(5)
PEOPLE = 1200
BID = RNG.choice([5.0, 10, 20, 40, 80], PEOPLE)
VALUE = 35 * RNG.weibull(1.25, PEOPLE)
TWO = ["if(b, second, if(a, first, -inf))", "if(b, if(a, inf, first), second)"]
ONE = ["if(a, first, -inf)", "if(a, inf, first)"]


def answers(value, later=None):
    second = np.where(value >= BID, 2 * BID, BID / 2)
    return {
        "first": BID,
        "second": second,
        "a": 1.0 * (value >= BID),
        "b": 1.0 * ((value if later is None else later) >= second),
    }


def studied(table, between=TWO, data=None, **options):
    model = model_from_tables({"data": data or {}, "study": {"kind": "bids", "between": between, **options}})
    return run_study(model, from_frame(table), Runner())


def test_the_outside_sample_holds(shared, monkeypatch):
    monkeypatch.setenv("WORTHWHILE", f"'{sys.executable}' '{Path(__file__).resolve().parents[3] / 'main.py'}'")
    run = subprocess.run(
        [sys.executable, shared / "check-samples", "bids"], capture_output=True, text=True, check=False
    )
    assert run.returncode == 0, run.stdout


def test_each_figure_is_that_of_its_distribution_and_the_true_one_fits_best():
    found = studied(answers(VALUE))
    assert found.figures["best"] == "weibull"
    assert found.figures["second_bid"]["p"] > 0.05
    for name, analysis in found.models.items():
        location, scale = analysis.fit.estimates.values
        law = {
            "normal": stats.norm(location, scale),
            "logistic": stats.logistic(location, scale),
            "lognormal": stats.lognorm(scale, scale=math.exp(location)),
            "log-logistic": stats.fisk(1 / scale, scale=math.exp(location)),
            "weibull": stats.weibull_min(1 / scale, scale=math.exp(location)),
        }[name]
        assert [value.estimate for value in analysis.values] == pytest.approx([law.mean(), law.median()])
        truncated = found.figures["truncated_mean"][name]
        assert truncated["estimate"] == pytest.approx(integrate.quad(law.sf, 0, 160)[0])
        assert truncated["interval"][0] < truncated["estimate"] < truncated["interval"][1]


def test_with_one_bid_turnbull_is_the_weighted_share_that_accepts_each():
    table = answers(VALUE) | {"w": RNG.uniform(0.5, 2, PEOPLE)}
    amounts = np.unique(BID)
    shares = [np.average(table["a"][amount == BID], weights=table["w"][amount == BID]) for amount in amounts]
    assert shares == sorted(shares, reverse=True)
    for found in (studied(table, ONE, {"weight": "w"}), studied(table, TWO, {"weight": "w"}, first_only=True)):
        assert found.figures["turnbull"]["mean"] == pytest.approx(np.diff(amounts, prepend=0) @ shares)
        assert "second_bid" not in found.figures


def test_a_trait_and_a_shift_at_the_second_bid_are_recovered():
    rich = RNG.integers(0, 2, PEOPLE)
    value = VALUE * np.exp(0.5 * rich)
    found = studied(answers(value, 0.75 * value) | {"rich": rich}, traits=["rich"])
    shift = found.figures["second_bid"]
    assert shift["shift"] == pytest.approx(math.log(0.75), abs=3 * shift["robust_se"])
    assert "second-bid-shift" in [message.code for message in found.exhibits[0].warnings]
    assert_recovered(found.models["weibull"].result, {"b_rich": 0.5})


def test_a_mean_that_does_not_exist_is_said_not_to():
    found = studied(answers(20 * np.exp(RNG.logistic(scale=1.5, size=PEOPLE))))
    assert found.to_dict()["models"]["log-logistic"]["values"]["mean"]["estimate"] is None
    assert [message.subjects for message in found.messages if message.code == "no-mean"] == [("Log-logistic",)]
    assert found.exhibits[0].rows[4][:2] == ("Log-logistic", "infinite")


def test_exact_zeros_leave_out_the_positive_distributions_and_one_bid_for_all_is_refused():
    found = studied({"said": np.maximum(VALUE - 5, 0).round()}, ["said", "said"])
    assert (list(found.models), found.is_usable) == (["normal", "logistic"], True)
    assert found.figures["turnbull"]["mean"] == pytest.approx(np.maximum(VALUE - 5, 0).round().mean())
    assert refusal(studied, {"first": 0 * BID + 20, "a": 1.0 * (VALUE > 20)}, ONE).code == "bad-answer"


@pytest.mark.parametrize("distribution", ["logistic", "lognormal", "log-logistic", "weibull"])
def test_an_exact_amount_of_each_distribution_is_recovered(distribution):
    response = {"observed": "y", "mean": "a", "sd": "s", "distribution": distribution}
    model = model_from_tables({"parameters": {"a": 0, "s": 1}, "response": response})
    survey = simulate_answers(model, from_frame({"y": VALUE}), {"a": 2, "s": 0.6}, seed=1)
    assert_recovered(analyse(model, survey).result, {"a": 2, "s": 0.6})
