"""How good a design is, made here or elsewhere, and how many people it needs."""

import math
from collections.abc import Iterator, Mapping

import numpy as np

from ...arrays import Bools, Floats
from ...data.dataset import Dataset
from ...frozen import frozen
from ...messages import InputError, Message, counted, listing, worst_first
from ...model.spec.design import Design
from ...model.spec.model import Model
from ...model.spec.names import names_in_use
from ...model.spec.records import updated
from .datasets import blocks_of, level_text
from .information import Information, d_errors, design_values
from .item_sets import SetsEvaluation, evaluate_sets
from .questions import Questions, repeats
from .rules import Rules

Z = 1.96
NO_PRIORS = "no-priors"
_MAX_ROWS = 20_000
_FEW_QUESTIONS = (
    "The search repeats one only where it finds too few distinct questions within the levels and rules. "
    "Add levels, drop a rule, or put fewer rows in a block."
)


@frozen
class SampleSize:
    """`se` is for one respondent. `people` is infinite where the prior is 0."""

    prior: float
    se: float
    people: float


@frozen(kw_only=True)
class DesignEvaluation:
    """Errors are for one respondent, who answers one block. Rows are counted from 1."""

    rows: int
    blocks: int
    d_error: float
    d_error_all_rows: float  # as if one respondent answered every block
    bayesian_d_error: float | None
    margin: float
    parameters: Mapping[str, SampleSize]
    values: Mapping[str, SampleSize]
    balance: Mapping[str, Mapping[str, int]]  # how often each column shows each level
    correlations: Mapping[str, Mapping[str, float]]  # between the columns of numbers
    dominated_rows: tuple[int, ...] | None  # None where the utilities cannot be taken apart
    forbidden_rows: tuple[int, ...]
    repeated_rows: int  # how many ask what an earlier row of their block does
    prices_of_time: tuple[float, ...]
    messages: tuple[Message, ...]

    @property
    def is_usable(self) -> bool:
        return math.isfinite(self.d_error)


def _need(prior: float, variance: float, margin: float = 1.0) -> SampleSize:
    people = max(float(np.ceil(variance * (Z / (margin * prior)) ** 2)), 1) if abs(prior) > 1e-100 else math.inf
    return SampleSize(float(prior), math.sqrt(variance), people)


def evaluate_any(model: Model, table: Dataset) -> DesignEvaluation | SetsEvaluation:
    """Judge a design of profiles, or one of sets from a list of items."""
    design = model.outputs.design
    return evaluate_sets(design, table) if design and design.items is not None else evaluate_design(model, table)


def evaluate_design(model: Model, table: Dataset) -> DesignEvaluation:
    if len(table) > _MAX_ROWS:
        raise InputError("too-large", f"The design has over {_MAX_ROWS:,} rows.", remedy="Judge some of its blocks.")
    blocks = int(blocks_of(table).max()) + 1
    design = model.outputs.design or Design(rows=1)
    for name in (name for name in design.levels if name not in table.columns):
        remedy = "Search again; or give the file a row for each choice, and a column for each entry of the levels."
        raise InputError("unknown-name", f"The design has no column '{name}'.", remedy=remedy)
    information = Information(updated(model, design=design), table)
    rules, priors = Rules(information), information.priors
    found, matrix = rules.of_rows(table), _total(information, table, priors)[0] / blocks
    messages, parameters, values, error, bayesian = [*information.messages], {}, {}, math.inf, None
    if lost := information.unidentified(matrix):
        cause = f"This design cannot estimate {listing(lost)}."
        remedy = "Add rows in which their attributes differ. If every alternative has a constant, take one out."
        messages.append(Message(level="error", code="not-identified", cause=cause, remedy=remedy))
    else:
        covariance, error = np.linalg.inv(matrix), float(d_errors(matrix))
        parameters = {name: _need(priors[0, k], covariance[k, k]) for k, name in enumerate(information.names)}
        for name in design_values(model):
            try:
                (value,), (slopes,) = information.value(name, table, priors)
            except InputError as refusal:
                cause = f"The value '{name}' is not judged. {refusal.message.cause}"
                messages.append(Message(level="note", code="no-value", cause=cause))
                continue
            if np.isfinite([value, *slopes]).all() and slopes.any():
                values[name] = _need(value, slopes @ covariance @ slopes, design.margin)
        if len(information.draws) > 1:
            totals = (_total(information, table, draw[None])[0] / blocks for draw in information.draws)
            bayesian = float(np.mean([d_errors(total) for total in totals]))
    names = list(design.levels) or [name for name in names_in_use(model) if name in table.columns]
    balance = {name: _counts(design, table, name) for name in names}
    messages += _row_messages(found.dominated, "dominated-rows", "an alternative that another beats or equals in all")
    messages += _row_messages(found.forbidden, "forbidden-rows", "a forbidden combination")
    repeated = repeats(Questions(information, table, names).keys(table), blocks_of(table))
    messages += _row_messages(repeated, "repeated-rows", "the same question as another in its block", _FEW_QUESTIONS)
    messages += _level_messages(design, balance) if model.outputs.design else ()
    if not rules.can_see_dominance:
        cause = "A utility is not a sum of coefficients times attributes, so dominated alternatives are not seen in it."
        messages.append(Message(level="note", code="design-approximate", cause=cause, remedy="Forbid them by a rule."))
    if rules.undirected:
        cause = f"Nothing says which way is better of {listing(rules.undirected)}, so a dominated row may go unseen."
        remedy = "Say which way is better, or give a prior, unless people differ on it."
        messages.append(Message(level="note", code="no-direction", cause=cause, remedy=remedy))
    if parameters and not any(need.prior for need in parameters.values()):
        cause = "Every prior is 0, so how many people the survey needs cannot be worked out."
        remedy = "Give priors: your best guesses at the coefficients, from a pilot or a similar study."
        messages.append(Message(level="note", code=NO_PRIORS, cause=cause, remedy=remedy))
    return DesignEvaluation(
        rows=len(table),
        blocks=blocks,
        d_error=error,
        d_error_all_rows=error / blocks,
        bayesian_d_error=bayesian,
        margin=design.margin,
        parameters=parameters,
        values=values,
        balance=balance,
        correlations=_correlations(table, names),
        dominated_rows=_numbers(found.dominated) if rules.can_see_dominance else None,
        forbidden_rows=_numbers(found.forbidden),
        repeated_rows=int(repeated.sum()),
        prices_of_time=tuple(found.prices.tolist()) if design.price_of_time else (),
        messages=worst_first(messages),
    )


