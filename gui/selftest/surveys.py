"""The self-test's models, and surveys that are simulated from them."""

import tomllib
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from ...engine.data.dataset import Dataset, from_frame
from ...engine.data.write import table_bytes
from ...engine.model.file.reader import model_from_tables
from ...engine.model.file.writer import model_text
from ...engine.model.spec.model import Model
from ...engine.survey.simulate.simulator import simulate_answers
from ...resources import FOLDER

PEOPLE, TASKS = 250, 8
VALUE_OF_TIME = 1.5  # in the logit, and in most of the others


@cache
def model_files() -> dict[str, dict[str, Any]]:
    files: dict[str, dict[str, Any]] = {}
    for name, tables in tomllib.loads((FOLDER / "selftest" / "models.toml").read_text("utf-8")).items():
        files[name] = files.get(tables.pop("like", "logit"), {"format": 1}) | tables
    return files


def model_of(name: str, /, **tables: Any) -> Model:
    return model_from_tables({key: table for key, table in (model_files()[name] | tables).items() if table})


@cache
def _questions() -> Dataset:
    """Three alternatives whose attributes have levels from 1 to 4, and columns for the answers."""
    generator, person = np.random.default_rng(1), np.repeat(np.arange(1, PEOPLE + 1), TASKS)
    attributes = (f"{name}_{one}" for name in ("time", "cost", "wait", "walk", "stops") for one in "ABC")
    columns = {name: generator.integers(1, 5, len(person)) for name in attributes}
    answers = dict.fromkeys(("choice", "second", "buys", "amount"), np.ones(len(person)))
    return from_frame({"person": person, "older": person % 2, "pays": person % 3 == 0, **columns, **answers})


@cache
def survey_of(name: str) -> Dataset:
    return simulate_answers(model_of(name), _questions(), {}, seed=1)


def saved(scratch: Path, name: str, /, **tables: Any) -> Path:
    """Write a model with any further tables, and its survey. Return the model file."""
    (scratch / "survey.csv").write_bytes(table_bytes(survey_of(name)))
    (path := scratch / "model.toml").write_text(model_text(model_of(name, **tables)), "utf-8")
    return path
