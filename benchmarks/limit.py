"""How far the estimation of Electricity is from the time that its exponentials alone would take."""

import time
import timeit
from unittest.mock import patch

import numpy as np
from harness import SHARED, begin

from worthwhile.engine import estimate
from worthwhile.engine.formula.graph import apply, leaf, parameter, total
from worthwhile.engine.formula.interpreter import Panel
from worthwhile.engine.formula.kernel.evaluator import Evaluator, Runner
from worthwhile.engine.formula.kernel.sobol import Draws

DRAWS, ALTERNATIVES = 1024, 4


def seconds_for_each_exponential() -> float:
    """Time two kernels that differ only in how many they take, on all cores."""
    people, counts, seconds = 2000, (8, 40), []
    draws = Draws(np.arange(people, dtype=np.uint64), 1, DRAWS)
    for count in counts:
        weights = {f"w{k}": -(k + 1) / count for k in range(count)}
        node = apply("log", total(apply("exp", parameter(name) * leaf("uniform", 0)) for name in weights))
        kernel = Evaluator(node, [], {}.__getitem__, Panel(np.arange(people + 1)), Runner())
        seconds.append(min(timeit.repeat(lambda k=kernel, w=weights: k(w, draws), number=1, repeat=9)))
    return (seconds[1] - seconds[0]) / ((counts[1] - counts[0]) * people * DRAWS)


def main() -> None:
    begin()
    evaluate, passes = Evaluator.__call__, []

    def counted(self: Evaluator, parameters: dict, draws: Draws | None = None) -> tuple:
        started, found = time.perf_counter(), evaluate(self, parameters, draws)
        if draws:
            passes.append((draws.count / DRAWS, time.perf_counter() - started))
        return found

    with patch.object(Evaluator, "__call__", counted):
        result = estimate(SHARED / "cases" / "electricity_mixed.toml", sampling="plain", draws=DRAWS)
    evaluations, seconds = np.sum(passes, axis=0)
    each = seconds_for_each_exponential()
    limit = each * evaluations * DRAWS * result.choices * (ALTERNATIVES - 1)
    print(f"An exponential takes {each * 1e9:.2f} ns. The fit takes {evaluations:.0f} evaluations at {DRAWS:,} draws.")
    print(f"Their exponentials need {limit:.2f} s; the kernel takes {seconds:.2f} s, {seconds / limit:.1f} times that.")


if __name__ == "__main__":
    main()
