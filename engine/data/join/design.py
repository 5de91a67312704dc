"""From a row for each person, with a column for each task, and a design, to a row for each choice."""

import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ...arrays import Bools, Ints
from ...frozen import frozen
from ...messages import InputError, Message, counted, listing
from ..dataset import Column, Dataset
from ..grouping import POSITION, group_rows, with_positions
from .joined import Joined, Origin, column_of, join_note, matching_ranks, taken, values_at

SURVEY_ROW, TASK, CHOICE = "survey_row", "task", "choice"  # the columns that the join adds
DESIGN = "the design"
GAP = "?"  # stands for a column that could not be guessed
PLACE = "In [data.design]."
MEANINGS = {
    "answers": "the survey's columns of answers, one for each task",
    "version": "the survey's column that says which version each person saw",
    "task": "the design's column that numbers the tasks",
    "concept": "the design's column that numbers the alternatives of a task",
    "shown": "the design's columns of product numbers",
}
TASK_AND_CONCEPT = r"\D*(\d+)\D+(\d+)"  # in one label, as in "set3.alt2"


@frozen(kw_only=True)
class DesignJoin:
    """`answers`, `version` and `asked` are the survey's; `block`, `task`, `concept` and `shown` are the design's."""

    file: str | None = None
    prefix: str | None = None  # in place of a file: the F of the survey's own columns F-1-1-1
    answers: tuple[str, ...] = ()  # in the order of the tasks
    version: str | None = None  # None: there is an answer column for every task of every block
    asked: str | None = None  # the task that each row answers, where the survey has a row for each choice
    block: str | None = None
    task: str | None = None  # None: the rows are in the order of the tasks
    concept: str | None = None  # None: the design has a row for each task
    products: str | None = None  # the file that lists the products whose numbers are `shown`
    product: str | None = None  # its column of numbers; None: they count its rows
    shown: tuple[str, ...] = ()
    by_product: bool = False  # an answer is the chosen product's number, not its place in the task

    @property
    def gaps(self) -> list[str]:
        """The keys that are still to be filled in."""
        return [key for key in MEANINGS if getattr(self, key) in (GAP, (GAP,))]


@frozen(eq=False, kw_only=True)
class Keys:
    """The version of each row of the survey, and what each row of the design belongs to."""

    version: Column | None
    block: Column
    task: Ints  # in their order, from 0
    concept: Column | None


def design_keys(survey: Dataset, design: Dataset, join: DesignJoin) -> Keys:
    block, concept = _key(design, join.block), None
    task = _key(design, join.task) if join.task else Column(np.arange(len(design), dtype=float))
    if join.concept and join.concept == join.task:
        task, concept = _apart(task)
    elif join.concept:
        numbered = with_positions(design, (join.block, join.task)) if join.concept == POSITION else design
        concept = _key(numbered, join.concept)
    version = column_of(survey, join.version, "the survey", PLACE) if join.version else None
    if join.asked:  # each task is then a version of its own
        asked = column_of(survey, join.asked, "the survey", PLACE)
        version, block = (_paired(version, asked), _paired(block, task)) if version else (asked, task)
        return Keys(version=version, block=block, task=np.zeros(len(design), dtype=np.int64), concept=concept)
    return Keys(version=version, block=block, task=_task_order(task), concept=concept)


