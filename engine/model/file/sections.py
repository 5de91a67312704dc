"""A table of a parsed model file, which knows its place."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

from ...formula.syntax import locate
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
        if keys is not None:
            self.allow(keys)

    def allow(self, keys: Sequence[str]) -> None:
        """Refuse any key but these, and name the nearest."""
        for key in self._content:
            if key not in keys:
                remedy = suggestion(key, keys, f"The keys here are {listing(keys, len(keys))}.")
                raise InputError("unknown-key", f"The key '{key}' is not known.", place=self.place, remedy=remedy)

    def __iter__(self) -> Iterator[str]:
        return iter(self._content)

    def __contains__(self, key: object) -> bool:
        return key in self._content

    def raw(self, key: str) -> Any:
        return self._content.get(key)

    def holding(self, key: str, value: Any) -> "Section":
        """Return a table in this one's place that has only this entry, such as one item of a list."""
        return Section({key: value}, self.name)

    def section(self, key: str, keys: Sequence[str] | None = None) -> "Section":
        return Section(self._content.get(key, {}), f"{self.name}.{key}" if self.name else key, keys)

    @contextmanager
    def placing(self, key: str = "") -> Iterator[None]:
        try:
            yield
        except InputError as error:
            raise locate(error, f"[{self.name}] {key}".strip()) from None

    def refuse(self, key: str, wanted: str, remedy: str = "Correct it.") -> InputError:
        found = f"is {str(self._content[key])[:60]!r}, but must be" if key in self else "is missing; it must be"
        return InputError("bad-value", f"'{key}' {found} {wanted}.", place=self.place, remedy=remedy)
