"""Many correlated tastes, by likelihood and by Bayes, against R's bayesm (Debian's package r-cran-bayesm)."""

import os
import sys
import tempfile
from pathlib import Path

import numpy as np
import tomlkit
from harness import PEERS, ROOT, SHARED, Run, begin, timed

from worthwhile.engine.estimation.bayes.convergence import mixing

sys.path.insert(0, str(ROOT / "tests" / "support"))
from conjoint import conjoint, simulated_conjoint
from surveys import write_csv

BURN_IN = 2000


def estimated(model: Path, repeats: int) -> Run:
    return timed(sys.executable, ROOT / "main.py", "estimate", model, "--json", repeats=repeats)


def main() -> None:
    begin()
    os.environ["WORTHWHILE_CACHE"] = ""
    bayesm = timed("Rscript", PEERS / "bayesm_camera.R")
    size = mixing(np.array(bayesm.result["means"])[BURN_IN:, None])[1].min()
    print(f"bayesm: {bayesm.seconds:.1f} s; smallest effective size {size:.0f}, {size / bayesm.seconds:.2f} a second")

    samples = SHARED / "samples" / "tastes"
    run = estimated(samples / "camera-likelihood" / "model.toml", 3)
    print(f"Likelihood: {run.seconds:.1f} s, {bayesm.seconds / run.seconds:.1f} times as fast; {run.megabytes:.0f} MB")

    run = estimated(samples / "camera-bayes" / "model.toml", 1)
    own = min(found["ess"] for name, found in run.result["parameters"].items() if name.endswith("_mean"))
    ratio = own / run.seconds / (size / bayesm.seconds)
    print(f"Bayes: {run.seconds:.1f} s; smallest effective size {own:.0f}, {ratio:.0f} times as many a second")

    table, truth = simulated_conjoint(25, people=1000)
    with tempfile.TemporaryDirectory() as folder:
        write_csv(Path(folder, "survey.csv"), table)
        content = conjoint(25)
        content["data"]["file"] = "survey.csv"
        Path(folder, "model.toml").write_text(tomlkit.dumps(content))
        run = estimated(Path(folder, "model.toml"), 1)
    found = run.result["parameters"] | run.result["derived"]
    misses = np.array([(found[name]["estimate"] - value) / found[name]["se"] for name, value in truth.items()])
    print(
        f"25 tastes: {run.seconds:.1f} s, {run.seconds / bayesm.seconds:.2f} of bayesm's; {run.megabytes:.0f} MB; "
        f"{run.result['simulation']}; misses of means and sds, in standard errors: "
        f"root mean square {np.sqrt(np.mean(misses**2)):.2f}, largest {np.abs(misses).max():.1f}"
    )


if __name__ == "__main__":
    main()
