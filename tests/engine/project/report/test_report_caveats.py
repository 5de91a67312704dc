"""What a report adds to a figure that would mislead on its own."""

import math
import re
from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
import pytest
from surveys import MODES, PRICED, TRUTH, analysed, answered, columns, tables

from worthwhile.engine.analysis.analyse import analyse, bic_by_people, same_fit, valued
from worthwhile.engine.analysis.forecast.forecaster import IntervalEstimate
from worthwhile.engine.analysis.forecast.market.focus_tables import flat_top
from worthwhile.engine.analysis.forecast.run import forecast
from worthwhile.engine.analysis.renaming import renames_alternatives, with_alternative_names
from worthwhile.engine.analysis.result import Importance
from worthwhile.engine.analysis.wtp.inference import IntervalOptions
from worthwhile.engine.analysis.wtp.part_worths import importance_table, part_worth_figure, values_table, what_matters
from worthwhile.engine.estimation.diagnostics.diagnoses import MORE_STARTS, local_optima
from worthwhile.engine.formula.kernel.evaluator import Runner
from worthwhile.engine.model.edit.utilities import rename_alternative
from worthwhile.engine.model.file.reader import model_from_tables
from worthwhile.engine.model.spec.model import Attribute, Scenario
from worthwhile.engine.model.spec.records import updated
from worthwhile.engine.output.report import Bullets
from worthwhile.engine.project.archive import Work
from worthwhile.engine.project.examples import examples
from worthwhile.engine.project.opening import open_any
from worthwhile.engine.project.report.client.cautions import cautions_section
from worthwhile.engine.project.report.client.groups import _class_words, groups_section
from worthwhile.engine.project.report.client.markets import _favourites, markets_section
from worthwhile.engine.project.report.client.subject import Subject
from worthwhile.engine.project.report.client.survey import method_section, survey_section, without_a_unit
from worthwhile.engine.project.report.client.values import importance_section, values_section
from worthwhile.engine.project.report.client.wording import Line
from worthwhile.engine.project.report.contents import compose
from worthwhile.engine.project.report.gather import ReportedModel, gather, provenance, saved_request, usual_title
from worthwhile.engine.project.report.preferred import doubts_about_bic
from worthwhile.engine.project.report.results import all_messages

MONEY = PRICED | {"currency": "pounds"}
TIME = {"time": {"columns": [f"time_{mode}" for mode in MODES], "unit": "minute"}}
OPPOSED = {"asc_bus": -0.4, "asc_rail": 0.3, "b_cost": -0.4, "time_a": -0.06, "time_b": 0.06, "in_b": 0.0}


def subject_of(analysis, forecasts=None):
    return Subject(ReportedModel("m", analysis.model, analysis, forecasts=forecasts), analysis, [])


@cache
def opposed():
    """Two classes of one size, of which one likes time as much as the other minds it."""
    classes = {"a": {"define": {"b_time": "time_a"}}, "b": {"define": {"b_time": "time_b"}, "membership": "in_b"}}
    content = tables(parameters=OPPOSED, classes=classes, wtp=MONEY, estimation={"starts": 1})
    table = answered(content, OPPOSED, columns(150, 10))
    return analysed({**content, "data": {**content["data"], "keep": "time_car > 21"}}, table)


def test_a_few_extreme_values_are_said_to_set_the_importance():
    content, rows = tables(wtp=MONEY, attributes=TIME), columns()
    assert analysed(content, answered(content, TRUTH, rows)).result.importance["time"].without_extremes is None
    rows["time_car"] = np.where(np.arange(1800) < 3, 900, rows["time_car"])
    analysis = analysed(content, answered(content, TRUTH, rows))
    found, b = analysis.result.importance, analysis.fit.estimates.by_name
    spans = {
        name: -b[f"b_{name}"] * np.ptp(np.quantile([rows[f"{name}_{mode}"] for mode in MODES], [0.025, 0.975]))
        for name in ("time", "cost")
    }
    share = found["time"].without_extremes
    assert share == pytest.approx(spans["time"] / sum(spans.values()), abs=0.01)
    assert found["time"].estimate > share + 0.3
    assert importance_table(found, 0.95, []).rows[0][-1] == share
    (finding,) = importance_section(subject_of(analysis)).findings
    assert "without a few extreme cases" in finding
    assert f"{share:.0%} for “Time”" in finding


