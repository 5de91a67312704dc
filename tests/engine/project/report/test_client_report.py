"""The client report: its figures are the engine's, its words are plain, and it has every warning."""

import re
import shutil
import subprocess
from dataclasses import replace
from functools import cache

import docx
import pandas as pd
import pptx
import pytest
from pypdf import PdfReader

from worthwhile.engine import cli
from worthwhile.engine.analysis.plain_words import with_labels
from worthwhile.engine.analysis.plain_words import words_of as model_words
from worthwhile.engine.analysis.wtp.inference import IntervalOptions
from worthwhile.engine.analysis.wtp.wording import singular
from worthwhile.engine.formula.kernel.evaluator import Runner
from worthwhile.engine.model.file.reader import parse_model
from worthwhile.engine.model.spec.model import Scenario
from worthwhile.engine.model.spec.records import updated
from worthwhile.engine.output.figure import Figure
from worthwhile.engine.output.house_style import HouseStyle
from worthwhile.engine.output.report import Bullets, Headline, Verbatim
from worthwhile.engine.output.saving import save_report
from worthwhile.engine.output.table import Table, serious, shown
from worthwhile.engine.progress import Monitor
from worthwhile.engine.project.archive import Work, load_project, save_project
from worthwhile.engine.project.examples import EXAMPLES_FOLDER, examples
from worthwhile.engine.project.opening import open_any
from worthwhile.engine.project.report.client.wording import Money
from worthwhile.engine.project.report.contents import compose
from worthwhile.engine.project.report.gather import gather, preferred_model, saved_request
from worthwhile.engine.project.report.results import all_messages
from worthwhile.engine.project.settings import ReportChoices
from worthwhile.engine.survey.simulate.examples import HEADPHONE_TRUTH, MIGRAINE_TRUTH
from worthwhile.resources import FOLDER

PLAIN = (EXAMPLES_FOLDER / "migraine_plain.toml").read_text("utf-8")
VARIANTS = {
    "plain": PLAIN,
    "mixed": PLAIN.replace("b_cost = 0\n", "").replace('person = "Person"', 'person = "Person"\nkeep = "Person <= 80"')
    + '[random]\nb_cost = "normal"\n[estimation]\ndraws = 64\n',
    "segments": PLAIN + '[study]\nkind = "segments"\ncolumn = "Migraine"\n',
    "no cost": re.sub(r"\[wtp\]\n.*\n.*\n", "", PLAIN),
    "failed": PLAIN.replace('"b_days', '"asc_all + b_days').replace("b_days = 0", "b_days = 0\nasc_all = 0"),
}
STUDY_ONLY = """format = 1
data = { file = "time.csv", choice = "choice", keep = "person <= 100" }
alternatives = { left = {}, right = {} }
study = { kind = "valuation", time = ["time_left", "time_right"], cost = ["cost_left", "cost_right"] }
"""


def composed(project, **asked):
    request = saved_request(project, "Title", IntervalOptions(), "client", **asked)
    models = [reported for _, reported in gather(Work(project), request, Runner())]
    return compose(project, models, request, Runner()), preferred_model(models)


@cache
def report_on(kind):
    """Return a client report, and the model that it is on."""
    if kind in examples():
        return composed(examples()[kind].open())
    example, text = ("time", STUDY_ONLY) if kind == "study only" else ("migraine", VARIANTS[kind])
    return composed(replace(examples()[example].open(), models=(parse_model(text.encode()),)))


def texts_of(block):
    match block:
        case Table():
            cells = [text for row in block.shown() for text in row]
            return [block.title, *(heading.title for heading in block.headings), *cells, *block.footnotes]
        case Figure():
            return [block.title, block.lead, block.x_label, *block.y_names, *block.notes, *block.warning_lines]
    return list(block.items) if isinstance(block, Bullets) else [block.text]


def words_of(report):
    return "\n".join(text for block in report.blocks for text in texts_of(block))


def rows_of(report, title):
    (table,) = (block for block in report.blocks if isinstance(block, Table) and block.title.startswith(title))
    return {row[0].strip(): row[1:] for row in table.shown()}


