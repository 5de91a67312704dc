"""Guessing the columns by which a survey joins its design, or a table of people.

Each likely way of joining is tried. The right one makes the answers depend on what the tasks showed; names only break
ties. What neither settles is left as a gap.
"""

import re
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import groupby, islice, product

import numpy as np

from ...arrays import Ints
from ...frozen import frozen
from ...messages import InputError
from ..dataset import MAX_LEVELS, Column, Dataset
from ..grouping import group_rows
from ..join.design import CHOICE, DESIGN, GAP, SURVEY_ROW, TASK, DesignJoin, with_design
from ..join.embedded import designs_in, shape_of, with_own_design
from ..join.joined import Joined, PeopleJoin, matching_ranks
from ..join.products import with_products
from .design_keys import keyings, named_as, plainness, stem, tasks_in, width_of, with_product_columns
from .people import person_columns
from .wide import detect_wide
from .wide_columns import CHOICE_NAME, MAX_ALTERNATIVES, USUAL_SHARE

_MIN_TASKS = 4
_ANSWER = re.compile(r"cbc|choice|task|dce|random|card|scenario")
_CLEAR = 4.0  # standard deviations of dependence
_AS_GOOD = 0.6  # of the strongest dependence
_MIN_CELLS = 6  # tasks beyond those of one version; with fewer, any trait may seem to be the version
_MAX_TRIALS, _MAX_VERSIONS, _LONGEST_SCALE = 300, 12, 11

Names = tuple[str, ...]


def _is_series(names: Names) -> bool:
    return len(set(map(stem, names))) == 1


def in_task_order(names: Iterable[str]) -> Names:
    """Q2 comes before Q10. Names that differ in more than their numbers stay as they are."""
    names = tuple(names)
    if not _is_series(names):
        return names
    return tuple(sorted(names, key=lambda name: [int(digits[:18]) for digits in re.findall(r"\d+", name)]))


def _families(survey: Dataset, most: int = MAX_ALTERNATIVES) -> list[Names]:
    """Group the columns with few values whose names differ only in their numbers."""
    families = defaultdict(list)
    for name, column in survey.columns.items():
        if len(column.distinct) <= most and "#" in stem(name):
            families[stem(name)].append(name)
    return [tuple(names) for names in families.values()]


def _alike(survey: Dataset, names: Iterable[str]) -> list[Names]:
    """Group the columns that take their values from one short list, whatever they are called."""
    values = {
        name: frozenset(found) for name in names if 0 < len(found := survey.columns[name].distinct) <= _LONGEST_SCALE
    }
    lists = [found for found, _ in Counter(values.values()).most_common(20) if len(found) > 1]
    within = (tuple(name for name, found in values.items() if found <= whole) for whole in lists)
    return [*(tuple(name for name, found in values.items() if found == whole) for whole in lists), *within]


def _dependence(
    answers: Column, columns: Iterable[Column], strata: Iterable[Ints] = (), cells: float = np.inf
) -> float:
    """Return by how many standard deviations the chi-square of the answers by each column passes that of chance.

    How the answers differ between the groups of each of the `strata` does not count. The columns can say no more than
    the number of `cells` allows, however many they are.
    """
    marks = np.equal.outer(np.arange(len(answers.levels[1])), answers.levels[0]) * 1.0
    shares = marks.mean(axis=1, keepdims=True)
    rest, square, freedom = marks - shares, 0.0, 0
    for groups in strata:
        rest -= np.array([np.bincount(groups, one) for one in rest])[:, groups] / np.bincount(groups)[groups]
    for column in columns:
        ranks, size = column.levels[0], len(column.levels[1])
        if size > (MAX_LEVELS if column.is_text else _LONGEST_SCALE):
            ranks, size = ranks * 4 // size, 4
        excess = np.array([np.bincount(ranks, one) for one in rest])
        square += float((excess**2 / np.maximum(shares * np.bincount(ranks), 1)).sum())
        freedom += (size - 1) * (len(marks) - 1)
    return float((square / max(freedom, 1) - 1) * np.sqrt(min(freedom, cells * (len(marks) - 1)) / 2))