def with_design(survey: Dataset, design: Dataset, join: DesignJoin, keys: Keys | None = None) -> Joined:
    check_join(join)
    answers = _in_one_column([column_of(survey, name, "the survey", PLACE) for name in join.answers])
    keys = keys or design_keys(survey, design, join)
    versions, blocks, slots = keys.version, keys.block, _slots(design, keys, len(join.answers))
    person, task = np.divmod(np.arange(len(survey) * len(join.answers)), len(join.answers))
    is_answered, reports = ~answers.missing, []
    if versions:
        version = matching_ranks(versions, blocks)[person]
        is_asked = np.ones(len(person), dtype=bool)
    else:
        version = np.zeros(len(person), dtype=np.int64)
        is_asked = _in_own_block(person, blocks.levels[0][slots.max(axis=2)[0, task]], is_answered)
    rows = np.where(version[:, None] < 0, -1, slots[version, task])
    is_matched = (rows >= 0).any(axis=1)
    if not (kept := np.flatnonzero(is_answered & is_matched)).size:
        remedy = "Check the answer columns, and that the version and the block hold the same values."
        raise InputError("no-match", "No answer matches a task of the design.", place=PLACE, remedy=remedy)
    unanswered, unmatched = is_asked & ~is_answered, is_answered & ~is_matched
    people = "" if join.asked else f" of {counted(len(np.unique(person[kept])), 'person', 'people')}"
    reports.append(join_note(f"{counted(len(kept), 'choice')}{people} matched the design."))
    if unanswered.any():
        cause = f"Left out: {counted(int(unanswered.sum()), 'task')} with no answer."
        where = survey.place(person[unanswered], join.answers[task[unanswered][0]])
        reports.append(Message(level="note", code="rows-left-out", cause=cause, place=where))
    if versions and unmatched.any():
        lost = listing(values_at(versions, np.isin(np.arange(len(survey)), person[unmatched])), 5)
        cause = f"Left out: {counted(int(unmatched.sum()), 'answer')} to tasks that the design lacks"
        cause += "." if join.prefix else f": {lost}." if join.asked else f", in version {lost}."
        where = survey.place(person[unmatched], join.asked or join.version)
        remedy = "Check that this is the design that was used."
        reports.append(Message(level="warning", code="no-match", cause=cause, place=where, remedy=remedy))
    if (join.version or join.asked) and (spare := values_at(blocks, ~np.isin(blocks.levels[0], version[kept]))):
        reports.append(
            join_note(f"Nobody answered the design's {'task' if join.asked else 'version'} {listing(spare, 5)}.")
        )

    person, task, rows = person[kept], task[kept], rows[kept]
    numbers = survey.row_numbers[person]
    made = {SURVEY_ROW: Column(numbers.astype(float)), TASK: Column(task + 1.0), CHOICE: taken(answers, kept)}
    origins = {CHOICE: Origin("", numbers, join.answers, task)}
    for name, column, origin in _attributes(design, join, keys.concept, rows):
        name = f"design.{name}" if name in made else name
        made[name], origins[name] = column, origin
    for old, column in survey.columns.items():
        if old not in join.answers:
            name = f"survey.{old}" if old in made else old
            made[name], origins[name] = taken(column, person), Origin("", numbers, [old])
    left_out = {"unanswered": int(unanswered.sum()), "no_match": int(unmatched.sum())}
    messages = (*survey.messages, *design.messages)
    return Joined(made, numbers, messages, origins=origins, left_out=left_out).reporting(reports)


def check_join(join: DesignJoin) -> None:
    if join.gaps:
        cause = f"To join the design, this must be named: {'; '.join(MEANINGS[key] for key in join.gaps)}."
        remedy = f"Fill in each '{GAP}' in the model file, then run 'worthwhile propose' on that file."
        raise InputError("missing-key", cause, place=PLACE, remedy=remedy)
    of_a_file = (join.file, join.version, join.asked, join.block, join.task, join.concept, join.products)
    for is_wrong, cause, remedy in (
        (not (join.file or join.prefix), "The design's file is not named.", "Add the key 'file'."),
        (join.prefix and any(of_a_file), "The survey's own design takes only answers.", "Remove the other keys."),
        (not join.answers, "No column of answers is named.", "Name one for each task."),
        (len(set(join.answers)) < len(join.answers), "A column of answers is named twice.", "Name each once."),
        (join.version and not join.block, "The design's column of versions is not named.", "Name it as the block."),
        (join.concept and not join.task, "A design with a row per concept needs a task column.", "Name it."),
        (join.asked and len(join.answers) > 1, "A row for each choice has one answer.", "Name one column of answers."),
        (join.products and not join.shown, "The design's columns of product numbers are not named.", "Name them."),
        (not join.products and (join.shown or join.by_product), "No list of products is named.", "Add 'products'."),
        (join.concept and len(join.shown) > 1, "A row for each concept shows one product.", "Name one column."),
    ):
        if is_wrong:
            raise InputError("bad-value", cause, place=PLACE, remedy=remedy)


def _key(design: Dataset, name: str | None) -> Column:
    column = column_of(design, name, DESIGN, PLACE) if name else Column(np.zeros(len(design)))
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


