from copy import copy, deepcopy
from dataclasses import FrozenInstanceError, asdict, dataclass, field, replace
from functools import cached_property, partial
from types import SimpleNamespace

import pytest

from worthwhile.engine.frozen import frozen


def classes(declare):
    @declare()
    class Trip:
        mode: str
        minutes: float = 10.0
        stops: list = field(default_factory=list, hash=False)
        note: str = field(default="", compare=False, repr=False)
        kind: str = field(default="trip", init=False)

        def __post_init__(self):
            if self.minutes < 0:
                raise ValueError("negative")

        @cached_property
        def hours(self):
            return self.minutes / 60

    @declare(kw_only=True)
    class Paid(Trip):
        fare: float

    @declare(eq=False)
    class Ticket:
        number: int

    return SimpleNamespace(Trip=Trip, Paid=Paid, Ticket=Ticket)


USES = {
    "defaults": lambda c: list(vars(c.Trip("bus")).items()),
    "order of fields": lambda c: list(vars(c.Paid(fare=2, note="n", mode="bus")).items()),
    "a new list each time": lambda c: c.Trip("bus").stops is c.Trip("bus").stops,
    "text": lambda c: repr(c.Paid("bus", 5, ["a"], "n", fare=2)),
    "a field is missing": lambda c: c.Paid("bus"),
    "an unknown field": lambda c: c.Trip("bus", colour="red"),
    "a field that is not taken": lambda c: c.Trip("bus", kind="tour"),
    "a field twice": lambda c: c.Trip("bus", mode="car"),
    "a keyword in order": lambda c: c.Paid("bus", 5, [], "n", 2),
    "its own check": lambda c: replace(c.Paid("bus", fare=2), minutes=-1),
    "equal": lambda c: (c.Trip("bus", note="n") == c.Trip("bus"), c.Trip("bus") == c.Trip("bus", stops=["a"])),
    "another class": lambda c: (c.Trip("bus") == c.Paid("bus", fare=2), c.Trip("bus") == "bus"),
    "hash": lambda c: hash(c.Trip("bus", stops=["a"], note="n")),
    "identity": lambda c: len({c.Ticket(1), c.Ticket(1)}),
    "assigning": lambda c: setattr(c.Trip("bus"), "mode", "car"),
    "deleting": lambda c: delattr(c.Trip("bus"), "mode"),
    "a cached property": lambda c: c.Trip("bus", 30).hours,
    "replacing": lambda c: asdict(replace(c.Paid("bus", fare=2), minutes=3)),
    "copying": lambda c: copy(c.Trip("bus")) == deepcopy(c.Trip("bus")),
    "matching": lambda c: c.Paid.__match_args__,
}


@pytest.mark.parametrize("use", USES)
def test_a_frozen_class_behaves_as_a_frozen_dataclass_does(use):
    def outcome(declare):
        try:
            return USES[use](classes(declare))
        except (TypeError, ValueError, FrozenInstanceError) as error:
            return type(error)

    assert outcome(frozen) == outcome(partial(dataclass, frozen=True))
