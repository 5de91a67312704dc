"""Reading a record from a table of a model file, by what its fields are declared to hold."""

import math
import operator
from collections.abc import Callable, Mapping, Sequence
from dataclasses import MISSING, fields
from functools import partial, reduce
from types import NoneType
from typing import Annotated, Any, cast, get_args, get_origin

from ...formula.syntax import literal
from ...messages import listing, suggestion
from ..spec.design import Level, Levels
from ..spec.records import AnyRecord, Formula, FormulaPair, Positive, PositiveOrMedian, Share, is_group, keys_of
from .sections import Section

Reader = Callable[[Section, str], Any]  # it gets a table, and a key that the table has


def text(section: Section, key: str) -> str:
    if not isinstance(value := section.raw(key), str):
        raise section.refuse(key, "text", "Put it in quotes.")
    return value


def one_of(options: Sequence[str], section: Section, key: str) -> str:
    if (value := text(section, key)) not in options:
        raise section.refuse(key, f"one of {listing(options)}", suggestion(value, options, "Use one of those."))
    return value


def number(section: Section, key: str) -> float:
    value = section.raw(key)
    if isinstance(value, bool) or not isinstance(value, int | float) or not abs(value) >= 0:
        raise section.refuse(key, "a number", "Write it without quotes, with a point for decimals.")
    if isinstance(value, int) and value.bit_length() > 1000:
        raise section.refuse(key, "a smaller number")
    return float(value)


def whole(section: Section, key: str) -> int:
    if not number(section, key).is_integer():
        raise section.refuse(key, "a whole number")
    return int(section.raw(key))


def flag(section: Section, key: str) -> bool:
    if not isinstance(value := section.raw(key), bool):
        raise section.refuse(key, "true or false", "Write it without quotes.")
    return value


def formula(section: Section, key: str) -> str:
    if isinstance(value := section.raw(key), str):
        return value
    if isinstance(value, bool) or not isinstance(value, int | float):
        raise section.refuse(key, "a formula or a number", "Put the formula in quotes.")
    return literal(number(section, key))


def code(section: Section, key: str) -> float | str:
    return value if isinstance(value := section.raw(key), str) else number(section, key)


def _positive(section: Section, key: str) -> float:
    if not 0 < (value := number(section, key)) < math.inf:
        raise section.refuse(key, "a number above 0")
    return value


def _share(section: Section, key: str) -> float:
    if not 0 <= (value := number(section, key)) < 1:
        raise section.refuse(key, "a share from 0 up to 1", "Write 0.25 for a quarter.")
    return value


def each(read: Reader, section: Section, key: str) -> tuple[Any, ...]:
    """Read a list. A single item need not be in brackets."""
    items = value if isinstance(value := section.raw(key), list | tuple) else [value]
    return tuple(read(section.holding(key, item), key) for item in items)


def _pair(section: Section, key: str) -> tuple[str, ...]:
    if len(pair := each(formula, section, key)) != 2:
        raise section.refuse(key, "a list of two formulas", f'Write {key} = ["one", "another"].')
    return pair


def _levels(section: Section, key: str) -> tuple[Level, ...]:
    if not isinstance(section.raw(key), list | tuple):
        raise section.refuse(key, "a list of numbers or texts", "Write it as [10, 20, 30].")
    levels = tuple(level.strip() if isinstance(level, str) else level for level in each(code, section, key))
    if not all(level if isinstance(level, str) else math.isfinite(level) for level in levels):
        raise section.refuse(key, "a list of finite numbers, or of texts that are not empty")
    return levels


_PLAIN: dict[Any, Reader] = {
    str: text,
    float: number,
    int: whole,
    bool: flag,
    float | str: code,
    Formula: formula,
    FormulaPair: _pair,
    Positive: _positive,
    PositiveOrMedian: lambda section, key: "median" if section.raw(key) == "median" else _positive(section, key),
    Share: _share,
    Levels: _levels,
}


class RecordReader:
    """Reads any record. `special` has the readers of what the file writes in a form of its own: by the type, or by
    the record and the key."""

    def __init__(self, special: Mapping[Any, Reader]) -> None:
        self._readers = {**_PLAIN, **special}

    def table(self, kind: type[AnyRecord], section: Section, key: str) -> AnyRecord:
        """Read a record that has a table to itself."""
        return self.record(kind, section.section(key, keys_of(kind)))

    def record(self, kind: type[AnyRecord], section: Section, **given: Any) -> AnyRecord:
        """Read a record's keys from a table that may have others. `given` are fields that were read elsewhere."""
        declared: Any = kind
        for entry in fields(declared):
            key = entry.name
            if key in given or not entry.init:
                continue
            if is_group(entry):
                given[key] = self.record(cast(Any, entry.type), section)
            elif section.raw(key) is not None:
                given[key] = (self._readers.get((kind, key)) or partial(self._value, entry.type))(section, key)
            elif "wanted" in entry.metadata or (entry.default is MISSING and entry.default_factory is MISSING):
                raise section.refuse(key, entry.metadata.get("wanted", "given"), f"Add the key '{key}'.")
        with section.placing():
            return kind(**given)

    def _value(self, kind: Any, section: Section, key: str) -> Any:
        origin, parts = get_origin(kind), get_args(kind)
        if kind in self._readers:
            return self._readers[kind](section, key)
        if NoneType in parts:
            return self._value(reduce(operator.or_, (part for part in parts if part is not NoneType)), section, key)
        if origin is Annotated:
            return one_of(parts[1], section, key)
        if origin is tuple:
            return each(partial(self._value, parts[0]), section, key)
        if origin is Mapping:
            inner = section.section(key)
            return {name: self._value(parts[1], inner, name) for name in inner}
        return self.table(kind, section, key)
