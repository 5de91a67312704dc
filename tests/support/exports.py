"""One simulated study, as survey programs export it: a row for each person, and a design beside it."""

import numpy as np
from surveys import write_csv

TRUTH = {"b_price": -0.4, "b_range": 0.3, "asc_none": -0.5}
PEOPLE, VERSIONS, TASKS, CONCEPTS = 240, 3, 10, 2
_rng = np.random.default_rng(0)
PRICE, RANGE = _rng.integers(2, 10, (2, VERSIONS, TASKS, CONCEPTS))
VERSION = _rng.integers(0, VERSIONS, PEOPLE)
_utility = TRUTH["b_price"] * PRICE[VERSION] + TRUTH["b_range"] * RANGE[VERSION]
_utility = np.concatenate([_utility, np.full((PEOPLE, TASKS, 1), TRUTH["asc_none"])], axis=2)
ANSWERS = (_utility + _rng.gumbel(size=_utility.shape)).argmax(axis=2) + 1  # 3 is "none of these"
IDS = np.arange(PEOPLE) + 1001


def by_choice():
    """The same answers, with a row for each choice."""
    table = {"id": np.repeat(IDS, TASKS), "task": np.tile(np.arange(TASKS) + 1, PEOPLE), "choice": ANSWERS.flatten()}
    for k in range(CONCEPTS):
        table |= {f"price{k + 1}": PRICE[VERSION, :, k].ravel(), f"range{k + 1}": RANGE[VERSION, :, k].ravel()}
    return {name: list(values) for name, values in table.items()}


def by_person():
    table = {"sys_RespNum": IDS, "Q1": IDS % 2, "Q2": IDS % 3, "sys_CBCVersion_CBC": VERSION + 1}
    table |= dict(sorted((f"CBC_Random{task + 1}", ANSWERS[:, task]) for task in range(TASKS)))
    return {name: list(values) for name, values in table.items()}


def design_by_concept():
    version, task, concept = np.indices(PRICE.shape).reshape(3, -1) + 1
    table = {"Version": version, "Task": task, "Concept": concept, "price": PRICE.ravel(), "range": RANGE.ravel()}
    return {name: list(values[::-1]) for name, values in table.items()}


def design_by_task():
    table = {"block": np.repeat(np.arange(VERSIONS) + 1, TASKS)}
    for k, side in enumerate("AB"):
        table |= {f"price_{side}": PRICE[..., k].ravel(), f"range_{side}": RANGE[..., k].ravel()}
    return table


def traits():
    return {"Respondent": list(IDS[:1:-1]), "income": list(IDS[:1:-1] % 7)}  # lacks the first two people


def written(folder, **tables):
    return [write_csv(folder / f"{name}.csv", table) for name, table in tables.items()]
