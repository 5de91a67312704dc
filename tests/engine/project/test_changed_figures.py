"""A project that another release saved says which of its figures are no longer the same."""

import json
import zipfile
from dataclasses import replace

import numpy as np
import pytest
from released import SAVED
from surveys import MODES, PRICED, TRUTH, answered, codes, columns, tables, write_csv

from worthwhile.engine import cli
from worthwhile.engine.analysis.analyse import analyse
from worthwhile.engine.model.file.reader import model_from_tables
from worthwhile.engine.project.archive import Work, load_project, save_project
from worthwhile.engine.project.data_file import DataFile
from worthwhile.engine.project.outcomes import Outcomes
from worthwhile.engine.project.project import Project

TABLE = answered(table=columns(people=80))
DEARER = {"dearer": {"cost_car": "cost_car + 1"}}


def rewritten(path, change, **members):
    with zipfile.ZipFile(path) as archive:
        content = {name: archive.read(name) for name in archive.namelist()}
    change(manifest := json.loads(content["project.json"]))
    if "table" in members:
        content[manifest["tables"]["survey.csv"]] = members["table"]
    with zipfile.ZipFile(path, "w") as archive:
        for name, member in {**content, "project.json": json.dumps(manifest)}.items():
            archive.writestr(name, member)
    return path


def as_format(number):
    def change(manifest):
        del manifest["release"], manifest["quoted"]
        manifest["format"] = number

    return change


@pytest.fixture
def saved(tmp_path):
    def save(content, table=TABLE, *, with_result=True):
        model = model_from_tables(content).with_data(file="survey.csv")
        project = Project(files={"survey.csv": DataFile.read(write_csv(tmp_path / "s.csv", table))}, models=(model,))
        outcomes = {0: Outcomes(analyse(model, project.dataset(model)))} if with_result else {}
        save_project(Work(project, outcomes), tmp_path / "a.worthwhile")
        return tmp_path / "a.worthwhile"

    return save


def priced(term="b_time * time_{0} + b_cost * cost_{0}", extra=(), **sections):
    return tables(term, TRUTH | dict.fromkeys(extra, 0.0), wtp=PRICED, **sections)


KINDS = {
    "a definition gives to 'cost'": priced(
        "b_time * time_{0} + b_cost * paid_{0}", define={f"paid_{mode}": f"cost_{mode} / 100" for mode in MODES}
    ),
    "a segment's value": priced(
        "b_time * time_{0} * worker + b_other * time_{0} * (1 - worker) + b_cost * cost_{0}", ["b_other"]
    ),
    "a nest's own term": priced(
        extra=["b_nest"], nests={"public": {"members": ["bus", "rail"], "logsum": 0.7, "utility": "b_nest * time_bus"}}
    ),
    "offered one alternative": priced("b_time * time_{0} + b_cost * cost_{0} / income"),
    "the size of the weights": priced(data={"weight": "2000"}),
    "guessed from a name": tables(scenarios=DEARER),
    "count the same": priced("b_time * time_{0} + b_cost * log(cost_{0})", scenarios=DEARER),
    "a change in a trait": priced(
        "b_time * time_{0} + b_cost * cost_{0} + b_{0} * income",
        ["b_bus", "b_rail"],
        define={"b_car": "0"},
        scenarios={"richer": {"income": "income + 1"}},
    ),
}
KINDS["offered one alternative"]["alternatives"]["car"]["available"] = "worker == 1 or choice == 1"


@pytest.mark.parametrize("words", KINDS)
def test_each_kind_of_model_that_the_first_release_got_wrong_is_told(words, saved):
    path = saved(KINDS[words])
    assert load_project(path).messages == ()
    work = load_project(rewritten(path, as_format(2)))
    (told,) = work.messages
    assert (told.code, words in told.cause) == ("figure-changed", True)
    assert "figure-changed" not in codes(work.outcomes[0].analysis.result)  # today's figures are not in doubt


def test_a_project_without_results_is_told_too(saved):
    path = rewritten(saved(KINDS["a segment's value"], with_result=False), as_format(1))
    assert [found.code for found in load_project(path).messages] == ["figure-changed"]


def test_a_plain_model_is_told_nothing(saved):
    free_for_some = {f"paid_{mode}": f"cost_{mode} * (income > 1.5)" for mode in MODES}
    for content in (priced(scenarios=DEARER), priced("b_time * time_{0} + b_cost * paid_{0}", define=free_for_some)):
        assert load_project(rewritten(saved(content), as_format(2))).messages == ()


def test_a_figure_that_differs_from_the_saved_one_is_given_both_ways(saved):
    def change(manifest):
        manifest["release"] = "0.1.9"
        manifest["quoted"]["results/1.msgpack"] = {"time": 12.5, "gone": 3}

    path = saved(priced())
    assert load_project(rewritten(path, lambda manifest: manifest.update(release="0.1.9"))).messages == ()
    work = load_project(rewritten(path, change))
    now = work.outcomes[0].analysis.result.values["time"].estimate
    assert f"'time' was 12.5 (now {now:.4g}); 'gone' was 3 (now not given)" in work.messages[0].cause


def test_a_fit_of_a_table_that_is_now_read_otherwise_warns_until_it_is_estimated_again(saved, tmp_path):
    half = {name: values[:240] for name, values in TABLE.items()}
    whole = write_csv(tmp_path / "whole.csv", TABLE).read_bytes()
    work = load_project(path := rewritten(saved(priced(), half), as_format(2), table=whole))
    assert [found.code for found in work.messages] == codes(work.outcomes[0].analysis.result) == ["outdated-result"]
    save_project(work, path)
    assert codes(load_project(path).outcomes[0].analysis.result) == ["outdated-result"]


def test_people_who_were_merged_by_letter_case_need_a_new_fit(saved):
    names = np.array([f"{'aA'[person % 2]}_{person // 2}" for person in TABLE["id"]])
    work = load_project(rewritten(saved(priced(), TABLE | {"id": names}), as_format(2)))
    assert codes(work.outcomes[0].analysis.result) == ["outdated-result"]


def test_a_saved_test_that_moved_with_the_weights_carries_its_warning(tmp_path, capsys):
    work = load_project(SAVED / "format_2.worthwhile")
    assert "outdated-result" in codes(work.outcomes[1].studies["pooling"].findings)
    only_it = replace(
        work, project=replace(work.project, models=work.project.models[1:]), outcomes={0: work.outcomes[1]}
    )
    save_project(only_it, path := tmp_path / "a.worthwhile")
    cli.run(["report", str(path), "-o", str(tmp_path / "r.html"), "--sections", "studies", "--intervals", "delta"])
    assert "some may be wrong" in (tmp_path / "r.html").read_text("utf-8")
    assert "some may be wrong" in capsys.readouterr().err
