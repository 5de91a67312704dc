"""500 simulated surveys of 3,000 choices, each fitted as a logit: in a trial, and by estimating each one afresh."""

import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from harness import ROOT, timed

from worthwhile.engine.analysis.analyse import analyse
from worthwhile.engine.data.dataset import from_frame
from worthwhile.engine.data.write import table_bytes
from worthwhile.engine.model.file.reader import model_from_tables
from worthwhile.engine.model.file.writer import model_text
from worthwhile.engine.survey.simulate.simulator import simulate_answers

SURVEYS, AFRESH, CHOICES, MODES = 500, 25, 3000, ("car", "bus", "rail")


def main() -> None:
    rng = np.random.default_rng(0)
    table = {f"{x}_{mode}": rng.integers(1, top, CHOICES) for mode in MODES for x, top in (("time", 60), ("cost", 12))}
    dataset = from_frame({"id": np.arange(CHOICES) // 10, **table})
    constants = {"car": "", "bus": "asc_bus + ", "rail": "asc_rail + "}
    model = model_from_tables(
        {
            "data": {"file": "design.csv", "choice": "choice", "person": "id"},
            "parameters": {"asc_bus": -0.4, "asc_rail": 0.3, "b_time": -0.05, "b_cost": -0.25},
            "alternatives": {m: {"utility": f"{constants[m]}b_time * time_{m} + b_cost * cost_{m}"} for m in MODES},
            "values": {"time": {"formula": "b_time / b_cost"}},
        }
    )
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "design.csv").write_bytes(table_bytes(dataset))
        Path(folder, "model.toml").write_text(model_text(model))
        command = ("trial", Path(folder, "model.toml"), "--starts", "--replications", SURVEYS, "--json")
        run = timed(sys.executable, ROOT / "main.py", *command, repeats=3)
    analyse(model, simulate_answers(model, dataset, {}, 0))
    started = time.perf_counter()
    for seed in range(AFRESH):
        analyse(model, simulate_answers(model, dataset, {}, seed))
    afresh = (time.perf_counter() - started) * SURVEYS / AFRESH
    print(f"{SURVEYS} surveys: {run.seconds:.1f} s, against {afresh:.1f} s afresh ({afresh / run.seconds:.1f} times)")
    print(" ".join(run.result["summary"]))


if __name__ == "__main__":
    main()
