"""Taking checked values out of a parsed TOML table."""

import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

from ...formula.syntax import literal, locate
from ...messages import InputError, listing, suggestion


class Section:
    """A table and its dotted name. With `keys`, any other key is refused."""

    def __init__(self, content: Any, name: str, keys: Sequence[str] | None = None) -> None:
        self.name = name
        self.place = f"In [{name}]." if name else "At the top of the model file."
        if not isinstance(content, Mapping):
            cause = f"'{name}' must be a table of keys."
            raise InputError("bad-value", cause, place=self.place, remedy=f"Write it as [{name}], with keys under it.")
        self._content = {str(key): value for key, value in content.items()}
        for key in self._content:
            if keys is not None and key not in keys:
                remedy = suggestion(key, keys, f"The keys here are {listing(keys, len(keys))}.")
                raise InputError("unknown-key", f"The key '{key}' is not known.", place=self.place, remedy=remedy)

    def __iter__(self) -> Iterator[str]:
        return iter(self._content)

    def __contains__(self, key: object) -> bool:
        return key in self._content

    def raw(self, key: str) -> Any:
        return self._content.get(key)

    def section(self, key: str, keys: Sequence[str] | None = None) -> "Section":
        return Section(self._content.get(key, {}), f"{self.name}.{key}" if self.name else key, keys)

    def sections(self, key: str, keys: Sequence[str]) -> Iterator[tuple[str, "Section"]]:
        outer = self.section(key)
        return ((name, outer.section(name, keys)) for name in outer)

    @contextmanager
    def placing(self, key: str = "") -> Iterator[None]:
        try:
            yield
        except InputError as error:
            raise locate(error, f"[{self.name}] {key}".strip()) from None

    def refuse(self, key: str, wanted: str, remedy: str = "Correct it.") -> InputError:
        found = f"is {str(self._content[key])[:60]!r}, but must be" if key in self else "is missing; it must be"
        return InputError("bad-value", f"'{key}' {found} {wanted}.", place=self.place, remedy=remedy)

    def text(self, key: str) -> str | None:
        value = self.raw(key)
        if value is None or isinstance(value, str):
            return value
        raise self.refuse(key, "text", "Put it in quotes.")

    def texts(self, key: str) -> tuple[str, ...]:
        value = self._content.get(key, [])
        values = [value] if isinstance(value, str) else value
        if isinstance(values, list | tuple) and all(isinstance(entry, str) for entry in values):
            return tuple(values)
        raise self.refuse(key, "a name or a list of names", 'Write it as ["one", "another"].')

    def one_of(self, key: str, options: Sequence[str]) -> str:
        """The first option is the default."""
        value = self.text(key)
        if value is None or value in options:
            return value or options[0]
        raise self.refuse(key, f"one of {listing(options)}", suggestion(value, options, "Use one of those."))

    def number(self, key: str, default: float = math.nan) -> float:
        if key not in self:
            return default
        value = self.raw(key)
        if isinstance(value, bool) or not isinstance(value, int | float) or not abs(value) >= 0:
            raise self.refuse(key, "a number", "Write it without quotes, with a point for decimals.")
        if isinstance(value, int) and value.bit_length() > 1000:
            raise self.refuse(key, "a smaller number")
        return float(value)

    def positive(self, key: str) -> float:
        if not 0 < (value := self.number(key, 1.0)) < math.inf:
            raise self.refuse(key, "a number above 0")
        return value

    def share(self, key: str) -> float:
        if not 0 <= (value := self.number(key, 0.0)) < 1:
            raise self.refuse(key, "a share from 0 up to 1", "Write 0.25 for a quarter.")
        return value

    def whole(self, key: str) -> int | None:
        if key not in self:
            return None
        if not self.number(key).is_integer():
            raise self.refuse(key, "a whole number")
        return int(self.raw(key))

    def flag(self, key: str, *, default: bool = False) -> bool:
        if isinstance(value := self._content.get(key, default), bool):
            return value
        raise self.refuse(key, "true or false", "Write it without quotes.")

    def code(self, key: str) -> float | str | None:
        value = self.raw(key)
        return value if value is None or isinstance(value, str) else self.number(key)

    def formula(self, key: str) -> str | None:
        value = self.raw(key)
        if value is None or isinstance(value, str):
            return value
        if isinstance(value, bool) or not isinstance(value, int | float):
            raise self.refuse(key, "a formula or a number", "Put the formula in quotes.")
        return literal(self.number(key))

    def required_formula(self, key: str) -> str:
        if (formula := self.formula(key)) is None:
            raise self.refuse(key, "a formula or a number", f'Add {key} = "...".')
        return formula

    def formula_pair(self, key: str) -> tuple[str, ...]:
        if key not in self:
            return ()
        if not isinstance(pair := self.raw(key), list | tuple) or len(pair) != 2:
            raise self.refuse(key, "a list of two formulas", f'Write {key} = ["low", "high"].')
        return tuple(Section({key: source}, self.name).required_formula(key) for source in pair)

    def formulas(self, key: str) -> dict[str, str]:
        inner = self.section(key)
        return {name: inner.required_formula(name) for name in inner}
