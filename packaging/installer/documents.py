"""What goes beside the program: icons, examples, the manual and licences. It runs in the clean environment."""

import json
import re
import shutil
import subprocess
import sys
import sysconfig
from collections.abc import Iterable, Iterator
from importlib.metadata import Distribution, distributions
from pathlib import Path

from PIL import Image
from PySide6.QtCore import QSize
from PySide6.QtGui import QImageReader

from worthwhile.gui.theme import LIGHT
from worthwhile.resources import FOLDER

HERE = Path(__file__).parent
_BUILD_TOOLS = {"pip", "setuptools", "altgraph", "macholib", "pefile", "pywin32-ctypes"}
_LICENCE_FILE = re.compile(r"licen[sc]e|copying|notice|\.spdx$", re.IGNORECASE)


def write_icons(folder: Path) -> None:
    reader = QImageReader(str(FOLDER / "icon.svg"))
    reader.setScaledSize(QSize(1024, 1024))
    if not reader.read().save(str(folder / "icon.png")):
        sys.exit(f"The icon cannot be drawn: {reader.errorString()}")
    with Image.open(folder / "icon.png") as picture:
        for ending in ("ico", "icns"):
            picture.save(folder / f"icon.{ending}")
        # The Windows installer's side panel, at twice its size for fine screens.
        panel, icon = Image.new("RGB", (328, 628), LIGHT.tint), picture.convert("RGBA").resize((192, 192))
        panel.paste(icon, (68, 68), icon)
        panel.save(folder / "welcome.bmp")


def _copy(source: Path, target: Path) -> None:
    target.parent.mkdir(parents=True, exist_ok=True)
    shutil.copyfile(source, target)


def _refuse_gpl(name: str, terms: str) -> None:
    is_gpl = all(re.search(r"(?<!L)GPL", choice) for choice in re.split(" or ", terms, flags=re.IGNORECASE))
    if is_gpl and not name.lower().startswith("pyinstaller"):  # see NOTICE.txt
        sys.exit(f"{name} is under the GPL, and may not be shipped.")


def _gather(package: Distribution, folder: Path) -> str:
    """Copy a package's licence files, and return its line in the list."""
    about = package.metadata
    kinds = [line.split(" :: ")[-1] for line in about.get_all("Classifier", []) if line.startswith("License ::")]
    terms = about.get("License-Expression") or " or ".join(kinds) or about.get("License", "").partition("\n")[0]
    _refuse_gpl(package.name, terms)
    files = [
        file
        for file in package.files or ()
        if _LICENCE_FILE.search(file.as_posix()) and (".dist-info" in file.parts[0] or file.name.startswith("LICENSE"))
    ]
    if not files:
        sys.exit(f"{package.name} has no licence file to ship.")
    for file in files:
        _copy(
            Path(file.locate()), folder.joinpath(package.name, *(part for part in file.parts[1:] if part != "licenses"))
        )
    return f"{package.name} {package.version}: {terms or 'see its folder'}"


def _gather_system(library: Path, folder: Path) -> str:
    query = subprocess.run(["dpkg-query", "--search", f"*/{library.name}"], capture_output=True, text=True, check=False)
    package = query.stdout.partition(":")[0]
    if not (terms := Path("/usr/share/doc", package, "copyright")).is_file():
        sys.exit(f"The licence of {library} was not found.")
    _copy(terms, folder / package / "copyright")
    return f"{package}: see its folder"


def _gather_conda(binaries: Iterable[Path], folder: Path) -> Iterator[str]:
    """A Python from conda keeps its libraries in packages of their own. Another has them in its one licence."""
    home, names = Path(sys.base_prefix), {path.name.lower() for path in binaries}
    for record in home.glob("conda-meta/*.json"):
        package = json.loads(record.read_text("utf-8"))
        if any(Path(file).name.lower() in names for file in package["files"]):
            name, terms = package["name"], Path(package["extracted_package_dir"], "info", "licenses")
            if not terms.is_dir():
                sys.exit(f"The licence of {name} was not found in {terms}.")
            _refuse_gpl(name, package["license"])
            if name != "python":
                shutil.copytree(terms, folder / name, ignore=shutil.ignore_patterns("*.RTF", "*.DOCX"))
                yield f"{name} {package['version']}: {package['license']}"


def _write_manual(folder: Path) -> None:
    """The pages that the window shows, in one folder, so their links lose their paths."""
    shutil.copytree(FOLDER / "help", folder)
    for page in (*FOLDER.glob("help/*.md"), *FOLDER.parent.glob("docs/*.md")):
        text = re.sub(r"(?<=\]\()[\w./]+/", "", page.read_text("utf-8"))
        (folder / page.name).write_text(text, "utf-8")


def write_documents(folder: Path, binaries: Iterable[Path], system_libraries: Iterable[Path]) -> None:
    shutil.copytree(FOLDER / "examples", folder / "examples")
    _write_manual(folder / "manual")
    licences = folder / "licences"
    shutil.copytree(HERE / "licences", licences)
    homes = (Path(sysconfig.get_path("stdlib")), Path(sys.base_prefix))
    if not (terms := [path for home in homes for path in sorted(home.glob("LICENSE*.txt"))]):
        sys.exit(f"Python's licence was not found in {homes[0]} or {homes[1]}.")
    _copy(terms[0], licences / "Python" / "LICENSE.txt")
    lines = {f"Python {sys.version.split()[0]}: PSF-2.0"}
    lines |= {_gather(package, licences) for package in distributions() if package.name not in _BUILD_TOOLS}
    lines |= {_gather_system(path, licences) for path in system_libraries if "libpython" not in path.name}
    lines |= set(_gather_conda(binaries, licences))
    with (licences / "NOTICE.txt").open("a", encoding="utf-8") as notice:
        notice.writelines(f"{line}\n" for line in sorted(lines, key=str.lower))
