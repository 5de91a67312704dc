"""Nothing is lost by saving, and what is saved can be opened."""

import errno
import os
import time
from dataclasses import replace

import pytest
from surveys import refusal

from worthwhile.engine import files
from worthwhile.engine.model.file.reader import load_model
from worthwhile.engine.model.file.writer import model_text
from worthwhile.engine.model.spec.model import Parameter
from worthwhile.engine.project import archive
from worthwhile.engine.project.archive import Work, load_project, save_project
from worthwhile.engine.project.examples import examples
from worthwhile.engine.project.opening import open_any, save_model
from worthwhile.engine.project.project import with_file_keys


@pytest.fixture(scope="module")
def project():
    return examples()["travel_mode"].open()


@pytest.mark.parametrize(
    ("encoding", "comment", "saved_in"),
    [
        *((encoding, "Größe, 価格", "utf-8") for encoding in ("utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32")),
        ("cp1252", "Größe in €", "cp1252"),
        ("cp1251", "Цена поездки", "cp1251"),
        ("cp932", "価格の表、", "cp932"),
    ],
)
def test_comments_are_kept_in_every_encoding(project, tmp_path, encoding, comment, saved_in):
    model, path = project.models[0], tmp_path / "m.toml"
    text = model_text(model).replace("[parameters]", f"[parameters] # {comment}\n# more")
    path.write_bytes(text.replace("\n", "\r\n").encode(encoding))
    save_model(project, replace(model, name="Café"[: 3 + (saved_in != "cp932")]), path)
    assert f"[parameters] # {comment}\n# more" in path.read_text(saved_in)
    assert load_model(path).name == "Café"[: 3 + (saved_in != "cp932")]


def test_comments_outlive_a_new_order_and_a_letter_that_the_code_page_lacks(project, tmp_path):
    model, path = project.models[0], tmp_path / "m.toml"
    path.write_bytes(model_text(replace(model, name="No. #1")).replace("[data]", "[data] # Größe").encode("cp1252"))
    save_model(project, replace(model, name="価格", alternatives=dict(reversed(model.alternatives.items()))), path)
    assert [line for line in path.read_text("utf-8").splitlines() if "#" in line] == ["# Größe"]
    assert list(load_model(path).alternatives) == list(reversed(model.alternatives))


def test_many_models_and_long_notes_open_again(project, tmp_path):
    small = replace(project.models[0], parameters={}, alternatives={}, outputs=type(project.models[0].outputs)())
    large = replace(project, models=(small,) * 1001, notes="é" * 6_000_000)
    save_project(Work(large), tmp_path / "a.worthwhile")
    again = load_project(tmp_path / "a.worthwhile").project
    assert (again.models, again.notes) == (large.models, large.notes)


@pytest.mark.slow
def test_what_could_not_be_opened_is_not_saved(project, tmp_path, monkeypatch):
    monkeypatch.setattr(archive, "MAX_MANIFEST", 10_000)
    model = replace(project.models[0], parameters={f"b{k}": Parameter() for k in range(2001)})
    (path := tmp_path / "old").write_bytes(b"# old")
    for change in ({"models": project.models[:1] * 10_001}, {"notes": "x" * 10_000}, {"models": (model,)}):
        assert refusal(save_project, Work(replace(project, **change)), path).code == "too-large"
    assert refusal(save_model, project, model, path).code == "too-large"
    assert [found.read_bytes() for found in tmp_path.iterdir()] == [b"# old"]


def test_each_failure_has_its_own_cause_and_only_a_full_disk_asks_for_space(tmp_path):
    (tmp_path / "file").write_bytes(b"")
    paths = [tmp_path / "absent" / "a", tmp_path / "file" / "a", tmp_path, tmp_path / ("a" * 300), tmp_path / "a\0"]
    found = [refusal(files.write_bytes, path, b"") for path in paths]
    found += [files.cannot_write(tmp_path / "a", OSError(code, "no")).message for code in (errno.EACCES, errno.EIO)]
    full = files.cannot_write(tmp_path / "a", OSError(errno.ENOSPC, "no")).message
    assert {message.code for message in found} == {"cannot-write"}
    assert full.remedy not in [message.remedy for message in found]
    assert len({message.cause for message in found}) >= len(found) - 2 * (os.name == "nt")


def test_the_longest_names_work(project, tmp_path):
    key, path = "é" * 200 + ".csv", tmp_path / ("m" * 250 + ".toml")
    model = with_file_keys(project.models[0], {"travel_mode.csv": key})
    save_model(replace(project, files={key: project.files["travel_mode.csv"]}), model, path)
    assert open_any(path).models[0].parameters == model.parameters


def test_a_save_leaves_another_programs_draft_until_it_is_abandoned(tmp_path, monkeypatch):
    path, move = tmp_path / "a.csv", files._move

    def meanwhile(draft, target):
        monkeypatch.setattr(files, "_move", move)
        (abandoned := draft.with_name(files._DRAFT.format("0"))).write_bytes(b"")
        os.utime(abandoned, (0, time.time() - 2 * files._ABANDONED))
        files.write_bytes(path, b"theirs")
        move(draft, target)

    monkeypatch.setattr(files, "_move", meanwhile)
    files.write_bytes(path, b"ours")
    assert [found.read_bytes() for found in tmp_path.iterdir()] == [b"ours"]


def test_an_empty_draft_is_cleared_after_a_minute(tmp_path):
    (draft := tmp_path / files._DRAFT.format("0")).touch()
    files.write_bytes(tmp_path / "a.csv", b"a")
    assert draft.exists()  # its writer may be about to lock it
    os.utime(draft, (0, draft.stat().st_mtime - 61))
    files.write_bytes(tmp_path / "a.csv", b"a")
    assert not draft.exists()


@pytest.mark.skipif(os.name == "nt", reason="Windows cannot flush a folder")
def test_the_folder_is_flushed_once_the_file_is_in_place_and_a_refusal_is_no_failure(tmp_path, monkeypatch):
    flushed = []

    def flush(handle):
        if os.path.samestat(os.fstat(handle), tmp_path.stat()):
            flushed.append([path.name for path in tmp_path.iterdir()])
            raise OSError(errno.EINVAL, "this disk cannot")

    monkeypatch.setattr(os, "fsync", flush)
    files.write_bytes(tmp_path / "a.txt", b"whole")
    assert (flushed, (tmp_path / "a.txt").read_bytes()) == ([["a.txt"]], b"whole")
