"""What a release saved still opens whole, and what its commands gave they still give."""

import json
import zipfile
from fnmatch import fnmatchcase

import pytest
from released import SAVED, outcome, recorded, unpack

from worthwhile.engine.analysis.result import as_json
from worthwhile.engine.model.spec.study_options import study_key
from worthwhile.engine.project.archive import load_project, save_project
from worthwhile.engine.project.outcomes import MONTE_CARLO
from worthwhile.engine.survey.monte_carlo.run import still_holds

RELEASE = SAVED / "release_0_1"
RECORDED = recorded(RELEASE)
_OTHER_PROCESSOR = 2e-3  # its rounding ends a search a little elsewhere, which moves the errors of a flat model
PROSE = {"text", "summary", "interval_notes", "reason", "failure"}  # which may be reworded
# Results that the release got wrong, by command and path. Each right figure has a test of its own.
CORRECTED = {
    "estimate spread-is-mean.toml *": ["json.parameters.m.estimate", "json.values.time.*"],
    "estimate logit.toml *": ["json.adjusted_rho_squared", "json.aic", "json.bic"],  # they moved with the weights
    "forecast elimination.toml *": ["json.scenarios.toll.surplus", "json.messages.no-surplus"],  # it needs no logsum
    "forecast probit.toml *": ["json.scenarios.toll.surplus", "json.messages.no-surplus"],
    "forecast classes.toml *": ["json.messages.unbounded-interval"],  # a toll of 2 costs from 0 to 2
}
# What opening each project says, and of which model.
TOLD = {
    "models.worthwhile": {
        ("figure-changed", name) for name in ("logit", "non-normalised", "bounded", "spread-is-mean")
    },
    "studies.worthwhile": {("figure-changed", "symmetric"), ("outdated-result", "symmetric")},
}


def differences(old, new, path=""):
    """Yield each path at which the new output lacks or changes what the old one had. It may have more."""
    key = path.rpartition(".")[2]
    if key == "seconds" or key in PROSE:
        yield from [path] * (type(old) is not type(new))
    elif key == "messages":
        yield from (
            f"{path}.{code}"
            for _, code in {(m["level"], m["code"]) for m in old} - {(m["level"], m["code"]) for m in new}
        )
    elif isinstance(old, dict) and isinstance(new, dict):
        for name, entry in old.items():
            inner = f"{path}.{name}".lstrip(".")
            yield from differences(entry, new[name], inner) if name in new else [inner]
    elif isinstance(old, list) and isinstance(new, list) and len(old) <= len(new):
        for position, pair in enumerate(zip(old, new, strict=False)):
            yield from differences(*pair, f"{path}.{position}")
    elif new != (pytest.approx(old, rel=_OTHER_PROCESSOR, abs=1e-6) if isinstance(old, float) else old):
        yield path


def unexplained(command, old, new, path=""):
    excused = [path for pattern, paths in CORRECTED.items() if fnmatchcase(command, pattern) for path in paths]
    return [found for found in differences(old, new, path) if not any(fnmatchcase(found, one) for one in excused)]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("released")
    assert unpack(RELEASE, folder) == list(RECORDED)
    return folder


@pytest.fixture(scope="module", params=["models.worthwhile", "studies.worthwhile"])
def path(request):
    return RELEASE / request.param


@pytest.mark.parametrize("command", RECORDED, ids=str)
def test_a_command_gives_what_it_gave(command, folder):
    assert unexplained(command, RECORDED[command], outcome(command, folder)) == []


def test_a_changed_or_missing_figure_is_noticed():
    old = {"a": {"b": 1.0, "c": [1.0, None]}, "text": "x", "messages": [{"level": "note", "code": "joined"}]}
    new = {"a": {"c": [1.01, None], "d": 2}, "text": "y", "messages": []}
    assert list(differences(old, new)) == ["a.b", "a.c.0", "messages.joined"]


def test_a_project_opens_with_its_results_and_is_saved_as_it_was(path, tmp_path):
    work = load_project(path)
    assert len(work.outcomes) == len(work.project.models)
    told = {(message.code, message.cause.split("'")[1]) for message in work.messages}
    assert told == TOLD[path.name]
    for model, outcomes in zip(work.project.models, work.outcomes.values(), strict=True):
        command = f"{'study' if model.outputs.study else 'estimate'} {model.name}.toml --json"
        found = (
            outcomes.studies[study_key(model.outputs.study)].findings
            if model.outputs.study
            else outcomes.analysis.result
        )
        assert unexplained(command, RECORDED[command]["json"], as_json(found.to_dict()), "json") == []
    save_project(work, tmp_path / path.name)
    with zipfile.ZipFile(path) as old, zipfile.ZipFile(tmp_path / path.name) as new:
        for member in (name for name in old.namelist() if not name.startswith(("results/", "project.json"))):
            assert new.read(member) == old.read(member), member
        assert set(differences(*(json.loads(archive.read("project.json")) for archive in (old, new)))) <= {"format"}


def test_a_projects_settings_and_its_test_of_a_method_are_kept():
    work = load_project(RELEASE / "models.worthwhile")
    project, index = work.project, [model.name for model in work.project.models].index("nested")
    options, report = project.intervals.options, project.report
    assert (options.methods[-1], options.confidence, options.draws, options.trim) == ("simulated", 0.9, 2000, 2)
    assert (report.title, report.preface, report.sections_left_out[0]) == (
        "For the board",
        "Simulated data.",
        "reproduce",
    )
    assert (project.published["form"], project.plan.outputs.design.blocks, len(project.design.dataset)) == (
        "errors",
        2,
        8,
    )
    run = work.outcomes[index].studies[MONTE_CARLO]
    assert still_holds(run.findings, run.model, project.models[index], project.models)


def test_a_saved_mean_that_was_turned_with_its_spread_is_put_right():
    work = load_project(RELEASE / "models.worthwhile")
    (result,) = [one.analysis.result for one in work.outcomes.values() if one.analysis.model.name == "spread-is-mean"]
    wrong = RECORDED["estimate spread-is-mean.toml --json"]["json"]["values"]["time"]["estimate"]
    assert result.values["time"].estimate == pytest.approx(-wrong)
    assert wrong < 0
