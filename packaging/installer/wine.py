"""A Windows Python on Linux, under Wine. Nothing that is set up for Wine's sake is shipped; `libraries.py` checks."""

import os
import shutil
import subprocess
import sys
from pathlib import Path
from typing import Self

from bootstrap import run

_ASSEMBLER, _LINKER = "x86_64-w64-mingw32-as", "x86_64-w64-mingw32-ld"
TOOLS = ("wine", _LINKER)
# Parts of Windows 10 that Wine 8 lacks, with their functions. Each leads to another library's, or to `refuse`.
_STAND_INS = {
    "bcryptprimitives": {"ProcessPrng": "advapi32.SystemFunction036"},
    "icuuc": {},  # Qt links to it, and calls it only for text in old encodings, which Python reads here
    "mscms": dict.fromkeys(
        ("GetColorProfileFromHandle", "CloseColorProfile", "WcsCreateIccProfile", "OpenColorProfileW"), "refuse"
    ),  # the screen's colours
}
_REFUSE = b".globl refuse\nrefuse: xor %eax, %eax\nret\n"
# Wine's own C runtime lacks functions that NumPy calls, and its C++ runtime would hide one that was not shipped.
_OVERRIDES = "ucrtbase,mscms=n,b;msvcp140,msvcp140_1,msvcp140_2,vcruntime140,vcruntime140_1=n"
_SWITCHED_OFF = "mscoree,mshtml,winemenubuilder.exe="  # no offers to download, and no entries in the Linux menu


def windows_path(path: Path) -> str:
    return "Z:" + str(path).replace("/", "\\")


def install_python(home: Path) -> None:
    """Its version is this Python's, because pip chooses the constraints by the Python that runs it."""
    version = "python={}.{}".format(*sys.version_info)
    source = ("--platform", "win-64", "--override-channels", "--channel", "conda-forge")
    run("micromamba", "create", "--quiet", "--yes", *source, "--prefix", home, version)
    shutil.rmtree(home / "lib", ignore_errors=True)  # laid out for Linux, and Wine would take it for Lib


class Wine:
    """One Windows computer, in a folder of its own, whose programs end with the `with` block."""

    def __init__(self, prefix: Path, python_home: Path, **variables: str) -> None:
        self.prefix, self._runtime = prefix, python_home / "ucrtbase.dll"
        self.environment = {
            **{name: value for name, value in os.environ.items() if name not in ("DISPLAY", "WAYLAND_DISPLAY")},
            "WINEPREFIX": str(prefix),
            "WINEARCH": "win64",
            "WINEDEBUG": "-all",
            "WINEDLLOVERRIDES": f"{_OVERRIDES};{_SWITCHED_OFF}",
            "LC_ALL": "C.UTF-8",
            **variables,
        }

    def __enter__(self) -> Self:
        """Make it enough like Windows 10. Microsoft's C runtime comes with conda-forge's Python."""
        self.run("winecfg", "-v", "win10")
        self.stop()
        system = self.prefix / "drive_c" / "windows" / "system32"
        (system / "ucrtbase.dll").unlink()
        shutil.copyfile(self._runtime, system / "ucrtbase.dll")
        code, definition = self.prefix / "refuse.o", self.prefix / "stand-in.def"
        subprocess.run([_ASSEMBLER, "-o", code], input=_REFUSE, check=True)
        for name, functions in _STAND_INS.items():
            exports = "".join(f"{function} = {answer}\n" for function, answer in functions.items())
            definition.write_text(f"LIBRARY {name}\nEXPORTS\nrefuse\n{exports}", "ascii")
            run(_LINKER, "--shared", "--entry", "0", "--output", system / f"{name}.dll", code, definition)
        return self

    def __exit__(self, *_: object) -> None:
        self.stop()

    def start(self, *command: object, **options: object) -> subprocess.Popen:
        """Its output goes to a pipe, because under Wine Python cannot start with a Linux file for that."""
        streams = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
        return subprocess.Popen(["wine", *map(str, command)], env=self.environment, **streams | options)

    def run(self, *command: object, **options: object) -> None:
        with self.start(*command, **options) as process:
            shutil.copyfileobj(process.stdout, sys.stdout.buffer, length=1)
        if process.returncode:
            sys.exit(process.returncode)

    def stop(self) -> None:
        """End every program on this computer."""
        for option in ("--kill", "--wait"):
            subprocess.run(["wineserver", option], env=self.environment, check=False)
