"""Real surveys against the figures of an independent implementation."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from surveys import codes

from worthwhile.engine import estimate

MAIN = Path(__file__).resolve().parents[2] / "main.py"
SLOW_GROUPS = ("valuation", "transfer", "regret", "answers")


@pytest.mark.parametrize(
    "group",
    ["logit", "mixed", "trees", "picks", *(pytest.param(group, marks=pytest.mark.slow) for group in SLOW_GROUPS)],
)
def test_the_reference_cases_hold(shared, group, monkeypatch):
    monkeypatch.setenv("WORTHWHILE", f"'{sys.executable}' '{MAIN}'")
    run = subprocess.run([sys.executable, shared / "check", group], capture_output=True, text=True, check=False)
    assert run.returncode == 0, run.stdout


@pytest.mark.parametrize("case", ["swissmetro_error_components", "electricity_mixed"])
@pytest.mark.slow
def test_default_draws_leave_the_seed_no_say(shared, case):
    results = [estimate(shared / "cases" / f"{case}.toml", seed=seed) for seed in range(1, 6)]
    for name, found in results[0].parameters.items():
        spread = np.std([result.parameters[name].estimate for result in results], ddof=1)
        assert spread < 0.05 * min(found.se, found.robust_se), name
    assert all(codes(result) == [] for result in results)


def test_too_few_plain_draws_are_warned_of(shared):
    result = estimate(shared / "cases" / "swissmetro_error_components.toml", sampling="plain", draws=100)
    assert "simulation-error" in codes(result)
