"""Saving a table in the format that its name asks for, so that the model it was made from reads it back."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from ...data.dataset import Column, Dataset
from ...data.join.joined import ALREADY_JOINED
from ...data.read.reading import ENDINGS, Reading
from ...data.write import table_bytes, workbook_bytes
from ...files import write_bytes
from ...formula.syntax import parse
from ...messages import InputError
from ...model.spec.model import Model
from ...model.spec.names import reachable
from ...model.spec.records import formulas_in

_WRITTEN = (".csv", ".tsv", ".txt", ".dat", ".xlsx")


def check_ending(path: Path) -> None:
    if (ending := path.suffix.lower()) in ENDINGS and ending not in _WRITTEN:
        raise InputError("bad-option", f"Worthwhile does not write {ending} files.", remedy="End it in .csv or .xlsx.")


def save_table(table: Dataset, reading: Reading, path: Path, title: str) -> None:
    """`title` is for a workbook's sheet."""
    check_ending(path)
    if path.suffix.lower() == ".tsv":
        reading = replace(reading, separator=reading.separator or "tab")
    is_workbook = path.suffix.lower() == ".xlsx"
    write_bytes(path, workbook_bytes(table, reading, title) if is_workbook else table_bytes(table, reading))


def save_survey(model: Model, survey: Dataset, path: Path) -> None:
    survey = without_labels(model, survey)
    if model.data.design or model.data.people or model.joint.file:
        survey = replace(survey, columns={**survey.columns, ALREADY_JOINED: Column(np.ones(len(survey)))})
    save_table(survey, model.data.reading, path, "Answers")


def without_labels(model: Model, survey: Dataset) -> Dataset:
    """A plain file has no value labels. So where the model names values by their labels, it gets those words."""
    labelled = {name: column for name, column in survey.columns.items() if column.value_labels}
    if not labelled:
        return survey
    coded = model.data.long.alternative or model.choice.formula or ""
    coded = next((name for name in labelled if name == coded or name in reachable(model, [coded])), coded)
    pairs = [(coded, model.code_text(name)) for name in model.alternatives]
    counted = set()  # columns that are used as numbers
    for source in formulas_in(model):
        for part in parse(source).walk():
            names = [side.value for side in part.args if side.kind == "name"]
            texts = [side.value for side in part.args if side.kind == "text"]
            if part.kind in ("==", "!=") and names and texts:
                pairs.append((names[0], texts[0]))
            else:
                counted.update(names)
    columns = dict(survey.columns)
    for name, column in labelled.items():
        words = {label.casefold() for label in column.value_labels.values()} - set(column.distinct)
        is_word = [text.casefold() in words for used, text in pairs if used == name and text]
        if any(is_word) and (name in counted or any(text in column.distinct for used, text in pairs if used == name)):
            cause = f"The model uses both the labels and the numbers of '{name}', and a plain table holds only one."
            raise InputError("bad-value", cause, remedy="Write the model with that column's numbers throughout.")
        if any(is_word):
            columns[name] = Column.of_labels(column.levels[0], [column.worded(level) for level in column.levels[1]])
    return replace(survey, columns=columns)