def assert_plain(report, reported):
    words = words_of(report)
    fits = [reported.analysis, *(fit for run in reported.studies.values() for fit in run.findings.models.values())]
    names = {name for fit in fits if fit for name in (*fit.result.parameters, *fit.model.random, *fit.model.define)}
    assert [name for name in names if re.search(rf"(?<![\w-]){re.escape(name)}(?![\w-])", words, re.IGNORECASE)] == []
    assert [message.code for message in all_messages(reported) if "-" in message.code and message.code in words] == []
    assert re.findall(r"\S*[_*=`^θρχ]\S*|\d[eE][-+]\d|\bnan\b|\binf\b", words) == []
    assert not any(isinstance(block, Verbatim) for block in report.blocks)


@pytest.mark.parametrize(
    "kind", ["migraine", pytest.param("headphones", marks=pytest.mark.slow), "travel_mode", "study only", *VARIANTS]
)
def test_it_has_no_formula_parameter_or_code_and_at_most_six_findings(kind):
    report, reported = report_on(kind)
    assert_plain(report, reported)
    if kind != "failed":
        assert report.blocks[0] == Headline("Findings")
        assert 1 <= len(report.blocks[1].items) <= 6


@pytest.mark.parametrize("case", ["swissmetro_mnl", "swissmetro_nested"])
def test_a_model_that_declares_nothing_is_plain_too(shared, case):
    report, reported = composed(open_any(shared / "cases" / f"{case}.toml"))
    assert_plain(report, reported)
    assert f"{reported.analysis.result.values['time'].estimate:.2f} CHF per hour" in report.blocks[1].items[1]
    assert [message.code for message in report.to_do] == ["no-unit"]


def test_a_warning_names_no_column_of_a_model_that_declares_no_attributes():
    project = examples()["transfer"].open()
    model = updated(
        project.models[0], study=None, scenarios={"much_dearer": Scenario(changes={"cost_car": "cost_car + 5"})}
    )
    report, reported = composed(replace(project, models=(model,)))
    assert any("'cost_car'" in message.cause for message in serious(reported.messages))
    assert "In 'Much dearer', 'Cost, Car' is outside" in words_of(report)
    assert_plain(report, reported)


def test_a_measured_amount_is_charted_over_its_middle_half_and_a_0_or_1_as_a_yes(shared):
    report, reported = composed(open_any(shared / "data" / "swissmetro.csv"))
    _, chart = (block for block in report.blocks if isinstance(block, Figure))
    start, end = map(int, re.findall(r"\d+", chart.y_names[0]))
    assert 30 < end < start < 300  # the longest trip takes 1,560 minutes
    assert chart.series[0].x[0] == pytest.approx((start - end) * reported.analysis.values[0].estimate)
    assert chart.y_names[1:] == ("HE: from 120 to 10", "SEATS")
    assert "SEATS" not in chart.lead + report.to_do[0].cause


def test_its_figures_are_those_of_the_preferred_model_with_their_sign():
    report, reported = report_on("migraine")
    assert reported.name == "By kind of migraine"
    assert reported.name in report.to_do[0].cause
    quotes, rows = (
        {found.label: found.quote for found in reported.analysis.values},
        rows_of(report, "What people would"),
    )
    gain, weeks = quotes["Side effect: Weight gain"], quotes["Time until it works"]
    assert rows["Weight gain"] == [f"−£{-x:.2f}" for x in (gain.estimate, gain.interval.low, gain.interval.high)]
    assert rows["Time until it works: one week less"][0] == f"£{weeks.estimate:.2f}"
    chronic = quotes["Side effect: Weight gain, Migraine is Chronic"].estimate
    assert rows_of(report, "What each group")["Side effect: Weight gain"][1] == f"−£{-chronic:.2f}"
    _, worths, shares, _ = (block for block in report.blocks if isinstance(block, Figure))
    bars = dict(zip(worths.y_names, worths.series[0].x, strict=True))
    assert bars["Time until it works: from 12 to 2 weeks"] == pytest.approx(10 * weeks.estimate)
    assert list(shares.series[0].x) == [one.estimate for one in reported.forecasts.markets["Launch"].shares.values()]