@pytest.mark.parametrize(("high", "words"), [(0.44, "a (55%) matters most"), (0.52, "neither is clearly ahead")])
def test_an_attribute_leads_only_if_its_interval_is_clear_of_the_next(high, words):
    found = {"b": Importance("b", 0.4, (0.3, high)), "a": Importance("a", 0.55, (0.5, 0.6))}
    assert words in importance_table(found, 0.95, []).lead == what_matters([found["a"], found["b"]])


def test_an_average_near_zero_is_not_put_down_to_chance_where_the_classes_care():
    cautions = cautions_section(subject_of(opposed())).blocks[-1].items
    assert cautions[0].startswith("Averages: “Time")
    assert not any(caution.startswith("Chance") for caution in cautions)
    assert any("another number of them" in caution for caution in cautions)


def test_a_class_whose_leading_attribute_is_in_doubt_is_named():
    clear = {"x": Importance("x", 0.8, (0.7, 0.9)), "y": Importance("y", 0.2, (0.1, 0.3))}
    close = {"x": Importance("x", 0.45, (0.3, 0.6)), "y": Importance("y", 0.55, (0.4, 0.7))}
    words = _class_words(replace(opposed().classes, importance=[clear, close]), ["Keen", "Torn"])
    assert words.endswith("about “Y”, though in Torn that is not clearly ahead.")


def test_a_renamed_class_keeps_its_fit_and_its_figures():
    old = opposed()
    model = replace(old.model, classes=dict(zip(("b", "Leisurely"), old.model.classes.values(), strict=True)))
    assert same_fit(old.model, model)
    assert not same_fit(old.model, replace(model, classes=dict(reversed(model.classes.items()))))
    new = valued(model, old.fit, Runner())
    assert new.result.choices == old.result.choices < 1500
    assert list(new.classes.names) == ["b", "Leisurely"]
    assert new.classes.shares == pytest.approx(old.classes.shares)
    assert [one.estimate for one in new.values] == pytest.approx([one.estimate for one in old.values])
    assert new.values[2].label.endswith("Leisurely")


def test_it_is_said_where_bic_by_people_prefers_another_model():
    classes = opposed()

    def rival(loss):
        """The same answers with one parameter less, and a log-likelihood that is lower by `loss`."""
        result = classes.result
        fewer = dict(list(result.parameters.items())[1:])
        return replace(classes, result=replace(result, parameters=fewer, log_likelihood=result.log_likelihood - loss))

    between = rival((np.log(150) + np.log(1500)) / 4)
    assert between.result.bic < classes.result.bic
    assert bic_by_people(between) > bic_by_people(classes)
    (doubt,) = doubts_about_bic({"small": between, "large": classes})
    assert "'large' has the lowest" in doubt
    assert not list(doubts_about_bic({"small": rival(20), "large": classes}))


def test_a_change_of_price_comes_with_its_revenue():
    scenarios = {"dearer": {"cost_bus": "cost_bus * 1.2"}}
    content = tables(wtp=MONEY, scenarios=scenarios, forecast={"priced": "bus"})
    rows = pd.DataFrame(answered(content, TRUTH, columns()))
    analysis = analysed(content, rows)
    b = analysis.fit.estimates.by_name

    def revenue(factor, b=b):
        costs = rows[[f"cost_{mode}" for mode in MODES]].to_numpy() * [1, factor, 1]
        times = rows[[f"time_{mode}" for mode in MODES]].to_numpy()
        odds = np.exp(b["b_cost"] * costs + b["b_time"] * times + [0, b["asc_bus"], b["asc_rail"]])
        return (odds[:, 1] / odds.sum(axis=1)) @ costs[:, 1]

    section = markets_section(subject_of(analysis, forecast(analysis.model, analysis, None, Runner())))
    assert "the share of Bus goes from" in section.findings[0]
    ratio = revenue(1.2) / revenue(1)
    assert f"the revenue of Bus falls by {1 - ratio:.1%} (95% interval " in section.findings[1]
    moved = [{**b, name: b[name] + 1e-6} for name in b]
    slopes = np.array([revenue(1.2, one) / revenue(1, one) - ratio for one in moved]) / 1e-6
    half = 1.96 * np.sqrt(slopes @ analysis.fit.estimates.robust @ slopes)
    ends = [float(end) for end in re.findall(r"[-+][\d.]+(?=%)", section.findings[1].replace("\N{MINUS SIGN}", "-"))]
    assert ends == pytest.approx([100 * (ratio - 1 - half), 100 * (ratio - 1 + half)], abs=0.1)


