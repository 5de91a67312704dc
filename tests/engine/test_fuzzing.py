import subprocess
import sys
from pathlib import Path

import pytest
from surveys import TRUTH, answered, fitted, tables


@pytest.mark.parametrize(("kind", "rounds"), [("formulas", 3000), ("models", 400), ("projects", 120)])
def test_damaged_input_gives_only_coded_messages_within_caps_on_time_and_memory(kind, rounds):
    command = [sys.executable, Path(__file__).with_name("fuzzing.py"), kind, "1", str(rounds)]
    run = subprocess.run(command, capture_output=True, text=True, check=False)
    assert run.returncode == 0, run.stderr
    assert 0 < int(run.stdout) < rounds


def test_definitions_that_double_a_hundred_times_do_not_grow():
    define = {"d0": "b_cost", **{f"d{k + 1}": f"(d{k} + d{k}) / 2" for k in range(100)}}
    content = tables("b_time * time_{0} + d100 * cost_{0}", define=define, values={"v": {"formula": "b_time / d100"}})
    assert fitted(content, answered()).values["v"].estimate == pytest.approx(TRUTH["b_time"] / TRUTH["b_cost"], rel=0.2)
