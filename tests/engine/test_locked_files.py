"""Windows refuses to replace a file that another program has open."""

from pathlib import Path

from surveys import refusal

from worthwhile.engine import files


def locked(monkeypatch, tries):
    replace, refusals = Path.replace, iter(range(tries))

    def refuse_at_first(draft, target):
        if next(refusals, None) is not None:
            raise PermissionError(13, "Access is denied")
        return replace(draft, target)

    monkeypatch.setattr(Path, "replace", refuse_at_first)
    monkeypatch.setattr(files, "_PAUSES", (0, 0))


def test_a_passing_lock_is_waited_for(tmp_path, monkeypatch):
    locked(monkeypatch, 2)
    files.write_bytes(tmp_path / "r.docx", b"new")
    assert (tmp_path / "r.docx").read_bytes() == b"new"


def test_a_lasting_lock_leaves_the_file_whole_and_says_to_close_it(tmp_path, monkeypatch):
    (tmp_path / "r.docx").write_bytes(b"old")
    locked(monkeypatch, 3)
    assert "Close it" in refusal(files.write_bytes, tmp_path / "r.docx", b"new").remedy
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [b"old"]
