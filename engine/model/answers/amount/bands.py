"""What is known of each row's numeric answer: its value, or a band that it lies in."""

from collections.abc import Iterator

import numpy as np

from ....arrays import Bools, Floats
from ....formula.functions import log, negation, truth
from ....formula.graph import ONE, ZERO, Node, apply, constant, select
from ....frozen import frozen
from ....messages import InputError, Message, counted
from ...binding.checks import explain, require_known, suspect_codes
from ...binding.frame import Frame
from ...binding.scope import Scope
from ...spec.answers import Response
from .shapes import SHAPES, Shape

PLACE = "In [response]."
_INFINITY = constant(np.inf)


@frozen(eq=False)
class Bands:
    """Formulas of the data. An open end is infinite, and an exact answer has `low` equal to `high`."""

    when: Node
    rows: Bools  # where `when` holds
    low: Node
    high: Node
    floor: Node | None  # the answers below it are not in the table
    typical: float  # the median size of those that are not 0
    messages: tuple[Message, ...]
    shape: Shape

    def on_own_scale(self, end: Node) -> Node:
        """Return an end on the scale on which the error is added. For positive amounts, 0 or less is an open end."""
        return log(apply("max", end, 0)) if self.shape.is_positive else end


def flag(frame: Frame, test: Node, needed: Bools) -> Node:
    """Return a test of the data, or a constant where the needed rows agree: a branch that none takes then vanishes."""
    found = frame.values(test)[needed] == 1
    return ONE if found.all() else test if found.any() else ZERO


def read_bands(scope: Scope, frame: Frame, response: Response, *, answered: bool) -> Bands:
    """Read each row's numeric answer, or its band. Without `answered`, the table need hold no answers yet."""
    if (response.question.observed is None) == (not response.question.between):
        cause = "The response needs either 'observed' or 'between', and not both."
        raise InputError("missing-key", cause, place=PLACE, remedy="Name the answer, or the two ends of its band.")
    when = truth(scope.data_formula(response.question.when or "1", "[response] when"))
    floor = (
        scope.data_formula(response.question.truncated_below, "the truncation limit")
        if response.question.truncated_below
        else None
    )
    shape = SHAPES[response.error.distribution]
    if not answered:
        return Bands(when, np.zeros(len(frame), dtype=bool), ZERO, ZERO, floor, 1.0, (), shape)
    require_known(frame, when, "the test of who has an answer (when)")
    if not (needed := frame.values(when) == 1).any():
        raise InputError("no-rows", "No row has an answer.", place="In [response] when.", remedy="Loosen that test.")

    def known(source: str, what: str) -> Node:
        node = scope.data_formula(source, what)
        if (gaps := np.isnan(frame.values(node)) & needed).any():
            raise explain(frame, node, np.flatnonzero(gaps), what)
        return node

    def refuse_where(wrong: Bools, cause: str, remedy: str) -> None:
        if (wrong := wrong & needed).any():
            raise InputError("bad-answer", cause, place=frame.dataset.place(frame.rows[wrong]), remedy=remedy)

    if response.question.observed is not None:
        low = high = scope.data_formula(response.question.observed, "the answer")
        require_known(frame, low, "the answer", needed)
    else:
        low, high = (
            known(response.question.between[0], "the band's lower end"),
            known(response.question.between[1], "its upper end"),
        )
    lows, highs = frame.values(low), frame.values(high)
    refuse_where(
        (lows > highs) | (lows == np.inf) | (highs == -np.inf),
        "A band's lower end lies above its upper end.",
        "Give the lower end first. An open one is -inf, and an open upper end is inf.",
    )
    messages = list(suspect_codes(frame, [(low, needed), (high, needed)]))
    if response.question.censored_below:
        limit = known(response.question.censored_below, "the lower censoring limit")
        messages += _past_the_limit(frame, needed & (highs < frame.values(limit)), "below")
        low, high = select(apply("<=", low, limit), -_INFINITY, low), apply("max", high, limit)
    if response.question.censored_above:
        limit = known(response.question.censored_above, "the upper censoring limit")
        messages += _past_the_limit(frame, needed & (lows > frame.values(limit)), "above")
        low, high = apply("min", low, limit), select(apply("<=", limit, high), _INFINITY, high)
    if floor is not None:
        limits = frame.values(known(response.question.truncated_below or "", "the truncation limit"))
        lows, highs = frame.values(low), frame.values(high)
        refuse_where(
            (highs < limits) | ((highs == limits) & (lows < highs)),
            "An answer lies below the limit at which the answers are truncated.",
            "Leave those rows out; or, if they pile up at the limit, call them censored.",
        )
        low = apply("max", low, floor)
    refuse_where(
        (frame.values(high) <= 0) & shape.is_positive,
        f"An answer is 0 or less, which a {shape.label.lower()} amount never is.",
        "Use a normal or a logistic distribution, or censor the answers at a small amount above 0.",
    )
    ends = np.concatenate([frame.values(low)[needed], frame.values(high)[needed]])
    return Bands(ONE if needed.all() else when, needed, low, high, floor, typical_size(ends), tuple(messages), shape)


def typical_size(values: Floats) -> float:
    sizes = np.abs(values[np.isfinite(values) & (values != 0)])
    return float(np.median(sizes)) if sizes.size else 1.0


def is_open(end: Node) -> Node:
    return negation(apply("<", apply("abs", end), _INFINITY))


def _past_the_limit(frame: Frame, rows: Bools, side: str) -> Iterator[Message]:
    if rows.any():
        yield Message(
            level="warning",
            code="past-the-limit",
            cause=f"The censoring limit has {counted(int(rows.sum()), 'answer')} {side} it, taken as censored there.",
            place=frame.dataset.place(frame.rows[rows]),
            remedy="Check the limit, and that these are not codes for 'no answer'.",
        )
