"""Projects that a release saved, and what its commands gave for them. All their tables are simulated.

To record a release, install it, and run this file with a folder that holds its projects:

    python tests/support/released.py tests/saved/release_0_1
"""

import contextlib
import csv
import io
import json
import re
import shutil
import sys
import tempfile
import tomllib
import zipfile
from pathlib import Path

from worthwhile.engine import cli

SAVED = Path(__file__).resolve().parents[1] / "saved"
FORECAST = ("logit", "long", "nested", "non-normalised", "cross-nested", "elimination", "probit", "mixed", "classes")
OTHER_COMMANDS = (
    *(f"forecast {name}.toml --json" for name in (*FORECAST, "joint", "habit", "transfer")),
    "forecast nested.toml --on census.csv --json",
    "estimate probit.toml --intervals delta,fieller,simulated,likelihood-ratio,bootstrap --confidence 90 --json",
    "estimate logit.toml --interval-draws 2000 --trim 4 --threads 1 --json",
    "estimate mixed.toml --data modes.csv --draws 32 --sampling plain --seed 5 --tastes out.csv --json",
    "estimate logit.toml --data routes.csv --json",
    "compare nested.toml non-normalised.toml jackknife.toml elimination.toml --json",
    "compare probit.toml --segment income --holdback 0.2 --jackknife --errors --json",
    "compare nested.toml jackknife.toml --folds 2 --json",
    "trial nested.toml --fit jackknife.toml --replications 4 --people 100 150 --intervals delta,fieller --json",
    "trial gains.toml --ready symmetric --replications 3 --json",
    "trial transfer-price.toml --ready naive --replications 3 --json",
    "design bayesian.toml --judge bayesian.csv --json",
    "design pivot.toml --judge pivot.csv --json",
    "simulate bayesian.toml --data bayesian.csv --people 4 --seed 2 -o out.csv",
    "simulate nested.toml --fitted --people 5 -o out.csv",
    "simulate transfer.toml --people 5 -o out.csv",
    "propose modes.csv",
    "propose routes.csv",
    "propose export.csv --design cards.csv --people traits.csv",
    "report models.worthwhile -o out.html",
    "report pooling.toml -o out.html --sections summary,values,studies --title Pooled --intervals fieller",
)


def unpack(release, folder):
    """Put each project in a folder, with its model files, tables and design. Return the commands to run there."""
    commands = []
    for project in sorted(release.glob("*.worthwhile")):
        shutil.copy(project, folder)
        with zipfile.ZipFile(project) as archive:
            manifest = json.loads(archive.read("project.json"))
            for name, member in manifest["tables"].items():
                (folder / name).write_bytes(archive.read(member))
            for member in (*manifest["models"], "design/model.toml"):
                content = tomllib.loads(archive.read(member).decode())
                (path := folder / f"{content['name']}.toml").write_bytes(archive.read(member))
                if "design" in content:
                    path.with_suffix(".csv").write_bytes(archive.read("design/table"))
                else:
                    commands.append(f"{'study' if 'study' in content else 'estimate'} {path.name} --json")
    return [*commands, *OTHER_COMMANDS]


def outcome(command, folder):
    """Run a command in the folder, and return its status with what it printed and wrote."""
    out = io.StringIO()
    with contextlib.chdir(folder), contextlib.redirect_stdout(out), contextlib.redirect_stderr(io.StringIO()):
        found = {"status": cli.run(command.split())}
    if "--json" in command:
        found["json"] = json.loads(out.getvalue(), parse_float=lambda text: float(f"{float(text):.8g}"))
    elif command.startswith("propose"):
        found["model"] = tomllib.loads(out.getvalue().replace(f"{folder.resolve().as_posix()}/", ""))
    if "out.csv" in command:
        rows = list(csv.reader((folder / "out.csv").read_text("utf-8-sig").splitlines()))[:31]
        found["table"] = [
            [float(cell) if re.fullmatch(r"-?\d[-\d.e]*", cell) else cell for cell in row] for row in rows
        ]
    if "out.html" in command:
        found["headings"] = re.findall(r"<h[12][^>]*>(.*?)</h[12]>", (folder / "out.html").read_text("utf-8"))
    return found


def recorded(release):
    return json.loads((release / "commands.json").read_text("utf-8"))


if __name__ == "__main__":
    release = Path(sys.argv[1])
    with tempfile.TemporaryDirectory() as scratch:
        commands = unpack(release, Path(scratch))
        lines = [f"{json.dumps(command)}: {json.dumps(outcome(command, Path(scratch)))}" for command in commands]
    (release / "commands.json").write_text("{\n" + ",\n".join(lines) + "\n}\n", "utf-8")
