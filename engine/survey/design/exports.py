"""Writing a design: as a table that joins to the returned answers, or as choice cards to print."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from ...data.dataset import Dataset, spelled, spelled_code
from ...formula.syntax import quote_name
from ...messages import InputError, Message
from ...model.binding.frame import Frame
from ...model.binding.scope import Scope
from ...model.edit.attributes import unit_shown
from ...model.edit.design import entry_for, features_of
from ...model.spec.design import NONE, Design
from ...model.spec.model import Model
from ...model.spec.names import reachable
from ...model.spec.source import DataSource
from ...output.report import Block, Headline, Report
from ...output.table import TEXT, Heading, Table
from ...progress import Monitor
from ..simulate.saving import save_table
from .amounts import amount_text
from .datasets import block_name, blocks_of, for_typical_people, level_text
from .item_sets import sets_in

FORMATS = {".csv": "CSV", ".xlsx": "Excel", ".pdf": "Choice cards, PDF", ".html": "Choice cards, HTML"}


def check_ending(path: Path) -> None:
    if path.suffix.lower() not in FORMATS:
        cause = f"The name '{path.name}' does not say in which format to write the design."
        raise InputError("bad-option", cause, remedy=f"End it in one of {', '.join(FORMATS)}.")


def save_design(model: Model, table: Dataset, path: Path, monitor: Monitor) -> list[Message]:
    """Return what the user should know about the file."""
    check_ending(path)
    if path.suffix.lower() in (".csv", ".xlsx"):
        save_table(table, model.data.reading, path, "Design")
        return []
    from ...output.saving import save_report

    design = model.outputs.design
    cards = _item_cards(design, table) if design and design.items is not None else _cards(model, table)
    return save_report(_Cards(title=model.name, blocks=list(_in_blocks(table, list(cards)))), path, monitor)


class _Cards(Report):
    def numbered(self, monitor: Monitor) -> Iterator[Block]:
        """A card has its own number, which is that of its column of answers."""
        for block in self.blocks:
            monitor.check()
            yield block


def _shown(model: Model, table: Dataset, subject: str, unit: str, labels: Mapping[str, str]) -> list[str]:
    """Return what each row shows of a column or a definition. A pivot is shown as a change from today."""
    design, parts = model.outputs.design or Design(rows=1), reachable(model, [quote_name(subject)])
    if subject in table.columns:
        column = table.columns[subject]
        texts = [amount_text(column.cell(row), unit or column.currency) for row in range(len(table))]
        for code, label in labels.items():
            texts = [label if is_it == 1 else text for text, is_it in zip(texts, column.matches(code), strict=True)]
        return texts
    crossed = for_typical_people(design, table)
    scope, frame = Scope(replace(model, data=DataSource()), crossed.columns), Frame(crossed, np.arange(len(crossed)))
    values = frame.values(scope.data_formula(quote_name(subject), subject)).reshape(-1, len(table))
    references = [name for name in parts if name in design.reference]
    if not references:
        return [labels.get(text := spelled(round(value, 6))) or amount_text(text, unit) for value in values[0]]
    own = [name for name in parts if name in table.columns]
    today = crossed.columns[references[0]].numbers.reshape(values.shape)
    if len(own) == len(references) == 1:
        level = table.columns[own[0]].numbers
        for own_unit, changed in (("%", today * (1 + level / 100)), (unit, today + level)):
            if np.allclose(values, changed):
                sizes = ((x, amount_text(f"{abs(x):g}", own_unit)) for x in level)
                return [f"{size} {'more' if x > 0 else 'less'} than today" if x else "as today" for x, size in sizes]
    return [
        ", ".join(f"{name} {table.columns[name].cell(row)}" for name in own) or "as today" for row in range(len(table))
    ]


def _cards(model: Model, table: Dataset) -> Iterator[Table]:
    features = {feature.name: feature.subjects for feature in features_of(model)}
    entries = {feature.name: entry_for(model, feature) for feature in features_of(model)}
    placed = reachable(model, [quote_name(name) for subjects in features.values() for name in subjects.values()])
    for name, entry in model.alternatives.items():
        for column in reachable(model, [entry.utility]):
            if column in table.columns and column not in placed:
                features.setdefault(column.removesuffix(f"_{name}"), {})[name] = column
    shown, names = dict[str, list[str]](), dict[str, str]()
    for name, found in features.items():
        listed, unit, labels = entries.get(name), "", {}
        if listed:
            levels, words = map(spelled_code, listed.attribute.levels), listed.attribute.level_labels
            unit, labels = unit_shown(model, listed), {a: b for a, b in zip(levels, words, strict=False) if a != b}
        names[name] = (listed and listed.attribute.label) or name.replace("_", " ")
        shown |= {subject: _shown(model, table, subject, unit, labels) for subject in found.values()}
    offered = [name for name in model.alternatives if name != model.choice.rowless]
    titles = ("", *("None of these" if name == NONE else name for name in offered))
    asked = [("Place, from 1 for the best", "____") if model.is_ranked else ("I would choose", "☐")]
    asked += [("I like least", "☐")] * bool(model.choice.worst)
    for row in range(len(table)):
        cells = [
            [names[name], *(shown[found[a]][row] if a in found else "" for a in offered)]
            for name, found in features.items()
        ]
        yield Table(
            title="in which order would you put these?" if model.is_ranked else "which would you choose?",
            headings=[Heading(title, TEXT) for title in titles],
            rows=[*cells, *([words, *[box] * len(offered)] for words, box in asked)],
            notes=["Would you really take it?   ☐ Yes   ☐ No"] * bool(model.choice.dual),
        )


def _item_cards(design: Design, table: Dataset) -> Iterator[Table]:
    names = list(map(level_text, design.items or ()))
    for own in sets_in(design, table).tolist():
        yield Table(
            title="which is the best, and which the worst?",
            headings=[Heading(title, TEXT) for title in ("", "Best", "Worst")],
            rows=[[names[k], "☐", "☐"] for k in own],
        )


def _in_blocks(table: Dataset, cards: Sequence[Table]) -> Iterator[Block]:
    """Put each row's card under its block's heading, and number it."""
    blocks, key = blocks_of(table), block_name(table)
    for block in range(blocks.max() + 1):
        rows = np.flatnonzero(blocks == block)
        label = f"Block {table.columns[key].cell(rows[0])}" if key else "Block 1"
        yield Headline(label)
        for task, row in enumerate(rows.tolist(), start=1):
            yield replace(cards[row], title=f"{label}, choice {task}: {cards[row].title}")
