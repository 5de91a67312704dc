"""Feed damaged input to a reader. Anything but a result or a coded message ends the process with a traceback.

Run as `python fuzzing.py KIND SEED ROUNDS`, under caps on processor time and memory.
"""

import io
import random
import sys
import tempfile
import tomllib
import zipfile
from contextlib import suppress
from pathlib import Path

from worthwhile.engine import InputError
from worthwhile.engine.analysis.analyse import analyse
from worthwhile.engine.analysis.tables import result_tables
from worthwhile.engine.model.binding.scope import Scope
from worthwhile.engine.model.file.reader import model_from_tables, parse_model
from worthwhile.engine.model.file.writer import model_text
from worthwhile.engine.model.likelihood.likelihood import build_likelihood
from worthwhile.engine.model.spec.terms import rows_of
from worthwhile.engine.project.archive import Work, load_project, save_project
from worthwhile.engine.project.examples import EXAMPLES_FOLDER, examples
from worthwhile.engine.project.outcomes import Outcomes

WORDS = [
    *[
        "+",
        "-",
        "*",
        "/",
        "^",
        "(",
        ")",
        ",",
        "==",
        "<",
        ">=",
        "and",
        "or",
        "not",
        "if(",
        "log(",
        "min(",
        "boxcox(",
        "slope(",
        "of(",
        "today(",
        "missing(",
        "`",
        "'",
        '"',
        ".",
        "e",
        "\\",
    ],
    *("0", "1e999", "inf", "b_cost", "time_car", "car", "mode", "'a'", "\0", "é東", "(" * 300, "-" * 300, "^2" * 300),
]
ODD = [
    0,
    -1,
    1e308,
    float("nan"),
    10**400,
    True,
    "",
    "(",
    "car",
    "a\0",
    [],
    [[]],
    ["car", "car"],
    [1, 2],
    {},
    {"a": {}},
]
KEYS = ["response", "nests", "random", "classes", "joint", "study", "kind", "members", "fixed", "mean", "code", "when"]


def damaged(content, rng):
    content = bytearray(content)
    for _ in range(rng.randint(1, 3)):
        at = rng.randrange(len(content) + 1)
        piece = rng.choice([b"", rng.randbytes(1), rng.randbytes(4), rng.choice(WORDS).encode(), b"[" * 2000])
        content[at : at + rng.choice([len(piece), 0, 1, 20])] = piece
    return bytes(content)


def formulas(rng):
    project = examples()["transfer"].open()
    scope = Scope(project.models[0], project.dataset(project.models[0]).columns)
    whole = "asc_bus + b_time * if(mode == 'car', log(time_car), -boxcox(cost_bus, b_cost)^2) / max(1, time_bus)"
    while True:
        if rng.random() < 0.5:
            source = " ".join(rng.choices(WORDS, k=rng.randint(0, 9)))
        else:
            source = damaged(whole.encode(), rng).decode(errors="replace")
        yield source, lambda source: scope.formula(source, "a test")


def models(rng):
    datasets = {}
    for example in examples().values():
        datasets |= {key: file.dataset for key, file in example.open().files.items()}
    files = sorted(path for path in EXAMPLES_FOLDER.glob("*.toml") if path.name != "index.toml")

    def read(content):
        model = parse_model(content) if isinstance(content, bytes) else model_from_tables(content)
        rows_of(model), model_text(model)
        if model.data.file in datasets:
            build_likelihood(model, datasets[model.data.file])

    while True:
        content = rng.choice(files).read_bytes()
        if rng.random() < 0.3:
            yield damaged(content, rng), read
            continue
        inner = tables = tomllib.loads(content.decode())
        while isinstance(inner.get(key := rng.choice([*inner, *inner, rng.choice(KEYS)])), dict) and rng.random() < 0.9:
            inner = inner[key]
        inner[key] = rng.choice([*ODD, *rng.sample(WORDS, 8)])
        yield tables, read


def projects(rng):
    project = examples()["travel_mode"].open()
    found = analyse(project.models[0], project.dataset(project.models[0]))
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "a.worthwhile")
        save_project(Work(project, {0: Outcomes(found)}), path)
        whole = path.read_bytes()
        with zipfile.ZipFile(path) as archive:
            members = {name: archive.read(name) for name in archive.namelist()}

        def read(content):
            path.write_bytes(content)
            for outcomes in load_project(path).outcomes.values():
                for table in result_tables(outcomes.analysis) if outcomes.analysis else ():
                    table.shown()
            assert list(Path(folder).iterdir()) == [path]

        while True:
            packed, victim = io.BytesIO(), rng.choice([None, *members])
            with zipfile.ZipFile(packed, "w") as archive:
                for name, content in members.items():
                    archive.writestr(name, damaged(content, rng) if name == victim else content)
            yield packed.getvalue() if victim else damaged(whole, rng), read


if __name__ == "__main__":
    kind, seed, rounds = sys.argv[1], int(sys.argv[2]), int(sys.argv[3])
    if sys.platform != "win32":
        import resource

        resource.setrlimit(resource.RLIMIT_CPU, (20 + rounds // 10,) * 2)
        resource.setrlimit(resource.RLIMIT_DATA, (2**30,) * 2)
    cases, accepted = {"formulas": formulas, "models": models, "projects": projects}[kind](random.Random(seed)), 0
    for _ in range(rounds):
        given, action = next(cases)
        try:
            with suppress(InputError):
                action(given)
                accepted += 1
        except Exception:
            print(ascii(given)[:3000], file=sys.stderr)
            raise
    print(accepted)