def _total(information: Information, table: Dataset, points: Floats) -> Floats:
    matrices = information.of_rows(table, points)
    if (is_lost := ~np.isfinite(matrices).all(axis=(1, 2, 3))).any():
        place, remedy = table.place(np.flatnonzero(is_lost)), "Check the priors, and the levels there."
        raise InputError("bad-start", "At the priors a row has no probabilities.", place=place, remedy=remedy)
    return np.asarray(matrices.sum(axis=0))


def _numbers(rows: Bools) -> tuple[int, ...]:
    return tuple((np.flatnonzero(rows) + 1).tolist())


def _counts(design: Design, table: Dataset, name: str) -> dict[str, int]:
    """A level counts as the table reads it: the word '£5' comes back from a file as the number 5."""
    column, counts = table.columns[name], dict.fromkeys(map(level_text, design.levels.get(name, ())), 0)
    ranks, shown = column.levels
    read_as = {rank: level for level in counts if level not in shown for rank in ranks[column.matches(level) == 1]}
    for rank, (level, count) in enumerate(zip(shown, np.bincount(ranks).tolist(), strict=True)):
        key = level if level in counts else read_as.get(rank, level)
        counts[key] = counts.get(key, 0) + count
    return counts


def _correlations(table: Dataset, names: list[str]) -> dict[str, dict[str, float]]:
    numbers = {name: table.columns[name].numbers for name in names}
    varied = {name: values for name, values in numbers.items() if np.isfinite(values).all() and np.ptp(values) > 0}
    matrix = np.corrcoef(list(varied.values())).tolist() if len(varied) > 1 else []
    return {name: dict(zip(varied, row, strict=True)) for name, row in zip(varied, matrix, strict=False)}


def _row_messages(
    rows: Bools, code: str, what: str, remedy: str = "Search for a design without them."
) -> Iterator[Message]:
    if numbers := _numbers(rows):
        named = listing(numbers).replace("'", "")
        cause = f"{counted(len(numbers), 'row has', 'rows have')} {what}: {named}."
        yield Message(level="warning", code=code, cause=cause, remedy=remedy)


def _level_messages(design: Design, balance: Mapping[str, Mapping[str, int]]) -> Iterator[Message]:
    rows = max((sum(counts.values()) for counts in balance.values()), default=design.rows)
    strange = [name for name, levels in design.levels.items() if len(balance[name]) > len(levels)]
    if strange or rows != design.rows:
        cause = f"The design has other {f'levels of {listing(strange, 4)}' if strange else 'rows'} than are asked for."
        yield Message(level="warning", code="design-differs", cause=cause, remedy="Search again, if it should not.")
    elif unused := [name for name, counts in balance.items() if 0 in counts.values()]:
        cause = f"Some levels of {listing(unused, 4)} are never shown, so a curve in their effect may go unseen."
        yield Message(level="note", code="levels-unused", cause=cause, remedy="Ask for level balance.")
