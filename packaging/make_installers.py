"""Build installers. It needs Python 3.11 or later; see docs/installers.md.

python3 packaging/make_installers.py [--for windows] [--output dist] [--work build/installers] [--wrap-only]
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
from installer import windows, wine, wrapping
from installer.tools import empty_folder, require_tools

SOURCES = ("engine", "gui", "resources", "docs", "main.py", "py.typed", "pyproject.toml", "README.md", "LICENSE")
THIS_SYSTEM = {"linux": "linux", "win32": "windows", "darwin": "macos"}[sys.platform]
WRAPPERS = {
    "linux": (wrapping.deb, wrapping.portable_archive),
    "windows": (windows.setup_program, windows.portable_zip),
    "macos": (wrapping.disk_image,),
}
TOOLS = {"linux": ("dpkg-deb", "strip", "objdump"), "windows": ("makensis",), "macos": ()}
_RECIPE = ROOT / "packaging" / "installer" / "worthwhile.spec"
_FREEZE = ("-m", "PyInstaller", "--log-level", "WARN", "--distpath", "frozen", "--workpath", "freezing")
# pip asks which system it runs on, not which it installs for, and so would miss these.
_WINDOWS_ONLY = ("pefile", "pywin32-ctypes", "tzdata")


def install_wheel(work: Path, *options: object) -> Path:
    """Build the wheel from a copy with nothing stale, and install it. Return the Python of a clean environment."""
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
    run(*pip, "install", "--no-compile", "--constraint", ROOT / "constraints.txt", f"{wheel}[installers]", *options)
    return python


def freeze(work: Path) -> None:
    install_system_packages()
    run(install_wheel(work), *_FREEZE, _RECIPE, cwd=work)
    if sys.platform == "linux":  # only Python's own: stripping breaks some of the libraries that come in wheels
        inside = work / "frozen" / "worthwhile" / "_internal"
        if libraries := [*inside.glob("libpython*"), *inside.glob("python*/lib-dynload/*.so")]:
            run("strip", "--strip-debug", *libraries)


def freeze_under_wine(work: Path) -> None:
    home, pins = work / "python", work / "constraints.txt"
    wine.install_python(home)
    pins.write_text((ROOT / "constraints.txt").read_text("utf-8").replace(" ; sys_platform == 'win32'", ""), "utf-8")
    for_windows = ("--platform", "win_amd64", "--only-binary", ":all:", "--target", home / "Lib" / "site-packages")
    install_wheel(work, *for_windows, "--constraint", pins, "pip", *_WINDOWS_ONLY)
    with wine.Wine(work / "wine", home, WINEPATH=wine.windows_path(home / "Library" / "bin")) as computer:
        computer.run(home / "python.exe", "-m", "pip", "check")
        computer.run(home / "python.exe", *_FREEZE, wine.windows_path(_RECIPE), cwd=work)


def main() -> None:
    parser = argparse.ArgumentParser(description="Build installers.")
    systems = ("linux", "windows") if THIS_SYSTEM == "linux" else (THIS_SYSTEM,)
    parser.add_argument("--for", dest="system", choices=systems, default=THIS_SYSTEM, help="default: this system")
    parser.add_argument("--output", type=Path, default=ROOT / "dist", help="where the installers go")
    parser.add_argument("--work", type=Path, default=ROOT / "build" / "installers", help="a folder to work in")
    parser.add_argument("--wrap-only", action="store_true", help="wrap the program that the last build froze")
    options = parser.parse_args()
    output, work = options.output.resolve(), options.work.resolve() / f"worthwhile-{options.system}"
    needs_wine = options.system != THIS_SYSTEM and not options.wrap_only
    require_tools(*TOOLS[options.system], *((*wine.TOOLS, "micromamba") if needs_wine else ()))
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # PyInstaller imports the libraries many times over
    started = time.monotonic()

    def say(text: str) -> None:
        print(f"[{time.monotonic() - started:4.0f} s] {text}", flush=True)

    if not options.wrap_only:
        empty_folder(work)
        say("Installing the wheel in a clean environment, and freezing it")
        (freeze_under_wine if needs_wine else freeze)(work)
    elif not (work / "frozen" / "worthwhile").is_dir():
        sys.exit(f"There is no frozen program in {work}. Build once without --wrap-only.")
    say("Wrapping it")
    output.mkdir(parents=True, exist_ok=True)
    project = tomllib.loads((work / "source" / "pyproject.toml").read_text("utf-8"))["project"]
    build = wrapping.Build(work, output, project["version"], project["description"])
    empty_folder(build.scratch)
    for wrap in WRAPPERS[options.system]:
        made = wrap(build)
        say(f"Wrote {made} ({made.stat().st_size / 1e6:.0f} MB)")


if __name__ == "__main__":
    main()
