import pytest
from clicking import number, visible
from PySide6.QtCore import Qt
from PySide6.QtTest import QTest

from worthwhile.engine.analysis.wtp import refits
from worthwhile.engine.analysis.wtp.intervals import METHODS
from worthwhile.gui.plots.figure_view import FigureView


def tab(user, name):
    tabs = user.window.pages.values.view.tabs
    index = [tabs.tabText(k) for k in range(tabs.count())].index(name)
    QTest.mouseClick(tabs, Qt.MouseButton.LeftButton, pos=tabs.tabRect(index).center())


def plot(user, title):
    return next((view.figure for view in visible(user.window, FigureView) if view.figure.title.startswith(title)), None)


def test_the_cost_and_the_units_are_picked_and_five_intervals_appear(user, shared, monkeypatch):
    monkeypatch.setattr(refits, "_EXACT_RESAMPLES", 100)  # the engine's tests check it at full length
    user.open(shared / "data" / "train.csv")
    user.go("Values")
    user.estimate()
    user.choose("It is in", "cents")
    user.cell("Units", "time", "Per")
    user.pick("hour (the column is in minutes)")
    user.wait()
    shown = user.table("Willingness to pay")["time"]
    assert (shown["Estimate"], shown["People would pay"].endswith("for one hour less")) == ("11.59", True)
    tab(user, "Intervals")
    assert METHODS["bootstrap"] not in user.table("Intervals for time")
    user.click("Bootstrap")
    user.wait()
    intervals = user.table("Intervals for time")
    assert list(intervals) == list(plot(user, "95% intervals").y_names) == list(METHODS.values())
    assert "Quote Fieller's" in user.words()
    user.type("Confidence (%)", "80")
    user.wait()
    assert user.read("Intervals for time", "Fieller", "80% from") > number(intervals["Fieller"]["95% from"]) + 0.5


@pytest.mark.slow
def test_the_stability_plot_grows_while_the_job_runs_and_keeps_what_it_has_when_cancelled(user):
    user.example("Revealed and stated")
    user.go("Values")
    tab(user, "Stability")
    user.type("Draws", "5,000,000")

    def draws_plotted():
        figure = plot(user, "Bounds")
        return figure.series[0].x[-1] if figure else 0

    user.wait(lambda: draws_plotted() > 0)
    first = draws_plotted()
    user.wait(lambda: draws_plotted() > first)
    assert user.window.jobs.is_running("intervals")
    user.click("Stop", within=user.window.pages.values)
    assert user.window.jobs.wait(20)
    assert not user.window.jobs.is_running("intervals")
    assert first < draws_plotted() < 5_000_000
    assert "stopped" in user.codes()
    rules = user.table("Simulated interval for")
    assert (rules["1. Keep all"]["Draws dropped"], len(rules)) == ("0.0%", 4)
    assert all(plot(user, title) for title in ("Width", "Mean", "Simulated values"))


def test_drawing_until_stable_and_the_warning_on_trimming(modeller):
    modeller.go("Values")
    modeller.estimate()
    tab(modeller, "Intervals")
    modeller.click("Draw until stable")
    modeller.choose("Trimming", "4.")
    modeller.wait()
    assert "trimmed by rule 4" in modeller.words()
    tab(modeller, "Stability")
    assert "The bounds are stable" in modeller.words()


def test_a_random_value_is_shown_over_people_and_under_each_distribution(modeller):
    modeller.term("time", "Random", "Normal")
    modeller.go("Values")
    modeller.estimate()
    tab(modeller, "People")
    assert plot(modeller, "How time differs")
    modeller.click("Try each distribution")
    modeller.wait()
    shapes = modeller.table("time, under each distribution")
    assert list(shapes) == ["The same for all", "Normal", "Lognormal", "Uniform", "Triangular"]
    assert [number(row["Mean"]) for row in shapes.values()] == pytest.approx([0.2] * 5, rel=0.15)


def test_a_normal_cost_gives_a_median_and_no_mean(modeller):
    modeller.term("cost", "Random", "Normal")
    modeller.click("Starts and bounds")
    modeller.type_in_cell("Parameters", "b_cost_sd", "Start", "0.1")
    modeller.cell("Parameters", "b_cost_sd", "Fixed")
    modeller.go("Values")
    modeller.estimate()
    assert modeller.table("Willingness to pay").keys() == {"time, median"}
    assert modeller.read("Willingness to pay", "time, median", "95% from") < 0.2
    assert "no-mean" in modeller.codes()
    tab(modeller, "People")
    assert modeller.read("Spread over people", "time", "Median") == pytest.approx(0.2, rel=0.2)


def test_a_typed_value_needs_no_new_fit(modeller):
    modeller.go("Values")
    modeller.estimate()
    fit = modeller.window.document.analysis.fit
    modeller.click("+ Formula")
    modeller.type("Formula", "60 * slope(bus, time_bus) / b_cots")
    modeller.click("OK")
    assert "Did you mean 'b_cost'?" in modeller.words()
    modeller.type("Formula", "60 * slope(bus, time_bus) / b_cost")
    modeller.click("OK")
    modeller.wait()
    assert modeller.read("Willingness to pay", "value") == pytest.approx(
        60 * modeller.read("Willingness to pay", "time"), rel=0.01
    )
    assert modeller.window.document.analysis.fit is fit


def test_published_results_need_no_data_and_are_kept_in_the_project(user, tmp_path):
    user.click("Values from published results")
    boxes = user.window.pages.published.boxes
    boxes["estimates"].insertPlainText("b_time\t-0.06\nb_cost\t-0.2")
    boxes["matrix"].insertPlainText("0.0001\t0.002\n0.002\t0.0025")
    user.click("Work out the values")
    assert "bad-covariance" in user.codes()
    boxes["matrix"].setPlainText("0.0001\n0\t0.0025")
    user.click("Work out the values")
    user.wait()
    assert (user.read("Willingness to pay", "time"), user.read("Willingness to pay", "time", "Error")) == (0.3, 0.09)
    user.main_menu("File", "Save project")
    user.pick_file(tmp_path / "paper.worthwhile")
    user.example("Sydney")
    user.open(tmp_path / "paper.worthwhile")
    assert (boxes["matrix"].isVisible(), boxes["matrix"].toPlainText()) == (True, "0.0001\n0\t0.0025")
    user.wait()
    assert user.read("Willingness to pay", "time") == 0.3


def test_an_axis_shows_small_values_as_they_are(modeller):
    modeller.go("Values")
    modeller.estimate()
    tab(modeller, "Intervals")
    (forest,) = visible(modeller.window, FigureView)
    forest.show_figure(forest.figure)
    axis = forest.canvas.getAxis("bottom")
    assert (axis.autoSIPrefixScale * axis.scale, axis.range[1] < 1) == (1, True)


def test_which_way_is_better_and_money_that_is_received_are_declared_by_clicks(modeller):
    modeller.go("Values")
    modeller.estimate()
    assert "wrong-sign" not in modeller.codes()
    modeller.cell("Units", "time", "Better")
    modeller.pick("more")
    modeller.wait()
    assert (modeller.window.document.model.outputs.attributes["time"].better, "wrong-sign" in modeller.codes()) == (
        "more",
        True,
    )
    modeller.main_menu("Edit", "Undo")
    modeller.wait()
    assert "wrong-sign" not in modeller.codes()
    modeller.click("Paid to the respondent")
    modeller.wait()
    assert "wrong-sign" in modeller.codes()
