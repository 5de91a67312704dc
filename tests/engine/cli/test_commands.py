import json
import os
import re
import shutil
import subprocess
import sys
from importlib.util import find_spec

import pandas as pd
import pytest
import tomlkit
from surveys import MODES, TRUTH, answered, tables, write_csv

import worthwhile.engine
from worthwhile.engine import cli
from worthwhile.engine.project.examples import EXAMPLES_FOLDER

VALUES = {"time": {"formula": "b_time / b_cost", "unit": "euros/minute"}}


@pytest.fixture
def model(tmp_path):
    def write(content=None):
        content = content or tables(values=VALUES)
        content["data"]["file"] = "survey.csv"
        (tmp_path / "model.toml").write_text(tomlkit.dumps(content))
        return tmp_path / "model.toml"

    write_csv(tmp_path / "survey.csv", answered())
    return write


@pytest.fixture
def run(capsys):
    def running(*arguments):
        status = cli.run(list(map(str, arguments)))
        out, err = capsys.readouterr()
        return status, json.loads(out, parse_constant=pytest.fail) if "--json" in arguments else out, err

    return running


def test_the_json_has_the_shape_of_the_contract(run, model):
    status, result, err = run("estimate", model(), "--json")
    assert (status, err, result["converged"], result["choices"], result["people"], result["messages"]) == (
        0,
        "",
        True,
        1800,
        300,
        [],
    )
    assert {"name", "log_likelihood", "null_log_likelihood", "seconds"} < result.keys()
    assert list(result["parameters"]["b_time"]) == ["estimate", "se", "robust_se"]
    low, high = result["values"]["time"]["intervals"]["delta"]
    assert low < result["values"]["time"]["estimate"] < high


def test_the_api_takes_a_data_frame_and_agrees_with_the_command(run, model):
    result = worthwhile.engine.estimate(tables(values=VALUES, name="model"), pd.DataFrame(answered()))
    printed = run("estimate", model(), "--json")[1]
    assert {**result.to_dict(), "seconds": 0} == {**printed, "seconds": 0}
    assert worthwhile.engine.__all__ == ["InputError", "Message", "Result", "estimate"]


def test_the_options_override_the_file_and_threads_change_nothing(run, model, tmp_path):
    path = model(tables(parameters={"b_cost": 0}, random={"b_time": "normal"}))
    other = write_csv(tmp_path / "other.csv", {name: values[:600] for name, values in answered().items()})
    options = ("--json", "--data", other, "--draws", 3000, "--sampling", "plain", "--seed", 5)
    one, many = (
        run("estimate", path, *options, "--threads", threads, "--tastes", tmp_path / "t.csv")[1] for threads in (1, 5)
    )
    assert {**one, "seconds": 0} == {**many, "seconds": 0}
    assert (one["choices"], *(one["simulation"][key] for key in ("draws", "sampling", "seed"))) == (
        600,
        3000,
        "plain",
        5,
    )
    assert pd.read_csv(tmp_path / "t.csv").shape == (100, 3)


def test_intervals_and_trimming_are_asked_for_by_flags(run, model):
    result = run(
        "estimate", model(), "--json", "--intervals", "fieller,simulated", "--interval-draws", 2000, "--trim", 4
    )[1]
    found = result["values"]["time"]
    assert found["intervals"]["fieller"][0] < found["intervals"]["simulated"][0]
    assert found["interval_notes"]["simulated"].startswith("2,000 draws")
    assert [message["code"] for message in result["messages"]] == ["trimmed-interval"]


def test_a_result_that_must_not_be_used_is_printed_with_status_1(run, model):
    path = model(tables(parameters={**TRUTH, "spare": 0}))
    status, result, _ = run("estimate", path, "--json")
    assert (status, result["converged"], result["parameters"]["spare"]["se"]) == (1, False, None)
    assert "DO NOT USE" in run("estimate", path)[1]


@pytest.mark.parametrize(
    ("options", "code"),
    [
        (("--data", "nowhere.csv"), "file-not-found"),
        (("--data", "."), "unreadable-file"),
        (("--draws", "many"), "bad-option"),
        (("--threads", "0"), "bad-value"),
        (("--intervals", "feller"), "bad-value"),
        (("--confidence", "0.95"), "bad-value"),
        (("--tastes", "t.csv"), "bad-option"),
    ],
)
def test_refused_input_has_status_2_and_its_reason_in_both_places(run, model, options, code):
    status, result, err = run("estimate", model(), "--json", *options)
    (message,) = result["messages"]
    assert (status, message["level"], message["code"], err) == (
        2,
        "error",
        code,
        f"error [{code}]: {message['text']}\n",
    )


def test_a_proposal_can_be_estimated_wherever_it_is_saved(run, model, tmp_path):
    expected = run("estimate", model(), "--json")[1]["log_likelihood"]
    (tmp_path / "elsewhere").mkdir()
    (tmp_path / "elsewhere" / "m.toml").write_text(run("propose", tmp_path / "survey.csv")[1])
    result = run("estimate", tmp_path / "elsewhere" / "m.toml", "--json")[1]
    assert (result["log_likelihood"], list(result["values"])) == (pytest.approx(expected), ["time"])


def test_a_saved_proposal_is_utf_8_and_moves_with_its_table(run, model, tmp_path):
    expected = run("estimate", model(), "--json")[1]["log_likelihood"]
    (folder := tmp_path / "job" / "models").mkdir(parents=True)
    table = (tmp_path / "survey.csv").rename(folder.parent / "Zürich.csv")
    assert run("propose", table, "-o", folder / "m.toml")[:2] == (0, "")
    assert 'file = "../Zürich.csv"'.encode() in (folder / "m.toml").read_bytes()
    assert "would replace" in run("propose", table, "--output", table)[2]
    moved = folder.parent.rename(tmp_path / "moved")
    assert run("estimate", moved / "models" / "m.toml", "--json")[1]["log_likelihood"] == pytest.approx(expected)


