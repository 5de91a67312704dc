"""A hybrid choice model against Biogeme: Optima, with a latent attitude and nine indicators."""

import os

from estimation import accuracy
from harness import Run, begin, ours, peer

CASE = "optima_hybrid"
LIMIT = 3600  # seconds, after which Biogeme is stopped


def line(label: str, run: Run) -> None:
    outcome = accuracy(run, CASE) if run.result else "stopped before it had ended"
    times = f"{run.seconds:7.2f} s {run.cpu_seconds:7.2f} CPU s {run.megabytes:6.0f} MB"
    print(f"  {label:30} {times}  {outcome}", flush=True)


def main() -> None:
    begin()
    os.environ["WORTHWHILE_CACHE"] = ""
    line("Worthwhile, default settings", own := ours(CASE))
    line("Biogeme, 1,000 draws", biogeme := peer("biogeme_optima", 1000, limit=LIMIT))
    ratios = biogeme.seconds / own.seconds, biogeme.cpu_seconds / own.cpu_seconds
    print(f"  {'At least ' * (not biogeme.result)}{ratios[0]:.0f} times as fast, or {ratios[1]:.0f} by CPU time")


if __name__ == "__main__":
    main()
