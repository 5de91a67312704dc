"""The parts of building that take no time. `packaging/try_windows.py` tries a whole build."""

import shutil
import sys
from importlib import import_module
from pathlib import Path

import pytest


@pytest.fixture
def installer(monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parents[1] / "packaging")
    return lambda name: import_module(f"installer.{name}")


@pytest.fixture
def signer(monkeypatch, tmp_path):
    """Set a signing command that runs a line of Python on `file`."""

    def use(line):
        (script := tmp_path / "a signer.py").write_text(
            f"import sys, pathlib\nfile = pathlib.Path(sys.argv[1])\n{line}"
        )
        monkeypatch.setenv("WINDOWS_SIGN_COMMAND", f'"{sys.executable}" "{script}"')

    return use


def _make(folder, *names):
    for name in names:
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(name, "utf-8")


def test_the_list_of_files_has_each_folder_after_its_contents(installer, tmp_path):
    _make(tmp_path, "a.exe", "lib/é/b.dll", "lib.txt", "examples/c.toml")
    installer("windows").write_file_list(tmp_path)
    listed = tmp_path / "installed-files.txt"
    names = listed.read_text("utf-16").splitlines()
    assert sorted(names) == ["a.exe", "examples\\", "examples\\c.toml", "lib.txt", "lib\\", "lib\\é\\", "lib\\é\\b.dll"]
    assert names.index("lib\\é\\b.dll") < names.index("lib\\é\\") < names.index("lib\\")
    assert (tmp_path / "examples" / "c.toml").stat().st_mtime == listed.stat().st_mtime


@pytest.mark.parametrize(("line", "complaint"), [("sys.exit(7)", "status 7"), ("pass", "must change the file")])
def test_a_signer_that_fails_or_does_nothing_stops_the_build(installer, signer, tmp_path, line, complaint):
    _make(tmp_path, "a program.exe")
    signer(line)
    with pytest.raises(SystemExit, match=complaint):
        installer("signing").sign(tmp_path / "a program.exe")


def test_missing_tools_are_named_with_their_packages(installer, monkeypatch, tmp_path):
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.setattr(sys, "platform", "linux")
    with pytest.raises(SystemExit, match=r"(?s)micromamba on the PATH.*apt-get install nsis binutils$"):
        installer("tools").require_tools("makensis", "strip", "objdump", "micromamba")


@pytest.mark.skipif(not shutil.which("makensis"), reason="NSIS is not installed")
def test_the_programs_the_uninstaller_and_the_installer_are_signed(installer, signer, tmp_path):
    work, log = tmp_path / "a build", tmp_path / "signed.txt"
    _make(work / "frozen" / "worthwhile", "worthwhile.exe", "worthwhile-window.exe", "_internal/a.dll")
    _make(work / "documents", "examples/a.toml", "manual/a.md", "licences/a.txt")
    installer("documents").write_icons(work)
    signer(f"open({str(log)!r}, 'a').write(file.suffix); open(file, 'ab').write(b'signed')")
    setup = installer("windows").setup_program(installer("wrapping").Build(work, tmp_path, "1.2rc1", ""))
    assert log.read_text() == ".exe" * 4
    assert setup.read_bytes().endswith(b"signed")