def test_a_study_prints_its_models(run, model):
    status, found, _ = run("study", EXAMPLES_FOLDER / "joint.toml", "--json")
    assert (status, list(found["models"])) == (0, ["joint", "revealed", "stated"])
    assert "Pooling test" in run("study", EXAMPLES_FOLDER / "joint.toml")[1]
    assert run("study", model())[0] == 2


def test_a_panic_while_reading_ends_in_a_message(run, model, monkeypatch):
    def panic(*_):
        raise BaseException("index out of bounds")

    monkeypatch.setattr("worthwhile.engine.api.read_table", panic)
    status, result, _ = run("estimate", model(), "--json")
    assert (status, result["messages"][0]["code"]) == (2, "internal-error")


SLOW_LIBRARIES = ("PySide6", "scipy", "pandas", "matplotlib", "numpy.ma", "numpy.random", "html", "difflib")
SLOW_LIBRARIES += ("rdata", "fastparquet", "pyreadstat", "python_calamine", "gzip")
NOT_FOR_AN_ESTIMATE = (
    "analysis.compare",
    "analysis.forecast",
    "analysis.wtp.segments",
    "cli.report",
    "data.detect.layout",
    "data.detect.name_hints",
    "model.edit.design",
    "model.edit.builder",
    "analysis.people",
    "data.read.labelled",
    "data.read.large_text",
    "data.read.packed",
    "data.read.sheet_xml",
    "data.read.workbooks",
    "estimation.tastes",
    "output.formats.spreadsheet",
    "project.project",
    "studies",
    "survey",
)


@pytest.mark.parametrize("has_cost", [False, True])
@pytest.mark.parametrize("flags", [(), ("--json",)])
def test_a_plain_estimate_imports_neither_qt_nor_what_is_slow_and_not_needed(model, has_cost, flags):
    script = "import sys, worthwhile.main as m; status = m.main(); print(*sys.modules); sys.exit(status)"
    path = EXAMPLES_FOLDER / "travel_mode.toml" if has_cost else model()
    out = subprocess.run(
        [sys.executable, "-c", script, "estimate", path, *flags], capture_output=True, encoding="utf-8", check=True
    ).stdout
    assert ("robust_se" if flags else "Willingness to pay") in out
    own = (*NOT_FOR_AN_ESTIMATE, "output.figure") if flags else NOT_FOR_AN_ESTIMATE
    assert all(find_spec(f"worthwhile.engine.{name}") for name in own)  # or one that has moved would pass unseen
    unwanted = {*SLOW_LIBRARIES, *(f"worthwhile.engine.{name}" for name in own)}
    assert unwanted & set(out.splitlines()[-1].split()) == set()


@pytest.mark.parametrize(
    "command",
    [
        ("simulate", "model.toml", "-o", "survey.csv"),
        ("simulate", "model.toml", "-o", "model.toml"),
        ("simulate", "model.toml", "-o", "linked.xlsx"),
        ("simulate", "model.toml", "--data", "copy.xlsx", "-o", "copy.xlsx"),
        ("report", "model.toml", "-o", "linked.xlsx"),
        ("report", "model.toml", "--data", "copy.xlsx", "-o", "folder/../copy.xlsx"),
        ("estimate", "model.toml", "--tastes", "survey.csv"),
        ("design", "model.toml", "--judge", "survey.csv", "-o", "survey.csv"),
    ],
)
def test_no_command_writes_over_a_file_that_it_reads(run, model, tmp_path, monkeypatch, command):
    levels = {f"{name}_{mode}": [1, 2, 3] for name in ("time", "cost") for mode in MODES}
    extra = {"design": {"rows": 12, "levels": levels}} if command[0] == "design" else {}
    model(tables(**extra) if extra else tables(parameters={"b_cost": 0}, random={"b_time": "normal"}))
    monkeypatch.chdir(tmp_path)
    (tmp_path / "folder").mkdir()
    os.link("survey.csv", "linked.xlsx")
    shutil.copy("survey.csv", "copy.xlsx")
    before = {path: path.read_bytes() for path in tmp_path.glob("*.*")}
    status, _, err = run(*command)
    assert (status, "[overwrites-input]" in err) == (2, True)
    assert {path: path.read_bytes() for path in tmp_path.glob("*.*")} == before


def test_a_command_may_write_over_its_own_earlier_output(run, model, tmp_path):
    assert [run("simulate", model(), "-o", tmp_path / "new.csv")[0] for _ in range(2)] == [0, 0]


@pytest.mark.parametrize("command", cli.COMMANDS)
def test_the_manual_gives_every_option_for_its_command(command, capsys):
    with pytest.raises(SystemExit):
        cli.run([command, "--help"])
    options = set(re.findall(r"(?<=[\[ ])--[a-z-]+", capsys.readouterr().out.partition("\n\n")[0]))
    page = (EXAMPLES_FOLDER.parents[1] / "docs" / "commands.md").read_text("utf-8")
    rows = [line.split(" | ") for line in page.splitlines() if line.startswith("| `-")]
    given = " ".join(row[0] for row in rows if (f"`{command}`" in row[1]) != row[1].startswith("all but"))
    assert options == set(re.findall(r"--[a-z-]+", given)) - {"--output"}
