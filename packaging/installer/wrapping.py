"""From the frozen program to each system's installer."""

import os
import platform
import shutil
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

from bootstrap import QT_PACKAGES, ROOT, run

HERE = Path(__file__).parent
ICON = ROOT / "resources" / "icon.svg"
_ALSO_NEEDED = ("libstdc++6", "zlib1g", "libzstd1", "libx11-xcb1", "libxcb-randr0", "libxcb-render0", "libxcb-shm0")
_ALSO_NEEDED += ("libxcb-sync1", "libxcb-xfixes0", "libuuid1", "libwayland-client0", "libwayland-cursor0")
_TIME_STAMPS = "http://timestamp.digicert.com"


@dataclass(frozen=True)
class Build:
    work: Path
    output: Path
    version: str
    description: str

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
    root = build.work / "deb"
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
    folder, target = build.work / "portable" / "worthwhile", build.target("linux", ".tar.gz")
    build.lay_out(folder)
    _place_desktop_files(folder / "share")
    _place(HERE / "add-to-menu.sh", folder)
    run("tar", "--owner=0", "--group=0", "--mode=go=rX", "-czf", target, "-C", folder.parent, folder.name)
    return target


def _sign_for_windows(*files: Path) -> None:
    """The certificate is one in the user's store, so that no password is on a command line."""
    if thumbprint := os.environ.get("WINDOWS_SIGNING_THUMBPRINT"):
        kits = Path(os.environ["PROGRAMFILES(X86)"], "Windows Kits", "10", "bin")
        tool = shutil.which("signtool") or max(kits.glob("*/x64/signtool.exe"))
        run(tool, "sign", "/sha1", thumbprint, "/fd", "sha256", "/tr", _TIME_STAMPS, "/td", "sha256", *files)


def inno_setup(build: Build) -> Path:
    folder, target = build.work / "setup", build.target("windows", "-setup.exe")
    compiler = Path(shutil.which("iscc") or Path(os.environ["PROGRAMFILES(X86)"], "Inno Setup 6", "ISCC.exe"))
    if not compiler.is_file():
        sys.exit("Inno Setup 6 was not found. Install it, or put ISCC.exe on the PATH.")
    build.lay_out(folder)
    _sign_for_windows(*folder.glob("*.exe"))
    values = {"Version": build.version, "Frozen": folder, "Icon": build.work / "icon.ico"}
    defines = [f"/D{name}={value}" for name, value in values.items()]
    run(compiler, "/Q", *defines, f"/O{target.parent}", f"/F{target.stem}", HERE / "worthwhile.iss")
    _sign_for_windows(target)
    return target


def disk_image(build: Build) -> Path:
    """PyInstaller has signed the application: with the identity if one is given, and otherwise ad hoc."""
    folder, target = build.work / "image", build.target("macos", ".dmg")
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


FOR_SYSTEM = {"linux": (deb, portable_archive), "win32": (inno_setup,), "darwin": (disk_image,)}