def test_a_typed_value_goes_by_its_label():
    values = {"vot": {"formula": "60 * b_time / b_cost", "unit": "pounds per hour", "label": "An hour on board"}}
    section = values_section(subject_of(analysed(tables(values=values), answered())))
    assert section.findings[0].startswith("An hour on board is valued at £")
    assert section.blocks[-1].rows[0][0] == "An hour on board"


def test_the_chart_of_values_gives_an_amounts_range_in_its_unit():
    terms, truth = "b_time * time_{0} + b_cost * cost_{0} + b_wifi * wifi_{0}", TRUTH | {"b_wifi": 0.3}
    content = tables(terms, truth, wtp=MONEY, attributes=TIME)
    wifi = {f"wifi_{mode}": np.random.default_rng(k).integers(0, 2, 1800) * 1.0 for k, mode in enumerate(MODES)}
    analysis = analysed(content, answered(content, truth, columns() | wifi))
    time, wifi = part_worth_figure(analysis.values, 0.95, []).y_names
    assert (time.startswith("time: from "), time.endswith(" minutes"), wifi) == (True, True, "wifi")
    assert values_table(analysis.values, 0.95, []).rows[-1][-1].endswith("more with it than without")


def test_a_level_that_is_valued_as_a_loss_to_avoid_says_so():
    project = examples()["pivot"].open()
    analysis = analyse(project.models[0], project.dataset(project.models[0]))
    rows = {row[0].strip(): row[1] for row in values_table(analysis.values, 0.95, []).rows}
    assert analysis.fit.estimates.by_name["b_tolled"] < 0 < rows["tolled, to avoid it"]
    said = [row[-1] for row in values_table(analysis.values, 0.95, []).rows]
    assert any(words.endswith(" for being exactly 0 than otherwise") for words in said)


@pytest.mark.parametrize(("step", "paid", "accepted"), [(-0.9, "avoiding", "accepting"), (0.9, "getting", "giving up")])
def test_a_step_under_gains_and_losses_says_what_people_pay_for_and_are_paid_for(step, paid, accepted):
    terms = (
        "b_up * increase(cost_{0}, 5) + b_down * decrease(cost_{0}, 5) + b_time * time_{0} + b_long * (time_{0} > 40)"
    )
    truth = {"asc_bus": -0.4, "asc_rail": 0.3, "b_up": -0.6, "b_down": 0.3, "b_time": -0.03, "b_long": step}
    content = tables(terms, truth, wtp=MONEY, attributes=TIME)
    analysis = analysed(content, answered(content, truth, columns()))
    pay, accept = (line for line in map(Line.of, analysis.values) if line.found.wording.is_step)
    level, estimates = pay.found.wording.level, analysis.fit.estimates.by_name
    assert pay.headline() == f"Time: {paid} “{level}” is worth £{abs(estimates['b_long'] / estimates['b_up']):.2f}"
    payment = abs(estimates["b_long"] / estimates["b_down"])
    assert accept.headline() == f"Time: {accepted} “{level}” takes a payment of £{payment:.2f}"
    assert 0 < pay.ends[0] < pay.worth < pay.ends[1]


def test_findings_say_whose_value_it_is_and_that_a_revenue_may_go_either_way(shared):
    project = open_any(shared / "data" / "swissmetro.csv")
    model = updated(project.models[0], scenarios={"Dear": Scenario(changes={"TRAIN_CO": "TRAIN_CO * 1.2"})})
    project = replace(project, models=(model,))
    request = saved_request(project, "Title", IntervalOptions(), "client")
    report = compose(project, [one for _, one in gather(Work(project), request, Runner())], request, Runner())
    findings = next(block for block in report.blocks if isinstance(block, Bullets))
    assert all(", among those who pay (95% interval" in one for one in findings.items if " is worth " in one)
    assert sum(" is worth " in one for one in findings.items) == 2
    assert next(one for one in findings.items if "revenue" in one).endswith("), but it may fall.")


def test_a_flat_top_is_given_from_end_to_end():
    assert flat_top({1: 50, 2: 99, 3: 100, 4: 98.5, 5: 90}, str) == "From 2 to 4 it is within 2% of that."
    assert flat_top({1: 50, 2: 100, 3: 90}, str) == flat_top({1: 0, 2: 0}, str) == ""


