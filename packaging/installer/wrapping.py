"""From the frozen program to the installers for Linux and macOS."""

import os
import platform
import shutil
import subprocess
from dataclasses import dataclass
from pathlib import Path

from bootstrap import QT_PACKAGES, ROOT, run

HERE = Path(__file__).parent
ICON = ROOT / "resources" / "icon.svg"
_ALSO_NEEDED = ("libstdc++6", "zlib1g", "libzstd1", "libx11-xcb1", "libxcb-randr0", "libxcb-render0", "libxcb-shm0")
_ALSO_NEEDED += ("libxcb-sync1", "libxcb-xfixes0", "libuuid1", "libwayland-client0", "libwayland-cursor0")


@dataclass(frozen=True)
class Build:
    work: Path
    output: Path
    version: str
    description: str

    @property
    def scratch(self) -> Path:
        return self.work / "wrapping"

    def target(self, system: str, ending: str) -> Path:
        return self.output / f"worthwhile-{self.version}-{system}-{platform.machine().lower()}{ending}"

    def lay_out(self, folder: Path) -> None:
        """Put the program and its documents in one folder."""
        shutil.copytree(self.work / "frozen" / "worthwhile", folder, symlinks=True)
        shutil.copytree(self.work / "documents", folder, dirs_exist_ok=True)


def _place(source: Path, folder: Path, name: str = "") -> None:
    folder.mkdir(parents=True, exist_ok=True)
    shutil.copy(source, folder / (name or source.name))


def _place_desktop_files(share: Path) -> None:
    _place(HERE / "worthwhile.desktop", share / "applications")
    _place(HERE / "worthwhile.xml", share / "mime" / "packages")
    _place(ICON, share / "icons" / "hicolor" / "scalable" / "apps", "worthwhile.svg")


def deb(build: Build) -> Path:
    """Debian's own triggers refresh the menu, the icons and the file types, so it needs no scripts."""
    root = build.scratch / "deb"
    build.lay_out(root / "opt" / "worthwhile")
    _place_desktop_files(root / "usr" / "share")
    _place(ROOT / "LICENSE", root / "usr" / "share" / "doc" / "worthwhile", "copyright")
    (root / "usr" / "bin").mkdir()
    (root / "usr" / "bin" / "worthwhile").symlink_to("/opt/worthwhile/worthwhile")
    architecture = subprocess.check_output(["dpkg", "--print-architecture"], text=True).strip()
    fields = {
        "Package": "worthwhile",
        "Version": build.version,
        "Architecture": architecture,
        "Maintainer": "The Worthwhile project",
        "Installed-Size": sum(path.lstat().st_size for path in root.rglob("*")) // 1024,
        "Depends": ", ".join([f"libc6 (>= {platform.libc_ver()[1]})", *_ALSO_NEEDED, *QT_PACKAGES]),
        "Section": "science",
        "Priority": "optional",
        "Description": build.description,
    }
    (root / "DEBIAN").mkdir()
    (root / "DEBIAN" / "control").write_text("".join(f"{key}: {value}\n" for key, value in fields.items()), "utf-8")
    run("chmod", "-R", "u+w,go=rX", root)
    target = build.output / f"worthwhile_{build.version}_{architecture}.deb"
    run("dpkg-deb", "--root-owner-group", "-Zxz", "-z2", "--build", root, target, stdout=subprocess.DEVNULL)
    return target


def portable_archive(build: Build) -> Path:
    folder, target = build.scratch / "portable" / "worthwhile", build.target("linux", ".tar.gz")
    build.lay_out(folder)
    _place_desktop_files(folder / "share")
    _place(HERE / "add-to-menu.sh", folder)
    run("tar", "--owner=0", "--group=0", "--mode=go=rX", "-czf", target, "-C", folder.parent, folder.name)
    return target


def disk_image(build: Build) -> Path:
    """PyInstaller has signed the application: with the identity if one is given, and otherwise ad hoc."""
    folder, target = build.scratch / "image", build.target("macos", ".dmg")
    shutil.copytree(build.work / "documents", folder)
    run("ditto", build.work / "frozen" / "Worthwhile.app", folder / "Worthwhile.app")
    (folder / "Applications").symlink_to("/Applications")
    run("hdiutil", "create", "-volname", "Worthwhile", "-srcfolder", folder, "-format", "ULMO", "-ov", target)
    if identity := os.environ.get("MACOS_SIGNING_IDENTITY"):
        run("codesign", "--sign", identity, "--timestamp", target)
        if profile := os.environ.get("MACOS_NOTARY_PROFILE"):
            run("xcrun", "notarytool", "submit", target, "--keychain-profile", profile, "--wait")
            run("xcrun", "stapler", "staple", target)
    return target
