"""What a kind of answer must be able to do: be read, bound, simulated and described."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from types import MappingProxyType
from typing import Any, Generic, Self, TypeVar

import numpy as np

from ...arrays import Bools, Floats, Ints
from ...data.dataset import Dataset
from ...formula.graph import Node
from ...formula.interpreter import Lookup, Panel, Program
from ...frozen import frozen
from ...messages import Message
from ..binding.frame import Frame
from ..binding.scope import Scope
from ..families.base import ChoiceSet
from ..spec.answers import Answer
from ..spec.model import Model, Parameter
from .picks.stages import Stage

Class = str | None  # a latent class; a model without any has the one class None
Rivals = list[tuple[Node, Node]]  # formulas among which only differences count, each with the rows in which it does
_Record = TypeVar("_Record", bound=Answer)


@frozen(eq=False)
class Binding:
    """What an answer is bound to."""

    scope: Scope
    frame: Frame
    panel: Panel
    choice_sets: Mapping[Class, ChoiceSet]
    answered: bool  # or else the table need hold no answers yet
    first_step: Mapping[str, float] | None  # the estimates from the choices alone, where they are given
    stages: Sequence[Stage] = ()  # of the choices' picks; none where only a first choice is of interest


@frozen(eq=False)
class SimulatedPeople:
    """One simulated survey so far. Each array has an entry for each choice."""

    truth: Mapping[str, float]
    normals: Floats  # (random terms, choices)
    classes: Ints
    frame: Frame
    choices: Ints  # -1 until they are drawn
    kept: dict[object, Floats]  # what all surveys with this truth share, so that it is worked out once

    def values(self, program: Program) -> Floats:
        """Return (the program's roots, choices), at these people's tastes."""

        def lookup(node: Node) -> Any:
            if node.op == "parameter":
                return self.truth[node.value]
            return self.normals[node.value] if node.op == "normal" else self.frame.lookup(node)

        return np.array([np.broadcast_to(values, len(self.frame)) for values in program.run(lookup)])

    def own(self, by_class: Floats) -> Floats:
        """From (classes, anything, choices), take what holds in each person's class."""
        picked = by_class if len(by_class) == 1 else np.take_along_axis(by_class, self.classes[None, None], axis=0)
        return np.asarray(picked[0])


def drawn_from(shares: Floats, chance: Floats) -> Ints:
    """Return the outcome that each uniform `chance` picks from `shares`, which is (outcomes, cases)."""
    cumulative = np.cumsum(shares, axis=0)
    return np.asarray((cumulative < chance * cumulative[-1]).sum(axis=0))


def with_deviation(
    values: dict[str, float], parameters: Mapping[str, Parameter], sd: Node, spread: float
) -> dict[str, float]:
    """Return starting values at which a standard deviation is at least `spread`, where one parameter sets it."""
    inner = sd.args[0] if sd.op == "exp" else sd
    while inner is not sd and inner.op == "add":  # the constant of exp(a + b * x)
        inner = inner.args[0]
    if inner.op != "parameter" or not 0 < spread < math.inf:
        return values
    wanted = max(values[inner.value], spread if inner is sd else math.log(spread))
    return values | {inner.value: min(wanted, parameters[inner.value].upper)}


class BoundAnswer(ABC):
    """An answer in one sample. The methods that are not abstract serve a kind with nothing to add."""

    log_probabilities: Mapping[Class, Node]  # of a row's answer, given the draws; 0 where it has none
    is_explained = True  # or else it is only read for another answer's sake
    is_personal = False  # it counts in each person's first row alone, so no other need be worked out
    supplied: Mapping[str, Floats] = MappingProxyType({})  # what its graph reads besides the frame's own data
    messages: Sequence[Message] = ()
    explained_by: Sequence[tuple[Node, Bools]] = ()  # formulas, each with the rows in which it counts
    null: Node | None = None  # the same with every answer equally likely, if that means anything

    def parameters(self, declared: dict[str, Parameter]) -> dict[str, Parameter]:
        """Return the model's parameters, with any that the answer adds or bounds."""
        return declared

    def starts(self, values: dict[str, float], parameters: Mapping[str, Parameter]) -> dict[str, float]:
        """Return the starting values, with better ones for its own parameters. Raise if they have no estimates."""
        return values

    def admissible(self, values: dict[str, float]) -> dict[str, float]:
        """Return a start that was picked at random, with its own parameters put in any order that they must keep."""
        return values

    @abstractmethod
    def check_start(self, values: Mapping[str, float], lookup: Lookup) -> None:
        """Raise for any formula of its own that makes these values no start."""

    @abstractmethod
    def rivals(self) -> Iterator[Rivals]:
        """Yield the formulas through which parameters move its probability, by which idle ones are found."""

    @abstractmethod
    def differs_from(self, other: Self) -> str:
        """Say how the answers differ from those of another model on the same rows; nothing if they do not."""

    def draw(self, people: SimulatedPeople, generator: "np.random.Generator") -> SimulatedPeople:
        """Draw whatever other answers may depend on."""
        return people

    @abstractmethod
    def write(self, people: SimulatedPeople, generator: "np.random.Generator") -> Dataset:
        """Return the people's table with their answers in it, in the form in which the model reads them."""


@frozen(kw_only=True)
class AnswerKind(Generic[_Record]):
    """One kind of answer. Its record's keys are read from `table` in a model file, and written there."""

    record: type[_Record]
    table: str
    bind: Callable[[_Record, Binding], BoundAnswer]
    gaps: Callable[[_Record, Scope, Frame], Bools]  # the choices in which it needs an empty cell
    methods: Callable[[_Record, Model], Iterable[str]]  # a report's sentences about it
    parts: Callable[[_Record], Iterable[tuple[str, str]]]  # its formulas, each with words for it