def test_half_of_one_range_is_not_ranked_against_the_whole_of_another():
    content = tables(wtp=MONEY, attributes=TIME)
    content["parameters"] = {**content["parameters"], "b_stops": 0}
    rows = columns()
    for k, mode in enumerate(MODES):
        content["alternatives"][mode]["utility"] += f" + b_stops * stops_{mode}"
        rows[f"stops_{mode}"] = np.random.default_rng(k).choice([0, 2, 4], 1800)
    analysis = analysed(content, answered(content, {**TRUTH, "b_stops": -0.55}, rows))
    subject = subject_of(analysis)
    chart = values_section(subject).blocks[0]
    assert subject.importance[0].label == "Time"
    assert chart.y_names[np.argmax(chart.series[0].x)].startswith("Stops")
    assert chart.lead.startswith("“Time: from")
    assert "do not say which attribute matters most" in chart.notes[-1]


def test_those_who_prefer_the_opposite_are_not_passed_off_as_counted():
    content = tables(wtp=MONEY, random={"b_time": {"distribution": "normal"}}, estimation={"draws": 50})
    content["parameters"] = {name: 0 for name in TRUTH if name != "b_time"}
    table = opposed().fit.likelihood.sample.frame.dataset
    spread = groups_section(subject_of(analyse(model_from_tables(content), table, Runner()))).blocks[-1]
    assert spread.rows[0][-1] > 0
    assert "is no count of people" in spread.notes[-1]


@pytest.mark.parametrize(("agreed", "words"), [(39, "Most starts agree: 39 of 40"), (3, "The starts disagree: 3 of")])
def test_the_starts_disagree_only_where_most_miss_the_best(agreed, words):
    (message,) = local_optima([-100.0] * agreed + [-110.0] * (40 - agreed), 40, 0.01, 1)
    assert message.cause.startswith(words)
    assert (message.repair == MORE_STARTS) == (agreed == 3)


def test_a_client_is_not_given_a_file_name_as_the_title():
    assert usual_title("hay_fever", "client") == "Hay fever: survey findings"
    assert usual_title("Pricing headphones", "client") == "Pricing headphones"


def test_a_renamed_alternative_keeps_the_fit_that_a_new_one_would_find():
    old = opposed()
    dataset = old.fit.likelihood.sample.frame.dataset
    model = rename_alternative(old.model, "bus", "coach", dataset.columns)
    assert renames_alternatives(old.fit, model)
    assert not renames_alternatives(old.fit, model.with_data(keep=None))
    assert not renames_alternatives(old.fit, replace(model, parameters=dict(reversed(model.parameters.items()))))
    kept, fresh = valued(model, with_alternative_names(old.fit, model), Runner()), analyse(model, dataset, Runner())
    assert "asc_coach" in kept.result.parameters
    assert kept.fit.estimates.by_name == pytest.approx(fresh.fit.estimates.by_name)
    assert [one.estimate for one in kept.values] == pytest.approx([one.estimate for one in fresh.values])


def test_a_list_of_items_says_how_many_each_question_showed(shared):
    project = open_any(shared / "data" / "issues_maxdiff.csv")
    analysis = analyse(project.models[0], project.dataset(project.models[0]))
    assert "Each question showed 4 of the 13 items." in survey_section(subject_of(analysis)).blocks[0].text


@pytest.mark.parametrize("key", ["transfer", "cars", "pivot", "joint"])
def test_an_example_has_a_unit_for_every_amount(key):
    project = examples()[key].open()
    assert without_a_unit(subject_of(analyse(project.models[0], project.dataset(project.models[0])))) == []


def test_the_report_on_a_choice_based_example_says_that_it_has_no_market_shares():
    assert "not market shares" in provenance(examples()["travel_mode"].open())


def test_of_models_that_cannot_be_ranked_the_client_gets_the_first_with_its_forecasts():
    project = examples()["travel_mode"].open()
    whole = updated(project.models[0], attributes={"time": Attribute(columns=("time",), unit="minute")})
    project = replace(project, models=(whole, replace(whole.with_data(keep="traveller <= 150"), name="Some")))
    request = saved_request(project, "Title", IntervalOptions(), "client")
    report = compose(project, [one for _, one in gather(Work(project), request, Runner())], request, Runner())
    assert report.to_do[0].cause.startswith("This report is on 'Mode choice': it is the first")
    assert report.blocks[1].items[-1] == "These findings rest on 210 choices."
    assert any(finding.startswith("If “Time of Train” falls by 25%") for finding in report.blocks[1].items)


