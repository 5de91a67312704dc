"""Set up a fresh checkout, and then open the window or run the tests. It needs only Python 3.11 or later.

python3 packaging/bootstrap.py window [FILE]
python3 packaging/bootstrap.py test [PYTEST OPTIONS]
python3 packaging/bootstrap.py setup
"""

import hashlib
import os
import shutil
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
ENVIRONMENT = ROOT / ".venv"
QT_PACKAGES = (ROOT / "resources" / "debian-packages.txt").read_text("ascii").split()


def python_in(environment: Path) -> Path:
    return environment / ("Scripts/python.exe" if os.name == "nt" else "bin/python")


PYTHON = python_in(ENVIRONMENT)


def run(*command: object, **options: object) -> None:
    if status := subprocess.call([str(part) for part in command], **options):
        sys.exit(status)


def install_system_packages() -> None:
    """Qt needs a few system libraries on Linux. Other distributions than Debian's kind mostly have them."""
    if sys.platform != "linux" or not shutil.which("dpkg-query"):
        return
    query = ["dpkg-query", "--show", "--showformat=${db:Status-Status} ${Package} ${Provides}\n"]
    lines = subprocess.run(query, capture_output=True, text=True, check=False).stdout.splitlines()
    installed = {word.rstrip(",") for line in lines if line.startswith("installed") for word in line.split()}
    if not (missing := [package for package in QT_PACKAGES if package not in installed]):
        return
    as_root = [] if os.geteuid() == 0 else ["sudo"] if shutil.which("sudo") and sys.stdin.isatty() else None
    if as_root is None:
        sys.exit(f"Qt needs some system libraries. Install them first:\n  sudo apt-get install {' '.join(missing)}")
    print(f"Installing the system libraries that Qt needs: {' '.join(missing)}", flush=True)
    run(*as_root, "apt-get", "update", "-qq")
    run(*as_root, "env", "DEBIAN_FRONTEND=noninteractive", "apt-get", "install", "-y", "-qq", *missing)


def install_python_packages() -> None:
    inputs = b"".join((ROOT / name).read_bytes() for name in ("pyproject.toml", "constraints.txt"))
    stamp, wanted = ENVIRONMENT / "installed", hashlib.sha256(inputs + bytes(ROOT)).hexdigest()
    if stamp.is_file() and stamp.read_text() == wanted:
        return
    print("Setting up .venv; this takes a minute or two, once.", flush=True)
    if not PYTHON.exists():
        venv.create(ENVIRONMENT, with_pip=True)
    run(PYTHON, "-m", "pip", "install", "--quiet", "--constraint", "constraints.txt", "--editable", ".[dev]", cwd=ROOT)
    stamp.write_text(wanted)


def main() -> None:
    task, *arguments = sys.argv[1:] or [""]
    if task not in ("window", "test", "setup") or sys.version_info[:2] < (3, 11):
        sys.exit(__doc__)
    install_system_packages()
    install_python_packages()
    if task == "window":
        run(PYTHON, ROOT / "main.py", *arguments)
    elif task == "test":
        run(PYTHON, "-m", "pytest", "--numprocesses", "2", *arguments, cwd=ROOT)


if __name__ == "__main__":
    main()