def test_a_value_reads_the_same_whichever_way_it_was_asked_for():
    other = (
        PLAIN + "[wtp.units]\ntaken_quarterly_injection = { more = false }\nweeks = { more = true, name = 'week' }\n"
    )
    project = replace(
        examples()["migraine"].open(), models=(parse_model(other.replace('better = "less"\n', "").encode()),)
    )
    report, reported = composed(project, sections=("values",))
    assert reported.analysis.result.values["weeks"].estimate < 0
    assert rows_of(report, "What people would") == rows_of(report_on("plain")[0], "What people would")


def test_a_change_that_is_worth_more_than_the_span_of_the_prices_is_pointed_out():
    project = examples()["cars"].open()
    plain = updated(project.models[0], study=None)
    in_hundreds = updated(plain, wtp=replace(plain.outputs.wtp, cost_per=plain.outputs.wtp.cost_per * 100))
    for model, span in ((plain, "£20,000"), (in_hundreds, "£200")):
        words = words_of(composed(replace(project, models=(model,)))[0])
        assert f"tested span {span}, and some changes in “Running”, “Range” and “Speed” are worth more" in words
    assert "tested span" not in words_of(report_on("plain")[0])


def test_segments_and_classes_have_their_own_values():
    report, reported = report_on("segments")
    (run,) = reported.studies.values()
    days = [one["values"]["days"]["estimate"] for one in run.findings.figures["segments"].values()]
    row = rows_of(report, "What people would pay, by")["Migraine-free days a month: one day more"]
    assert row[1:] == [f"£{x:.2f}" for x in days]
    report, reported = report_on("headphones")
    by_class = reported.analysis.classes.values[0].by_class
    assert rows_of(report, "What each class")["Brand: Challenger"][1:] == [f"€{one.estimate:.2f}" for one in by_class]


def under(report, title, label):
    (table,) = (block for block in report.blocks if isinstance(block, Table) and block.title.startswith(title))
    rows = table.shown()
    return rows[[row[0] for row in rows].index(label) + 1][1:]


def test_a_groups_figure_has_its_interval_under_it():
    report, reported = report_on("headphones")
    value = reported.analysis.classes.values[0]
    ends = [(one.quote.interval.low, one.quote.interval.high) for one in (value.everybody, *value.by_class)]
    wanted = [f"({shown(low, '.2f')} to {shown(high, '.2f')})" for low, high in ends]
    assert under(report, "What each class", "Brand: Challenger") == wanted
    report, reported = report_on("segments")
    (run,) = reported.studies.values()
    (name,) = (found.name for found in reported.analysis.values if found.label == "Side effect: Weight gain")
    quotes = [one["values"][name]["quote"] for one in run.findings.figures["segments"].values()]
    ends = [sorted(-abs(end) for end in quote["interval"]) for quote in quotes]
    wanted = [f"({shown(low, '.2f')} to {shown(high, '.2f')})" for low, high in ends]
    assert under(report, "What people would pay, by", "Side effect: Weight gain")[1:] == wanted


def test_the_product_in_focus_has_its_price_curve():
    report, reported = report_on("migraine")
    *_, chart = (block for block in report.blocks if isinstance(block, Figure))
    curve = reported.forecasts.focus["Launch"].curve
    assert list(chart.series[0].y) == [100 * point.share.estimate for point in curve]
    assert f"{curve[0].share.estimate:.0%} at £10.00 per month" in chart.lead
    assert f"highest at £{max(curve, key=lambda point: point.revenue.estimate).price:.2f}" in chart.notes[0]


def test_a_scenario_is_said_in_words_without_its_formula():
    project = examples()["migraine"].open()
    scenarios = {
        "Scenario 1": Scenario(changes={"Cost": "if(Option == 'A', Cost * 0.9, Cost)"}),
        "Scenario 2": Scenario(
            changes={"Cost": "if(Person < 9, Cost + 5, Cost)", "Side effect": "'Tiredness'"}, remove=("B",)
        ),
    }
    report, reported = composed(replace(project, models=(updated(project.models[0], scenarios=scenarios, markets={}),)))
    assert any(one.startswith("If “Cost of A” falls by 10%, the share of A") for one in report.blocks[1].items)
    words = "“B” is withdrawn; “Cost” rises by £5.00 per month for some people; “Side effect” becomes “Tiredness”."
    assert words in words_of(report)
    assert_plain(report, reported)