def _apart(labels: Column) -> tuple[Column, Column]:
    ranks, levels = labels.levels
    found = [parts.groups() for level in levels if (parts := re.fullmatch(TASK_AND_CONCEPT, level))]
    if len(found) < len(levels):
        cause = "The task and the concept are in one column, which does not hold two numbers, as in 'set3.alt2'."
        raise InputError("bad-value", cause, place=PLACE, remedy="Name a column for each.")
    numbers = np.array(found, dtype=float)[ranks]
    return Column(numbers[:, 0]), Column(numbers[:, 1])


def _paired(version: Column, task: Column) -> Column:
    _, firsts, groups = np.unique(group_rows(version, task), return_index=True, return_inverse=True)
    parts = ([levels[rank] for rank in ranks[firsts]] for ranks, levels in (version.levels, task.levels))
    return Column.of_labels(groups, [f"{one} of version {whole}" for whole, one in zip(*parts, strict=True)])


def _task_order(column: Column) -> Ints:
    ranks = column.levels[0]
    if not column.is_text:
        return ranks
    # As text, "Task 10" would come before "Task 2".
    order = sorted(range(len(column.distinct)), key=lambda rank: len(column.distinct[rank]))
    return np.argsort(order)[ranks]


def _slots(design: Dataset, keys: Keys, answers: int) -> Ints:
    """Return the design's row for each version, task and concept, or -1."""
    version, task, has_versions = keys.block.levels[0], keys.task, keys.version is not None
    concept = keys.concept.levels[0] if keys.concept else np.zeros(len(design), dtype=np.int64)
    if not has_versions or task.max() + 1 != answers:  # the tasks are numbered on through the blocks
        task = np.unique(version * len(design) + task, return_inverse=True)[1]
        version = version * has_versions
        starts = np.full(version.max() + 1, len(design))
        np.minimum.at(starts, version, task)
        task = task - starts[version]
    if task.max() + 1 != answers:
        if not has_versions and task.max() + 1 == answers * len(keys.block.distinct):
            cause = "The design has several versions, but the survey's column that says who saw which is not named."
            raise InputError("no-match", cause, place=PLACE, remedy="Name it as the version.")
        cause = f"The design has {counted(task.max() + 1, 'task')} {'in a version' if has_versions else 'in all'}, "
        cause += f"but there are answers to {answers:,}."
        remedy = "Name a column of answers for each task, and check the version, block and task columns."
        raise InputError("no-match", cause, place=PLACE, remedy=remedy)
    if concept.max() >= 1000 or (version.max() + 1) * answers * (concept.max() + 1) > 100 * len(design):
        remedy = "Check the block, task and concept columns."
        raise InputError("no-match", "The design's tasks have few concepts in common.", place=PLACE, remedy=remedy)
    slots = np.full((version.max() + 1, answers, concept.max() + 1), -1)
    slots[version, task, concept] = np.arange(len(design))
    if (repeated := slots[version, task, concept] != np.arange(len(design))).any():
        raise InputError(
            "repeated-key",
            f"The design has several rows for one {'concept of a ' * bool(keys.concept)}task.",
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
    design: Dataset, join: DesignJoin, concepts: Column | None, rows: Ints
) -> Iterator[tuple[str, Column, Origin]]:
    numbers = np.append(design.row_numbers, 0)[rows]
    endings = [f"_{level}" for level in concepts.distinct] if concepts else [""]
    known = design.origins if isinstance(design, Joined) else {}
    for name, column in design.columns.items():
        if name not in (join.block, join.task, join.concept) or name in join.shown:
            own = known.get(name) or Origin(DESIGN, design.row_numbers, [name])
            for ending, shown in zip(endings, rows.T, strict=True):
                which = None if own.which is None else own.which[shown]
                origin = Origin(DESIGN, np.append(own.row_numbers, 0)[shown], own.names, which, own.table)
                yield name + ending, taken(column, shown), origin
    for k, ending in enumerate(endings if (rows < 0).any() else ()):
        offered = Column((rows[:, k] >= 0).astype(float))
        yield f"available{ending}", offered, Origin(DESIGN, numbers.max(axis=1), [join.concept or ""])
