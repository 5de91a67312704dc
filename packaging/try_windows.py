"""Install, use, upgrade and remove the Windows build under Wine, after `make_installers.py --for windows`.

python3 packaging/try_windows.py [--output dist] [--work build/installers] [--older EARLIER-setup.exe]
"""

import argparse
import shutil
import subprocess
import sys
import time
import tomllib
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from bootstrap import ROOT
from installer import windows, wine
from installer.tools import empty_folder, require_tools

_USER = "Étude 1"
_APPS = r"HKCU\Software\Microsoft\Windows\CurrentVersion\Uninstall\Worthwhile"
_KEYS = (_APPS, r"HKCU\Software\Classes\.worthwhile", r"HKCU\Software\Classes\Worthwhile.Project")
_SETTINGS = r"HKCU\Software\Worthwhile"
_RUNNING, _BAD_FOLDER = 3, 4
_PATIENCE_SECONDS = 120


def require(holds: object, claim: str, found: object = "") -> None:
    if not holds:
        sys.exit(f"FAILED  {claim}\n{found}")
    print(f"ok      {claim}", flush=True)


def soon(holds: Callable[[], object]) -> bool:
    deadline = time.monotonic() + _PATIENCE_SECONDS
    while not (found := bool(holds())) and time.monotonic() < deadline:
        time.sleep(0.3)
    return found


def files_in(folder: Path) -> set[str]:
    return {path.relative_to(folder).as_posix() for path in folder.rglob("*")}


@contextmanager
def screen() -> Iterator[str]:
    command = ["Xvfb", "-displayfd", "1", "-screen", "0", "1366x768x24", "-nolisten", "tcp", "-noreset"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True) as server:
        try:
            yield f":{server.stdout.readline().strip()}"
        finally:
            server.terminate()


