"""Small simulated surveys, and short ways to fit them."""

import numpy as np
import pytest

from worthwhile.engine import InputError
from worthwhile.engine.analysis.analyse import PICK_COST, analyse
from worthwhile.engine.data.dataset import from_frame
from worthwhile.engine.model.file.reader import model_from_tables
from worthwhile.engine.survey.simulate.simulator import simulate_answers

MODES = ("car", "bus", "rail")
PRICED = {"cost": [f"cost_{mode}" for mode in MODES]}
TRUTH = {"asc_bus": -0.4, "asc_rail": 0.3, "b_time": -0.05, "b_cost": -0.25}


def columns(people=300, each=6, seed=0, modes=MODES):
    rng, rows = np.random.default_rng(seed), people * each
    table = {"id": np.repeat(np.arange(people), each), "choice": np.ones(rows)}
    table["income"] = np.repeat(rng.uniform(1, 4, people).round(2), each)
    table["worker"] = np.repeat(rng.integers(0, 2, people), each)
    for mode in modes:
        table[f"time_{mode}"] = rng.integers(10, 70, rows).astype(float)
        table[f"cost_{mode}"] = rng.integers(1, 12, rows).astype(float)
    return table


def tables(term="b_time * time_{0} + b_cost * cost_{0}", parameters=TRUTH, modes=MODES, **sections):
    """A model file's content, with `term` in every utility and a constant in all but the first."""
    constants = {mode: f"asc_{mode} + " * (k > 0) for k, mode in enumerate(modes)}
    starts = {name: 0 if isinstance(value, float) else value for name, value in parameters.items()}
    return {
        "parameters": {
            **{f"asc_{mode}": 0 for mode in modes[1:]},
            **{k: v for k, v in starts.items() if k[:3] != "asc"},
        },
        "alternatives": {
            mode: {"code": code, "utility": constants[mode] + term.format(mode)} for code, mode in enumerate(modes, 1)
        },
        **sections,
        "data": {"choice": "choice", "person": "id", **sections.get("data", {})},
    }


def answered(content=None, truth=TRUTH, table=None, seed=1):
    """The table's columns, with choices simulated from the model."""
    table = dict(columns() if table is None else table)
    dataset = simulate_answers(model_from_tables(content or tables()), from_frame(table), truth, seed)
    return {**table, "choice": dataset.columns["choice"].numbers.copy()}


def analysed(content, table, **options):
    return analyse(model_from_tables(content), from_frame(table), **options)


def fitted(content, table, **options):
    return analysed(content, table, **options).result


def codes(result):
    """The codes of its messages, but for the note that no cost is declared: most models here have none."""
    return [message.code for message in result.messages if message.repair != PICK_COST]


def message(result, code):
    (found,) = [message for message in result.messages if message.code == code]
    return found


def refusal(action, *args, **options):
    with pytest.raises(InputError) as caught:
        action(*args, **options)
    assert caught.value.message.remedy
    return caught.value.message


def assert_recovered(result, truth, precision=0.35):
    """`precision` caps each error as a share of the truth, or a huge error would pass."""
    assert result.converged, result.messages
    for name, value in truth.items():
        found = {**result.parameters, **result.derived}[name]
        assert found.robust_se < precision * max(abs(value), 0.05), name
        assert abs(found.estimate - value) < 4 * found.robust_se, name


def write_csv(path, table):
    lines = [",".join(table), *(",".join(map(str, row)) for row in zip(*table.values(), strict=True))]
    path.write_text("\n".join(lines) + "\n", encoding="utf-8")
    return path
