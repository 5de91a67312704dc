"""Results in a project file, and files that meet with accidents."""

import os
import subprocess
import sys
import zipfile
from dataclasses import replace

import pytest
from surveys import refusal

from worthwhile.engine.analysis import analyse as analysis_module
from worthwhile.engine.analysis.analyse import analyse, valued
from worthwhile.engine.analysis.wtp.inference import IntervalOptions
from worthwhile.engine.estimation.tastes import conditional_tastes
from worthwhile.engine.formula.kernel.evaluator import Runner
from worthwhile.engine.model.edit.heterogeneity import set_distribution
from worthwhile.engine.model.spec.model import Estimation
from worthwhile.engine.model.spec.records import updated
from worthwhile.engine.model.spec.study_options import Pooling
from worthwhile.engine.output.formats.text import table_text
from worthwhile.engine.project.archive import Work, load_project, save_project
from worthwhile.engine.project.examples import examples
from worthwhile.engine.project.outcomes import Outcomes, StudyRun
from worthwhile.engine.studies import run_study


@pytest.fixture(scope="module")
def work():
    project = examples()["joint"].open()
    plain = updated(project.models[0], study=Pooling())
    mixed = replace(set_distribution(plain, ["b_frequency"], "normal"), name="Mixed", estimation=Estimation(draws=32))
    dataset = project.dataset(plain)
    study = {"pooling": StudyRun(plain, run_study(plain, dataset, Runner()))}
    outcomes = {0: Outcomes(analyse(plain, dataset), study), 1: Outcomes(analyse(mixed, dataset))}
    return Work(replace(project, models=(plain, mixed)), outcomes)


def test_results_and_studies_come_back_without_a_fit(work, tmp_path, monkeypatch):
    monkeypatch.setattr(analysis_module, "fit_likelihood", None)
    save_project(work, tmp_path / "a.worthwhile")
    save_project(load_project(tmp_path / "a.worthwhile"), tmp_path / "b.worthwhile")
    again = load_project(tmp_path / "b.worthwhile")
    assert again.messages == ()
    for index in (0, 1):
        assert replace(again.outcomes[index].analysis.result, seconds=0) == replace(
            work.outcomes[index].analysis.result, seconds=0
        )
    before, after = (one.outcomes[0].studies["pooling"].findings for one in (work, again))
    assert list(map(table_text, after.exhibits)) == list(map(table_text, before.exhibits))
    assert after.models["stated"].result.parameters == before.models["stated"].result.parameters
    before, after = (conditional_tastes(one.outcomes[1].analysis.fit, Runner()) for one in (work, again))
    assert after.means["b_frequency"].tolist() == before.means["b_frequency"].tolist()
    restored = again.outcomes[0].analysis
    assert valued(restored.model, restored.fit, Runner(), IntervalOptions(methods=("fieller",))).result.converged


def test_a_damaged_result_costs_only_that_result(work, tmp_path):
    save_project(work, tmp_path / "a.worthwhile")
    with zipfile.ZipFile(tmp_path / "a.worthwhile") as whole, zipfile.ZipFile(tmp_path / "b.worthwhile", "w") as cut:
        for name in whole.namelist():
            cut.writestr(name, whole.read(name)[: 900 if name == "results/2.msgpack" else None])
    again = load_project(tmp_path / "b.worthwhile")
    assert (again.project.models, list(again.outcomes)) == (work.project.models, [0])
    assert [(m.code, "'Mixed'" in m.text) for m in again.messages] == [("results-lost", True)]


KILLED_SAVE = """
import os, sys
from dataclasses import replace
from pathlib import Path
from worthwhile.engine.project.archive import Work, load_project, save_project

def die(descriptor):
    os.ftruncate(descriptor, 5000)
    os.kill(os.getpid(), 9)

os.fsync = die
path = Path(sys.argv[1])
save_project(Work(replace(load_project(path).project, notes="changed")), path)
"""


def test_a_program_that_is_killed_in_mid_save_leaves_the_project_whole(tmp_path):
    path, project = tmp_path / "a.worthwhile", examples()["pivot"].open()
    save_project(Work(project), path)
    assert subprocess.run([sys.executable, "-c", KILLED_SAVE, path], check=False).returncode in (-9, 9)
    assert len(list(tmp_path.iterdir())) == 2  # the half-written draft
    again = load_project(path)
    assert (again.project.models, again.project.notes) == (project.models, project.notes)
    for draft in tmp_path.glob("*.part") if sys.platform == "win32" else ():  # there, only its age gives it away
        os.utime(draft, (0, 0))
    save_project(again, path)
    assert list(tmp_path.iterdir()) == [path]


def test_a_read_only_file_and_a_missing_folder_are_refused_unharmed(tmp_path, monkeypatch):
    path, work = tmp_path / "a.worthwhile", Work(examples()["travel_mode"].open())
    path.write_bytes(b"old")
    assert refusal(save_project, work, tmp_path / "gone" / "a.worthwhile").code == "cannot-write"
    monkeypatch.setattr(os, "access", lambda *_: False)  # the tests may run as a user who can write anywhere
    assert "read-only" in refusal(save_project, work, path).text
    assert [found.read_bytes() for found in tmp_path.iterdir()] == [b"old"]