class Trial:
    """The steps, each of which starts where the one before it ends."""

    def __init__(self, computer: wine.Wine, setup: Path, portable: Path, version: str) -> None:
        self.computer, self.setup, self.portable, self.version = computer, setup, portable, version
        self.disk = computer.prefix / "drive_c"
        self.folder, self.profile = self.disk / "Mes études" / "Worthwhile", self.disk / "users" / _USER
        self.own_files = {"Zürich fares.worthwhile", "examples/cars_logit.toml", "_internal/notes.txt"}

    def _named(self, path: Path) -> str:
        return "\\".join(("C:", *path.relative_to(self.disk).parts))

    def _call(self, *command: object) -> int:
        return self.computer.start(*command, stdout=subprocess.DEVNULL).wait()

    def _status(self, *command: object) -> int:
        """Wine would put quotes round a path with a space, and NSIS takes its last option without them."""
        return self._call(*command[:-1], *str(command[-1]).split(" "))

    def _key(self, key: str) -> str:
        (file := self.disk / "key.reg").unlink(missing_ok=True)
        self._call("reg", "export", key, self._named(file))
        return file.read_text("utf-16") if file.exists() else ""

    def _shows(self, title: str, *then: str) -> bool:
        """Wait for a window, and pass any further commands for it to xdotool."""
        search = ["xdotool", "search", "--onlyvisible", "--name", title, *then]
        return soon(lambda: not subprocess.run(search, env=self.computer.environment, capture_output=True).returncode)

    def _shortcuts(self) -> list[str]:
        return sorted(path.stem for path in self.profile.rglob("*.lnk"))

    def _recovery(self) -> dict[Path, bytes]:
        return {path: path.read_bytes() for path in self.profile.glob("AppData/Local/*/*/recovery/*/work.zip")}

    def _selftest(self, program: Path, *parts: str) -> None:
        with self.computer.start(self._named(program), "selftest", *parts) as process:
            said = process.communicate()[0].decode(errors="replace")
        last = said.strip().rpartition("\n")[2]
        require(process.returncode == 0, f"The self-test of {self._named(program)} passes. {last}", said)

    def install(self, older: Path | None) -> None:
        for place in ("Q:\\No such disk", "relative", "C:\\windows\\win.ini\\Worthwhile"):
            require(self._status(self.setup, "/S", f"/D={place}") == _BAD_FOLDER, f"/D={place} is refused")
        status = self._status(older or self.setup, "/S", f"/D={self._named(self.folder)}")
        require(status == 0, "It installs silently, into a path with a space and an accent", status)
        require(self._shortcuts() == ["Worthwhile", "Worthwhile command line"], "It is in the Start menu")
        require(all(map(self._key, _KEYS)), "It is in Apps, and has the file type")
        # Give this copy a library that the next one lacks.
        (self.folder / "_internal" / "stale.dll").touch()
        with (self.folder / windows.FILE_LIST).open("ab") as listed:
            listed.write("_internal\\stale.dll\r\n".encode("utf-16-le"))

    def use(self) -> None:
        for name in self.own_files:
            shutil.copyfile(ROOT / "tests" / "saved" / "format_2.worthwhile", self.folder / name)
        # Windows looks for file types among the user's and the computer's, but Wine only among the latter.
        self._call("reg", "copy", r"HKCU\Software\Classes", r"HKLM\Software\Classes", "/s", "/f")
        self._call("start", self._named(self.folder / "Zürich fares.worthwhile"))
        require(self._shows("rich fares.*Worthwhile"), "A project opens by its association")
        before = files_in(self.folder)
        require(self._status(self.setup, "/S") == _RUNNING, "An upgrade is refused while the program runs")
        removal = (self._named(self.folder / "uninstall.exe"), "/S", f"_?={self._named(self.folder)}")
        require(self._status(*removal) == _RUNNING, "So is uninstalling")
        require(files_in(self.folder) == before, "Neither changed anything")
        self._shows("rich fares", "windowfocus", "sleep", "2", "key", "--window", "0", "F5")
        require(soon(self._recovery), "It estimates, and keeps a copy of the unsaved result")
        require(soon(lambda: "recent" in self._key(_SETTINGS)), "It keeps its settings")
        self.computer.stop()

    def upgrade(self) -> None:
        settings, recovery = self._key(_SETTINGS), self._recovery()
        require(self._status(self.setup, "/S") == 0, "It upgrades silently")
        with zipfile.ZipFile(self.portable) as archive:
            shipped = {name.removeprefix("Worthwhile/").rstrip("/") for name in archive.namelist()} - {""}
        differences = files_in(self.folder) ^ {*shipped, *self.own_files, "uninstall.exe"}
        require(not differences, "The same folder holds the new files and the user's, and nothing stale", differences)
        require(f'"DisplayVersion"="{self.version}"' in self._key(_APPS), "Apps shows the new version")
        require((settings, recovery) == (self._key(_SETTINGS), self._recovery()), "Settings and unsaved work are kept")
        self._call("start", self._named(next(self.profile.rglob("Worthwhile.lnk"))))
        require(self._shows("Recover your work"), "Opened from the Start menu, it offers to recover that work")
        self.computer.stop()
        self._selftest(self.folder / "worthwhile.exe")
        self._selftest(self.folder / "worthwhile-window.exe", "tables")

    def uninstall(self) -> None:
        self._call(self._named(self.folder / "uninstall.exe"), "/S")
        require(soon(lambda: not any(map(self._key, _KEYS))), "Uninstalling takes it out of Apps and the file types")
        require(not self._shortcuts(), "It is out of the Start menu")
        left = files_in(self.folder)
        require(left == {*self.own_files, "examples", "_internal"}, "Only the user's files remain", left)
        saved = (ROOT / "tests" / "saved" / "format_2.worthwhile").read_bytes()
        require(all((self.folder / name).read_bytes() == saved for name in self.own_files), "They are unchanged")
        require(self._key(_SETTINGS) and self._recovery(), "Settings and unsaved work remain")

    def unpack(self) -> None:
        shutil.unpack_archive(self.portable, self.disk / "Clé USB")
        self._selftest(self.disk / "Clé USB" / "Worthwhile" / "worthwhile.exe")


def main() -> None:
    parser = argparse.ArgumentParser(description="Try the Windows build under Wine.")
    parser.add_argument("--output", type=Path, default=ROOT / "dist", help="where the build put the installers")
    parser.add_argument("--work", type=Path, default=ROOT / "build" / "installers", help="the folder it worked in")
    parser.add_argument("--older", type=Path, help="an earlier installer to upgrade from; default: the same one")
    options = parser.parse_args()
    require_tools(*wine.TOOLS, "Xvfb", "xdotool")
    work = options.work.resolve() / "worthwhile-windows"
    if not (work / "python").is_dir():
        sys.exit(f"There is no build in {work}. Run make_installers.py --for windows first.")
    version = tomllib.loads((work / "source" / "pyproject.toml").read_text("utf-8"))["project"]["version"]
    setup, portable = (windows.target(options.output.resolve(), version, ending) for ending in ("-setup.exe", ".zip"))
    if missing := [path for path in (setup, portable) if not path.exists()]:
        sys.exit(f"{missing[0]} was not found. Run make_installers.py --for windows first.")
    empty_folder(work / "trial")
    with screen() as display, wine.Wine(work / "trial", work / "python", DISPLAY=display, USER=_USER) as computer:
        trial = Trial(computer, setup, portable, version)
        trial.install(options.older and options.older.resolve())
        trial.use()
        trial.upgrade()
        trial.uninstall()
        trial.unpack()
    print("The trial passed.")


if __name__ == "__main__":
    main()
