"""How often the proposal is right, over simulated surveys in many shapes; and how long it takes on wide tables.

.venv/bin/python benchmarks/proposals.py [SURVEYS [FIRST_SEED]]
"""

import sys
import time
from collections import Counter
from pathlib import Path

import numpy as np

from worthwhile.engine.data.dataset import from_frame
from worthwhile.engine.data.detect.review.layouts import read_layout
from worthwhile.engine.model.edit.proposal.first_model import propose
from worthwhile.engine.model.file.writer import model_text

sys.path.insert(0, str(Path(__file__).parents[1] / "tests" / "support"))
from survey_shapes import VERDICTS, outcome, simulated


def seconds_to_propose(attributes, options, levels):
    rng = np.random.default_rng(0)
    table = {"id": np.arange(2000) // 10, "choice": rng.integers(1, options + 1, 2000)}
    table |= {f"x{a}y_{o + 1}": rng.integers(1, levels + 1, 2000) for a in range(attributes) for o in range(options)}
    dataset, started = from_frame(table), time.process_time()
    model_text(propose(dataset, read_layout(dataset)))
    return time.process_time() - started


def main(count=500, first=1000):
    for attributes, options, levels in ((55, 4, 5), (150, 3, 9)):
        seconds = seconds_to_propose(attributes, options, levels)
        print(f"{attributes} attributes of {levels} levels, in {attributes * options} columns: {seconds:.1f} s")
    tally = Counter()
    for seed in range(first, first + count):
        verdict, reason = outcome(survey := simulated(seed))
        tally[verdict, survey.shape["language"] == "meaningless"] += 1
        if verdict in ("refused", "wrong in silence"):
            print(f"  seed {seed}, {verdict}: {reason}")
    print(f"{'':24}{'all':>8}{'real names':>12}{'meaningless':>13}")
    for verdict in VERDICTS:
        named, bare = tally[verdict, False], tally[verdict, True]
        print(f"{verdict:24}{(named + bare) / max(count, 1):>8.1%}{named:>12}{bare:>13}")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
