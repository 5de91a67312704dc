import numpy as np
import pytest
from surveys import write_csv


@pytest.mark.slow
def test_the_study_is_run_by_clicks_from_a_raw_table(user, tmp_path):
    rng, people = np.random.default_rng(0), 1500
    table = {
        f"{x}_{mode}": rng.integers(1, top, people) for mode in ("car", "bus") for x, top in (("time", 40), ("cost", 8))
    }
    gap = (
        table["cost_bus"] - table["cost_car"] + 0.2 * (table["time_bus"] - table["time_car"]) + rng.normal(0, 2, people)
    )
    answers = np.maximum(np.round(2 + np.abs(gap) + rng.normal(0, 1, people)), 0)
    table |= {"choice": np.where(gap > 0, "car", "bus"), "switch": ["never" if x > 10 else x for x in answers]}
    user.open(write_csv(tmp_path / "survey.csv", table))
    user.click("Confirm")
    user.go("Studies")
    user.choose("Study", "Transfer prices")
    user.choose("Answer", "switch")
    user.choose("Measured in", "cost")
    assert user.field("Never switch").currentText() == "switch == 'never'"
    user.click("Run the study")
    user.wait()
    methods = user.table("Methods compared")
    assert (methods["joint"]["Verdict"], methods["naive"]["Verdict"]) == ("quote this", "biased")
    assert user.read("Methods compared", "joint", "time") == pytest.approx(0.2, abs=0.015)
    assert user.read("Methods compared", "joint", "Habit") == pytest.approx(2, abs=0.25)
    assert user.read("Methods compared", "naive", "Habit") > 3
    assert user.table("Share who switch")
    assert "[study]" not in user.words()
    user.click("Read the answers as bands")
    assert user.field("Rounded to").text() == "1"


def test_the_study_starts_from_the_models_own_answer_and_ceiling(user):
    user.example("Transfer prices")
    user.window.document.select(1)
    user.go("Studies")
    user.choose("Study", "Transfer prices")
    assert user.field("Never switch").currentText() == "transfer_price >= 10"
