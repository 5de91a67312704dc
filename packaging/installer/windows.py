"""From the frozen Windows program to its installer and its portable zip."""

import os
import re
import shutil
import sys
from pathlib import Path

from bootstrap import run

from .signing import sign
from .tools import find_tool
from .wrapping import HERE, Build

FILE_LIST = "installed-files.txt"


def target(output: Path, version: str, ending: str) -> Path:
    return output / f"worthwhile-{version}-windows-x64{ending}"


def _numbers_of(version: str) -> str:
    """Return the four numbers that Windows takes for a version."""
    return ".".join([*re.match(r"[\d.]*\d", version)[0].split("."), "0", "0", "0"][:4])


def write_file_list(folder: Path) -> None:
    """List what an upgrade or the uninstaller may remove: each folder after its contents, with a final backslash."""
    paths = sorted(folder.rglob("*"), reverse=True)
    names = ("\\".join(path.relative_to(folder).parts) + "\\" * path.is_dir() for path in paths)
    (folder / FILE_LIST).write_bytes("".join(f"{name}\r\n" for name in names).encode("utf-16"))
    # An example that no longer has the list's time is one that the user has changed.
    written = (folder / FILE_LIST).stat().st_mtime // 2 * 2
    for path in (folder / FILE_LIST, *folder.glob("examples/*")):
        os.utime(path, (written, written))


def _laid_out(build: Build) -> Path:
    if not (folder := build.scratch / "Worthwhile").exists():
        build.lay_out(folder)
        for program in folder.glob("*.exe"):
            sign(program)
        write_file_list(folder)
    return folder


def setup_program(build: Build) -> Path:
    folder, setup = _laid_out(build), target(build.output, build.version, "-setup.exe")
    values = {
        "VERSION": build.version,
        "VERSION_NUMBERS": _numbers_of(build.version),
        "FOLDER": folder,
        "FILE_LIST": FILE_LIST,
        "KILOBYTES": sum(path.stat().st_size for path in folder.rglob("*") if path.is_file()) // 1024,
        "PICTURES": build.work,
        "TARGET": setup,
        "PYTHON": sys.executable,
        "SIGNING": HERE / "signing.py",
    }
    defines = (f"-D{name}={value}" for name, value in values.items())
    run(find_tool("makensis"), "-V2", "-WX", "-NOCD", "-INPUTCHARSET", "UTF8", *defines, HERE / "worthwhile.nsi")
    sign(setup)
    return setup


def portable_zip(build: Build) -> Path:
    folder, name = _laid_out(build), target(build.output, build.version, "")
    return Path(shutil.make_archive(str(name), "zip", folder.parent, folder.name))