def test_a_client_is_not_warned_of_a_method_whose_figures_the_report_does_not_give():
    project = examples()["transfer"].open()
    request = saved_request(project, "Title", IntervalOptions(), "client")
    assert request.models == (1,)
    project = replace(project, models=(project.models[0].with_data(keep="person <= 200"),))
    ((_, reported),) = gather(Work(project), replace(request, models=(0,)), Runner())
    assert "biased-method" in [message.code for message in all_messages(reported)]
    assert "biased-method" not in [message.code for message in Subject.of(reported, [reported]).warnings]


def test_a_toll_has_both_runs_and_the_cars_revenue_is_not_taken_for_its_yield():
    project = examples()["transfer"].open()
    request = saved_request(project, "Title", IntervalOptions(), "client")
    ((_, reported),) = gather(Work(project), request, Runner())
    section = markets_section(Subject.of(reported, [reported]))
    findings, curve = section.findings, section.blocks[-1]
    assert not any("revenue" in finding for finding in findings)
    assert curve.lead.startswith("The revenue of Car is highest at ")
    assert curve.lead.endswith("That is in the long run.")
    assert "not the yield of a toll" in curve.notes[0]
    runs = reported.forecasts.scenarios["A toll of 2 euros"].runs
    long, short = findings[0].split("In the short run")
    assert long.startswith("If “Cost, Car” rises by €2.00, in the long run ")
    assert f"to {runs['Long run'].shares['car'].estimate:.1%}" in long
    assert f"to {runs['Short run'].shares['car'].estimate:.1%}" in short


@pytest.mark.parametrize(("keep", "reason"), [("mode != 'none'", "had no answer"), ("time_car > 10", "outside the")])
def test_rows_left_out_for_their_answer_are_not_called_out_of_scope(keep, reason):
    project = examples()["transfer"].open()
    model = project.models[0].with_data(keep=keep)
    analysis = analyse(model, project.dataset(model))
    analysis = replace(analysis, result=replace(analysis.result, left_out={"filter": 9}))
    assert reason in survey_section(subject_of(analysis)).blocks[0].text


@pytest.mark.parametrize(("term", "varies"), [("spread", False), ("spread * time_bus / 50", True)])
def test_an_error_component_is_not_called_a_taste(term, varies):
    content = tables(wtp=MONEY, attributes=TIME)
    table = answered(content, TRUTH, columns(60, 5))
    content["alternatives"]["bus"]["utility"] += f" + {term}"
    content |= {"random": {"spread": {"distribution": "normal", "mean": "0", "sd": "0.5"}}}
    (words,) = method_section(subject_of(analysed(content, table))).blocks
    assert ("lets tastes vary" in words.text) is varies


def test_a_chart_names_what_it_leaves_out_and_claims_no_largest_gain_over_it():
    project = examples()["joint"].open()
    request = saved_request(project, "Title", IntervalOptions(), "client")
    ((_, reported),) = gather(Work(project), request, Runner())
    chart, table = values_section(Subject.of(reported, [reported])).blocks
    assert any(row[0].startswith("Time") for row in table.rows)
    assert not any(name.startswith("Time") for name in chart.y_names)
    assert "The chart leaves out “Time”: see the table." in chart.notes
    assert chart.lead.startswith("Of the changes in this chart, the largest gain is “Walk")


@pytest.mark.parametrize(
    ("firsts", "margin", "words"),
    [
        ((0.7, 0.8), 0.05, "“A” is the leading product in every group."),
        ((0.7, 0.2), 0.05, "“A” leads in Young; “B” in Old."),
        ((0.7, 0.47), 0.05, "“A” leads in Young. No product is clearly ahead in Old."),
        ((0.7, 0.53), 0.05, "“A” leads in Young. No product is clearly ahead in Old."),
        ((0.52, 0.47), 0.05, "No product is clearly ahead in any group."),
        ((0.53, 0.498), math.nan, "“A” leads in Young. No product is clearly ahead in Old."),
    ],
)
def test_a_product_leads_in_a_group_only_if_it_is_clearly_ahead(firsts, margin, words):
    groups = {
        label: {name: IntervalEstimate(x, x - margin, x + margin) for name, x in (("A", first), ("B", 1 - first))}
        for label, first in zip(("Young", "Old"), firsts, strict=True)
    }
    assert _favourites(["A", "B"], groups) == words
