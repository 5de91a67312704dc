"""The stages of a choice with several picks, and what a kind of later pick must be able to do.

What was picked at a stage is an array that the frame supplies: the alternative's position, or -1 where the stage was
not reached. So other answers, such as simulated ones, can be put in without building anything anew.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from ....arrays import Bools, Ints
from ....data.dataset import Column
from ....formula.functions import both, negation
from ....formula.graph import ONE, Node, apply, leaf
from ....frozen import frozen
from ....messages import InputError, Message
from ...binding.frame import Frame
from ...binding.scope import Scope
from ...spec.model import Model
from .first import match_codes

PICK = "pick "  # begins the name of each stage's array
FIRST = f"{PICK}1"
NOT_MADE = -1


@frozen(eq=False, kw_only=True)
class Stage:
    """One logit among the alternatives that are left. The sequences have an entry for each alternative."""

    key: str
    label: str
    available: Sequence[Node]
    picked: Sequence[Node]
    made: Node = ONE  # whether the choice has this stage
    sign: int = 1  # -1 where the one with the least utility is picked
    follows: bool = False  # it is a pick among just those that the stage before has left
    leaves_one: bool = False  # in no choice is more than one left after it
    picks_several: bool = False  # the answer only says that the best is among those that are picked
    with_first: bool = False  # it is picked at once with the first, as a pair

    @property
    def left(self) -> list[Node]:
        return [both(there, negation(picked)) for there, picked in zip(self.available, self.picked, strict=True)]

    def tables(self, frame: Frame) -> tuple[Bools, Bools]:
        """Return what was available and what was picked, as (alternatives, choices); nothing where it was not made."""
        available = np.array([frame.values(node) > 0 for node in self.available]) & (frame.values(self.made) > 0)
        return available, available & np.array([frame.values(node) > 0 for node in self.picked])


def stage_of(key: str, label: str, available: Sequence[Node], frame: Frame) -> Stage:
    """Return the stage at which the alternative that the frame supplies under `key` is picked."""
    position = leaf("supplied", key)
    return Stage(
        key=key,
        label=label,
        available=available,
        picked=[apply("==", position, k) for k in range(len(available))],
        made=ONE if (frame.supplied[key] >= 0).all() else apply("<=", 0, position),
    )


def ever_preferred(stages: Sequence[Stage], frame: Frame) -> tuple[Bools, Bools]:
    """Return, for each alternative, whether it was ever put above another, and whether ever below."""
    above, below = (np.zeros(len(stages[0].available), dtype=bool) for _ in range(2))
    for stage in stages:
        available, picked = stage.tables(frame)
        passed = available & ~picked
        winners, losers = (picked, passed) if stage.sign > 0 else (passed, picked)
        if stage.picks_several:
            winners = winners & (winners.sum(axis=0) == 1)
        above |= (winners & losers.any(axis=0)).any(axis=1)
        below |= (losers & (picked if stage.sign > 0 else passed).any(axis=0)).any(axis=1)
    return above, below


@dataclass(eq=False)
class Picks:
    """The picks of a table's choices, while they are being read.

    Where the table need hold no answers, a pick is 0 at each stage that would be reached.
    """

    scope: Scope
    frame: Frame
    offered: Bools  # (alternatives, choices), without the "none" of a dual response
    is_answered: bool
    by_stage: dict[str, Ints]
    incomplete: Bools  # the choices to leave out, as an answer is missing
    messages: list[Message] = field(default_factory=list)

    @property
    def model(self) -> Model:
        return self.scope.model

    def place(self, choices: Bools, node: Node | None = None) -> str:
        column = node.value[0] if node is not None and node.op == "column" else None
        return self.frame.dataset.place(self.frame.rows[choices], column)

    def codes(self, node: Node, what: str, asked: Bools) -> Ints:
        """Return the alternative that a formula names in the choices that are `asked`."""
        found, entries = np.full(len(self.frame), NOT_MADE), np.flatnonzero(asked)
        if entries.size:
            found[entries] = match_codes(self.model, self.frame.take(entries), node, what)
        return found

    def require_offered(self, positions: Ints, what: str, node: Node | None = None) -> None:
        """Refuse a pick that was not on offer. `what` follows "was", as in "picked as the worst"."""
        if (wrong := (positions >= 0) & ~self.offered[positions, np.arange(len(positions))]).any():
            position = positions[wrong][np.argmin(self.frame.rows[wrong])]
            name, dual = list(self.model.alternatives)[position], self.model.choice.dual
            why = (
                "though it is not in the forced choice"
                if dual and dual.none == name
                else "where it is marked as not available"
            )
            raise InputError(
                "chosen-unavailable",
                f"'{name}' was {what} {why}.",
                place=self.place(wrong & (positions == position), node),
                remedy=f"Correct the availability or the code of '{name}', or leave these rows out.",
            )

    def require_distinct(self, positions: Ints, earlier: Sequence[Ints], cause: str, node: Node | None = None) -> None:
        """Refuse a pick that repeats an earlier one. `cause` follows the alternative's name."""
        if earlier and (wrong := (positions >= 0) & (np.array(earlier) == positions).any(axis=0)).any():
            name = list(self.model.alternatives)[positions[wrong][np.argmin(self.frame.rows[wrong])]]
            remedy = "Correct the answers, or leave these rows out."
            raise InputError("picked-twice", f"'{name}' {cause}.", place=self.place(wrong, node), remedy=remedy)


Writer = Callable[[Mapping[str, Ints]], dict[str, Column]]  # from each stage's picks to the columns that hold them


@frozen(kw_only=True)
class PickKind:
    """One kind of later pick. A model may have several, such as the first two places and the worst."""

    name: str  # in sentences
    is_in: Callable[[Model], bool]
    check: Callable[[Model], None]  # refuses keys that do not go together
    read: Callable[[Picks], None]
    stages: Callable[[Model, Frame, Sequence[Stage]], Iterator[Stage]]  # given the stages before
    writer: Callable[[Scope, Frame], Writer]
    methods: Callable[[Model], str]  # a report's sentences about it


def refusal(cause: str, remedy: str, section: str = "data") -> InputError:
    return InputError("bad-value", cause, place=f"In [{section}].", remedy=remedy)