@pytest.mark.parametrize(
    ("unit", "one"),
    [
        ("minutes of waiting", "minute of waiting"),
        ("inches", "inch"),
        ("deliveries", "delivery"),
        ("calories", "calorie"),
        ("%", "percentage point"),
        ("bonus", "bonus"),
        ("Mbps", "Mbps"),
    ],
)
def test_a_unit_that_was_typed_in_the_plural_reads_well_after_one(unit, one):
    assert singular(unit) == one


@pytest.mark.parametrize("kind", ["mixed", "failed"])
def test_every_warning_is_there_and_every_result_points_to_them(kind):
    report, reported = report_on(kind)
    warnings = serious(all_messages(reported))
    assert warnings
    labelled = with_labels(warnings, model_words(reported.analysis.model))
    assert all(message.plain.cause in words_of(report) for message in labelled)
    results = report.blocks[: report.blocks.index(Headline("What could change the answer"))]
    if kind == "failed":
        assert [block.is_alert for block in results] == [True]
        assert not report.is_usable
    else:
        assert any("the warning" in finding for finding in results[1].items)
        assert all(block.warnings for block in results if isinstance(block, Table | Figure) and block.lead)
        assert "typical person" in results[1].items[1]


def test_the_warnings_cannot_be_left_out():
    project = replace(
        examples()["migraine"].open(), report=ReportChoices(client_model=0, sections_left_out=("warnings",))
    )
    for asked in ({}, {"sections": ("values",)}):
        report, reported = composed(project, **asked)
        assert Headline("What could change the answer") in report.blocks
        assert reported.name == "Everybody alike"


def test_a_model_without_a_cost_says_which_levels_were_chosen():
    words = words_of(report_on("no cost")[0])
    assert all(text in words for text in ("matters most", "How often each level was chosen", "Side effect: Tiredness"))
    assert "worth" not in words


def test_a_model_without_attributes_says_which_options_were_chosen():
    text = """format = 1
data = { file = "travel_mode.csv", situation = "traveller", alternative = "mode", chosen = "chosen" }
parameters = { asc_air = 0, asc_train = 0, asc_bus = 0 }
alternatives = { air.utility = "asc_air", train.utility = "asc_train", bus.utility = "asc_bus", car.utility = 0 }
"""
    report, _ = composed(replace(examples()["travel_mode"].open(), models=(parse_model(text.encode()),)))
    (chart,) = (block for block in report.blocks if isinstance(block, Figure))
    assert chart.y_names == ["Train", "Car", "Air", "Bus"]
    assert chart.series[0].x == pytest.approx([63 / 210, 59 / 210, 58 / 210, 30 / 210])


@pytest.mark.parametrize(
    ("unit", "amount", "words"),
    [
        ("pounds per month", -6.494, "−£6.49 per month"),
        ("CHF/hour", 70.744, "70.74 CHF per hour"),
        ("€", 12345.6, "€12,346"),
        ("$", 0.00412, "$0.0041"),
        ("{x}", 1, "1.00 {x}"),
    ],
)
def test_money_has_its_sign_and_sensible_digits(unit, amount, words):
    assert Money.of(unit).words(amount) == words


def test_the_command_takes_the_saved_words_and_look_and_makes_slides_for_a_client(tmp_path):
    project = examples()["migraine"].open()
    chosen = ReportChoices(texts={"values": "Ours first.\n\nOurs second."}, client_model=0)
    project = replace(project, report=chosen, house_style=HouseStyle(colour="a3195b"))
    save_project(Work(project), saved := tmp_path / "p.worthwhile")
    assert (load_project(saved).project.report, load_project(saved).project.house_style) == (
        chosen,
        project.house_style,
    )
    assert (
        cli.run(["report", str(saved), "-o", str(tmp_path / "r.docx"), "--style", "client", "--sections", "values"])
        == 0
    )
    document = docx.Document(tmp_path / "r.docx")
    texts = [paragraph.text for paragraph in document.paragraphs]
    assert texts[texts.index("1. What it is worth") + 1 :][:2] == ["Ours first.", "Ours second."]
    assert str(document.styles["Heading 1"].font.color.rgb) == "A3195B"
    assert cli.run(["report", str(saved), "-o", str(tmp_path / "r.pptx"), "--model", "By kind of migraine"]) == 0
    slides = pptx.Presentation(tmp_path / "r.pptx").slides
    assert slides[1].placeholders[1].text_frame.text.split("\n") == list(report_on("migraine")[0].blocks[1].items)
    assert sum(shape.has_chart for slide in slides for shape in slide.shapes) == 4
    assert cli.run(["report", str(saved), "-o", str(tmp_path / "r.pptx"), "--model", "Nobody"]) == 2


