import hashlib
import io
import re
import shutil
from dataclasses import replace

import docx
import pytest
from python_calamine import CalamineWorkbook

from worthwhile.engine import cli, estimate
from worthwhile.engine.analysis.wtp.inference import IntervalOptions
from worthwhile.engine.formula.kernel.evaluator import Runner
from worthwhile.engine.output.report import Bullets, Headline, Prose
from worthwhile.engine.project.archive import Work, save_project
from worthwhile.engine.project.examples import EXAMPLES_FOLDER, examples
from worthwhile.engine.project.opening import open_any
from worthwhile.engine.project.outcomes import MONTE_CARLO, Outcomes
from worthwhile.engine.project.report import gather as cases
from worthwhile.engine.project.report import methods
from worthwhile.engine.project.report.contents import compose
from worthwhile.engine.project.report.sections import SECTIONS
from worthwhile.engine.project.settings import IntervalChoices, ReportChoices
from worthwhile.engine.studies import STUDIES

MODES = EXAMPLES_FOLDER / "travel_mode.toml"


def report(*arguments):
    return cli.run(["report", *map(str, arguments)])


def words_in(path):
    return "\n".join(paragraph.text for paragraph in docx.Document(path).paragraphs)


def beside_its_table(folder, text, table="travel_mode.csv"):
    shutil.copy(EXAMPLES_FOLDER / table, folder)
    (folder / "model.toml").write_text(text)
    return folder / "model.toml"


def composed(work, **asked):
    request = cases.Request(title="Title", models=tuple(range(len(work.project.models))), **asked)
    found = [case for _, case in cases.gather(work, request, Runner())]
    blocks = compose(work.project, found, request, Runner()).blocks
    texts = (
        block.items if isinstance(block, Bullets) else [block.text]
        for block in blocks
        if isinstance(block, Bullets | Prose | Headline)
    )
    return found, "\n".join(text for some in texts for text in some)


def test_word_gives_the_estimates_the_interval_to_quote_and_the_checksum(tmp_path):
    assert report(MODES, "-o", tmp_path / "r.docx", "--sections", "summary,estimates,methods,reproduce") == 0
    result, words = estimate(MODES, intervals=["fieller"]), words_in(tmp_path / "r.docx")
    rows = docx.Document(tmp_path / "r.docx").tables[0].rows[1:]
    found = {row.cells[0].text: float(row.cells[1].text.replace("−", "-")) for row in rows}
    assert found == pytest.approx({name: one.estimate for name, one in result.parameters.items()}, abs=1e-5)
    assert "{:.2f} to {:.2f}".format(*result.values["time"].intervals["fieller"]) in words
    assert hashlib.sha256((EXAMPLES_FOLDER / "travel_mode.csv").read_bytes()).hexdigest() in words
    assert "Fieller, E. C." in words
    assert not any(unused in words for unused in ("bootstrap", "Tversky", "Forecasts"))


def test_excel_gives_a_projects_estimates_and_covariance_under_the_overrides(tmp_path):
    save_project(Work(open_any(MODES)), tmp_path / "p.worthwhile")
    half = tmp_path / "half.csv"
    half.write_text("".join((EXAMPLES_FOLDER / "travel_mode.csv").read_text().splitlines(keepends=True)[:601]))
    cost = estimate(MODES, half).parameters["b_cost"]
    for source in (MODES, tmp_path / "p.worthwhile"):
        assert report(source, "-o", tmp_path / "r.xlsx", "--sections", "estimates", "--data", half) == 0
        book = CalamineWorkbook.from_filelike(io.BytesIO((tmp_path / "r.xlsx").read_bytes()))
        coefficients, covariance = (
            {row[0]: row for row in reversed(book.get_sheet_by_name(name).to_python())}
            for name in ("Estimates", "Annex")
        )
        assert coefficients["b_cost"][1:4] == pytest.approx([cost.estimate, cost.se, cost.robust_se], rel=1e-12)
        assert covariance["b_cost"][covariance["Parameter"].index("b_cost")] == pytest.approx(cost.robust_se**2)


def test_a_projects_report_has_the_title_sections_and_models_saved_with_it(tmp_path):
    project = open_any(MODES)
    chosen = ReportChoices(
        title="For the board", sections_left_out=tuple(SECTIONS["technical"])[1:], models_left_out=(1,)
    )
    models = (*project.models, replace(project.models[0], name="Discarded"))
    save_project(Work(replace(project, models=models, report=chosen)), tmp_path / "p.worthwhile")
    assert report(tmp_path / "p.worthwhile", "-o", tmp_path / "r.docx", "--intervals", "delta") == 0
    words = words_in(tmp_path / "r.docx")
    assert [text in words for text in ("For the board", "Summary", "Methods", "Discarded")] == [True] * 2 + [False] * 2


