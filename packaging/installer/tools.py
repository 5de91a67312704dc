"""The outside programs that building and trying installers need."""

import os
import shutil
import sys
from pathlib import Path

_DEBIAN_PACKAGES = {
    "dpkg-deb": "dpkg",
    "makensis": "nsis",
    "objdump": "binutils",
    "strip": "binutils",
    "wine": "wine wine64 fonts-wine",
    "x86_64-w64-mingw32-ld": "binutils-mingw-w64-x86-64",
    "xdotool": "xdotool",
    "Xvfb": "xvfb",
}
_ADVICE = {
    "makensis": "Install NSIS 3.08 or later: winget install NSIS.NSIS",
    "micromamba": "Put micromamba on the PATH, as the mamba project's manual describes. It fetches a Windows Python.",
}


def find_tool(name: str) -> str | None:
    """NSIS does not put itself on the PATH of Windows."""
    return shutil.which(name) or shutil.which(name, path=Path(os.environ.get("PROGRAMFILES(X86)", os.sep), "NSIS"))


def require_tools(*names: str) -> None:
    if not (missing := [name for name in names if not find_tool(name)]):
        return
    known = _DEBIAN_PACKAGES if sys.platform == "linux" else {}
    advice = [_ADVICE[name] for name in missing if name not in known]
    if packages := dict.fromkeys(known[name] for name in missing if name in known):
        advice.append(f"On Debian or Ubuntu: sudo apt-get install {' '.join(packages)}")
    sys.exit("\n".join([f"Not found: {', '.join(missing)}.", *advice]))


def empty_folder(folder: Path) -> None:
    if folder.exists():
        shutil.rmtree(folder)
    folder.mkdir(parents=True)
