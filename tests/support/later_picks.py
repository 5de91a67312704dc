"""Simulated surveys with several picks in each choice, in a wide table or a long one."""

import numpy as np
from surveys import columns, tables

from worthwhile.engine.data.dataset import from_frame
from worthwhile.engine.model.file.reader import model_from_tables
from worthwhile.engine.survey.simulate.simulator import simulate_answers

MODES = ("car", "bus", "rail", "bike", "boat")
TASTES = {"b_time": -0.05, "b_cost": -0.25, "asc_bus": -0.6, "asc_rail": 0.7}
NONE = -1.2
DUAL = {"none": "none", "takes": "buy == 1"}
# What each kind says in [data].
WIDE = {
    "ranking": {"ranking": ["first", "second", "third"]},
    "ranks": {},
    "worst": {"choice": "first", "worst": "last"},
    "paired": {"choice": "first", "worst": "last"},
    "dual": {"choice": "first", "dual": DUAL},
    "all": {"ranking": ["first", "second"], "worst": "last", "dual": DUAL},
}
LONG = {
    "ranks": {"rank": "place"},
    "worst": {"chosen": "mark == 1", "worst": "mark == -1"},
    "paired": {"chosen": "best", "worst": "least"},
    "dual": {"chosen": "best", "dual": DUAL},
}


def content_of(kind, long=False, **sections):
    """A model file's content."""
    term = "b_time * time + b_cost * cost" if long else "b_time * time_{0} + b_cost * cost_{0}"
    content = tables(term, TASTES, MODES)
    layout = {"situation": "task", "alternative": "mode"} if long else {}
    content["data"] = {"person": "id", **layout, **(LONG if long else WIDE)[kind]}
    content["model"] = {"best_worst": "paired"} if kind == "paired" else {}
    for mode, entry in content["alternatives"].items() if kind == "ranks" and not long else ():
        entry["rank"] = f"rank_{mode}"
    if "dual" in content["data"]:
        content["parameters"]["asc_none"] = 0
        content["alternatives"]["none"] = {"utility": "asc_none"}
    for name, keys in sections.items():
        content[name] = content.get(name, {}) | keys
    return content


def unanswered(long=False, people=150):
    table = columns(people, modes=MODES)
    del table["choice"]
    rows = len(table["id"])
    if long:
        shown = {name: np.column_stack([table.pop(f"{name}_{m}") for m in MODES]).ravel() for name in ("time", "cost")}
        table = {name: np.repeat(values, len(MODES)) for name, values in table.items()} | shown
        table |= {"task": np.repeat(np.arange(rows) % 6 + 1, len(MODES)), "mode": np.tile(np.arange(1, 6), rows)}
    return table


def survey_of(content, truth=None, table=None, seed=1):
    """The table's columns with the answers in them, and the truth."""
    model = model_from_tables(content)
    table = dict(unanswered(model.data.is_long) if table is None else table)
    truth = TASTES | ({"asc_none": NONE} if model.choice.dual else {}) | (truth or {})
    survey = simulate_answers(model, from_frame(table), truth, seed)
    return {name: column.numbers.copy() for name, column in survey.columns.items()}, truth