def needs_design(survey: Dataset, choice: str | None) -> bool:
    """Whether the table is a questionnaire: a row for each person, a column for each task, and no attributes.

    Batteries of ratings are named just as attributes are. But they share one scale, or say nothing about the `choice`.
    """
    if designs_in(survey):
        return True
    if any(len(survey.columns[name].distinct) < len(survey) / 2 for name in person_columns(survey)[:1]):
        return False
    families = [names for names in _families(survey) if len(names) >= _MIN_TASKS]
    if any(choice is None or choice in names for names in families):
        return True
    alike = (names for names in _alike(survey, survey.columns) if len(names) >= _MIN_TASKS)
    families += [names for names in alike if len({survey.columns[name].distinct for name in names}) == 1]
    if choice is None or not families:
        return bool(families)
    layout = detect_wide(survey, choice)
    shown = {name: survey.columns[name] for columns in layout.attributes.values() for name in columns.values()}
    if not shown:
        return True
    if any(len(column.distinct) > _LONGEST_SCALE for column in shown.values()):
        return False
    has_tasks = any(len(set(names) - shown.keys() - {choice}) >= _MIN_TASKS for names in families)
    scales = Counter(column.distinct for column in shown.values())
    scale, count = scales.most_common(1)[0]
    are_ratings = len(scale) > 3 and 2 * count > len(shown) and all(set(one) <= set(scale) for one in scales)
    is_sure = bool(CHOICE_NAME.search(choice.casefold())) and not layout.codes_guessed
    if has_tasks and are_ratings and not is_sure:
        return True
    return (has_tasks or not is_sure) and _dependence(survey.columns[choice], shown.values()) < _CLEAR


@frozen
class _Trial:
    join: DesignJoin
    is_group: bool  # the answers are all the columns of their kind, and not a part of them
    is_named: bool = True  # so is the version, if there is one
    dependence: float = 0.0

    @property
    def is_whole(self) -> bool:
        """Columns that share only their values may be together by chance."""
        return self.is_group and _is_series(self.join.answers)

    @property
    def is_clear(self) -> bool:
        """The more that was tried, the more it takes."""
        return self.dependence > _CLEAR + (not self.is_named) + (not self.is_whole)

    @property
    def merit(self) -> tuple[int, ...]:
        answers = self.join.answers
        is_called = bool(_ANSWER.search(answers[0].casefold()) or CHOICE_NAME.search(answers[0].casefold()))
        return self.is_whole, self.is_named, is_called, self.is_group, plainness(self.join)


