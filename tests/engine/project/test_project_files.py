import io
import json
import os
import zipfile
from dataclasses import replace

import pytest
from released import SAVED
from surveys import refusal

from worthwhile.engine import estimate
from worthwhile.engine.analysis.analyse import analyse
from worthwhile.engine.project.archive import Work, load_project, save_project
from worthwhile.engine.project.examples import examples
from worthwhile.engine.project.opening import open_any, save_model
from worthwhile.engine.project.project import with_file_keys


@pytest.mark.parametrize("name", ["format_1.toml", "format_1.worthwhile"])
def test_a_file_saved_in_format_1_opens_whole(name):
    project = open_any(SAVED / name)
    model = project.models[0]
    assert (len(model.random), len(model.classes), model.joint.columns, model.outputs.study.kind) == (
        2,
        2,
        {"fare": "cost_bus"},
        "pooling",
    )
    assert (model.outputs.wtp.units["time"].per, model.estimation.seed, model.parameters["asc_rail"].fixed) == (
        60,
        3,
        True,
    )
    result = analyse(model, project.dataset(model)).result
    assert result.log_likelihood == pytest.approx(-553.54, abs=0.05)
    if name.endswith("worthwhile"):
        assert (project.notes, project.published["form"], len(project.models)) == ("A simulated survey.", "errors", 2)


def test_a_project_saved_in_format_2_opens_whole():
    work = load_project(SAVED / "format_2.worthwhile")
    project, study = work.project, work.outcomes[1].studies["pooling"].findings
    assert {found.code for found in work.messages} == {"figure-changed", "outdated-result"}  # it has weights
    fits = [outcomes.analysis.result.log_likelihood for outcomes in work.outcomes.values()]
    assert fits == pytest.approx([-553.5393, -593.5295], abs=1e-4)
    assert study.models["joint"].result.log_likelihood == pytest.approx(fits[1])
    assert (list(study.models), len(study.exhibits)) == (["joint", "revealed", "stated"], 4)
    scenario = project.models[0].outputs.scenarios["dearer"]
    assert (scenario.remove, scenario.add["tram"].like, list(scenario.changes)) == (("rail",), "bus", ["cost_car"])
    assert (project.plan.outputs.design.levels["cost_A"], len(project.design.dataset)) == ((1, 2, 4), 12)
    assert project.intervals.options.confidence == 0.9
    assert (project.report.title, project.report.models_left_out) == ("For the board", (1,))


def test_a_project_saved_in_format_3_opens_whole():
    work = load_project(SAVED / "format_3.worthwhile")
    classes, bayes = (outcomes.analysis for outcomes in work.outcomes.values())
    assert not work.messages
    assert classes.result.log_likelihood == pytest.approx(-3052.0905, abs=1e-3)
    assert list(work.outcomes[0].studies) == ["people"]
    assert bayes.fit.posterior.iterations == 40
    assert next(iter(bayes.result.values.values())).quote.method == "credible"
    assert list(classes.model.outputs.attributes) == ["brand", "noise", "battery", "warranty", "price"]
    assert (list(classes.model.outputs.markets), work.project.house_style.colour) == (["Next season"], "225577")


def test_a_project_comes_back_as_it_was_saved(tmp_path):
    project = examples()["pivot"].open()
    save_project(Work(project), tmp_path / "a.worthwhile")
    again = load_project(tmp_path / "a.worthwhile").project
    assert (again.models, again.notes) == (project.models, project.notes)
    assert again.files["pivot.csv"].content == project.files["pivot.csv"].content


def test_a_failed_save_leaves_the_old_file_and_no_litter(tmp_path, monkeypatch):
    def full_disk(_):
        raise OSError(28, "No space left on device")

    (tmp_path / "a.worthwhile").write_bytes(b"old")
    monkeypatch.setattr(os, "fsync", full_disk)
    assert (
        refusal(save_project, Work(examples()["travel_mode"].open()), tmp_path / "a.worthwhile").code == "cannot-write"
    )
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [b"old"]


def test_a_damaged_or_newer_project_is_refused(tmp_path):
    path, newer = tmp_path / "a.worthwhile", io.BytesIO()
    with zipfile.ZipFile(newer, "w") as archive:
        archive.writestr("project.json", json.dumps({"format": 99}))
    whole = (SAVED / "format_1.worthwhile").read_bytes()
    for content, code in (
        (whole[:500], "bad-file"),
        (whole[:900] + bytes(50) + whole[950:], "bad-file"),
        (newer.getvalue(), "newer-format"),
    ):
        path.write_bytes(content)
        assert refusal(load_project, path).code == code


def test_a_model_file_gets_its_table_beside_it_and_never_over_another_or_outside(tmp_path):
    project, folder = examples()["travel_mode"].open(), tmp_path / "models"
    folder.mkdir()
    (folder / "travel_mode.csv").write_text("somebody else's")
    assert save_model(project, project.models[0], folder / "m.toml") == [folder / "travel_mode 2.csv"]
    assert estimate(folder / "m.toml").converged
    sly = replace(project, files={"../sly.csv": project.files["travel_mode.csv"]})
    (written,) = save_model(
        sly, with_file_keys(project.models[0], {"travel_mode.csv": "../sly.csv"}), folder / "n.toml"
    )
    assert written.parent == folder
