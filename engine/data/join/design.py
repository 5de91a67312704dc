"""From a row for each person, with a column for each task, and a design, to a row for each choice."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ...arrays import Bools, Ints
from ...messages import InputError, Message, counted, listing
from ..dataset import Column, Dataset
from .joined import Joined, Origin, column_of, join_note, matching_ranks, taken, values_at

SURVEY_ROW, TASK, CHOICE = "survey_row", "task", "choice"  # the columns that the join adds
DESIGN = "the design"
_PLACE = "In [data.design]."


@dataclass(frozen=True, kw_only=True)
class DesignJoin:
    """`answers` and `version` are columns of the survey; `block`, `task` and `concept` of the design."""

    file: str
    answers: tuple[str, ...] = ()  # in the order of the tasks
    version: str | None = None  # None: there is an answer column for every task of every block
    block: str | None = None
    task: str | None = None  # None: the rows are in the order of the tasks
    concept: str | None = None  # None: the design has a row for each task


def with_design(survey: Dataset, design: Dataset, join: DesignJoin) -> Joined:
    _check(join)
    answers = _in_one_column([column_of(survey, name, "the survey", _PLACE) for name in join.answers])
    blocks, concepts = _key(design, join.block), _key(design, join.concept)
    slots = _slots(design, join)
    person, task = np.divmod(np.arange(len(survey) * len(join.answers)), len(join.answers))
    is_answered, reports = ~answers.missing, []
    if join.version:
        versions = column_of(survey, join.version, "the survey", _PLACE)
        version = matching_ranks(versions, blocks)[person]
        is_asked = np.ones(len(person), dtype=bool)
    else:
        version = np.zeros(len(person), dtype=np.int64)
        is_asked = _in_own_block(person, blocks.levels[0][slots.max(axis=2)[0, task]], is_answered)
    rows = np.where(version[:, None] < 0, -1, slots[version, task])
    is_matched = (rows >= 0).any(axis=1)
    if not (kept := np.flatnonzero(is_answered & is_matched)).size:
        remedy = "Check the answer columns, and that the version and the block hold the same values."
        raise InputError("no-match", "No answer matches a task of the design.", place=_PLACE, remedy=remedy)
    unanswered, unmatched = is_asked & ~is_answered, is_answered & ~is_matched
    people = counted(len(np.unique(person[kept])), "person", "people")
    reports.append(join_note(f"{counted(len(kept), 'choice')} of {people} matched the design."))
    if unanswered.any():
        cause = f"Left out: {counted(int(unanswered.sum()), 'task')} with no answer."
        where = survey.place(person[unanswered], join.answers[task[unanswered][0]])
        reports.append(Message(level="note", code="rows-left-out", cause=cause, place=where))
    if join.version and unmatched.any():
        lost = values_at(versions, np.isin(np.arange(len(survey)), person[unmatched]))
        cause = f"Left out: {counted(int(unmatched.sum()), 'answer')} to tasks that the design lacks, "
        cause += f"in version {listing(lost, 5)}."
        where, remedy = survey.place(person[unmatched], join.version), "Check that this is the design that was used."
        reports.append(Message(level="warning", code="no-match", cause=cause, place=where, remedy=remedy))
    if join.version and (spare := values_at(blocks, ~np.isin(blocks.levels[0], version[kept]))):
        reports.append(join_note(f"Nobody answered the design's version {listing(spare, 5)}."))

    person, task, rows = person[kept], task[kept], rows[kept]
    numbers = survey.row_numbers[person]
    made = {SURVEY_ROW: Column(numbers.astype(float)), TASK: Column(task + 1.0), CHOICE: taken(answers, kept)}
    origins = {CHOICE: Origin("", numbers, join.answers, task)}
    for name, column, origin in _attributes(design, join, concepts, rows):
        name = f"design.{name}" if name in made else name
        made[name], origins[name] = column, origin
    for old, column in survey.columns.items():
        if old not in join.answers:
            name = f"survey.{old}" if old in made else old
            made[name], origins[name] = taken(column, person), Origin("", numbers, [old])
    left_out = {"unanswered": int(unanswered.sum()), "no_match": int(unmatched.sum())}
    messages = (*survey.messages, *design.messages)
    return Joined(made, numbers, messages, origins=origins, left_out=left_out).reporting(reports)


def _check(join: DesignJoin) -> None:
    for is_wrong, cause, remedy in (
        (not join.answers, "No column of answers is named.", "Name one for each task."),
        (len(set(join.answers)) < len(join.answers), "A column of answers is named twice.", "Name each once."),
        (join.version and not join.block, "The design's column of versions is not named.", "Name it as the block."),
        (join.concept and not join.task, "A design with a row per concept needs a task column.", "Name it."),
    ):
        if is_wrong:
            raise InputError("bad-value", cause, place=_PLACE, remedy=remedy)


def _key(design: Dataset, name: str | None) -> Column:
    column = column_of(design, name, DESIGN, _PLACE) if name else Column(np.zeros(len(design)))
    if column.missing.any():
        place = design.place(np.flatnonzero(column.missing), name)
        raise InputError("missing-value", "A cell of the design is empty.", place=place, remedy="Fill it in.")
    return column


def _in_one_column(answers: list[Column]) -> Column:
    """Return the first person's answers, then the second's, and so on."""
    codes: dict[str, int] = {}
    recoded = [
        np.array([codes.setdefault(level, len(codes)) for level in levels])[ranks]
        for ranks, levels in (column.levels for column in answers)
    ]
    labels = answers[0].value_labels if all(c.value_labels == answers[0].value_labels for c in answers) else {}
    return replace(Column.of_labels(np.column_stack(recoded).ravel(), list(codes)), value_labels=labels)


def _task_order(design: Dataset, name: str | None) -> Ints:
    if name is None:
        return np.arange(len(design))
    column = _key(design, name)
    ranks = column.levels[0]
    if not column.is_text:
        return ranks
    # As text, "Task 10" would come before "Task 2".
    order = sorted(range(len(column.distinct)), key=lambda rank: len(column.distinct[rank]))
    return np.argsort(order)[ranks]


def _slots(design: Dataset, join: DesignJoin) -> Ints:
    """Return the design's row for each version, task and concept, or -1."""
    version, concept = (_key(design, name).levels[0] for name in (join.block, join.concept))
    task = _task_order(design, join.task)
    if not join.version or task.max() + 1 != len(join.answers):  # the tasks are numbered on through the blocks
        task = np.unique(version * len(design) + task, return_inverse=True)[1]
        version = version * bool(join.version)
        starts = np.full(version.max() + 1, len(design))
        np.minimum.at(starts, version, task)
        task = task - starts[version]
    if task.max() + 1 != len(join.answers):
        if not join.version and task.max() + 1 == len(join.answers) * len(_key(design, join.block).distinct):
            cause = "The design has several versions, but the survey's column that says who saw which is not named."
            raise InputError("no-match", cause, place=_PLACE, remedy="Name it as the version, or call it 'version'.")
        cause = f"The design has {counted(task.max() + 1, 'task')} {'in a version' if join.version else 'in all'}, "
        cause += f"but there are answers to {len(join.answers):,}."
        remedy = "Name a column of answers for each task, and check the version, block and task columns."
        raise InputError("no-match", cause, place=_PLACE, remedy=remedy)
    if concept.max() >= 1000 or (version.max() + 1) * len(join.answers) * (concept.max() + 1) > 100 * len(design):
        remedy = "Check the block, task and concept columns."
        raise InputError("no-match", "The design's tasks have few concepts in common.", place=_PLACE, remedy=remedy)
    slots = np.full((version.max() + 1, len(join.answers), concept.max() + 1), -1)
    slots[version, task, concept] = np.arange(len(design))
    if (repeated := slots[version, task, concept] != np.arange(len(design))).any():
        raise InputError(
            "repeated-key",
            f"The design has several rows for one {'concept of a ' * bool(join.concept)}task.",
            place=design.place(np.flatnonzero(repeated)),
            remedy="Check the block, task and concept columns.",
        )
    return slots


def _in_own_block(person: Ints, block: Ints, is_answered: Bools) -> Bools:
    """Where every block has its own columns, a person was not asked those of the blocks that they left empty."""
    group = person * (block.max() + 1) + block
    is_silent = np.bincount(person, is_answered)[person] == 0
    return np.asarray((np.bincount(group, is_answered)[group] > 0) | (is_silent & (block == 0)))


def _attributes(
    design: Dataset, join: DesignJoin, concepts: Column, rows: Ints
) -> Iterator[tuple[str, Column, Origin]]:
    numbers = np.append(design.row_numbers, 0)[rows]
    endings = [f"_{level}" if join.concept else "" for level in concepts.distinct]
    for name, column in design.columns.items():
        if name not in (join.block, join.task, join.concept):
            for k, ending in enumerate(endings):
                yield name + ending, taken(column, rows[:, k]), Origin(DESIGN, numbers[:, k], [name])
    for k, ending in enumerate(endings if (rows < 0).any() else ()):
        shown = Column((rows[:, k] >= 0).astype(float))
        yield f"available{ending}", shown, Origin(DESIGN, numbers.max(axis=1), [join.concept or ""])
