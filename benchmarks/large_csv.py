"""A million choices from CSV, wide and long, against an earlier commit: `large_csv.py [COMMIT]`."""

import io
import os
import subprocess
import sys
import tarfile
import tempfile
from pathlib import Path
from statistics import median

from harness import ROOT, timed
from scaling import ROLES, model_text, write_survey

RELEASED = "f6c6e27"
CHOICES, ROUNDS = 1_000_000, 5


def check_out(commit: str, folder: Path) -> Path:
    archive = subprocess.run(["git", "archive", commit], cwd=ROOT, capture_output=True, check=True).stdout
    with tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(folder / "worthwhile", filter="data")
    return folder / "worthwhile"


def holds(layout: str, earlier: Path, folder: Path) -> bool:
    """The two take turns, so that a busy spell of the machine slows both."""
    write_survey(folder / "survey.csv", layout, CHOICES)
    (model := folder / "model.toml").write_text(model_text(layout))
    programs = (
        ("env", f"PYTHONPATH={earlier.parent}", sys.executable, earlier / "main.py"),
        (sys.executable, ROOT / "main.py"),
    )
    rounds = [[timed(*program, "estimate", model, "--json") for program in programs] for _ in range(ROUNDS)]
    if any(old.result["parameters"] != new.result["parameters"] for old, new in rounds):
        sys.exit("The estimates differ.")
    found = []
    for name, runs in zip(("earlier", "now"), zip(*rounds, strict=True), strict=True):
        figures = [median(getattr(run, key) for run in runs) for key in ("seconds", "cpu_seconds", "megabytes")]
        print("{} {:8} {:6.2f} s, {:6.2f} s of CPU, {:4.0f} MB".format(layout, name, *figures), flush=True)
        found.append(figures[1:])
    time, memory = (new / old for old, new in zip(*found, strict=True))
    print(f"  {time:.2f} of the CPU time, {memory:.2f} of the memory", flush=True)
    return time <= 1 / 3 and memory <= 1


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        earlier = check_out(sys.argv[1] if sys.argv[1:] else RELEASED, folder := Path(name) / "earlier")
        os.environ["WORTHWHILE_CACHE"] = str(Path(name) / "kernels")
        subprocess.run([sys.executable, "-m", "compileall", "-q", earlier / "engine", ROOT / "engine"], check=True)
        verdicts = [holds(layout, earlier, folder) for layout in ROLES]
    sys.exit(0 if all(verdicts) else "That is more than a third of the time, or more memory.")


if __name__ == "__main__":
    main()
