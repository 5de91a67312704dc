"""Hierarchical Bayes, by clicking."""

import pytest
from clicking import visible
from markets import survey
from surveys import write_csv

from worthwhile.engine.model.edit.builder import method
from worthwhile.gui.plots.figure_view import FigureView


@pytest.fixture
def mixer(user, tmp_path):
    user.open(write_csv(tmp_path / "phones.csv", survey(120)))
    user.click("Confirm")
    user.click("Mixed")
    return user


def plots(user):
    return {view.figure.title: view.figure for view in visible(user.window, FigureView)}


def test_stopped_chains_keep_what_they_have_and_give_credible_intervals(mixer, tmp_path):
    user, document = mixer, mixer.window.document
    user.choose("Estimate it", "By Bayes")
    user.click("More options")
    user.type("Iterations", "100000")
    user.click("Estimate")
    user.wait(lambda: any(figure.x_marks for figure in plots(user).values()))
    assert len(plots(user)["Traces of the 8 chains"].series) == 8
    user.click("Stop", user.window.pages.model)
    user.wait()
    assert 0 < user.read("Fit", "Iterations of each, after it", "Value") < 100_000
    assert "Traces of the 8 chains" in plots(user)
    assert {"Mean", "95% credible from", "R-hat"} <= set(next(iter(user.table("Coefficients").values())))

    user.click("Tastes")
    user.wait()
    user.click("Export to Excel")
    user.pick_file(tmp_path / "utilities.xlsx")
    assert (tmp_path / "utilities.xlsx").read_bytes().startswith(b"PK")
    user.click("Close")
    user.go("Values")
    user.wait()
    assert "95% credible from" in next(iter(user.table("Willingness to pay").values()))
    user.go("Model")
    user.click("Logit")
    assert (document.model.estimation.method, document.model.estimation.iterations) == ("likelihood", None)


def test_many_correlated_tastes_offer_bayes_before_the_wait(mixer, monkeypatch):
    monkeypatch.setattr(method, "_MANY_CORRELATED", 2)
    user, document = mixer, mixer.window.document
    assert "slow-by-likelihood" not in user.codes()
    user.click("Correlate all tastes")
    assert document.model.structure.correlate == tuple(document.model.random)
    assert "slow-by-likelihood" in user.codes()
    user.click("Use Bayes")
    assert document.model.estimation.method == "bayes"
    assert "slow-by-likelihood" not in user.codes()