def test_a_projects_report_has_its_saved_intervals_but_for_the_flags_that_are_given(tmp_path):
    saved = IntervalChoices(options=IntervalOptions(methods=("delta", "simulated"), confidence=0.9, draws=2000, trim=2))
    save_project(Work(replace(open_any(MODES), intervals=saved)), tmp_path / "p.worthwhile")
    for flags, wanted in (
        ((), "90% intervals (delta, simulated); simulated intervals on 2,000 draws under rule 2"),
        (
            ("--confidence", 95, "--trim", 1),
            "95% intervals (delta, simulated); simulated intervals on 2,000 draws under rule 1",
        ),
        (("--intervals", "fieller"), "90% intervals (fieller)."),
    ):
        assert report(tmp_path / "p.worthwhile", "-o", tmp_path / "r.html", "--sections", "reproduce", *flags) == 0
        assert wanted in (tmp_path / "r.html").read_text("utf-8")


def test_a_failed_fit_is_written_and_says_so_whatever_sections_are_chosen(tmp_path):
    text = (
        MODES.read_text()
        .replace('"b_cost * cost', '"asc_car + b_cost * cost')
        .replace("b_cost = 0", "b_cost = 0\nasc_car = 0")
    )
    model = beside_its_table(tmp_path, text)
    for sections in ("data", "summary,estimates,values,warnings"):
        assert report(model, "-o", tmp_path / "r.docx", "--sections", sections) == 1
        assert "must not be used" in words_in(tmp_path / "r.docx")
        assert "dollars per hour less" not in words_in(tmp_path / "r.docx")


@pytest.mark.parametrize(
    ("out", "sections", "reason"),
    [("r.txt", "data", ".docx"), ("r.pdf", "valeus", "'values'"), ("r.pdf", "", "no section")],
)
def test_a_bad_option_is_refused_and_nothing_written(tmp_path, capsys, out, sections, reason):
    assert report(MODES, "-o", tmp_path / out, "--sections", sections) == 2
    assert reason in capsys.readouterr().err
    assert not list(tmp_path.iterdir())


def test_a_numeric_answer_is_reported_without_talk_of_choices(tmp_path):
    text = """[data]\nfile = "transfer.csv"\nkeep = "not missing(transfer_price)"
[parameters]\nlevel = 1\nsigma = 1
[response]\nobserved = "transfer_price"\nmean = "level"\nsd = "sigma"
[values.amount]\nformula = "level"\nunit = "euros"
"""
    _, words = composed(Work(open_any(beside_its_table(tmp_path, f"format = 1\n{text}", "transfer.csv"))))
    assert "a regression of a numeric answer" in words
    assert not any(word in words for word in ("choice", "logit", "utility"))


def test_a_current_fit_is_kept_and_an_old_one_is_made_again():
    project = open_any(MODES)
    (first,), _ = composed(Work(project), sections=("estimates",))
    fewer = first.model.with_data(keep="party_size < 3")
    known = Outcomes(first.analysis)
    (kept, fresh), words = composed(Work(replace(project, models=(first.model, fewer)), {0: known, 1: known}))
    assert kept.analysis.fit is first.analysis.fit
    assert fresh.analysis.result.choices < 210
    assert all(text in words for text in ("Mode choice 2", "Comparison", "Rows are kept where party_size < 3"))


def test_a_study_that_the_file_asks_for_is_run_and_cited():
    (case,), words = composed(Work(examples()["joint"].open()), sections=("studies", "methods"))
    assert case.studies["pooling"].findings.summary[0] in words
    assert all(text in words for text in ("The pooling study tests", "Bradley, M. A."))


def test_every_study_has_its_method_described():
    assert set(methods._STUDIES) == {*STUDIES, MONTE_CARLO}


def test_one_model_is_preferred_by_one_rule_though_a_test_favours_another():
    project = examples()["migraine"].open()
    plain = project.models[0]
    # Chronic patients weigh a day otherwise: by enough for a test at 5%, but not for BIC's price of three parameters.
    terms = " + (Migraine == 'Chronic') * (b_1 * `Days avoided` + b_2 * `Weeks to work` + b_3 * (Cost > 60))"
    wider = replace(
        plain,
        name="Wider",
        parameters={**plain.parameters, **dict.fromkeys(("b_1", "b_2", "b_3"), plain.parameters["b_days"])},
        alternatives={
            k: replace(v, utility=v.utility + terms * (k != "Neither")) for k, v in plain.alternatives.items()
        },
    )
    models = tuple(model.with_data(keep="Person <= 100") for model in (wider, plain))
    work, sections = Work(replace(project, models=models)), ("summary", "comparison", "methods")
    request = cases.Request(title="Title", models=(0, 1), sections=sections)
    found = [case for _, case in cases.gather(work, request, Runner())]
    whole = compose(work.project, found, request, Runner())
    words = repr(whole.blocks)
    assert found[1].analysis.result.bic < found[0].analysis.result.bic
    assert set(re.findall(r"preferred model is '([^']*)'", words)) == {"Everybody alike"}
    assert "'Wider' follows the answers more closely, but by too little" in words
    assert "fits better" not in words
    assert whole.contents == ["1. Summary", "2. Comparison", "3. Methods"]
    assert words.count("References") == words.count("Vuong, Q. H.") == 1
