"""Whole estimations against xlogit and Biogeme: speed, memory, and the accuracy that the time buys."""

import json
import os
import tempfile
from unittest.mock import patch

from harness import SHARED, Run, begin, ours, peer

PLAIN = ("--sampling", "plain", "--draws")
ROUNDS = 3


def accuracy(run: Run, case: str) -> str:
    """Say how far a run is from the exact integral."""
    exact = json.loads((SHARED / "cases" / f"{case}.json").read_text())
    found = run.result["parameters"]
    worst = max(
        abs(found[name]["estimate"] - want["estimate"]) / want["se"] for name, want in exact["parameters"].items()
    )
    gap = run.result["log_likelihood"] - exact["log_likelihood"]
    return f"log-likelihood off by {gap:+.2f}, worst estimate by {worst:.3f} errors"


def line(label: str, run: Run, case: str, beside: Run | None = None) -> None:
    ratio = f"{beside.seconds / run.seconds:5.1f} times faster" if beside else ""
    print(f"  {label:44} {run.seconds:7.2f} s {run.megabytes:6.0f} MB  {ratio:18}  {accuracy(run, case)}", flush=True)


def again(case: str) -> Run:
    """Time a model whose kernels are on disk from an earlier run."""
    with tempfile.TemporaryDirectory() as folder, patch.dict(os.environ, WORTHWHILE_CACHE=folder):
        ours(case, *PLAIN, 1024, repeats=1)
        return ours(case, *PLAIN, 1024)


def main() -> None:
    begin()
    os.environ["WORTHWHILE_CACHE"] = ""
    case = "electricity_mixed"
    # A shared machine's speed drifts, so the two take turns, and the round with the median ratio counts.
    rounds = [(peer("xlogit_electricity", 1024), ours(case, *PLAIN, 1024)) for _ in range(ROUNDS)]
    rounds.sort(key=lambda pair: pair[0].seconds / pair[1].seconds)
    xlogit, own = rounds[ROUNDS // 2]
    ratios = ", ".join(f"{theirs.seconds / one.seconds:.1f}" for theirs, one in rounds)
    print(f"Electricity, six normal terms; the rounds' ratios are {ratios}")
    line("xlogit, 1,024 draws", xlogit, case)
    line("Worthwhile, 1,024 plain draws", own, case, xlogit)
    line("Worthwhile, the same, with cached kernels", again(case), case, xlogit)
    line("Worthwhile, 10,000 plain draws", ours(case, *PLAIN, 10_000, repeats=1), case, xlogit)
    line("Worthwhile, default settings", ours(case), case, xlogit)
    case = "swissmetro_error_components"
    print("Swissmetro, error components (against xlogit's time on Electricity)")
    line("Worthwhile, default settings", ours(case), case, xlogit)
    case, biogeme = "swissmetro_panel_mixed", peer("biogeme_swissmetro", 1024)
    print("Swissmetro panel, one normal term")
    line("Biogeme, 1,024 draws", biogeme, case)
    line("Worthwhile, 1,024 plain draws", ours(case, *PLAIN, 1024), case, biogeme)
    line("Worthwhile, the same, with cached kernels", again(case), case, biogeme)
    line("Worthwhile, 10,000 plain draws", ours(case, *PLAIN, 10_000, repeats=1), case, biogeme)


if __name__ == "__main__":
    main()
