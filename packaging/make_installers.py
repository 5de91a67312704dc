"""Build this system's installers. It needs Python 3.11 or later; see docs/installers.md.

python3 packaging/make_installers.py [--output dist] [--work build/installers]
"""

import argparse
import os
import shutil
import sys
import time
import tomllib
import venv
from pathlib import Path

from bootstrap import ROOT, install_system_packages, python_in, run
from installer import wrapping

SOURCES = ("engine", "gui", "resources", "docs", "main.py", "py.typed", "pyproject.toml", "README.md", "LICENSE")


def install_wheel(work: Path) -> Path:
    """Return the Python of a clean environment that holds the wheel, which is built from a copy with nothing stale."""
    source, python = work / "source", python_in(work / "environment")
    source.mkdir()
    for name in SOURCES:
        if (ROOT / name).is_dir():
            shutil.copytree(ROOT / name, source / name, ignore=shutil.ignore_patterns("__pycache__"))
        else:
            shutil.copy(ROOT / name, source)
    venv.create(work / "environment", with_pip=True, symlinks=os.name != "nt")
    pip = (python, "-m", "pip", "--quiet", "--disable-pip-version-check")
    run(*pip, "wheel", "--no-deps", "--wheel-dir", work, source)
    (wheel,) = work.glob("*.whl")
    run(*pip, "install", "--no-compile", "--constraint", ROOT / "constraints.txt", f"{wheel}[installers]")
    return python


def freeze(python: Path, work: Path) -> None:
    recipe = ROOT / "packaging" / "installer" / "worthwhile.spec"
    places = ("--distpath", work / "frozen", "--workpath", work / "freezing")
    run(python, "-m", "PyInstaller", "--log-level", "WARN", *places, recipe, cwd=work)
    if sys.platform == "linux":  # only Python's own: stripping breaks some of the libraries that come in wheels
        inside = work / "frozen" / "worthwhile" / "_internal"
        if libraries := [*inside.glob("libpython*"), *inside.glob("python*/lib-dynload/*.so")]:
            run("strip", "--strip-debug", *libraries)


def main() -> None:
    parser = argparse.ArgumentParser(description="Build this system's installers.")
    parser.add_argument("--output", type=Path, default=ROOT / "dist", help="where the installers go")
    parser.add_argument("--work", type=Path, default=ROOT / "build" / "installers", help="a folder to work in")
    options = parser.parse_args()
    output, work = options.output.resolve(), options.work.resolve() / "worthwhile-build"
    if work.exists():
        shutil.rmtree(work)
    work.mkdir(parents=True)
    output.mkdir(parents=True, exist_ok=True)
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    started = time.monotonic()

    def say(text: str) -> None:
        print(f"[{time.monotonic() - started:4.0f} s] {text}", flush=True)

    install_system_packages()
    say("Installing the wheel in a clean environment")
    python = install_wheel(work)
    say("Freezing it")
    freeze(python, work)
    say("Wrapping it")
    for wrap in wrapping.FOR_SYSTEM[sys.platform]:
        made = wrap(wrapping.Build(work, output, project["version"], project["description"]))
        say(f"Wrote {made} ({made.stat().st_size / 1e6:.0f} MB)")


if __name__ == "__main__":
    main()