class _Answers:
    """The groups of a survey's columns that could be its answers."""

    def __init__(self, survey: Dataset, most: int = MAX_ALTERNATIVES) -> None:
        self._survey, families = survey, _families(survey, most)
        within = (names for family in families for names in _alike(survey, family))
        alike = _alike(survey, survey.columns)
        # A battery may stand right before the tasks, but seldom with the same answers.
        order = {name: k for k, name in enumerate(survey.columns)}
        runs = (
            tuple(name for _, name in run)
            for names in alike
            for _, run in groupby(enumerate(names), lambda entry: order[entry[1]] - entry[0])
        )
        self.groups = list(dict.fromkeys([*families, *within, *alike, *runs]))

    def kinds(self, names: Names) -> int:
        """Count the answers that are not rare."""
        counts: Counter[str] = Counter()
        for name in names:
            ranks, levels = self._survey.columns[name].levels
            counts.update(dict(zip(levels, np.bincount(ranks, minlength=len(levels)).tolist(), strict=True)))
        del counts[""]
        return sum(count > USUAL_SHARE * counts.total() for count in counts.values())

    def of(self, tasks: int, concepts: range, *, is_whole: bool) -> Iterator[Names]:
        """Yield whole groups of the right size, or else parts of larger ones: in a row, or every so many."""
        found = [names for names in self.groups if len(names) == tasks]
        if not is_whole:
            larger = [names for names in self.groups if len(names) > tasks and (tasks == 1 or _is_series(names))]
            steps = ((names, len(names) // tasks) for names in larger if len(names) % tasks == 0 and tasks > 1)
            parts = [names[k::step] for names, step in steps for k in range(step)]
            parts += [names[k : k + tasks] for names in larger for k in range(len(names) - tasks + 1)]
            found = [names for names in parts if names not in found]
        for names in dict.fromkeys(found):
            if self.kinds(names) in concepts:
                yield from dict.fromkeys([in_task_order(names), names])


def _usual(concepts: int, *, is_named: bool = True) -> range:
    """Return how many different answers are usual: some concepts, "none", and where names vouch for it "don't know"."""
    return range(2, concepts + 3) if is_named else range(min(concepts, 4), concepts + 2)


def _weighed(trial: _Trial, table: Joined) -> float:
    """Return how much the answers depend on the design. Where everybody saw the same tasks, that cannot be told.

    A person's leaning to one answer does not count, or a trait that goes with a battery would pass for a version.
    """
    join = trial.join
    if not (join.version or join.asked or join.prefix):
        return 0.0
    tasks, people = table.columns[TASK].levels[0], table.columns[SURVEY_ROW].levels[0]
    own = {origin.names[0]: name for name, origin in table.origins.items() if not origin.table}
    keys = [table.columns[own[name]] for name in (join.version, join.asked) if name]
    cells = group_rows(table.columns[TASK], *keys).max() - tasks.max() if keys else np.inf
    shown = (table.columns[name] for name, origin in table.origins.items() if origin.table == DESIGN)
    strata = (tasks, people) if tasks.any() else ()
    return _dependence(table.columns[CHOICE], shown, strata, cells) if trial.is_named or cells >= _MIN_CELLS else 0.0


def _best(stages: Iterable[Iterable[_Trial]], run: Callable[[DesignJoin], Joined]) -> DesignJoin | None:
    """Go through the stages until the answers clearly depend on the design. Mark what is still in doubt."""
    tried: list[_Trial] = []
    clear: list[_Trial] = []
    for stage in stages:
        for trial in islice(stage, _MAX_TRIALS) if not clear else ():
            with suppress(InputError):
                tried.append(replace(trial, dependence=_weighed(trial, run(trial.join))))
        clear = [trial for trial in tried if trial.join.by_product] or [trial for trial in tried if trial.is_clear]
    clear = [trial for trial in clear if trial.is_whole and trial.is_named] or clear
    strongest = max((trial.dependence for trial in clear), default=0)
    rivals = [trial for trial in clear if trial.dependence >= min(_AS_GOOD * strongest, strongest)]
    if not (rivals := rivals or [trial for trial in tried if trial.is_whole] or [t for t in tried if t.is_named]):
        return None
    best = max(rivals, key=lambda trial: trial.merit)
    equals = [trial.join for trial in rivals if trial.merit == best.merit]
    join = best.join
    if not (best.is_whole or clear) or any(set(other.answers) != set(join.answers) for other in equals):
        join = replace(join, answers=(GAP,))
    return join if best.is_named or clear else replace(join, version=GAP)


def _matching(survey: Dataset, name: str, theirs: Column, role: str) -> dict[str, bool]:
    """Return the survey's columns that hold the values of one of the design's, and whether each is so named."""
    found = []
    for ours, column in survey.columns.items():
        ranks = matching_ranks(column, theirs)[~column.missing]
        is_named = ours.casefold() == name.casefold() or named_as(role, ours)
        used = len(np.unique(ranks[ranks >= 0]))
        if used and (
            is_named or (np.mean(ranks >= 0) > 0.8 and used > 0.7 * min(len(theirs.distinct), len(ranks) / 3))
        ):
            found.append((ours.casefold() == name.casefold(), is_named, float(np.mean(ranks >= 0)), used, ours))
    found.sort(key=lambda entry: entry[:-1], reverse=True)
    return {entry[-1]: entry[1] for entry in found}


def guess_design(
    survey: Dataset, design: Dataset, file: str, products: tuple[str, Dataset] | None = None
) -> DesignJoin:
    """`products` is the name and the table of a list, where the design holds only the numbers of its products."""
    start = DesignJoin(file=file, products=products and products[0])
    start = with_product_columns(start, design, products[1]) if products else start
    if start.gaps:
        return replace(guess_design(survey, design, file), products=start.products, product=start.product, shown=(GAP,))
    ways = keyings(design, start, {name.casefold() for name in survey.columns})
    answers = _Answers(survey, max(MAX_ALTERNATIVES, len(products[1]) + 2 if products else 0))
    widest = len(start.shown) or width_of(design, ways)
    matching: dict[tuple[str, str], dict[str, bool]] = {}

    def columns_like(name: str, role: str, but: Sequence[str | None]) -> list[tuple[str, bool]]:
        if (name, role) not in matching:
            matching[name, role] = _matching(survey, name, design.columns[name], role)
        return [entry for entry in matching[name, role].items() if entry[0] not in but][:_MAX_VERSIONS]

    def forms(join: DesignJoin, size: int) -> Iterator[tuple[DesignJoin, int]]:
        yield from [(replace(join, by_product=True), len(products[1]))] if products else []
        yield from [(join, size if join.concept else widest)] if join.concept or widest else []

    def by_person(*, is_whole: bool) -> Iterator[_Trial]:
        for way in ways:
            each, total, size = tasks_in(design, way)
            is_needed = not way.block or named_as("block", way.block) or replace(way, block=None) not in ways
            for join, concepts in forms(way, size):
                for names in answers.of(total, _usual(concepts), is_whole=is_whole) if is_needed else ():
                    yield _Trial(replace(join, answers=names), is_whole)
                for names in answers.of(each, _usual(concepts), is_whole=is_whole) if 1 < each < total else ():
                    for version, is_named in columns_like(way.block or "", "block", names):
                        if answers.kinds(names) in _usual(concepts, is_named=is_named or join.by_product):
                            yield _Trial(replace(join, answers=names, version=version), is_whole, is_named)

    def by_choice() -> Iterator[_Trial]:
        for way in (way for way in ways if way.task and way.task != way.concept):
            task, (_, total, size) = design.columns[way.task or ""], tasks_in(design, way)
            is_alone = len(task.distinct) == total
            for asked, is_called in columns_like(way.task or "", "task", ())[:3]:
                is_repeated = len(survey.columns[asked].distinct) <= len(survey) / 2
                if not ((is_called and is_alone) or (is_repeated and _person_among(survey, survey.columns, asked))):
                    continue
                versions = [(None, True)] if is_alone else columns_like(way.block or "", "block", [asked])[:3]
                for (join, concepts), (version, is_named) in product(forms(way, size), versions):
                    for name, column in survey.columns.items():
                        if name not in (asked, version) and 1 < len(column.distinct) <= concepts + 2:
                            yield _Trial(replace(join, answers=(name,), asked=asked, version=version), False, is_named)

    def run(join: DesignJoin) -> Joined:
        needed = {name: survey.columns[name] for name in (*join.answers, join.version, join.asked) if name}
        table = replace(survey, columns=needed)
        return with_products(table, design, products[1], join) if products else with_design(table, design, join)

    best = _best([by_person(is_whole=True), by_choice(), by_person(is_whole=False)], run)
    return best or _with_gaps(design, ways or [start], answers, widest)


def _with_gaps(design: Dataset, ways: Sequence[DesignJoin], answers: _Answers, width: int) -> DesignJoin:
    """Return as much as can be told where no join works."""
    for way in ways:
        each, total, size = tasks_in(design, way)
        for names in answers.of(each, _usual(size if way.concept else width), is_whole=True) if each > 1 else ():
            if way.concept or width:
                return replace(way, answers=names, version=GAP if each < total else None)
    way = ways[0]
    is_keyed = way.shown or (named_as("task", way.task) if way.concept else width)
    way = way if is_keyed else replace(way, task=GAP, concept=GAP)
    way = way if named_as("block", way.block) else replace(way, block=None)
    return replace(way, answers=(GAP,), version=way.block and GAP)


def guess_own_design(survey: Dataset, decimal: str | None = None) -> DesignJoin | None:
    """Return the join to a design that the survey holds in its own columns, if it has one."""
    if not (designs := designs_in(survey)):
        return None
    used = {name for cells in designs.values() for name in cells.values()}
    answers = _Answers(replace(survey, columns={name: c for name, c in survey.columns.items() if name not in used}))

    def trials(*, is_whole: bool) -> Iterator[_Trial]:
        for prefix, cells in designs.items():
            tasks, profiles = map(len, shape_of(cells))
            found = list(answers.of(tasks, _usual(profiles), is_whole=is_whole))
            for fewer in () if is_whole else range(tasks - 1, 1, -1):  # not every task need have been asked
                found += answers.of(fewer, _usual(profiles), is_whole=True)
            yield from (_Trial(DesignJoin(prefix=prefix, answers=names), is_whole) for names in found)

    stages = [trials(is_whole=True), trials(is_whole=False)]
    best = _best(stages, lambda join: with_own_design(survey, join, decimal))
    return best or DesignJoin(prefix=next(iter(designs)), answers=(GAP,))


def joined_person(table: Dataset, join: DesignJoin, guess: str | None) -> str | None:
    """Correct the `guess` at the person of a table that was joined to its design.

    Two people may have been dealt the same respondent's tasks. Where a row was a choice, it is not a person.
    """
    if not (isinstance(table, Joined) and CHOICE in table.origins):
        return guess
    own = {origin.names[0]: name for name, origin in table.origins.items() if not origin.table and name != CHOICE}
    if not join.asked:
        is_dealt = guess is not None and guess == own.get(join.version or "")
        is_shared = is_dealt and len(table.columns[guess or ""].distinct) < len(table.columns[SURVEY_ROW].distinct)
        return SURVEY_ROW if is_shared else guess
    named = [name for name in person_columns(table) if name in own.values()]
    return _person_among(table, [*named, *own.values()], own[join.asked])


def _person_among(table: Dataset, names: Iterable[str], asked: str) -> str | None:
    """Return the first column that has several rows for each of its values, but no task twice."""
    for name in names:
        column = table.columns[name]
        is_repeated = not column.missing.any() and 1 < len(column.distinct) <= len(table) / 2
        if is_repeated and group_rows(column, table.columns[asked]).max() + 1 > 0.99 * len(table):
            return name
    return None


def guess_people(survey: Dataset, people: Dataset, file: str, person: str | None) -> PeopleJoin:
    folded = {name.casefold() for name in people.columns}
    shared = [name for name in survey.columns if name.casefold() in folded]
    ours = list(
        dict.fromkeys([*([person] if person and person in survey.columns else []), *person_columns(survey), *shared])
    )
    theirs = [name for name, column in people.columns.items() if len(column.distinct) > 0.9 * len(people)]
    likely = person_columns(people)

    def merit(pair: tuple[str, str]) -> tuple[float, ...]:
        share = float(np.mean(matching_ranks(survey.columns[pair[0]], people.columns[pair[1]]) >= 0))
        return share > 0.5, pair[0].casefold() == pair[1].casefold(), pair[1] in likely, share

    pairs = [(a, b) for a in ours[:5] or list(survey.columns)[:1] for b in theirs[:20] or list(people.columns)[:1]]
    by, key = max(pairs, key=merit)
    return PeopleJoin(file=file, by=by, key=key)