def test_the_examples_recover_what_they_were_simulated_from():
    found = report_on("migraine")[1].analysis.result.parameters
    assert all(abs(found[name].estimate - x) < 3 * found[name].robust_se for name, x in MIGRAINE_TRUTH.items())
    found = report_on("headphones")[1].analysis.result.parameters
    order = sorted("12", key=lambda k: found[f"b_price_{k}"].estimate)  # the classes may come in either order
    for name, x in HEADPHONE_TRUTH.items():
        if not name.startswith("share"):
            own = found[name[:-1] + order[int(name[-1]) - 1]]
            assert abs(own.estimate - x) < 3.5 * own.robust_se, name


def test_the_manuals_worked_example_has_todays_figures():
    manual = (FOLDER / "help" / "start.md").read_text("utf-8")
    for found in report_on("plain")[1].analysis.values:
        figures = (found.quote.estimate, found.quote.interval.low, found.quote.interval.high)
        assert f"| {found.label} | {' | '.join(shown(x, '.2f') for x in figures)} |" in manual
    report, reported = report_on("migraine")
    _, chronic, episodic = rows_of(report, "What each group")["Migraine-free days a month: one day more"]
    assert f"{chronic} a month to them, and {episodic} to the others" in manual
    assert f"takes {reported.forecasts.markets['Launch'].shares['New injection'].estimate:.0%}" in manual


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("soffice"), reason="needs LibreOffice")
@pytest.mark.parametrize(
    ("ending", "pages"), [(".docx", range(6, 9)), (".pptx", range(12, 17)), (".xlsx", range(9, 13))]
)
def test_libreoffice_opens_it_and_shows_the_findings(tmp_path, ending, pages):
    report, _ = report_on("migraine")
    save_report(report, path := tmp_path / f"r{ending}", Monitor())
    profile = f"-env:UserInstallation={(tmp_path / 'profile').as_uri()}"
    subprocess.run(["soffice", profile, "--headless", "--convert-to", "pdf", "--outdir", tmp_path, path], check=True)
    texts = [page.extract_text() for page in PdfReader(tmp_path / "r.pdf").pages]
    assert len(texts) in pages
    assert rows_of(report, "What people would")["Migraine-free days a month: one day more"][0] in texts[1]


def test_the_questionnaires_version_is_no_trait(shared):
    report, _ = composed(open_any(shared / "data" / "chocolate.csv"), sections=("data",))
    assert next(iter(rows_of(report, "The people"))) == "Gender"


def test_the_price_of_a_pass_does_not_widen_the_range_of_fares(shared):
    project = open_any(shared / "data" / "swissmetro.csv")
    scenarios = {"Dear": Scenario(changes={"TRAIN_CO": "2000"}), "Same": Scenario(changes={"TRAIN_CO": "TRAIN_CO"})}
    _, reported = composed(replace(project, models=(updated(project.models[0], scenarios=scenarios),)))
    (message,) = (one for one in reported.forecasts.all_messages if one.code == "outside-the-data")
    table = pd.read_csv(shared / "data" / "swissmetro.csv").query("CHOICE > 0")
    fares = table.TRAIN_CO[table.GA == 0]
    assert (message.level, message.subjects) == ("warning", ("Dear",))
    assert f"({fares.min()} to {fares.max()}) in {len(fares) / len(table):.0%}" in message.cause


def test_levels_that_are_only_numbered_are_pointed_out_before_sending():
    numbered = PLAIN.replace('label = "Side effect"\n', 'label = "Side effect"\nlevel_labels = ["1", "2", "3"]\n')
    project = replace(examples()["migraine"].open(), models=(parse_model(numbered.encode()),))
    (message,) = composed(project, sections=("values",))[0].to_do
    assert (message.code, "'Side effect'" in message.cause, report_on("plain")[0].to_do) == ("no-unit", True, [])
