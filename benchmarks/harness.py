"""What the benchmarks share: timing whole processes, and the peers' own environment."""

import json
import os
import platform
import signal
import subprocess
import sys
import tempfile
import threading
import time
import venv
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
SHARED = ROOT.parent / "shared"
PEERS = Path(__file__).parent / "peers"


@dataclass(frozen=True)
class Run:
    seconds: float
    megabytes: float
    result: dict
    cpu_seconds: float


def timed(*command: object, repeats: int = 1, limit: float = 86_400) -> Run:
    """Run a process that prints JSON, in an empty folder. Of several runs, return the one with the median time.

    One that has not ended after `limit` seconds is stopped, and has an empty result.
    """
    runs = []
    for _ in range(repeats):
        with tempfile.TemporaryDirectory() as folder, tempfile.TemporaryFile("w+") as out:
            started = time.perf_counter()
            process = subprocess.Popen(
                [str(part) for part in command], cwd=folder, stdout=out, stderr=subprocess.DEVNULL
            )
            timer = threading.Timer(limit, os.kill, (process.pid, signal.SIGKILL))
            timer.daemon = True
            timer.start()
            _, status, usage = os.wait4(process.pid, 0)
            timer.cancel()
            seconds = time.perf_counter() - started
            if status and seconds < limit:
                sys.exit(f"Failed: {' '.join(map(str, command))}")
            out.seek(0)
            text = "{}" if status else out.read()
        kilobytes = usage.ru_maxrss / (1024 if sys.platform == "darwin" else 1)
        runs.append(
            Run(seconds, kilobytes / 1024, json.loads(text[text.index("{") :]), usage.ru_utime + usage.ru_stime)
        )
    return sorted(runs, key=lambda run: run.seconds)[len(runs) // 2]


def ours(case: str, *options: object, repeats: int = 5) -> Run:
    model = SHARED / "cases" / f"{case}.toml"
    return timed(sys.executable, ROOT / "main.py", "estimate", model, "--json", *options, repeats=repeats)


def peer(script: str, *arguments: object, limit: float = 86_400) -> Run:
    environment = ROOT / ".venv-peers"
    python, ready = environment / "bin" / "python", environment / "installed"
    wanted = (PEERS / "requirements.txt").read_text()
    if not (ready.is_file() and ready.read_text() == wanted):
        venv.create(environment, with_pip=True)
        subprocess.run([python, "-m", "pip", "install", "--quiet", "-r", PEERS / "requirements.txt"], check=True)
        ready.write_text(wanted)
    return timed(python, PEERS / f"{script}.py", SHARED / "data", *arguments, limit=limit)


def begin() -> None:
    if not (SHARED / "cases").is_dir():
        sys.exit("The benchmarks need the public surveys and reference cases in ../shared.")
    # The peers were compiled to bytecode when they were installed; an editable checkout may not have been.
    subprocess.run(
        [sys.executable, "-m", "compileall", "-q", *(ROOT / part for part in ("engine", "gui", "resources"))],
        check=True,
    )
    print(f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}")
