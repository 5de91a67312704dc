"""Rankings, best and worst, and dual responses, by clicking."""

import pytest
from later_picks import content_of, survey_of, unanswered
from PySide6.QtCore import QEvent
from PySide6.QtGui import QFocusEvent
from PySide6.QtWidgets import QApplication
from surveys import write_csv


def stages(user):
    return [stage.label for stage in user.window.document.analysis.fit.likelihood.sample.stages]


@pytest.mark.parametrize(
    ("name", "picks", "log_likelihood"),
    [("game", 5, None), ("issues_maxdiff", 2, -10284.828), ("apollo_drug", 3, None), ("chocolate", 2, -4328.625)],
)
def test_a_raw_file_gives_a_result_from_all_its_picks_with_no_typing(user, shared, name, picks, log_likelihood):
    user.open(shared / "data" / f"{name}.csv")
    user.click("Confirm")
    user.estimate()
    result = user.window.document.analysis.result
    assert (result.converged, len(stages(user)), result.left_out) == (True, picks, {})
    assert [message.code for message in result.messages if message.level != "note"] == []
    assert log_likelihood is None or user.log_likelihood() == pytest.approx(log_likelihood, abs=0.002)
    if name == "issues_maxdiff":
        user.go("Values")
        assert user.read("Scores", "healthcare", "Best") == 731


def test_each_kind_is_set_and_taken_off_by_clicking(user, tmp_path):
    table, _ = survey_of(content_of("all", model={"stage_scales": [1, 0.5]}), table=unanswered(people=60))
    table["choice"] = table.pop("first")
    user.open(write_csv(tmp_path / "picks.csv", table))
    panel = user.window.pages.data.panel.picks

    def estimated():
        user.go("Model")
        user.estimate()
        found = stages(user)
        user.go("Data")
        return found

    assert estimated() == ["first choice", "2nd place", "follow-up", "worst"]
    for field in (panel.ranking, panel.worst, panel.takes):
        user.choose(field, "(not asked)")
    assert (estimated(), "none" in user.window.document.model.alternatives) == (["first choice"], False)
    user.choose(panel.takes, "buy is 1")
    assert estimated() == ["first choice", "follow-up"]
    user.choose(panel.takes, "(not asked)")
    user.choose(panel.ranking, "a column for each place…")
    user.choose(user.field("2nd"), "second")
    user.click("OK")
    assert estimated() == ["first choice", "2nd place"]
    user.choose(panel.ranking, "(not asked)")
    user.choose(panel.worst, "last")
    user.go("Model")
    user.choose(user.field("Best and worst"), "Both at once, as a pair")
    user.click("A scale for each pick")
    user.estimate()
    assert user.window.document.model.structure.best_worst == "paired"
    user.tab("Coefficients")
    assert 0.2 < user.read("Scale of each pick", "Worst", "Scale") < 0.8
    user.click("Test the later picks")
    user.wait()
    assert "One scale for all picks is rejected" in user.words()


def test_ranks_by_alternative_are_set_by_clicking(user, tmp_path):
    table, _ = survey_of(content_of("ranks"), table=unanswered(people=40))
    user.open(write_csv(tmp_path / "ranks.csv", table))
    panel, ranked = user.window.pages.data.panel.picks, user.window.document.model
    user.choose(panel.ranking, "(not asked)")
    assert not user.window.document.model.is_ranked
    user.choose(panel.ranking, "a column for each alternative…")
    for name in ranked.alternatives:
        user.choose(user.field(name), f"rank_{name}")
    user.click("OK")
    assert user.window.document.model == ranked


def test_sets_of_items_are_designed_simulated_and_scored(user):
    user.go("Survey")
    user.choose(user.field("People give"), "The best and the worst from a list of items (MaxDiff)")
    box = user.window.pages.survey.design.item_options.items
    box.setPlainText("\n".join(["price", "range", "comfort", "looks", "safety", "speed", "boot", "noise"]))
    QApplication.sendEvent(box, QFocusEvent(QEvent.Type.FocusOut))
    user.click("Search")
    user.wait()
    assert user.read("Balance of the sets", "One person sees an item", "Least") == 6
    user.click("Simulate answers…")
    user.click("Simulate")
    user.wait()
    user.go("Model")
    user.estimate()
    assert user.read("Scores", "comfort", "Score") == pytest.approx(12.5, abs=1.5)
