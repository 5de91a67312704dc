"""Frozen dataclasses that are quick to define.

`@dataclass(frozen=True)` writes and compiles six methods for each class, which would double the time that the engine's
own modules take to import. `@frozen` leaves the fields to `dataclasses`, so `field`, `fields`, `replace` and `asdict`
serve as ever, and gives the class methods that need no compiling. The classes of the public API are plain dataclasses,
whose signatures users' tools can read.
"""

from collections.abc import Callable, Sequence
from dataclasses import MISSING, Field, FrozenInstanceError, dataclass, field, fields
from typing import Any, NoReturn, TypeVar, dataclass_transform, overload

Kind = TypeVar("Kind")


@overload
def frozen(kind: type[Kind], /) -> type[Kind]: ...
@overload
def frozen(*, eq: bool = True, kw_only: bool = False) -> Callable[[type[Kind]], type[Kind]]: ...
@dataclass_transform(frozen_default=True, field_specifiers=(field,))
def frozen(kind: Any = None, /, *, eq: bool = True, kw_only: bool = False) -> Any:
    """Make a class behave as `@dataclass(frozen=True)` would, with the same `eq` and `kw_only`."""

    def with_methods(kind: Any) -> Any:
        kind.__doc__ = kind.__doc__ or kind.__name__  # or `dataclass` makes one from the signature, which is slow
        entries = fields(dataclass(kind, init=False, repr=False, eq=False, kw_only=kw_only))
        methods = {"__init__": _initialiser(kind, entries), "__repr__": _shown}
        methods |= {"__setattr__": _refuse_change, "__delattr__": _refuse_change, **(_equality(entries) if eq else {})}
        for name, method in methods.items():
            if vars(kind).get(name) is None:
                setattr(kind, name, method)
        return kind

    return with_methods if kind is None else with_methods(kind)


def _initialiser(kind: type, entries: Sequence[Field[Any]]) -> Callable[..., None]:
    positional = [entry.name for entry in entries if entry.init and not entry.kw_only]
    factories = {entry.name: entry.default_factory for entry in entries if entry.default_factory is not MISSING}
    defaults = {entry.name: entry.default for entry in entries if entry.init or entry.name in factories}
    accepted = {entry.name for entry in entries if entry.init}
    required = {name for name in accepted if defaults[name] is MISSING and name not in factories}
    checks_itself = hasattr(kind, "__post_init__")

    def initialise(self: Any, /, *in_order: Any, **by_name: Any) -> None:
        given = dict(zip(positional, in_order, strict=False), **by_name) if in_order else by_name
        if len(given) != len(in_order) + len(by_name):
            raise TypeError(f"{kind.__name__} was given too many values, or one twice")
        if not required <= given.keys() <= accepted:
            wrong = sorted(required.difference(given) | (given.keys() - accepted))
            raise TypeError(f"{kind.__name__} lacks or does not take {', '.join(wrong)}")
        values = self.__dict__
        values |= defaults  # first, so that the fields stand in the order of their declaration
        values |= given
        for name, make in factories.items():
            if name not in given:
                values[name] = make()
        if checks_itself:
            self.__post_init__()

    return initialise


def _equality(entries: Sequence[Field[Any]]) -> dict[str, Callable[..., Any]]:
    compared = [entry.name for entry in entries if entry.compare]
    hashed = [entry.name for entry in entries if (entry.compare if entry.hash is None else entry.hash)]

    def equals(self: Any, other: Any) -> Any:
        if other.__class__ is not self.__class__:
            return NotImplemented
        return [getattr(self, name) for name in compared] == [getattr(other, name) for name in compared]

    return {"__eq__": equals, "__hash__": lambda self: hash(tuple([getattr(self, name) for name in hashed]))}


def _shown(self: Any) -> str:
    shown = (f"{entry.name}={getattr(self, entry.name)!r}" for entry in fields(self) if entry.repr)
    return f"{type(self).__qualname__}({', '.join(shown)})"


def _refuse_change(self: Any, name: str, *_: Any) -> NoReturn:
    raise FrozenInstanceError(f"cannot change '{name}' of a {type(self).__name__}")
