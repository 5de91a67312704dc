"""What the fields of a model's records hold. Reading, writing and renaming all follow from these declarations.

A field's name is its key in the model file. A `key_group` is a record of its own here, but its keys stand in the file
among those of the record that holds it.
"""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import Field, field, fields, is_dataclass, replace
from functools import cache
from typing import Annotated, Any, TypeVar, get_args

Formula = Annotated[str, "formula"]
FormulaPair = Annotated[tuple[Formula, ...], "pair"]
Positive = Annotated[float, "positive"]
PositiveOrMedian = Annotated[float | str, "positive, or the word median"]
Share = Annotated[float, "share"]  # from 0 up to 1
AnyRecord = TypeVar("AnyRecord")


def key_group(kind: type[AnyRecord]) -> AnyRecord:
    """Declare a field that gathers some of its record's keys."""
    return field(default_factory=kind, metadata={"group": True})


def required_key(wanted: str) -> Any:
    """Declare a key that a file must have. `wanted` says what it is, where it is missing."""
    return field(metadata={"wanted": wanted})


def is_group(entry: Field[Any]) -> bool:
    return "group" in entry.metadata


def keys_of(kind: Any) -> tuple[str, ...]:
    """Return the keys of a kind of record, with those of its groups."""
    return tuple(key for entry in fields(kind) for key in (keys_of(entry.type) if is_group(entry) else [entry.name]))


def entries_of(record: Any) -> Iterator[tuple[Field[Any], Any]]:
    """Yield each key of a record, and of its groups, with its value."""
    for entry in fields(record):
        value = getattr(record, entry.name)
        yield from entries_of(value) if is_group(entry) else [(entry, value)]


def by_key(record: Any) -> dict[str, Any]:
    return {entry.name: value for entry, value in entries_of(record)}


def updated(record: AnyRecord, /, **changes: Any) -> AnyRecord:
    """Return a copy of a record with some keys changed, in whichever of its groups they are."""
    held: Any = record
    for entry in filter(is_group, fields(held)):
        if inner := {key: changes.pop(key) for key in keys_of(entry.type) if key in changes}:
            changes[entry.name] = updated(changes.get(entry.name, getattr(held, entry.name)), **inner)
    changed: AnyRecord = replace(held, **changes)
    return changed


def map_formulas(record: AnyRecord, change: Callable[[str], str]) -> AnyRecord:
    """Return a record, such as a whole model, with `change` applied to every formula in it."""
    changed: AnyRecord = _mapped(record, False, change)
    return changed


def formulas_in(record: Any) -> list[str]:
    """Return every formula in a record."""
    found: list[str] = []

    def note(source: str) -> str:
        found.append(source)
        return source

    map_formulas(record, note)
    return found


def _holds_formulas(kind: Any) -> bool:
    return kind == Formula or any(map(_holds_formulas, get_args(kind)))


@cache
def _formula_fields(kind: Any) -> dict[str, bool]:
    return {entry.name: _holds_formulas(entry.type) for entry in fields(kind) if entry.init}


def _mapped(value: Any, is_formula: bool, change: Callable[[str], str]) -> Any:
    """Whatever does not change is returned itself, and is not built and checked again."""
    if isinstance(value, str):
        return change(value) if is_formula else value
    mapped: Any = value
    if isinstance(value, tuple):
        mapped = tuple(_mapped(entry, is_formula, change) for entry in value)
    elif isinstance(value, Mapping):
        mapped = {key: _mapped(entry, is_formula, change) for key, entry in value.items()}
    elif is_dataclass(value) and not isinstance(value, type):
        before = ((name, getattr(value, name), holds) for name, holds in _formula_fields(type(value)).items())
        changes = {name: new for name, old, holds in before if (new := _mapped(old, holds, change)) != old}
        mapped = replace(value, **changes) if changes else value
    return mapped
